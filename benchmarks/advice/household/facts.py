"""What a household knows about itself, read from its TOML file. docs/advice.md lists the keys."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ....envs.billing.offers import DEFAULT_AREA, GRID_AREAS
from ....envs.buildings.house import EMITTER_KINDS
from ....envs.core.checks import check_integer
from ....envs.core.errors import InputError, unknown_name
from ....envs.core.stored import check_format_version
from ....envs.core.text import FilePath
from ....envs.files.options import ReadOptions
from ....envs.household.load import REFERENCE_KWH
from ....envs.household.occupancy import load_occupancy
from ....envs.weather.sources import load_weather
from ..phrases import CATALOGUE, LANGUAGES, Phrase
from .typed import Figure

HOUSE_KINDS = ("detached", "semi-detached", "terraced")
RENOVATIONS = ("none", "partial", "full")
SOURCES = ("gas_kwh", "oil_litres", "heat_kwh", "heat_pump_kwh", "house_file")  # each sets the heat loss
OIL_KWH_PER_LITRE = 10.6  # its gross heating value, as for gas
READ_KEYS = tuple(entry.name for entry in fields(ReadOptions))

Table = Mapping[str, Any]


def _number(default: float | None, low: float, high: float, hint: str = "") -> Any:
    return field(default=default, metadata={"figure": Figure(low, high, hint)})


def _one_of(default: str, choices: tuple[str, ...]) -> Any:
    return field(default=default, metadata={"choices": choices})


@dataclass(frozen=True, kw_only=True)
class Household:
    """The file's keys with their defaults. None leaves a figure to follow from the house."""

    name: str = field(default=Phrase("your_home"), compare=False)
    language: str = field(default="en", compare=False, metadata={"choices": LANGUAGES})
    house: str = _one_of("semi-detached", HOUSE_KINDS)
    built: int = 1980
    renovation: str = _one_of("partial", RENOVATIONS)
    heating: str = _one_of("radiators", EMITTER_KINDS)
    flow_c: float | None = _number(None, 27, 60, "The simulated heat pump makes water of up to 60 C.")
    gas_kwh: float | None = _number(None, 100, 150_000, "Give a whole year in kWh.")
    heat_kwh: float | None = _number(None, 100, 150_000, "Give a whole year in kWh.")
    oil_litres: float | None = _number(None, 100, 15_000, "Give a whole year in litres.")
    heat_pump_kwh: float | None = _number(
        None, 100, 40_000, "Give a year's electricity for the rooms in kWh."
    )
    house_file: str | Path | None = None
    gas_heats_water: bool = True
    # ENGIE's fixed gas in Fluvius Kempen in September 2026, and the mean official price of oil in 2026.
    gas_ct: float = _number(10.1, 2, 50, "Give cents for each kWh, with all charges.")
    gas_fee_eur_per_year: float = _number(165.0, 0, 1000)
    oil_eur_per_litre: float = _number(1.24, 0.2, 5, "Give euros.")
    heat_pump_kw: float | None = _number(None, 1, 60, "Give its heat output in kW.")
    temperature_c: float = _number(20.5, 16, 24)
    at_home: Any = "always-home"
    grid_area: str = _one_of(DEFAULT_AREA, GRID_AREAS)
    other_use_kwh: float = _number(REFERENCE_KWH, 500, 20_000, "Give a whole year in kWh.")
    hot_water_kwh: float = _number(900.0, 0, 8000, "Give a year's electricity in kWh.")
    hot_water_hour: float = _number(3.0, 0, 23.75)
    solar_kw: float = _number(0.0, 0, 30, "Give the panels' peak power in kW, not in W.")
    car_kwh: float = _number(0.0, 0, 6000, "Give what it charges at home in a year, not its kilometres.")
    car_kw: float = _number(7.4, 2, 22)
    car_hour: float = _number(18.0, 0, 23.75)
    car_ready_hour: float = _number(7.0, 0, 17)
    battery_kwh: float = _number(8.0, 0, 100, "Give its usable capacity in kWh.")
    contract: str | None = None
    market_eur_per_mwh: float | None = _number(None, 10, 500, "11 ct/kWh is 110 EUR/MWh.")
    # A run depends on what these were read into, and not on how they were written.
    meter: Table | None = field(default=None, compare=False)
    offers: tuple[Table, ...] = field(default=(), compare=False)
    years: tuple[Table, ...] = field(default=(), compare=False)

    given: frozenset[str] = field(default=frozenset(), compare=False)
    """The keys that the file has."""
    folder: Path = field(default=Path(), compare=False)
    """Where the files that it names are looked for."""
    read_options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def source(self) -> str | None:
        """The one of `SOURCES` that it has."""
        return next((key for key in SOURCES if getattr(self, key) is not None), None)

    @property
    def fuel_kwh(self) -> float | None:
        return self.gas_kwh if self.oil_litres is None else OIL_KWH_PER_LITRE * self.oil_litres

    def file(self, table: Table, key: str) -> Path:
        """The path under this key of one of its tables."""
        if not isinstance(table.get(key), str | Path):
            raise InputError(f'{key} must name a file, as in {key} = "mine.csv".')
        return self.folder / Path(table[key]).expanduser()

    def options_for(self, table: Table) -> ReadOptions:
        """How to read the files of one of its tables. A key there wins over a flag."""
        return replace(self.read_options, **{key: table[key] for key in READ_KEYS if key in table})


KEYS = tuple(entry.name for entry in fields(Household))[:-3]


def household_from(table: Table, folder: Path, options: ReadOptions) -> Household:
    """The checked household that a TOML file's table describes."""
    check_format_version(table.get("format_version", 1))
    given = {key: value for key, value in table.items() if key != "format_version"}
    for key in given:
        if key not in KEYS:
            raise unknown_name("key", key, KEYS)
    if len(sources := [key for key in SOURCES if key in given]) > 1:
        raise InputError(f"Give {sources[0]} or {sources[1]}, not both.")
    if "car_kwh" not in given and {"car_kw", "car_hour", "car_ready_hour"} & set(given):
        raise InputError(
            "A car needs car_kwh, what it charges at home in a year. 15,000 km take about 2,500."
        )
    checked = {key: _checked(key, value) for key, value in given.items()}
    if 0 < checked.get("battery_kwh", 0) < 1:
        raise InputError("battery_kwh must be at least 1, or 0 to leave the battery out.")
    return Household(**checked, given=frozenset(given), folder=folder, read_options=options)


def with_own_files(household: Household, load: FilePath | None, weather: FilePath | None) -> Household:
    """The household with an export or a year of weather that was named beside its file."""
    if load is not None:
        meter = {**(household.meter or {}), "file": Path(load).expanduser().absolute()}
        household = replace(household, meter=meter, given=household.given - {"other_use_kwh"})
    if weather is not None:
        household = replace(household, years=({"weather": load_weather(weather, household.read_options)},))
    return household


def check_keys(table: Table, heading: str, valid: Iterable[str]) -> None:
    """Refuse a key that does not belong under this heading."""
    for key in table:
        if key not in (valid := tuple(valid)):
            if key in KEYS:
                raise InputError(
                    f"{key} stands under {heading}. Move it above the first heading in brackets."
                )
            raise unknown_name(f"key under {heading}", key, valid)


def check_name(name: object) -> str:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"name must be one line of text, not {name!r}.")
    return name


def check_flag(key: str, value: object) -> bool:
    words = {"true": True, "yes": True, "ja": True, "false": False, "no": False, "nee": False}
    if (flag := words.get(str(value).lower())) is None:
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return flag


def _checked(key: str, value: Any) -> Any:
    rule = Household.__dataclass_fields__[key].metadata
    if "figure" in rule:
        return rule["figure"].read(key, value)
    if "choices" in rule:
        # In Dutch, the first word is enough.
        dutch = {CATALOGUE[one]["nl"].split()[0]: one for one in rule["choices"] if one in CATALOGUE}
        choice = "-".join(str(value).lower().split())
        if (choice := dutch.get(choice.removesuffix("-bebouwing"), choice)) not in rule["choices"]:
            raise unknown_name(key, value, rule["choices"])
        return choice
    if key in ("name", "contract"):
        return check_name(value)
    if key == "built":
        year = int(value) if isinstance(value, str) and value.isdecimal() else value
        return check_integer("built, the year of construction,", year, 1000, 2100)
    if key == "at_home":
        return load_occupancy(value).name
    if key == "gas_heats_water":
        return check_flag(key, value)
    if key == "meter" and not isinstance(value, Mapping):
        raise InputError('Write the meter as the heading [meter], with file = "export.csv" under it.')
    if key in ("offers", "years"):
        if not isinstance(value, list | tuple) or not all(isinstance(one, Mapping) for one in value):
            raise InputError(f"Start each of the {key} with the heading [[{key}]], in double brackets.")
        return tuple(value)
    return value
