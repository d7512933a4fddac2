"""The env's arguments. `HeatPumpTariffEnv` documents them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .billing.contracts import CONTRACT_CODES, Contract
from .core.arrays import Floats
from .core.calendar import MONTH_DAYS, MONTH_START_DAYS, WINTER_MONTHS, month_index
from .core.checks import build, check_integer, check_number
from .core.errors import InputError, unknown_name
from .core.text import FilePath
from .files.options import ReadOptions
from .household.comfort import DEFAULT_CLO, DEFAULT_MET, STANDARD_LIMITS, checked_limits
from .weather.year import Weather

METERS = ("all", "compressor")
MAX_FORECAST_STEPS = 960
INITIAL_RANGE_C = (5.0, 35.0)


@dataclass(frozen=True, kw_only=True)
class Randomization:
    """What each reset draws anew, uniformly. Whatever is left out stays as the env's arguments say."""

    start_days: Sequence[int] | None = None
    """The days to start on, such as `range(304, 365)`. An episode is cut at the year's end."""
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
        for day in () if self.start_days is None else self.start_days:
            check_integer("Each of start_days", day, 0, 364)
        ranges = (("days", check_integer, (1, 365)), ("initial_temperature_c", check_number, INITIAL_RANGE_C))
        for name, check, (low, high) in ranges:
            if (pair := getattr(self, name)) is not None:
                if not isinstance(pair, tuple | list) or len(pair) != 2:
                    raise InputError(f"The range of {name} must be a pair, lowest and highest, not {pair!r}.")
                check(f"The highest {name}", pair[1], check(f"The lowest {name}", pair[0], low, high), high)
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
# What `randomize=True` stops drawing when the env is given one of these arguments. Weather is always drawn.
_FIXED_BY = {
    "contract": ("contracts",),
    "month": ("start_days", "days"),
    "start_day": ("start_days",),
    "days": ("days",),
    "initial_temperature_c": ("initial_temperature_c",),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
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
    load: FilePath | Floats | None = None
    read_options: ReadOptions | Mapping[str, Any] | None = None
    # A colder house saves about 0.2 EUR per occupied hour and unit of PMV. A learned policy scatters around
    # its aim, so it takes a far higher weight to keep it inside the limit.
    comfort_weight: float = 10.0
    comfort_limits: Sequence[tuple[float, float]] = STANDARD_LIMITS
    clo: float = DEFAULT_CLO
    met: float = DEFAULT_MET
    forecast_steps: int = 36
    forecast_error_k: float = 0.0
    forecast_error_sun: float = 0.0
    sensor_noise_k: float = 0.0
    randomize: bool | Randomization | Mapping[str, Any] | None = None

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
        if not isinstance(self.meter, str) or self.meter not in METERS:
            raise unknown_name("meter", self.meter, METERS)
        check_integer("warmup_days", self.warmup_days, 0, 364)
        check_integer("forecast_steps", self.forecast_steps, 1, MAX_FORECAST_STEPS)
        check_number("comfort_weight", self.comfort_weight, 0)
        checked_limits(self.comfort_limits)
        check_number("clo", self.clo, 0, 2)  # the ranges of ISO 7730
        check_number("met", self.met, 0.8, 4)
        check_number("forecast_error_k", self.forecast_error_k, 0, 20)
        check_number("forecast_error_sun", self.forecast_error_sun, 0, 2)
        check_number("sensor_noise_k", self.sensor_noise_k, 0, 10)

    def options_for_files(self) -> ReadOptions:
        return build(ReadOptions, "read option", self.read_options or {})

    def randomization(self, given: Collection[str] = ()) -> Randomization:
        """What to draw, for an env that was `given` these arguments."""
        if self.randomize is True:
            fixed: dict[str, Any] = {drawn: None for name in given for drawn in _FIXED_BY.get(name, ())}
            return replace(WINTER_TRAINING, **fixed)
        return build(Randomization, "randomize setting", self.randomize or {})
