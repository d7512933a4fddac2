"""What an installer knows of a home without opening the simulator: its nameplates and its people's wishes."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..buildings.house import House
from ..core.arrays import Floats
from ..household.comfort import STANDARD_LIMITS, ComfortLimit
from ..household.pmv import comfort_band_c


@dataclass(frozen=True, kw_only=True)
class Site:
    """What an installer knows of a home, as `env.unwrapped.site` gives it. Temperatures are in C."""

    comfort_band_c: tuple[float, float]
    """The lowest and highest temperature within the first comfort limit."""
    outside_share: float
    """The share of the occupied time that may lie outside that band."""
    widest_band_c: tuple[float, float]
    """The same for the comfort limit with the largest PMV."""
    max_starts_per_day: float | None
    rated_kw: float
    """The heat at full speed, 7 C air and 35 C water."""
    lowest_speed: float
    design_heat_kw: float
    """The heat that holds 20 C at -8 C outdoors."""
    emitter: str
    """Either "radiators" or "floor"."""
    design_flow_c: float


def site_of(
    house: House, pmv_table: Floats, limits: Sequence[ComfortLimit], max_starts_per_day: float | None
) -> Site:
    """Where there is no comfort limit, the bands are those of the standard ones."""
    first, widest = (limits or STANDARD_LIMITS)[0], max(limit.pmv for limit in limits or STANDARD_LIMITS)
    return Site(
        comfort_band_c=comfort_band_c(pmv_table, first.pmv),
        outside_share=round(1 - first.share, 12) if limits else 1.0,
        widest_band_c=comfort_band_c(pmv_table, widest),
        max_starts_per_day=max_starts_per_day,
        rated_kw=house.heat_pump.rated_kw,
        lowest_speed=house.heat_pump.lowest_speed,
        design_heat_kw=house.design_heat_kw,
        emitter=house.emitter.kind,
        design_flow_c=house.emitter.design_flow_c,
    )
