"""The env's arguments. `HeatPumpTariffEnv` documents them."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .billing.contracts import CONTRACT_CODES, Contract
from .buildings.house import House
from .core.arrays import Floats
from .core.calendar import MONTH_DAYS, MONTH_START_DAYS, STEPS_PER_DAY, WINTER_MONTHS, month_index
from .core.checks import build, check_flag, check_integer, check_number
from .core.errors import InputError, unknown_name
from .core.text import FilePath
from .devices.battery import Battery
from .devices.car import Car
from .devices.tank import Tank
from .files.options import ReadOptions
from .household.comfort import STANDARD_CONDITIONS, STANDARD_LIMITS, ComfortConditions, checked_limits
from .household.load import GeneratedLoad
from .simulation.layout import COMMANDS
from .weather.year import Weather

_log = logging.getLogger(__name__)

METERS = ("all", "compressor")
REWARDS = ("bill", "score", "cost")
LOAD_FORECASTS = ("perfect", "learned")
MAX_FORECAST_STEPS = 960
INITIAL_RANGE_C = (5.0, 35.0)


@dataclass(frozen=True, kw_only=True)
class Randomization:
    """What each reset draws anew, uniformly. Whatever is left out stays as the env's arguments say.

    Give it to the env as `randomize`. It keeps copies of its lists, so later edits to them change nothing.
    """

    start_days: Sequence[int] | None = None
    """The days to start on, such as `range(304, 365)`. An episode may run on into January."""
    days: tuple[int, int] | None = None
    """The shortest and the longest episode."""
    contracts: Sequence[FilePath | Contract] | None = None
    initial_temperature_c: tuple[float, float] | None = None
    """The coldest and the warmest start."""
    weather_years: int = 0
    """How many generated years to draw from. They never include the built-in year, or the env's own."""

    def __post_init__(self) -> None:
        for name in ("start_days", "contracts"):
            values = getattr(self, name)
            if values is not None and (
                isinstance(values, str) or not hasattr(values, "__len__") or not len(values)
            ):
                raise InputError(f"{name} must be a list with at least one entry, not {values!r}.")
        if self.start_days is not None:
            days = tuple(check_integer("Each of start_days", day, 0, 364) for day in self.start_days)
            object.__setattr__(self, "start_days", days)
        if self.contracts is not None:
            object.__setattr__(self, "contracts", tuple(self.contracts))
        ranges = (("days", check_integer, (1, 365)), ("initial_temperature_c", check_number, INITIAL_RANGE_C))
        for name, check, (low, high) in ranges:
            if (pair := getattr(self, name)) is not None:
                if not isinstance(pair, tuple | list) or len(pair) != 2:
                    raise InputError(f"The range of {name} must be a pair, lowest and highest, not {pair!r}.")
                lowest = check(f"The lowest {name}", pair[0], low, high)
                object.__setattr__(self, name, (lowest, check(f"The highest {name}", pair[1], lowest, high)))
        check_integer("weather_years", self.weather_years, 0, 200)


WINTER_TRAINING = Randomization(
    start_days=[
        MONTH_START_DAYS[month] + day
        for month in map(month_index, WINTER_MONTHS)
        for day in range(MONTH_DAYS[month])
    ],
    days=(7, 31),
    contracts=CONTRACT_CODES,
    initial_temperature_c=(18.0, 23.0),
    weather_years=10,
)
# What `randomize=True` stops drawing when the env is given one of these arguments.
_FIXED_BY = {
    "contract": ("contracts",),
    "month": ("start_days", "days"),
    "start_day": ("start_days",),
    "days": ("days",),
    "initial_temperature_c": ("initial_temperature_c",),
    "weather": ("weather_years",),
    "home": ("contracts",),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """Every argument of the env, with its default."""

    render_mode: str | None = field(default=None, kw_only=False)
    contract: FilePath | Contract = "ddd"
    month: str | int | None = None
    start_day: int | None = None
    days: int | None = None
    warmup_days: int = 7
    weather: FilePath | Weather | None = None
    initial_temperature_c: float | None = None
    backend: str = field(default="twin", repr=False)  # a URL may hold a password
    backend_timeout_s: float | None = None
    meter: str = "all"
    load: FilePath | Floats | GeneratedLoad | None = None
    read_options: ReadOptions | Mapping[str, Any] | None = None
    # A colder house saves about 0.2 EUR per occupied hour and unit of PMV. A learned policy scatters around
    # its aim, so it takes a far higher weight to keep it inside the limit.
    comfort_weight: float = 10.0
    comfort_limits: Sequence[tuple[float, float]] = STANDARD_LIMITS
    clo: float = STANDARD_CONDITIONS.clo
    met: float = STANDARD_CONDITIONS.met
    forecast_steps: int = 36
    forecast_error_k: float = 0.0
    forecast_error_sun: float = 0.0
    sensor_noise_k: float = 0.0
    randomize: bool | str | Randomization | Mapping[str, Any] | None = None
    house: FilePath | House | Mapping[str, Any] = "boptest"
    occupancy: str | Sequence[Any] = "boptest"
    max_starts_per_day: float | None = None
    air_speed_m_s: float = STANDARD_CONDITIONS.air_speed_m_s
    humidity_percent: float = STANDARD_CONDITIONS.humidity_percent
    home: int | None = None
    context: bool = False
    flat_info: bool = False
    whole_home: bool = False
    tank: FilePath | Tank | Mapping[str, Any] | None = None
    car: FilePath | Car | Mapping[str, Any] | None = None
    battery: FilePath | Battery | Mapping[str, Any] | None = None
    reward: str = "bill"
    load_forecast: str = "perfect"
    airing: bool = False
    command: str = "speed"

    def __post_init__(self) -> None:
        if not isinstance(self.backend, str) or not (
            self.backend == "twin" or self.backend.lower().startswith(("http://", "https://"))
        ):
            # The value is not repeated: a mistyped URL may hold a password.
            raise InputError(
                "backend must be 'twin' or a BOPTEST server's URL, such as http://localhost:8000."
            )
        if self.backend_timeout_s is not None:
            check_number("backend_timeout_s", self.backend_timeout_s, 0.001)
        choices = {"meter": METERS, "reward": REWARDS, "load_forecast": LOAD_FORECASTS, "command": COMMANDS}
        for name, valid in choices.items():
            if not isinstance(value := getattr(self, name), str) or value not in valid:
                raise unknown_name(name, value, valid)
        check_integer("warmup_days", self.warmup_days, 0, 364)
        check_integer("forecast_steps", self.forecast_steps, 1, MAX_FORECAST_STEPS)
        check_number("comfort_weight", self.comfort_weight, 0)
        checked_limits(self.comfort_limits)
        check_number("clo", self.clo, 0, 2)  # the ranges of ISO 7730
        check_number("met", self.met, 0.8, 4)
        check_number("forecast_error_k", self.forecast_error_k, 0, 20)
        check_number("forecast_error_sun", self.forecast_error_sun, 0, 2)
        check_number("sensor_noise_k", self.sensor_noise_k, 0, 10)
        check_number("air_speed_m_s", self.air_speed_m_s, 0, 1)
        check_number("humidity_percent", self.humidity_percent, 0, 100)
        if self.max_starts_per_day is not None:
            check_number("max_starts_per_day", self.max_starts_per_day, 0.01, STEPS_PER_DAY)
        for name in ("context", "flat_info", "whole_home", "airing"):
            check_flag(name, getattr(self, name))
        if isinstance(self.randomize, str) and not self.draws_homes:
            raise InputError(
                f'randomize must be True, "homes", a dict or a Randomization, not {self.randomize!r}.'
            )
        if self.draws_homes and self.home is not None:
            raise InputError('Give home or randomize="homes", not both: each reset would draw another home.')

    @property
    def draws_homes(self) -> bool:
        return isinstance(self.randomize, str) and self.randomize == "homes"

    @property
    def has_devices(self) -> bool:
        """Whether actions and observations have the entries of a tank, a car and a battery."""
        return self.whole_home or any(one is not None for one in (self.tank, self.car, self.battery))

    @property
    def has_weekly_comfort(self) -> bool:
        """Whether the constraints judge comfort over any seven days in a row, as the score always does."""
        return self.has_devices or self.reward != "bill"

    @property
    def conditions(self) -> ComfortConditions:
        return ComfortConditions(self.clo, self.met, self.air_speed_m_s, self.humidity_percent)

    @property
    def constraint_count(self) -> int:
        """The length of the report's `constraints`."""
        comfort_count = len(checked_limits(self.comfort_limits))
        return comfort_count + (self.max_starts_per_day is not None) + 2 * self.has_devices

    def options_for_files(self) -> ReadOptions:
        return build(ReadOptions, "read option", self.read_options or {})

    def randomization(self, given: Collection[str] = ()) -> Randomization:
        """What to draw, for an env that was `given` these arguments."""
        fixed = [(name, drawn) for name in given for drawn in _FIXED_BY.get(name, ())]
        if self.randomize is True:
            return replace(WINTER_TRAINING, **{drawn: getattr(Randomization(), drawn) for _, drawn in fixed})
        random = build(Randomization, "randomize setting", {} if self.draws_homes else self.randomize or {})
        if unused := {
            name for name, drawn in fixed if getattr(random, drawn) and name not in ("month", "home")
        }:
            _log.warning(
                "randomize draws what %s would set, so each reset ignores it.", " and ".join(sorted(unused))
            )
        return random
