"""Studies of a euro fund. The names in `__init__.pyi` are public; all else is private.

They are imported on first use, so that the command line starts at once.
"""

import os

import lazy_loader

# mlflow reads this when it is imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
