"""An MPC that minimises the bill of a real home, within its limits on comfort and starts."""

import math
from dataclasses import KW_ONLY, astuple
from typing import NamedTuple

import numpy as np

from ....envs.core.arrays import Floats, Record, Records, new_records, record_type
from ....envs.core.calendar import STEPS_PER_DAY
from ....envs.core.errors import InputError
from ....envs.core.jit.compiled import inner_kernel, kernel
from ....envs.core.text import FilePath
from ....envs.simulation.layout import Context, Seen
from ....envs.simulation.observation import (
    INJECTION_PRICE,
    OUTSIDE_USED,
    SEEN_ACTION,
    SEEN_LOAD,
    SEEN_MINIMUM_PEAK,
    SEEN_MONTH_LEFT,
    SEEN_OUTDOOR,
    SEEN_PEAK,
    SEEN_TEMPERATURE,
    STARTS_USED,
    seen,
    seen_context,
)
from ...built_in import decides_with
from ...identification.commissioning import modes_of
from ...identification.model import Model
from ...identification.modes import draw_of
from ...parameters import like, number, with_parameters
from .. import estimator as kalman
from ..base import MODEL, Mpc
from ..outlook import safe_modulation
from .forecast import LOAD, PRICE, SEEN_STEPS, Forecast, foresee, new_forecast, remember
from .offers import blocks_of, mean, new_offers, set_moves, set_weather
from .pump import Pump, draw_kw, first_kw, full_heat, heat_within, warmth_kw
from .search import OFF, Blocks, Offers, Search, best_first_move, new_search, set_root
from .terms import CEILING_MARGIN_K, Wishes, episode_days, make_terms

PLAN_STEPS = 4  # it plans every hour
BLOCK_STEPS = (PLAN_STEPS,) * 6 + (8, 8, 12, 12, 16, 16)  # one day
BIN_COUNT, SPEED_COUNT, SLOWEST = 28, 9, 0.2
DRIFT_K = 0.03
STRAY_GAIN, SETTLING_STEPS = 0.02, 24  # the filter's first corrections are for its start, not for the model
POWER_ERROR_MEMORY = 0.7
RESCUE_K, RESCUE_USED, RESCUE_BLOCKS = 0.2, 0.9, 6
INJECTION_PER_PRICE = Context._fields.index("injection_per_price")
MEMORY = record_type(
    *((name, int) for name in ("step", "plan_count", "plan_steps_left", "failed_solves")),
    # The plan's first block
    ("speed", float),
    ("cap_kw", float),
    # What it believes of the house
    ("room_c", float),
    ("recent_heat", float),
    ("stray_heat", float),
    ("usual_eur", float),
    # The meter: the month's peak, the power expected in the last step, and by how much that was too low
    ("peak_kw", float),
    ("expected_kw", float),
    ("power_error_kw", float),
)


class _State(NamedTuple):
    wishes: Wishes
    pump: Pump
    speeds: Floats
    estimator: kalman.Estimator
    forecast: Forecast
    blocks: Blocks
    offers: Offers
    search: Search
    memory: Records


@inner_kernel
def _take_in(state: _State, memory: Record, observation: Seen) -> None:
    pump, estimator, ran_at = state.pump, state.estimator, seen(observation, SEEN_ACTION, 0)
    heat, offset_k = ran_at * full_heat(pump, estimator.inputs[kalman.OUTDOOR]), estimator.state_k[-1]
    kalman.estimate(estimator, observation, heat + memory.stray_heat)
    if memory.step > SETTLING_STEPS and not math.isnan(offset_k):
        # An offset that keeps moving one way is heat that the model lacks, and that will last.
        slow_k_per_step = max(state.blocks.rise_k[0, -2] / PLAN_STEPS, 0.01)
        memory.stray_heat += STRAY_GAIN * (estimator.state_k[-1] - offset_k) / slow_k_per_step
    memory.room_c = 0.0
    for state_k in estimator.state_k:
        memory.room_c += state_k
    memory.recent_heat += (1 - pump.pole) * (heat - memory.recent_heat)
    remember(state.forecast, observation, memory.step, SEEN_STEPS)

    # A new peak is the only reading of the meter. Unheeded, a model that is too low would raise it for ever.
    peak_kw = seen(observation, SEEN_PEAK, 0)
    if peak_kw > memory.peak_kw and 0 < ran_at < 1 and memory.plan_count > 0:
        memory.power_error_kw = max(POWER_ERROR_MEMORY * memory.power_error_kw, peak_kw - memory.expected_kw)
    memory.peak_kw = peak_kw


@inner_kernel
def _paid_kw(state: _State, memory: Record, observation: Seen) -> float:
    """The power that the month is billed for already, or will be for the household's own load."""
    paid_kw = max(memory.peak_kw, seen(observation, SEEN_MINIMUM_PEAK, 0))
    if mean(state.forecast.usual[LOAD], 0, STEPS_PER_DAY) != 0:  # the meter has a household on it
        early = min(2 * seen(observation, SEEN_MONTH_LEFT, 0), 1.0)
        paid_kw = max(paid_kw, early * state.wishes.free_peak_kw)
    for lead in range(SEEN_STEPS):
        paid_kw = max(paid_kw, state.forecast.ahead[LOAD, lead])
    within_error_kw: float = paid_kw - memory.power_error_kw
    return within_error_kw


@inner_kernel
def _needs_rescue(state: _State, memory: Record, observation: Seen) -> bool:
    """Whether a limit is about to break. Only that is worth the backup heater's energy and peak."""
    wishes, used = state.wishes, seen_context(observation, OUTSIDE_USED)
    is_running_out = RESCUE_USED < used <= 1
    lowest_c = wishes.low_c if is_running_out else wishes.lowest_c + RESCUE_K
    is_cold: bool = memory.room_c < min(lowest_c, wishes.low_c + wishes.margin_k)
    return is_cold and mean(state.offers.judged_steps, 0, RESCUE_BLOCKS) > 0


@inner_kernel
def _must_keep_running(wishes: Wishes, memory: Record, observation: Seen) -> bool:
    """Whether no start is left. A plan does not see the start that would follow its horizon."""
    allowed = wishes.max_starts_per_day * episode_days(memory.step, observation)
    is_last = allowed > 0 and (1 - seen_context(observation, STARTS_USED)) * allowed < 0.99
    return is_last and memory.room_c < wishes.high_c - CEILING_MARGIN_K


@inner_kernel
def _plan(state: _State, memory: Record, observation: Seen) -> None:
    wishes, pump, speeds, estimator, forecast, blocks, offers, search, _ = state
    foresee(forecast, observation, memory.step, SEEN_STEPS)
    ahead, paid_kw = forecast.ahead, _paid_kw(state, memory, observation)
    slope = seen_context(observation, INJECTION_PER_PRICE)
    injection = seen_context(observation, INJECTION_PRICE) - slope * ahead[PRICE, 0], slope
    set_weather(offers, blocks, estimator.steady_k, ahead, memory.stray_heat)
    set_moves(offers, blocks, pump, speeds, ahead, injection, paid_kw, memory.room_c, memory.recent_heat)
    is_off = seen(observation, SEEN_ACTION, 0) == 0
    set_root(search, pump, estimator.state_k, memory.recent_heat, paid_kw, is_off)
    terms = make_terms(wishes, pump, estimator, ahead, memory, observation)
    move = best_first_move(search, blocks, offers, terms, pump)
    if move < 0:
        return
    if move == OFF and not is_off and _must_keep_running(wishes, memory, observation):
        move += 1
    memory.speed, memory.cap_kw, memory.plan_steps_left = speeds[move], offers.peak_kw[0, move], PLAN_STEPS
    if move == len(speeds) - 1 and _needs_rescue(state, memory, observation):
        memory.speed, memory.cap_kw = 1.0, math.inf


@inner_kernel
def _speed_within_cap(pump: Pump, memory: Record, observation: Seen) -> float:
    outdoor_c, load_kw = seen(observation, SEEN_OUTDOOR, 0), seen(observation, SEEN_LOAD, 0)
    first = first_kw(pump, outdoor_c, warmth_kw(pump, memory.room_c, memory.recent_heat))
    speed: float = memory.speed
    full = full_heat(pump, outdoor_c)
    if load_kw + draw_kw(pump, speed * full, first) > memory.cap_kw:
        speed = max(
            math.floor(100 * heat_within(pump, memory.cap_kw - load_kw, first) / full) / 100, pump.slowest
        )
    memory.expected_kw = load_kw + draw_kw(pump, speed * full, first)
    return speed


@kernel
def _decide(state: _State, observation: Seen) -> float:
    wishes, memory = state.wishes, state.memory[0]
    if not math.isnan(seen(observation, SEEN_TEMPERATURE, 0)):
        _take_in(state, memory, observation)
        if memory.plan_steps_left == 0:
            _plan(state, memory, observation)
    else:
        memory.plan_steps_left = 0
    memory.step += 1
    if memory.plan_steps_left == 0:
        memory.failed_solves += 1
        return safe_modulation(observation, wishes.top_speed, wishes.low_c + wishes.margin_k, wishes.lowest_c)
    memory.plan_steps_left -= 1
    return _speed_within_cap(state.pump, memory, observation) if memory.speed > 0 else 0.0


@decides_with(_decide)
@with_parameters
class HomeTariffMPC(Mpc):
    """Every hour, plans a day of speeds for the least bill, and paces the month's cold hours and starts.

    The env needs `context=True`, and `forecast_steps` of 36 or more.

    - Efficiency. The power for a unit of heat rises with all that makes the water hotter. Solar power costs
      what its injection would earn.
    - Comfort and starts. A cold step and a start each have a price, which rises when their allowance is spent
      faster than the episode passes. The house may go only as cold as the pump could recover from in weather
      6 K colder.
    - The peak. Power is free of charge up to the peak that the month will have anyway. A higher one serves
      the rest of the month, so a plan bears a quarter of its charge at the month's start, and all of it at
      the end.
    """

    # fmt: off
    margin_k: float = number(0.08, -10, 10, box=(0.0, 0.3),
        help="The temperature that it holds while people are home, in K above the lower end of the comfort "
             "band. It adds up to 0.2 K when the allowance, the time that may lie outside the band, runs "
             "low.")
    floor_margin_k: float = number(0.3, -10, 10, box=(0.2, 0.7),
        help="While it spends that allowance, it stays this far above the widest comfort limit.")
    cold_price: float = number(6.0, 0, box=(2.5, 15.0, "log"),
        help="The price of a cold step while the allowance is spent evenly, as a multiple of what holding "
             "the house at that floor for a step would save. The higher it is, the later the allowance is "
             "spent.")
    reserve_share: float = number(0.1, 0, 1, box=(0.05, 0.3),
        help="The share of the allowance that it keeps for surprises.")
    storage_value: float = number(1.0, 0, 2, box=(0.9, 1.15),
        help="What heat left after the horizon is worth, as a share of the cost of making it then.")
    _: KW_ONLY
    free_peak_kw: float = number(3.5, 0,
        help="The peak that the household is expected to reach by itself. In the first half of a month, "
             "power up to it counts as paid for.")
    top_speed: float = number(0.94, SLOWEST, 1,
        help="The highest speed that does not call a backup heater. It runs at full speed only when a "
             "comfort limit is about to break.")
    model: FilePath | Model | None = like(MODEL)
    # fmt: on

    needs_context = True
    _horizon = SEEN_STEPS

    def _start(self) -> None:
        given, model, site = self._settings, self._choose_model(), self._site
        modes, draw = modes_of(model), draw_of(model)
        if sum(modes.heat) <= 0 or draw.kw <= 0:
            raise InputError(
                "In this model, heating gives no warmth or takes no power. Make another with identify."
            )
        slowest = max(site.lowest_speed, SLOWEST)
        speeds = np.unique([0, *np.geomspace(slowest, max(given.top_speed, slowest), SPEED_COUNT).round(2)])
        limits = *site.comfort_band_c, site.widest_band_c[0], site.outside_share, site.max_starts_per_day or 0
        wished = (getattr(given, name) for name in Wishes._fields[: -len(limits)])
        blocks = blocks_of(modes, draw.pole, BLOCK_STEPS)
        self._state = _State(
            Wishes(*map(float, (*wished, *limits))),
            Pump(*map(float, (*astuple(draw), model.heat.per_k if model.heat else 0, speeds[1]))),
            speeds,
            kalman.new_estimator(modes, DRIFT_K),
            new_forecast(),
            blocks,
            new_offers(blocks, len(speeds)),
            new_search(len(blocks.store), BIN_COUNT),
            new_records(MEMORY),
        )

    def _failed_plans(self) -> int:
        return int(self._state.memory["failed_solves"][0])
