"""What a house is asked to run and how it starts, whether it is the twin or on a BOPTEST server."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..billing.contracts import Contract
from ..core.arrays import Floats32, Integers
from ..core.calendar import STEPS_PER_DAY, STEPS_PER_YEAR
from ..household.occupancy import BOPTEST_OCCUPANCY, Occupancy
from ..weather.year import Weather
from .boptest_house import BOPTEST_HOUSE
from .house import House


@dataclass(frozen=True)
class Episode:
    """One run of whole days. One that passes 31 December goes on into the same year's January."""

    contract: Contract
    start_day: int
    days: int
    warmup_days: int
    """Under the baseline controller. In BOPTEST's house they are already cut at day 0."""
    weather: Weather | None
    """None leaves the choice to the building."""
    initial_temperature_c: float | None = None
    """None keeps the temperature that the warm-up ends with."""
    house: House = BOPTEST_HOUSE
    occupancy: Occupancy = BOPTEST_OCCUPANCY

    @property
    def first_step(self) -> int:
        return self.start_day * STEPS_PER_DAY

    @property
    def steps(self) -> int:
        return self.days * STEPS_PER_DAY

    def steps_of_year(self) -> Integers:
        """Where each of the episode's steps is in the year's tables."""
        return np.arange(self.first_step, self.first_step + self.steps) % STEPS_PER_YEAR


class Start(NamedTuple):
    """The building at the end of its warm-up."""

    temperature_c: float
    modulation: float
    weather: Floats32
    """Outdoor C in row 0 and global horizontal W/m2 in row 1, at the start of each step.

    Column 0 is the year's first step, and there are `STEPS_PER_YEAR + forecast_steps` columns, so the last
    ones are January again. Only the episode's own and the `forecast_steps` after them are read.
    """
