"""The actions that a study can use, and the order in which they run."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

from actions.allocation import allocation
from actions.credit_mix import credit_mix
from actions.declaration import Action
from actions.dividend_reinvestment import dividend_reinvestment
from actions.entry_points import installed
from actions.equity_put import equity_put
from actions.gain_realisation import gain_realisation
from actions.margin_release import margin_release
from actions.ppe_release import ppe_release
from actions.rate_cap import rate_cap
from actions.sensitivity_gap import sensitivity_gap
from actions.target_rate import target_rate
from actions.turnover import turnover
from simulator.errors import InputError, suggest

SINCE_VERSION_2 = (credit_mix, rate_cap, equity_put)
"""A plugin may have taken one of these names first, and then keeps it."""
BUILT_IN = (
    turnover,
    ppe_release,
    margin_release,
    dividend_reinvestment,
    sensitivity_gap,
    allocation,
    gain_realisation,
    target_rate,
    *SINCE_VERSION_2,
)


class Registry(Mapping[str, Action]):
    """Built-in actions, then installed ones, then a study's own; each after those that it names."""

    def __init__(self, own: Iterable[Action] = ()) -> None:
        waiting: dict[str, Action] = {}
        for action in (*BUILT_IN, *installed("almopt.actions", Action), *own):
            if waiting.get(action.name) in SINCE_VERSION_2:
                del waiting[action.name]
            if waiting.setdefault(action.name, action) is not action:
                raise InputError(f"Two actions are named '{action.name}'. Rename your function.")
        for action in waiting.values():
            for name in set(action.after) - set(waiting):
                raise InputError(f"The action '{action.name}' comes after unknown '{name}'. {suggest(name, waiting)}")
        self._actions: dict[str, Action] = {}
        while waiting:
            ready = next((a for a in waiting.values() if not set(a.after) & set(waiting)), None)
            if ready is None:
                raise InputError(f"The actions {', '.join(waiting)} come after one another. Remove an `after`.")
            self._actions[ready.name] = waiting.pop(ready.name)

    def __getitem__(self, name: str) -> Action:
        return self._actions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._actions)

    def __len__(self) -> int:
        return len(self._actions)

    def named(self, name: str, place: str) -> Action:
        """The action that a study names at `place`."""
        if name not in self:
            raise InputError(
                f"{place}: there is no action '{name}'. {suggest(name, self)} "
                "An action of your own needs its file in `plugins`."
            )
        return self[name]


def check_order(actions: Iterable[Action]) -> None:
    """Refuse two actions, given in running order, that set one lever without saying which has the last word."""
    for first, second in combinations(actions, 2):
        shared = sorted(set(first.levers) & set(second.levers))
        if shared and first.stage == second.stage and first.name not in second.after:
            raise InputError(
                f"The actions '{first.name}' and '{second.name}' both set the lever {shared[0]}. Declare "
                f"'{second.name}' with after=[\"{first.name}\"] so that it runs last, or disable one and leave it out "
                "of search.actions."
            )
