"""Constrained black-box optimisers behind one ask/tell interface. They know nothing of buildings."""

from .base import Tuner
from .errors import Infeasible, TunerError
from .registry import TUNER_NAMES, tuner_class
from .trial import Trial, best_feasible

__all__ = [
    "TUNER_NAMES",
    "Infeasible",
    "Trial",
    "Tuner",
    "TunerError",
    "best_feasible",
    "tuner_class",
]
