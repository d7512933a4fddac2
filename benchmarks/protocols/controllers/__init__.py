"""The scoring rules for controllers."""

from .hindsight import HindsightSearch, WholeHomeHindsight
from .months import Bills, ByMonths, Month
from .rows import ControllerScore
from .unseen_years import UnseenYears
from .whole_homes import WholeHomeMonths

__all__ = [
    "Bills",
    "ByMonths",
    "ControllerScore",
    "HindsightSearch",
    "Month",
    "UnseenYears",
    "WholeHomeHindsight",
    "WholeHomeMonths",
]
