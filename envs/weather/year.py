"""A year of hourly weather at one place, and its values between the hours."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.calendar import HOUR_S, HOURS_PER_YEAR, YEAR_S
from ..core.checks import check_number
from ..core.errors import InputError

# What each column can hold on Earth. Missing-value codes such as 99.9 and 9999 fall outside.
COLUMN_RANGES = {
    "outdoor_c": (-70.0, 70.0),
    "dew_point_c": (-90.0, 70.0),
    "global_w_m2": (0.0, 1500.0),
    "direct_normal_w_m2": (0.0, 1500.0),
    "diffuse_w_m2": (0.0, 1500.0),
    "wind_direction_deg": (0.0, 360.0),
    "wind_m_s": (0.0, 60.0),
    "opaque_cloud_tenths": (0.0, 10.0),
}
SUN_COLUMNS = ("global_w_m2", "direct_normal_w_m2", "diffuse_w_m2")


@dataclass(frozen=True, eq=False)
class Weather:
    """8,760 hourly rows. Row h holds the values at h hours after 1 January 00:00, local standard time.

    The three sun columns are means over the hour that ends at their row, as in EPW and `.mos` files.
    Longitude is positive to the east, and wind direction is the wind's origin, clockwise from north.
    Measured weather has `weekday_sources`: for each simulated day, the day that `on_weekdays` takes.
    """

    name: str
    latitude_deg: float
    longitude_deg: float
    utc_offset_h: float
    outdoor_c: Floats
    dew_point_c: Floats
    global_w_m2: Floats
    direct_normal_w_m2: Floats
    diffuse_w_m2: Floats
    wind_direction_deg: Floats
    wind_m_s: Floats
    opaque_cloud_tenths: Floats
    weekday_sources: Integers | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_number(f"{self.name}: latitude", self.latitude_deg, -90, 90)
        check_number(f"{self.name}: longitude", self.longitude_deg, -180, 180)
        check_number(f"{self.name}: time zone", self.utc_offset_h, -12, 14)
        for column, (low, high) in COLUMN_RANGES.items():
            values = np.array(getattr(self, column), dtype=np.float64)
            if values.shape != (HOURS_PER_YEAR,):
                raise InputError(f"{self.name}: {column} needs {HOURS_PER_YEAR} hours, not {values.size}.")
            wrong = np.flatnonzero(~((values >= low) & (values <= high)))
            if wrong.size:
                raise InputError(
                    f"{self.name}: {column} is {values[wrong[0]]:g} at hour {wrong[0]} of the year; "
                    f"it must be from {low:g} to {high:g}."
                )
            values.flags.writeable = False
            object.__setattr__(self, column, values)

    @cached_property
    def sha256(self) -> str:
        """A hash of the place and the values, whatever file they came from."""
        place = [self.latitude_deg, self.longitude_deg, self.utc_offset_h]
        numbers = np.concatenate([place, *(getattr(self, column) for column in COLUMN_RANGES)])
        return hashlib.sha256((numbers + 0.0).astype("<f8").tobytes()).hexdigest()  # + 0.0 unsigns zeros

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Weather) and self.sha256 == other.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)

    def __deepcopy__(self, memo: object) -> "Weather":
        return self

    def on_weekdays(self) -> "Weather":
        """Measured weather with its days moved as those of price and load files are, to keep the weekdays.

        A still, cold day then meets its own prices. Weather without dates is returned as it is.
        """
        if self.weekday_sources is None:
            return self
        hours = (24 * self.weekday_sources[:, None] + np.arange(24)).ravel()
        return replace(
            self, weekday_sources=None, **{name: getattr(self, name)[hours] for name in COLUMN_RANGES}
        )

    def at(self, column: str, time_s: Floats) -> Floats:
        """One column at any times, interpolated as BOPTEST does. Times past the year's end wrap."""
        from scipy.interpolate import Akima1DInterpolator

        # An hourly mean belongs to the middle of its hour.
        shift_s = HOUR_S / 2 if column in SUN_COLUMNS else 0.0
        hours = np.arange(HOURS_PER_YEAR + 3)
        spline = Akima1DInterpolator(hours * HOUR_S, getattr(self, column)[hours % HOURS_PER_YEAR])
        values: Floats = np.clip(spline(time_s % YEAR_S + shift_s), *COLUMN_RANGES[column])
        return values
