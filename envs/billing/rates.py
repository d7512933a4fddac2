"""Energy rates by month and by weekly window, and the price they give at each step of the year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.calendar import MONTH_DAYS, MONTH_NAMES, STEPS_PER_DAY, STEPS_PER_YEAR, month_index
from ..core.checks import check_number
from ..core.errors import InputError, unknown_name
from ..core.week import DAY_NAMES, joined_spans, over_the_year, steps_of_week

Rate = float | Mapping[str, float] | Sequence[float]
"""EUR/kWh: one number, twelve from January on, or numbers by month name with a "default" for the rest."""

MAX_RATE_EUR_PER_KWH = 5.0  # catches cents and EUR/MWh


_MONTH_OF_STEP = np.arange(len(MONTH_DAYS)).repeat(np.array(MONTH_DAYS) * STEPS_PER_DAY)


def monthly_rates(name: str, rate: Rate) -> tuple[float, ...]:
    """The twelve rates that `rate` stands for. `name` is what messages call it."""
    limit = MAX_RATE_EUR_PER_KWH
    return tuple(check_number(f"{name} (in EUR/kWh)", value, -limit, limit) for value in twelve(name, rate))


def twelve(name: str, rate: Rate) -> Sequence[object]:
    """The value for each month, not yet checked, of something that is written like a rate."""
    values: Sequence[object]
    if isinstance(rate, Mapping):
        values = _by_month(name, rate)
    elif isinstance(rate, list | tuple | np.ndarray):
        values = list(rate)
        if len(values) != len(MONTH_NAMES):
            raise InputError(f"{name} needs 12 rates, from January on, not {len(values)}.")
    else:
        values = [rate] * len(MONTH_NAMES)
    return values


def at_each_step(monthly: Rate) -> Floats:
    """Twelve checked values, laid on the steps of their months."""
    return np.array(monthly, dtype=np.float64)[_MONTH_OF_STEP]


def checked_series(name: str, series: object) -> Floats:
    """A read-only copy of a price for each step. `name` is what messages call it."""
    try:
        prices = np.array(series, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None
    if prices.shape != (STEPS_PER_YEAR,):
        raise InputError(f"{name} needs the shape ({STEPS_PER_YEAR},), not {prices.shape}.")
    if np.isinf(prices).any() or np.isnan(prices).all():
        raise InputError(f"{name} must hold finite prices, with NaN only where one is unknown.")
    prices.flags.writeable = False
    return prices


def _by_month(name: str, rates: Mapping[str, float]) -> list[float]:
    given: dict[int, float] = {}
    for key, value in rates.items():
        if key == "default":
            continue
        try:
            month = month_index(key)
        except InputError:
            raise unknown_name(f"key of {name}", key, (*MONTH_NAMES, "default")) from None
        if month in given:
            raise InputError(f"{name} gives {MONTH_NAMES[month]} twice. Keep one.")
        given[month] = value
    missing = [month for index, month in enumerate(MONTH_NAMES) if index not in given]
    if missing and "default" not in rates:
        raise InputError(f"{name} has no rate for {', '.join(missing)}. Add them, or a rate named default.")
    return [given[index] if index in given else rates["default"] for index in range(len(MONTH_NAMES))]


@dataclass(frozen=True)
class Window:
    """A rate for some hours of some weekdays, such as `Window(0.307, days="mon-fri", hours="07:00-22:00")`.

    Args:
        rate_eur_per_kwh: A number, twelve of them from January on, or numbers by month name and "default".
        days: Ranges of weekdays, separated by commas.
        hours: Ranges of quarter-hours, separated by commas. A range that passes midnight, such as
            "22:00-07:00", means the early and the late hours of each listed day.
    """

    rate_eur_per_kwh: Rate
    days: str = "mon-sun"
    hours: str = "00:00-24:00"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate_eur_per_kwh", monthly_rates("rate_eur_per_kwh", self.rate_eur_per_kwh))
        for field in ("days", "hours"):
            object.__setattr__(self, field, joined_spans(field, getattr(self, field)))
        steps_of_week(self.days, self.hours)


def step_prices(rate: Rate | None, windows: Sequence[Window]) -> Floats:
    """The price at each step of the year: a window's rate within it, and `rate` outside all windows."""
    outside = len(windows)
    owner = np.full((len(DAY_NAMES), STEPS_PER_DAY), outside)
    for index, window in enumerate(windows):
        steps = steps_of_week(window.days, window.hours)
        if (shared := steps & (owner != outside)).any():
            raise InputError(
                f"Windows {owner[shared][0] + 1} and {index + 1} both cover {_first_time(shared)}. "
                "Shorten one of them."
            )
        owner[steps] = index
    rates = [window.rate_eur_per_kwh for window in windows]
    if rate is not None:
        rates.append(rate)
    elif (owner == outside).any():
        raise InputError(
            f"No window covers {_first_time(owner == outside)}. Give rate_eur_per_kwh for the other hours."
        )
    table = np.array([monthly_rates("rate_eur_per_kwh", each) for each in rates])
    prices: Floats = table[over_the_year(owner), _MONTH_OF_STEP]
    return prices


def _first_time(steps: Flags) -> str:
    day, step = np.argwhere(steps)[0]
    return f"{DAY_NAMES[day].title()} {step // 4:02}:{step % 4 * 15:02}"
