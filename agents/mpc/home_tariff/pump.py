"""The identified heat pump, for kernels. Heat is a share of that at full speed and 0 C outdoors."""

import math
from typing import NamedTuple

from ....envs.core.jit.compiled import inner_kernel
from ...identification.modes import USUAL_ROOM_C

LEAST_SHARE = 0.2  # keeps the model's straight lines positive in extreme weather


class Pump(NamedTuple):
    """The fields of a `Draw`, then `HeatModel.per_k` and the lowest speed that a plan uses."""

    fixed_kw: float
    kw: float
    kw_per_outdoor_k: float
    kw_per_room_k: float
    kw_per_heat: float
    kw_per_recent_heat: float
    pole: float
    heat_per_k: float
    slowest: float


@inner_kernel
def full_heat(pump: Pump, outdoor_c: float) -> float:
    return max(1 + pump.heat_per_k * outdoor_c, LEAST_SHARE)


@inner_kernel
def warmth_kw(pump: Pump, room_c: float, recent_heat: float) -> float:
    """What the warmth of the room and the water adds to the draw of a unit of heat."""
    return pump.kw_per_room_k * (room_c - USUAL_ROOM_C) + pump.kw_per_recent_heat * recent_heat


@inner_kernel
def first_kw(pump: Pump, outdoor_c: float, warmth: float) -> float:
    """The draw for each unit of heat, while that heat is small. `warmth` is from `warmth_kw`."""
    return max(pump.kw + pump.kw_per_outdoor_k * outdoor_c + warmth, LEAST_SHARE * pump.kw)


@inner_kernel
def draw_kw(pump: Pump, heat: float, first: float) -> float:
    """`first` is from `first_kw`."""
    return pump.fixed_kw + heat * (first + pump.kw_per_heat * heat)


@inner_kernel
def heat_within(pump: Pump, spare_kw: float, first: float) -> float:
    """The inverse of `draw_kw`."""
    left_kw = max(spare_kw - pump.fixed_kw, 0.0)
    return 2 * left_kw / (first + math.sqrt(max(first * first + 4 * pump.kw_per_heat * left_kw, 0.0)))
