"""BOPTEST's heat pump.

The IDEAS library computes it from the refrigerant cycle of an R410A scroll compressor. The two cubics here
were fitted to that model's output at full speed, and follow its evaporator heat within 13 W and its work
within 3 W.
"""

from ...core.arrays import Record
from ...core.jit.compiled import inner_kernel

TOP_SPEED = 0.999

# The compressor's protection. The cubics were fitted for air at -13 to 22 C and water at 20 to 44 C.
HOTTEST_SUPPLY_C = 67.1
COLDEST_EVAPORATOR_C = -20.0

# Slopes of the evaporator heat in the middle of the map, which damp the one iteration below.
HEAT_PER_AIR_W_K = 414.5
HEAT_PER_SUPPLY_W_K = 138.5
# That iteration starts from the evaporator heat at 0 C outdoors, its slope, and the compression work.
GUESS_HEAT_W, GUESS_HEAT_W_K, GUESS_WORK_W = 7300, 380, 2000


@inner_kernel
def evaporator_heat_w(evaporator_c: float, supply_c: float) -> float:
    """The heat taken from the outdoor air at full speed."""
    air, water = evaporator_c * 0.1, (supply_c - 30) * 0.1
    of_air = 8346.2 + air * (4145.0 + air * (354.2 + air * 51.8))
    of_water = water * (-1384.8 + water * (-22.0 - water * 0.5))
    return of_air + of_water + air * water * (-242.0 - 64.8 * air - 17.0 * water)


@inner_kernel
def compression_work_w(evaporator_c: float, supply_c: float) -> float:
    """The compressor's work at full speed, without its constant loss."""
    air, water = evaporator_c * 0.1, (supply_c - 30) * 0.1
    of_air = 1967.9 + air * (316.1 + air * (61.4 + air * 11.2))
    return of_air + water * (297.3 + water * (28.9 + water * 1.3))


@inner_kernel
def scroll_point(
    pump: Record, modulation: float, outdoor_c: float, unheated_supply_c: float, supply_k_per_w: float
) -> tuple[float, float]:
    """The compressor's power and the condenser's heat in W; both 0 when the protection holds it off.

    The supply temperature is `unheated_supply_c + supply_k_per_w * heat`. The heat drawn also cools the
    air over the evaporator, so the point is found by one damped iteration from a linear guess.
    """
    speed = min(modulation, TOP_SPEED)
    air_k_per_w, water_k_per_w = speed * (1 / pump.evaporator_air_w_k), speed * supply_k_per_w
    damping = 1 / (1 + air_k_per_w * HEAT_PER_AIR_W_K + water_k_per_w * HEAT_PER_SUPPLY_W_K)
    guess_w = GUESS_HEAT_W + GUESS_HEAT_W_K * outdoor_c
    evaporator_c = outdoor_c + pump.fan_w / pump.evaporator_air_w_k - air_k_per_w * guess_w
    supply_c = (
        unheated_supply_c + supply_k_per_w * pump.compressor_loss_w + water_k_per_w * (guess_w + GUESS_WORK_W)
    )
    correction_w = damping * (evaporator_heat_w(evaporator_c, supply_c) - guess_w)
    evaporator_c = evaporator_c - air_k_per_w * correction_w
    supply_c = supply_c + water_k_per_w * correction_w

    if supply_c > HOTTEST_SUPPLY_C or evaporator_c < COLDEST_EVAPORATOR_C or supply_c < evaporator_c:
        return 0.0, 0.0
    power_w = pump.compressor_loss_w + speed * compression_work_w(evaporator_c, supply_c)
    return power_w, power_w + speed * max(evaporator_heat_w(evaporator_c, supply_c), 0.0)
