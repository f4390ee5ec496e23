"""A study's real-world generators, fitted to its history or taken from its stored parameters."""

from datetime import date
from pathlib import Path

from experiments.reading.inputs.history import Window, read_history, window_of
from experiments.reading.tables.problems import Problems
from experiments.settings.real_world import Generator, RealWorld
from simulator.errors import InputError
from simulator.real_world import bootstrap, generators
from simulator.real_world.common import Fit
from simulator.real_world.generators import RealWorldModel
from simulator.real_world.vasicek_merton import VasicekMerton


class Fits:
    """The file is read at once and never again, so that a worker of a cluster can do without it."""

    def __init__(self, settings: RealWorld, folder: Path, valuation_date: date, *, rates_needed: bool = True) -> None:
        self.settings, self.window = settings, None
        self.warnings: list[str] = []
        self.notices: list[str] = []
        self._fits: dict[Generator, Fit[RealWorldModel]] = {}
        if (source := settings.history) is None:
            return
        problems, end = Problems(), settings.end or valuation_date
        series = read_history(source, folder, problems)
        problems.raise_if_any()
        assert series is not None
        self.window = window = window_of(series, source, end, settings.window, rates_needed=rates_needed)
        if settings.end is None and series.dates[-1].item() > end:
            problems.notice(source.file, f"Dates after {end} are left out.", "To use them, set real_world.end.")
        if window.last > valuation_date:
            problems.warning(
                source.file,
                f"It is used up to {window.last}, which is after the valuation date, so the fit uses hindsight.",
            )
        if (end - window.last).days > 366:
            problems.warning(source.file, f"It ends on {window.last}, over a year before {end}.")
        if settings.window and (years := (window.last - window.first).days / 365.25) < 0.95 * settings.window:
            problems.warning(source.file, f"It has only {years:.1f} of the window's {settings.window:g} years.")
        self.warnings, self.notices = problems.texts("warning"), problems.texts("notice")

    def of(self, name: Generator) -> Fit[RealWorldModel]:
        """Fitted once."""
        if name not in self._fits:
            stored, rate = self.stored(name), self.settings.long_run_rate
            fit = self.fit(name) if stored is None else Fit(stored, ())
            if rate is not None and isinstance(fit.model, VasicekMerton):
                notices = tuple(notice for notice in fit.notices if "long_run_rate" not in notice)
                fit = Fit(fit.model.model_copy(update={"long_run_rate": rate}), notices)
            self._fits[name] = fit
        return self._fits[name]

    def fit(self, name: Generator) -> Fit[RealWorldModel]:
        """To the history, whatever is stored."""
        history = self.needed(name).history
        fit = (
            bootstrap.fit(history, shift=self.settings.shift) if name == "bootstrap" else generators.fit(name, history)
        )
        return Fit(fit.model, (*self.warnings, *fit.notices))

    def stored(self, name: Generator) -> RealWorldModel | None:
        return {"vasicek_merton": self.settings.vasicek_merton, "cascade": self.settings.cascade}.get(name)

    def needed(self, name: str) -> Window:
        if self.window is None:
            raise InputError(f'There is no history to fit {name} to. Add history.file = "..." to [real_world].')
        return self.window

    def origin(self, name: Generator) -> str:
        """For a sentence."""
        return f"{name}, with the study's stored parameters" if self.stored(name) else f"{name}, {self.fitted_to}"

    @property
    def fitted_to(self) -> str:
        assert self.settings.history is not None
        return f"fitted to {Path(self.settings.history.file).name} ({self.window})"
