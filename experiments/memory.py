"""What to tell a user whose machine has too little memory. It imports nothing that needs more."""

import errno
from traceback import walk_tb

_SIGNS = ("can't start new thread", "failed to map segment", "bad_alloc", "cannot allocate memory")
_ADVICE = {
    "experiments.reading.scenario_files": "to hold the scenario files. Export fewer paths, or year ends only",
    "experiments.reading": "to read the input files. Export fewer rows or columns, or save workbooks as CSV",
    "experiments.valuation.world": "for this study. Lower real_world.paths, or --scenarios",
}
"""By the code that was running. The first that fits counts."""
_USUAL = "for this study. Lower the number of paths (--scenarios, and validation_paths if it is set), or --jobs"


def memory_advice(error: BaseException) -> str | None:
    """One line, or None if the error has another cause."""
    from_library = isinstance(error, RuntimeError | ImportError) and any(sign in str(error).lower() for sign in _SIGNS)
    if not (isinstance(error, MemoryError) or from_library or getattr(error, "errno", None) == errno.ENOMEM):
        return None
    modules = [str(frame.f_globals.get("__name__")) for frame, _ in walk_tb(error.__traceback__)]
    fitting = (advice for start, advice in _ADVICE.items() if any(name.startswith(start) for name in modules))
    return f"There is not enough memory {next(fitting, _USUAL)}."
