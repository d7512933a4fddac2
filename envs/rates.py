"""Energy rates by month and by weekly window, and the price they give at each step of the year."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats
from .calendar import MONTH_NAMES, STEP_S, STEPS_PER_DAY, month_index, month_of, step_times_s, weekday_of
from .errors import InputError, check_number, unknown_name

Rate = float | Mapping[str, float] | Sequence[float]
"""EUR/kWh: one number, twelve from January on, or numbers by month name with a "default" for the rest."""

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MAX_RATE_EUR_PER_KWH = 5.0  # catches cents and EUR/MWh
_CLOCK_SPAN = re.compile(r"(\d{1,2})(?::(\d\d))?-(\d{1,2})(?::(\d\d))?")


def monthly_rates(name: str, rate: Rate) -> tuple[float, ...]:
    """The twelve rates that `rate` stands for. `name` is what messages call it."""
    values: Sequence[object]
    if isinstance(rate, Mapping):
        values = _by_month(name, rate)
    elif isinstance(rate, list | tuple | np.ndarray):
        values = list(rate)
        if len(values) != len(MONTH_NAMES):
            raise InputError(f"{name} needs 12 rates, from January on, not {len(values)}.")
    else:
        values = [rate] * len(MONTH_NAMES)
    limit = MAX_RATE_EUR_PER_KWH
    return tuple(check_number(f"{name} (in EUR/kWh)", value, -limit, limit) for value in values)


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

    Days and hours are ranges separated by commas. Hours that pass midnight, such as "22:00-07:00",
    mean the early and the late hours of each listed day.
    """

    rate_eur_per_kwh: Rate
    days: str = "mon-sun"
    hours: str = "00:00-24:00"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate_eur_per_kwh", monthly_rates("rate_eur_per_kwh", self.rate_eur_per_kwh))
        for field in ("days", "hours"):
            value = getattr(self, field)
            parts = value if isinstance(value, list | tuple) else [value]
            if not all(isinstance(part, str) for part in parts):
                raise InputError(f'{field} must be text such as "mon-fri" or "07:00-22:00", not {value!r}.')
            object.__setattr__(self, field, ",".join(parts))
        _steps_of_week(self)


def _steps_of_week(window: Window) -> Flags:
    days = np.zeros(len(DAY_NAMES), dtype=np.bool_)
    for span in _spans(window.days):
        first, _, last = span.partition("-")
        _mark(days, _day_index(first), _day_index(last or first) + 1)
    steps = np.zeros(STEPS_PER_DAY, dtype=np.bool_)
    for span in _spans(window.hours):
        _mark(steps, *_clock_steps(span))
    return np.outer(days, steps)


def _spans(text: str) -> list[str]:
    return "".join(text.lower().split()).replace("\N{EN DASH}", "-").split(",")


def _mark(cycle: Flags, start: int, stop: int) -> None:
    if start < stop:
        cycle[start:stop] = True
    else:
        cycle[start:] = cycle[:stop] = True


def _day_index(text: str) -> int:
    for index, name in enumerate(DAY_NAMES):
        if text in (name, name[:3]):
            return index
    raise unknown_name("day", text, DAY_NAMES)


def _clock_steps(span: str) -> tuple[int, int]:
    if match := _CLOCK_SPAN.fullmatch(span):
        hour, minute, end_hour, end_minute = (int(part or 0) for part in match.groups())
        start, stop = 4 * hour + minute // 15, 4 * end_hour + end_minute // 15
        on_quarters = {minute, end_minute} <= {0, 15, 30, 45}
        if on_quarters and start != stop and start < STEPS_PER_DAY and stop <= STEPS_PER_DAY:
            return start, stop
    raise InputError(f'hours must be two different quarter-hours, such as "07:00-22:15", not {span!r}.')


def step_prices(rate: Rate | None, windows: Sequence[Window]) -> Floats:
    """The price at each step of the year: a window's rate within it, and `rate` outside all windows."""
    outside = len(windows)
    owner = np.full((len(DAY_NAMES), STEPS_PER_DAY), outside)
    for index, window in enumerate(windows):
        steps = _steps_of_week(window)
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
    time_s = step_times_s()
    step_of_day = (time_s // STEP_S % STEPS_PER_DAY).astype(np.int64)
    prices: Floats = table[owner[weekday_of(time_s), step_of_day], month_of(time_s)]
    return prices


def _first_time(steps: Flags) -> str:
    day, step = np.argwhere(steps)[0]
    return f"{DAY_NAMES[day].title()} {step // 4:02}:{step % 4 * 15:02}"
