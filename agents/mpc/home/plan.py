"""The quadratic programme of `home-mpc`, on a grid of blocks in which the heat is constant.

Costs are in units of one step at full speed, at 0 C outdoors and `USUAL_EUR_PER_KWH`, so the same weights
suit a small and a large heat pump. The solver weighs all moves alike and all slacks alike, so each is scaled
by the root of its block's length.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....envs.core.arrays import Floats, Integers, aligned
from ....envs.core.jit.compiled import inner_kernel
from ....envs.simulation.layout import Seen
from ....envs.simulation.observation import SEEN_LOAD, SEEN_OCCUPIED, SEEN_OUTDOOR, SEEN_PRICE, SEEN_SUN, seen
from ...identification.model import Modes
from ...rules.set_points import SetPoints, highest_wanted_c, steps_since_bedtime
from ...solvers.active_set import Workspace, new_workspace, solve
from ...solvers.problem import Problem, blank_problem
from ...solvers.products import add_scaled, set_product
from ..estimator import HEAT, OCCUPIED, OUTDOOR, SUN, Estimator, steady_gains

BLOCK_STEPS = (2,) * 6 + (4,) * 6  # half-hours for three hours, then hours for six
USUAL_EUR_PER_KWH = 0.3
LEAST_SHARE = 0.2  # keeps the model's straight lines positive in extreme cold


class Pump(NamedTuple):
    """The identified power and heat, both as straight lines in the speed and the outdoor temperature."""

    fixed_kw: float
    full_speed_kw: float
    full_speed_kw_per_k: float
    heat_per_k: float
    lowest_speed: float


class Aims(NamedTuple):
    """What `HomeMPC`'s settings ask of a plan."""

    points: SetPoints
    ceiling_c: float
    price_contrast: float
    solar_discount: float
    storage_value: float


class Grid(NamedTuple):
    """What depends on the model alone. A column stands for the end of a block."""

    ends: Integers
    """The lead at which each block starts, and the horizon."""
    root_steps: Floats
    coasting: Floats
    """A row for each state of the estimator: the share of it that is left."""
    rise_k: Floats
    """For each input, a row for each block: what a unit of the input in that block adds."""
    kept: Floats
    """The share of each block's heat that warms the house only after the horizon."""


class Planner(NamedTuple):
    grid: Grid
    problem: Problem
    workspace: Workspace
    moves: Floats
    slack_scale: Floats
    unheated_c: Floats
    forecast: Floats
    """A row for each input, with its mean in each block."""
    scratch: Floats


@lru_cache(maxsize=64)
def _grid(modes: Modes, block_steps: tuple[int, ...]) -> Grid:
    poles, steady_k = steady_gains(modes)
    ends = np.cumsum([0, *block_steps])
    # Products and sums in a fixed order, unlike powers and matrix products, are the same on every machine.
    decay = np.cumprod([np.ones(len(poles)), *[poles] * ends[-1]], axis=0)
    # Heat in a block is a step up at the block's start and a step down at its end.
    response = np.diff(decay[np.maximum(ends[None, 1:] - ends[:, None], 0)], axis=0)
    rise_k = np.zeros((len(steady_k), len(block_steps), len(block_steps)))
    for state in range(len(poles)):
        rise_k += steady_k[:, state, None, None] * response[..., state]
    left = [math.fsum(steady_k[HEAT] * shares) / math.fsum(modes.heat) for shares in decay[::-1]]
    kept = np.clip([math.fsum(left[start:end]) / (end - start) for start, end in pairwise(ends)], 0, 1)
    return Grid(ends, np.sqrt(block_steps), aligned(decay[ends[1:]].T), aligned(rise_k), kept)


def new_planner(
    modes: Modes, comfort_weight: float, speed_weight: float, block_steps: tuple[int, ...]
) -> Planner:
    grid, size = _grid(modes, block_steps), len(block_steps)
    slack_scale = math.sqrt(comfort_weight) * grid.root_steps
    gain = aligned(grid.rise_k[HEAT] * slack_scale / grid.root_steps[:, None])
    solver = blank_problem(gain), new_workspace(gain, 2 * speed_weight), np.zeros(size)
    return Planner(
        grid, *solver, slack_scale, np.zeros(size), np.zeros((len(grid.rise_k), size)), np.zeros(size)
    )


@inner_kernel
def full_heat(pump: Pump, outdoor_c: float) -> float:
    return max(1 + pump.heat_per_k * outdoor_c, LEAST_SHARE)


@inner_kernel
def _kw_per_speed(pump: Pump, outdoor_c: float) -> float:
    return max(pump.full_speed_kw + pump.full_speed_kw_per_k * outdoor_c, LEAST_SHARE * pump.full_speed_kw)


@inner_kernel
def top_speed(pump: Pump, outdoor_c: float, spare_kw: float) -> float:
    """The highest speed that draws at most `spare_kw`."""
    return min(max((spare_kw - pump.fixed_kw) / _kw_per_speed(pump, outdoor_c), 0.0), 1.0)


@inner_kernel
def _mean(observation: Seen, part: int, start: int, end: int) -> float:
    total, lead = 0.0, start
    while lead < end:
        total, lead = total + seen(observation, part, lead), lead + 1
    return total * (1 / (end - start))


@inner_kernel
def _foresee(planner: Planner, estimator: Estimator, observation: Seen) -> None:
    """Set `forecast` and `unheated_c`."""
    grid, forecast = planner.grid, planner.forecast
    for block in range(len(planner.moves)):
        start, end = grid.ends[block], grid.ends[block + 1]
        forecast[OUTDOOR, block] = _mean(observation, SEEN_OUTDOOR, start, end)
        forecast[SUN, block] = _mean(observation, SEEN_SUN, start, end)
        forecast[OCCUPIED, block] = _mean(observation, SEEN_OCCUPIED, start, end)
    set_product(planner.unheated_c, estimator.state_k, grid.coasting)
    for row in (OUTDOOR, SUN, OCCUPIED):
        set_product(planner.scratch, forecast[row], grid.rise_k[row])
        add_scaled(planner.unheated_c, 1.0, planner.scratch)


@inner_kernel
def _steady_heat(planner: Planner, estimator: Estimator, wanted_c: float) -> float:
    """The heat that would hold `wanted_c` for good, at the horizon's mean outdoor temperature."""
    outdoor_c, sun_w_m2, grid = 0.0, 0.0, planner.grid
    for block in range(len(planner.moves)):
        share = (grid.ends[block + 1] - grid.ends[block]) / grid.ends[-1]
        outdoor_c += share * planner.forecast[OUTDOOR, block]
        sun_w_m2 += share * planner.forecast[SUN, block]
    lacking_k, heat_k, steady_k = wanted_c - estimator.state_k[-1], 0.0, estimator.steady_k
    for state in range(len(estimator.poles)):
        lacking_k -= steady_k[OUTDOOR, state] * outdoor_c + steady_k[SUN, state] * sun_w_m2
        lacking_k -= steady_k[OCCUPIED, state]
        heat_k += steady_k[HEAT, state]
    heat: float = lacking_k / heat_k
    return heat


@inner_kernel
def plan_speed(
    aims: Aims, pump: Pump, planner: Planner, estimator: Estimator, observation: Seen, cap_kw: float
) -> float:
    """The best speed for the first block, with the meter below `cap_kw`. It is NaN if the solver fails."""
    _foresee(planner, estimator, observation)
    grid, problem, since_bedtime = planner.grid, planner.problem, steps_since_bedtime(observation)
    usual_eur_per_h = USUAL_EUR_PER_KWH * (pump.fixed_kw + pump.full_speed_kw)
    mean_price, mean_cost = _mean(observation, SEEN_PRICE, 0, grid.ends[-1]), 0.0
    for block in range(len(planner.moves)):
        start, end, outdoor_c = grid.ends[block], grid.ends[block + 1], planner.forecast[OUTDOOR, block]
        load_kw, heat = _mean(observation, SEEN_LOAD, start, end), full_heat(pump, outdoor_c)
        pump_kw = pump.fixed_kw + _kw_per_speed(pump, outdoor_c)
        price = mean_price + aims.price_contrast * (_mean(observation, SEEN_PRICE, start, end) - mean_price)
        if load_kw < 0:  # solar panels cover some of the draw, which is taken at half speed
            price *= 1 - aims.solar_discount * min(-2 * load_kw / pump_kw, 1.0)
        problem.cost[block] = price * pump_kw / (heat * usual_eur_per_h)
        mean_cost += problem.cost[block] * (end - start) / grid.ends[-1]
        problem.most[block] = grid.root_steps[block] * heat * top_speed(pump, outdoor_c, cap_kw - load_kw)

        # A block's end is also the next one's start, so it must be warm enough for the step after it.
        after = min(end + 1, grid.ends[-1])
        floor_c = highest_wanted_c(aims.points, observation, since_bedtime, end - 1, after)
        scale, unheated_c = planner.slack_scale[block], planner.unheated_c[block]
        problem.floor_k[block] = scale * (floor_c - unheated_c)
        problem.ceiling_k[block] = scale * (aims.ceiling_c - unheated_c)

    # Heat that outlasts the horizon saves making it later, at the steady speed, if any is needed then.
    steady_heat = min(_steady_heat(planner, estimator, aims.points.home_c), 1.0)
    later_cost = max(mean_cost, 0.0) + planner.workspace.active.curvature * steady_heat
    stored_value = aims.storage_value * later_cost if steady_heat > 0 else 0.0
    for block in range(len(planner.moves)):
        problem.cost[block] = grid.root_steps[block] * (problem.cost[block] - stored_value * grid.kept[block])
    if not solve(problem, planner.workspace, planner.moves):
        return math.nan
    speed: float = planner.moves[0] / (grid.root_steps[0] * full_heat(pump, planner.forecast[OUTDOOR, 0]))
    return speed
