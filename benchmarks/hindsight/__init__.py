"""The cheapest schedule within the limits that a search finds, with the simulator and the future known."""

from .schedules import replay
from .search import Hindsight, hindsight

__all__ = ["Hindsight", "hindsight", "replay"]
