"""Constrained black-box optimisers behind one ask/tell interface. They know nothing of buildings."""

from .base import Tuner
from .checker import check_tuner
from .errors import Done, Infeasible, TunerError
from .minimizer import Minimizer
from .registry import TUNER_NAMES, tuner_class
from .trial import Trial, best_feasible

__all__ = [
    "TUNER_NAMES",
    "Done",
    "Infeasible",
    "Minimizer",
    "Trial",
    "Tuner",
    "TunerError",
    "best_feasible",
    "check_tuner",
    "tuner_class",
]
