"""The ARX model that predicts the zone temperature."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...envs.core.arrays import Floats, aligned
from ...envs.core.checks import check_number
from ...envs.core.errors import InputError

SERIES = ("temperature", "modulation", "outdoor", "sun")
MAX_LAGS = 200
HORIZON = 36  # the steps that the MPCs look ahead by default


@dataclass(frozen=True)
class Predictor:
    """The next temperature in C is `constant_c` plus, for each series, coefficient i x its value i steps ago.

    Temperatures are in C and the sun in W/m2. Zeros at the start of an input's coefficients delay it.
    """

    temperature: tuple[float, ...]
    modulation: tuple[float, ...]
    outdoor: tuple[float, ...]
    sun: tuple[float, ...]
    constant_c: float

    def __post_init__(self) -> None:
        check_number("The predictor's constant_c", self.constant_c)
        for name in SERIES:
            values = getattr(self, name)
            if not isinstance(values, tuple | list | np.ndarray) or not 0 < len(values) <= MAX_LAGS:
                raise InputError(f"The predictor's {name} must be a list of 1 to {MAX_LAGS} coefficients.")
            checked = tuple(check_number(f"A {name} coefficient", value) for value in values)
            object.__setattr__(self, name, checked)
        if self.slowest_pole >= 1:
            raise InputError(
                f"The predictor is unstable: it has a pole of size {self.slowest_pole:.5f}, and all must be "
                "below 1. Identify it from a longer log in which the heat pump is on and off for hours."
            )

    @property
    def slowest_pole(self) -> float:
        return float(np.abs(np.roots([1, *(-value for value in self.temperature)])).max(initial=0))

    @property
    def lags(self) -> int:
        return max(len(getattr(self, name)) for name in SERIES)


@lru_cache(maxsize=16)
def condense(predictor: Predictor, horizon: int) -> tuple[Floats, Floats]:
    """Write the horizon's temperatures as `known @ drift + plan @ gain`, and return `drift` and `gain`.

    `known` is `lags` values of each of `SERIES`, newest first (the temperature from now, the others from a
    step ago), then the outdoor and the sun forecast, then 1.
    """
    lags = predictor.lags
    known_count = len(SERIES) * lags + 2 * horizon + 1
    # Run the recursion on unit vectors: each value becomes its row of weights.
    unit = np.eye(known_count + horizon)
    temperature, modulation, outdoor, sun = (
        list(unit[at * lags : (at + 1) * lags]) for at in range(len(SERIES))
    )
    outdoor_forecast, sun_forecast = unit[len(SERIES) * lags : known_count - 1].reshape(2, horizon, -1)
    for lead in range(horizon):
        modulation.insert(0, unit[known_count + lead])
        outdoor.insert(0, outdoor_forecast[lead])
        sun.insert(0, sun_forecast[lead])
        following = predictor.constant_c * unit[known_count - 1]
        for name, values in zip(SERIES, (temperature, modulation, outdoor, sun), strict=True):
            for coefficient, value in zip(getattr(predictor, name), values, strict=False):
                following = following + coefficient * value
        temperature.insert(0, following)
    weights = np.column_stack(temperature[:horizon][::-1])
    return aligned(weights[:known_count]), aligned(weights[known_count:])
