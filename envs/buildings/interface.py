"""What the env needs from a house, whether that is the twin or a BOPTEST server."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..billing.contracts import Contract
from ..core.arrays import Floats32
from ..core.calendar import STEPS_PER_DAY
from ..weather.year import Weather


@dataclass(frozen=True)
class Episode:
    """One run of whole days within the year."""

    contract: Contract
    start_day: int
    days: int
    warmup_days: int
    """Under the baseline controller, already cut at day 0."""
    weather: Weather | None
    """None leaves the choice to the building."""
    initial_temperature_c: float | None = None
    """None keeps the temperature that the warm-up ends with."""

    @property
    def first_step(self) -> int:
        return self.start_day * STEPS_PER_DAY

    @property
    def steps(self) -> int:
        return self.days * STEPS_PER_DAY


class Start(NamedTuple):
    """The building at the end of its warm-up."""

    temperature_c: float
    modulation: float
    weather: Floats32
    """Outdoor C in row 0 and global horizontal W/m2 in row 1, at the start of each step.

    Column 0 is the year's first step, and there are `STEPS_PER_YEAR + forecast_steps` columns, so the last
    ones are January again. Only the episode's own and the `forecast_steps` after them are read.
    """


class Building(Protocol):
    def start(self, episode: Episode, forecast_steps: int) -> Start:
        """Warm up to the episode's first step. May be called at any time, also after an error."""

    def advance(self, modulation: float) -> tuple[float, float, float]:
        """Hold a modulation from 0 to 1 for one step.

        Returns the zone temperature in C at its end, and the mean kW of the compressor and of fan and pump.
        """

    def finish(self) -> None:
        """Called after the episode's last step."""

    def close(self) -> None:
        """Release whatever the building holds. Harmless when repeated."""
