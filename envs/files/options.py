"""The settings that settle what a file leaves open."""

from dataclasses import dataclass

from ..core.checks import check_integer
from ..core.errors import InputError, unknown_name

FIRST_YEAR, LAST_YEAR = 1970, 2100
CHOICES = {
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
    "load_unit": ("kW", "W", "kWh", "Wh"),
    "price_unit": ("EUR/kWh", "EUR/MWh", "ct/kWh"),
    "wind_unit": ("m/s", "km/h", "kn", "mph"),
    "gaps": ("interpolate", "hold", "zero", "skip"),
    "stamps": ("start", "end"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a user's files. Each field is also the command-line flag of its name.

    None is needed for a file that speaks for itself; a reader that needs one names it.
    """

    date_order: str | None = None
    """Whether 01/02/2024 has the day first (dmy) or the month first (mdy)."""
    decimal: str | None = None
    """The decimal mark in numbers such as 1,234: point or comma."""
    load_unit: str | None = None
    """The unit of a load file that names none: kW, W, or kWh or Wh per row."""
    price_unit: str | None = None
    """The unit of a price file that names none: EUR/kWh, EUR/MWh or ct/kWh."""
    load_column: str | None = None
    """The column with the load, where a file has several. A+B adds two columns."""
    price_column: str | None = None
    """The column with the prices, where a file has several."""
    load_series: str | None = None
    """The meter or sensor to read, where the rows of a load file belong to several."""
    price_series: str | None = None
    """The country, area or sequence to read, where the rows of a price file belong to several."""
    wind_unit: str | None = None
    """The unit of wind in a weather table that names none: m/s, km/h, kn or mph."""
    gaps: str | None = None
    """For gaps: interpolate, hold (the last value lasts), zero (load only) or skip (leave uncovered)."""
    year: int | None = None
    """Of a load, price or weather table, use this calendar year. Without it, the latest twelve months."""
    winter: int | None = None
    """Like year, but from July of this year to the next June, which keeps a winter together."""
    time_zone: str | None = None
    """The zone of times whose file names none, such as UTC. Without it they are Belgian clock time."""
    stamps: str | None = None
    """Whether a row's time is the start (usual for load and prices) or the end (for sun) of its interval."""
    sheet: str | None = None
    """The sheet to read, where a workbook has several."""

    def __post_init__(self) -> None:
        names = ("load_column", "price_column", "load_series", "price_series", "time_zone", "sheet")
        for field in (*CHOICES, *names):
            value = getattr(self, field)
            if value is not None and not isinstance(value, str):
                raise InputError(f"{field} must be text, not {value!r}.")
        for field, choices in CHOICES.items():
            if (value := getattr(self, field)) is not None:
                spellings = {choice.lower(): choice for choice in choices}
                if value.strip().lower() not in spellings:
                    raise unknown_name(field, value, choices)
                object.__setattr__(self, field, spellings[value.strip().lower()])
        for field in ("year", "winter"):
            if (value := getattr(self, field)) is not None:
                check_integer(field, value, FIRST_YEAR, LAST_YEAR)
        if self.year is not None and self.winter is not None:
            raise InputError("Give year or winter, not both.")
