"""Constrained black-box optimisers behind one ask/tell interface. They know nothing of buildings."""

from .base import Trial, Tuner, best_feasible
from .building import TUNER_NAMES, tuner_class
from .checker import check_tuner
from .minimizer import Minimizer
from .validation import Done, Infeasible, TunerError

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
