"""The schedule of a whole home's seven actions with the lowest score that a search finds."""

from .schedules import replay
from .search import Found, search

__all__ = ["Found", "replay", "search"]
