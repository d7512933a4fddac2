"""A PI rule with a cap on the peak. It has no model and makes no plan, so it shows what those are worth."""

import math

from ...envs.buildings.house import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C
from ...envs.core.arrays import Record, Records, new_records, record_type
from ...envs.core.jit.compiled import inner_kernel, kernel
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import (
    EPISODE_LEFT,
    OUTSIDE_USED,
    SEEN_ACTION,
    SEEN_LOAD,
    SEEN_MINIMUM_PEAK,
    SEEN_OCCUPIED,
    SEEN_OUTDOOR,
    SEEN_PEAK,
    SEEN_PRICE,
    SEEN_SUN,
    SEEN_TEMPERATURE,
    STARTS_USED,
    seen,
    seen_context,
)
from ..built_in import CompiledAgent, decides_with
from ..installation import WINTER_CAPACITY
from ..parameters import number, with_parameters
from ..reading import (
    DESIGN_KW,
    HIGH_C,
    LEAST_RUNNING_SPEED,
    LOW_C,
    LOWEST_C,
    LOWEST_SPEED,
    OUTSIDE_SHARE,
    RATED_KW,
    TOP_SPEED,
    mean_ahead,
    within,
)

HORIZON = 36
MOST_INTEGRAL = 0.15
GUARD_FROM = 0.7  # the share of the comfort allowance from which the aim rises
LEAST_EUR_PER_KWH = 0.1  # prices are compared with their mean, or with this if power is nearly free
STARTS_GUARD_K = 5.0  # more hysteresis, for each share of the starts that is used ahead of its time


@inner_kernel
def _aim_c(rule: Record, observation: Seen) -> float:
    used, left = seen_context(observation, OUTSIDE_USED), seen_context(observation, EPISODE_LEFT)
    low_c = seen_context(observation, LOW_C)
    # Warmth uses the allowance too, so a guard beyond the band's middle would feed on itself.
    half_band_k = (seen_context(observation, HIGH_C) - low_c) / 2
    aim_c = low_c + rule.margin_k + min(rule.guard_k * max(used - GUARD_FROM, 0.0), half_band_k)
    aim_c -= rule.away_setback_k * (1 - mean_ahead(observation, SEEN_OCCUPIED, 24, 4))
    if left < rule.last_share * seen_context(observation, OUTSIDE_SHARE) * (1 - used):
        aim_c = min(aim_c, seen_context(observation, LOWEST_C) + rule.floor_margin_k)
    return float(aim_c)


@kernel
def decide(state: Records, observation: Seen) -> float:
    rule, sensed_c = state[0], seen(observation, SEEN_TEMPERATURE, 0)
    if math.isnan(rule.room_c):
        rule.room_c, rule.integral = sensed_c, 0.0
    rule.room_c = (rule.room_c + sensed_c) / 2
    aim_c, rated_kw = _aim_c(rule, observation), seen_context(observation, RATED_KW)
    error_k, load_kw = aim_c - rule.room_c, seen(observation, SEEN_LOAD, 0)
    rule.integral = within(rule.integral + rule.integral_gain * error_k, -MOST_INTEGRAL, MOST_INTEGRAL)

    # The speed that the coming hours' weather needs, corrected by the room.
    outdoor_c = mean_ahead(observation, SEEN_OUTDOOR, HORIZON, 4)
    free_k = rule.free_heat_k + rule.sun_k * 0.01 * mean_ahead(observation, SEEN_SUN, HORIZON, 4)
    loss_kw_per_k = seen_context(observation, DESIGN_KW) / (DESIGN_INDOOR_C - DESIGN_OUTDOOR_C)
    needed = loss_kw_per_k * (aim_c - free_k - outdoor_c) / (WINTER_CAPACITY * rated_kw)
    speed = rule.slope * needed + rule.gain * error_k + rule.integral

    # Heat is a bargain while power is cheap, the air is mild, or the panels have power to spare.
    price, full_kw = mean_ahead(observation, SEEN_PRICE, HORIZON, 4), rule.kw_per_heat_kw * rated_kw
    bargain = rule.price_gain * (price - seen(observation, SEEN_PRICE, 0)) / max(price, LEAST_EUR_PER_KWH)
    bargain += rule.mildness_gain * (seen(observation, SEEN_OUTDOOR, 0) - outdoor_c)
    bargain = within(bargain + rule.solar_gain * max(-load_kw, 0.0) / full_kw, -1.0, 1.0)

    paid_kw = max(seen(observation, SEEN_PEAK, 0), seen(observation, SEEN_MINIMUM_PEAK, 0), rule.free_peak_kw)
    cap = (paid_kw - load_kw) / full_kw + rule.cap_gain * max(error_k - rule.cap_slack_k, 0.0)

    early_starts = max(
        seen_context(observation, STARTS_USED) + seen_context(observation, EPISODE_LEFT) - 1, 0.0
    )
    hysteresis_k = (rule.hysteresis_k + STARTS_GUARD_K * early_starts) * (
        seen(observation, SEEN_ACTION, 0) > 0
    )
    if error_k + rule.bargain_k * bargain < -hysteresis_k:
        return 0.0
    if cap < seen_context(observation, LOWEST_SPEED) - rule.pause_speed and early_starts == 0:
        return 0.0
    return within(min(speed * (1 + bargain), cap), LEAST_RUNNING_SPEED, TOP_SPEED)


@decides_with(decide)
@with_parameters
class PI(CompiledAgent):
    """A heating curve with PI feedback from the room, which shifts heat to cheap hours and avoids new peaks.

    The defaults are one setting for all homes, which `benchmarks/studies/pi_setting.py` found on development
    homes. The env needs `context=True`, and `forecast_steps` of 36 or more.
    """

    # fmt: off
    margin_k: float = number(0.221, -10, 10, box=(-0.2, 0.8),
        help="The aim, in K above the lower end of the comfort band.")
    guard_k: float = number(1.22, 0, box=(0.0, 5.0),
        help="Beyond 70 % of the time allowed outside the band, the aim rises at this rate.")
    away_setback_k: float = number(0.12, 0, 20, box=(0.0, 2.0),
        help="How much lower the aim is if nobody is home in the next six hours.")
    last_share: float = number(0.805, 0, box=(0.0, 1.5),
        help="As the episode ends, it cools for this share of the time still allowed outside the band.")
    floor_margin_k: float = number(0.432, -10, 10, box=(0.0, 1.2),
        help="It then stays this far above the widest comfort limit.")
    slope: float = number(1.25, 0, box=(0.5, 2.0),
        help="At 1, the heat for each K of cold is that of the house's design heat load.")
    free_heat_k: float = number(4.77, box=(0.0, 8.0),
        help="How far people and appliances warm the house.")
    sun_k: float = number(1.83, 0, box=(0.0, 6.0),
        help="How far 100 W/m2 of sun in the next nine hours warm it.")
    gain: float = number(0.787, 0, box=(0.1, 2.0, "log"),
        help="The speed for each K that the room is too cold.")
    integral_gain: float = number(0.000331, 0, box=(0.0001, 0.01, "log"),
        help="What each step adds to the speed, for each such K.")
    hysteresis_k: float = number(0.608, 0, box=(0.1, 1.5),
        help="How far above the aim the heat pump stops.")
    price_gain: float = number(0.626, 0, box=(0.0, 4.0),
        help="A price 1 % below the mean of the next nine hours raises the speed by this many percent.")
    mildness_gain: float = number(0.0346, 0, box=(0.0, 0.15),
        help="Air that is 1 K above its mean of those hours raises it by this share.")
    solar_gain: float = number(1.59, 0, box=(0.0, 3.0),
        help="So does spare solar power that would run the heat pump at full speed.")
    bargain_k: float = number(1.32, 0, box=(0.0, 1.5),
        help="Where those three double the speed, the heat pump starts and stops this much warmer.")
    kw_per_heat_kw: float = number(0.308, 0.01, box=(0.2, 0.5),
        help="The draw at full speed that the cap assumes, for each rated kW of heat.")
    free_peak_kw: float = number(3.78, 0, box=(2.5, 5.5),
        help="The cap is the month's peak so far, or this if it is more.")
    cap_slack_k: float = number(0.563, 0, box=(0.0, 1.0),
        help="The cap gives way once the room is this much too cold.")
    cap_gain: float = number(0.423, 0, box=(0.3, 5.0, "log"),
        help="It then allows this much more speed for each further K.")
    pause_speed: float = number(0.0831, 0, box=(0.0, 0.6),
        help="The heat pump pauses if the cap lies this far below its lowest speed, and starts are in hand.")
    # fmt: on

    needs_context = True
    _horizon = HORIZON

    def _start(self) -> None:
        values = vars(self._settings) | {"room_c": math.nan, "integral": 0.0}
        self._state = new_records(record_type(*((name, float) for name in values)))
        self._state[0] = tuple(values.values())
