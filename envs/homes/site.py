"""What an installer knows of a home without opening the simulator: its nameplates and its people's wishes."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..buildings.house import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C, House
from ..core.arrays import Floats
from ..devices.battery import Battery
from ..devices.car import Car
from ..devices.own_curve import ROOM_MARGIN_K
from ..devices.tank import COLD_C, INSTALLED_SPEED, Tank
from ..household.comfort import STANDARD_LIMITS, ComfortLimit
from ..household.pmv import comfort_band_c
from ..simulation.layout import Layout

_WHOLE = Layout(context=True, devices=True)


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
    tank: Tank | None = None
    car: Car | None = None
    battery: Battery | None = None

    def as_installed(self) -> Floats:
        """A whole home's action that leaves each device to itself. Entry 0, the heating's, is 0.

        The tank keeps its set point, the car charges at once, and the battery serves self-consumption.
        """
        return _WHOLE.action(
            speed=0.0,
            water_set_point_c=self.tank.set_point_c if self.tank else COLD_C,
            water_speed=INSTALLED_SPEED,
            car_share=1.0,
            charge_below_kw=0.0,
            discharge_above_kw=0.0,
            spared_car_share=0.0,
        )

    def own_curve(self) -> dict[str, float]:
        """The heating curve that an installer would set, as `own_speed` reads it."""
        design_lift_k = self.design_flow_c - DESIGN_INDOOR_C
        return {
            "curve_room_c": self.comfort_band_c[0] + ROOM_MARGIN_K,
            "curve_slope": design_lift_k / (DESIGN_INDOOR_C - DESIGN_OUTDOOR_C),
            "speed_per_flow_k": self.design_heat_kw / design_lift_k / self.rated_kw,
        }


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
