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
    "gaps": ("interpolate", "zero", "skip"),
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
    """The column with the load, where a file has several."""
    price_column: str | None = None
    """The column with the prices, where a file has several."""
    gaps: str | None = None
    """For gaps in a load, price or weather file: interpolate, zero (load only) or skip (leave uncovered)."""
    year: int | None = None
    """Of a load or price file, use this calendar year. Without it, the latest twelve months are used."""
    winter: int | None = None
    """Like year, but from July of this year to the next June, which keeps a winter together."""
    time_zone: str | None = None
    """The zone of times that carry no offset, such as UTC. Without it they are Belgian clock time."""
    stamps: str | None = None
    """Whether a load or price row's time is the start (as usual) or the end of its interval."""
    sheet: str | None = None
    """The sheet to read, where a workbook has several."""

    def __post_init__(self) -> None:
        for field in (*CHOICES, "load_column", "price_column", "time_zone", "sheet"):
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
