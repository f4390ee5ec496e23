"""Search, confirm on other scenarios, and find out what each bound costs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from actions.policy import Policy
from experiments.search.constraints import Demands
from experiments.search.policy_search import Found, PolicySearch, Stage
from experiments.search.simplifying import simpler, simplest
from experiments.search.trial import Trial
from optimizer.checkpoint import Checkpoint

RETRIES = 4
CUSHION = 0.3
"""In standard errors. Aiming at the margin itself, the next leader would miss it one time in two."""
FURTHER_SHARE = 0.25
"""Of the first search's evaluations, for each further search."""
FEWEST_EVALUATIONS = 32


@dataclass(frozen=True)
class Verdict:
    policy: Policy
    confirmed: bool
    """If not, `policy` is the first search's leader."""
    finalists: list[Policy]
    """The leader of each search, in order."""


@dataclass(frozen=True)
class Lifting:
    """What a search finds without some of the bounds."""

    keys: tuple[str, ...]
    policy: Policy


class Chooser:
    """`own` is on the search's scenarios and `confirmation` on others. `checkpoint` gives that of a named stage."""

    def __init__(
        self, search: PolicySearch, own: Trial, confirmation: Trial, checkpoint: Callable[[str], Checkpoint | None]
    ) -> None:
        self._search, self._own, self._confirmation, self._checkpoint = search, own, confirmation, checkpoint
        self._goal, self._genome = search.goal, search.genome
        self._demands = dict.fromkeys(search.goal.bounds, 0.0)
        self.searches: list[Found] = []
        """The first is the one that the study asks for."""

    @property
    def interrupted(self) -> bool:
        return any(each.outcome.interrupted for each in self.searches)

    def choose(self, stage: Stage, rival: Policy | None = None) -> Verdict:
        """`rival` is a simpler policy, which wins if it holds and the search does not clearly beat it."""
        trial, goal, genome = self._confirmation, self._goal, self._genome
        self.searches.append(first := self._search.run(stage, self._demands))
        finalists = [first.policy]
        if not first.outcome.feasible[0]:
            return Verdict(first.policy, False, finalists)
        trial.enlarge_if_missed(first.policy, goal.bounds)
        for _ in range(RETRIES):
            if self.interrupted or not self._adjust(finalists[-1]):
                break
            starts = [*finalists, *stage.starts, *self._search.promising(self._demands), *self._simpler(finalists[-1])]
            if (leader := self._again("Searching with adjusted bounds", self._demands, starts)) in finalists:
                break
            finalists.append(leader)
        best = self._best_holding(finalists) or self._best_holding(self._simpler(finalists[-1]))
        if best is not None:
            simple = genome.policy(simplest(trial.quick, goal, genome, genome.point(best)))
            best = simple if trial.holds(simple, goal.bounds) else best
        if rival is not None and trial.holds(rival, goal.bounds) and (best is None or not self._beats(best, rival)):
            best = rival
        return Verdict(best or first.policy, best is not None, finalists)

    def liftings(self, winner: Policy) -> list[Lifting]:
        """Without each bound that binds, then without all of them if there are several.

        A bound binds if a search with no bound finds a clearly better policy, and that policy misses it.
        """
        bounds = self._goal.bounds
        if not bounds or self.interrupted:
            return []
        free = self._lifted({}, [winner, self.searches[0].policy])
        if not self._beats(free, winner):
            return []
        keys = tuple(dict.fromkeys(bound.key for bound in self._confirmation.quick.missed(free, bounds)))
        liftings = []
        for key in keys if len(keys) > 1 else ():
            if not self.interrupted:
                others = {bound: room for bound, room in self._demands.items() if bound.key != key}
                policy = self._lifted(others, [winner, free, *self._simpler(free)])
                liftings += [Lifting((key,), policy)] * self._beats(policy, winner)
        return liftings + [Lifting(keys, free)] * bool(keys)

    def _adjust(self, leader: Policy) -> bool:
        """Move what the search asks of each bound that matters, so that a policy like `leader` would just hold.

        False if the leader holds, and has little to spare on one of them.
        """
        trial = self._confirmation.enough_for(leader, self._goal.bounds)
        rooms, missed = trial.rooms(leader, self._goal.bounds), trial.missed(leader, self._goal.bounds)
        moved = missed or [bound for bound, demand in self._demands.items() if demand]
        spare = {bound: rooms[bound].value - (trial.margin + CUSHION) * rooms[bound].stderr for bound in moved}
        if not missed and (not moved or any(spare[bound] <= rooms[bound].stderr for bound in moved)):
            return False
        for bound, own in self._own.rooms(leader, moved).items():
            self._demands[bound] = max(own.value - spare[bound], 0.0)
        return True

    def _lifted(self, demands: Demands, starts: list[Policy]) -> Policy:
        point = self._genome.point(self._again("Pricing the bounds", demands, starts))
        goal = replace(self._goal, bounds=tuple(demands))
        return self._genome.policy(simplest(self._confirmation.quick, goal, self._genome, point))

    def _best_holding(self, policies: list[Policy]) -> Policy | None:
        gains = self._goal.gains(self._confirmation, policies)
        ranked = (policies[row] for row in sorted(range(len(gains)), key=lambda row: -gains[row].value))
        return next((each for each in ranked if self._confirmation.holds(each, self._goal.bounds)), None)

    def _beats(self, policy: Policy, winner: Policy) -> bool:
        other, own = self._goal.gains(self._confirmation, [policy, winner])
        return self._confirmation.is_clear(other - own)

    def _simpler(self, policy: Policy) -> list[Policy]:
        return [self._genome.policy(each) for each in simpler(self._genome, self._genome.point(policy))]

    def _again(self, label: str, demands: Demands, starts: list[Policy]) -> Policy:
        """A short search by `ga`, from policies already found."""
        number, spent = len(self.searches), int(self.searches[0].outcome.evaluations[0])
        given = len(starts) + len(self._own.central.model.study.search.starts)
        evaluations = given + max(int(FURTHER_SHARE * spent), FEWEST_EVALUATIONS)
        stage = Stage(label, "ga", evaluations, self._checkpoint(f"again{number}"), starts, draws=number)
        self.searches.append(self._search.run(stage, dict(demands)))
        return self.searches[-1].policy
