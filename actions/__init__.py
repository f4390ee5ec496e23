"""Management actions. The names in `__all__` are public; all else is private."""

from actions.declaration import Action, Genes, action
from optimizer.genes import Choice, Integer, Real, Switch
from simulator.projection.interface import CreditingView, HedgeLevers, Levers, View

__all__ = [
    "Action",
    "Choice",
    "CreditingView",
    "Genes",
    "HedgeLevers",
    "Integer",
    "Levers",
    "Real",
    "Switch",
    "View",
    "action",
]
