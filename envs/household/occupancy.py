"""When people are home and want to be comfortable, as a week that repeats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.calendar import STEP_S, STEPS_PER_YEAR
from ..core.errors import InputError, unknown_name
from ..core.week import joined_spans, over_the_year, steps_of_week

# The first is BOPTEST's, and the others are assumed. People who are in the last two let the house cool at
# night.
PATTERNS = {
    "boptest": "mon-fri 20:00-07:00; sat-sun",
    "always-home": "mon-sun",
    "commuters": "mon-fri 17:30-08:00; sat-sun",
    "part-time": "mon,tue,thu 16:00-08:30; wed,fri-sun",
    "late-shift": "mon-fri 22:30-13:30; sat-sun",
    "daytime": "mon-sun 07:00-23:00",
    "mornings-evenings": "mon-fri 06:30-08:30,17:00-23:00; sat-sun 08:00-23:00",
}


@dataclass(frozen=True)
class Occupancy:
    name: str
    windows: tuple[tuple[str, str], ...]
    """Pairs of days and hours at home, such as `("mon-fri", "18:00-08:00")`."""

    def steps(self) -> Flags:
        """Whether people are home in each step of the year."""
        return _steps(self.windows)

    def at(self, time_s: Floats) -> Flags:
        """Whether people are home at these times. Times outside the year wrap."""
        return self.steps()[(time_s // STEP_S).astype(np.int64) % STEPS_PER_YEAR]


@lru_cache(maxsize=32)
def _steps(windows: tuple[tuple[str, str], ...]) -> Flags:
    steps = over_the_year(np.any([steps_of_week(*window) for window in windows], axis=0))
    steps.flags.writeable = False
    return steps


def load_occupancy(occupancy: str | Occupancy | Mapping[str, Any] | Sequence[Any]) -> Occupancy:
    """A pattern by name, or the times at home as text like the patterns' or as `days` and `hours` tables."""
    if isinstance(occupancy, Occupancy):
        return occupancy
    if isinstance(occupancy, str):
        text = PATTERNS.get(occupancy.strip().lower(), occupancy)
        try:
            windows = tuple(_from_text(part) for part in text.split(";") if part.strip())
            return _checked(occupancy.strip(), windows)
        except InputError:
            if any(character.isdigit() for character in text):
                raise
            raise InputError(
                f"{unknown_name('occupancy', occupancy, PATTERNS)} "
                'Or give the times at home, such as "mon-fri 18:00-08:00; sat-sun".'
            ) from None
    listed = occupancy if isinstance(occupancy, list | tuple) else [occupancy]
    windows = tuple(map(_from_entry, listed))
    return _checked("; ".join(" ".join(window) for window in windows), windows)


def _checked(name: str, windows: tuple[tuple[str, str], ...]) -> Occupancy:
    if not windows:
        raise InputError("occupancy needs at least one window in which people are home.")
    _steps(windows)
    return Occupancy(name, windows)


def _from_text(text: str) -> tuple[str, str]:
    first_digit = next((at for at, character in enumerate(text) if character.isdigit()), len(text))
    return text[:first_digit].strip() or "mon-sun", text[first_digit:].strip() or "00:00-24:00"


def _from_entry(entry: object) -> tuple[str, str]:
    if isinstance(entry, str):
        return _from_text(entry)
    if hasattr(entry, "days") and hasattr(entry, "hours"):  # a contract's Window
        entry = {"days": entry.days, "hours": entry.hours}
    if not isinstance(entry, Mapping):
        raise InputError(
            f'A window of occupancy is like {{"days": "mon-fri", "hours": "18-8"}}, not {entry!r}.'
        )
    for key in entry:
        if key not in ("days", "hours"):
            raise unknown_name("key of an occupancy window", key, ("days", "hours"))
    return (
        joined_spans("days", entry.get("days", "mon-sun")),
        joined_spans("hours", entry.get("hours", "00:00-24:00")),
    )


BOPTEST_OCCUPANCY = load_occupancy("boptest")
is_occupied = BOPTEST_OCCUPANCY.at
