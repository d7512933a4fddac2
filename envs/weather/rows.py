"""A weather file's rows, and what to do where they have no value."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.calendar import HOURS_PER_YEAR
from ..core.errors import InputError
from ..core.text import FilePath
from .year import COLUMN_RANGES

MAX_GAP_HOURS = 24


@dataclass(frozen=True)
class Rows:
    """Rows of numbers, with the line of the file that each came from."""

    path: FilePath
    lines: Integers
    columns: dict[str, Floats]

    def take(self, which: Integers) -> "Rows":
        return Rows(self.path, self.lines[which], {name: self.columns[name][which] for name in self.columns})

    def error(self, row: int | np.integer, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")


def is_known(rows: Rows, name: str) -> Flags:
    low, high = COLUMN_RANGES[name]
    return (rows.columns[name] >= low) & (rows.columns[name] <= high)


def complete(rows: Rows, name: str, interpolate: bool) -> Floats:
    """One column for the whole year. Short gaps are bridged if `interpolate` is set, and others refused."""
    values, known = rows.columns[name], is_known(rows, name)
    if known.all():
        return values
    hours = np.flatnonzero(known)
    longest = np.diff(hours, append=hours[0] + HOURS_PER_YEAR).max() - 1 if hours.size else HOURS_PER_YEAR
    if longest > MAX_GAP_HOURS or not interpolate:
        missing = np.flatnonzero(~known)
        first = missing[np.argmin(rows.lines[missing])]
        remedy = "Mend the file, or pass --gaps interpolate."
        if longest > MAX_GAP_HOURS:
            remedy = f"A gap of {longest} hours is too long: at most {MAX_GAP_HOURS} are bridged. Mend it."
        low, high = COLUMN_RANGES[name]
        fault = "missing" if np.isnan(values[first]) else f"{values[first]:g}, not from {low:g} to {high:g}"
        raise rows.error(first, f"{name} is {fault} (hours like this: {missing.size}). {remedy}")
    return bridge(name, values, known)


def bridge(name: str, values: Floats, known: Flags) -> Floats:
    """The year's values, with straight lines across the hours that are not known."""
    hours = np.flatnonzero(known)
    is_angle = name == "wind_direction_deg"
    points = np.exp(1j * np.radians(values[known])) if is_angle else values[known]
    bridged = np.interp(np.arange(HOURS_PER_YEAR), hours, points, period=HOURS_PER_YEAR)
    return np.where(known, values, np.angle(bridged, deg=True) % 360 if is_angle else bridged.real)
