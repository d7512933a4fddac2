"""An episode as the search sees it: the twin, the whole future, and the limits as counts."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.buildings.twin.network import GROUND_NODE
from ...envs.buildings.twin.physics import EMITTER, FIRST_NODE, OPERATIVE, SUPPLY, temperature_names
from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError
from ...envs.env import HeatPumpTariffEnv, twin_run
from ...envs.household.comfort import checked_limits
from ...envs.household.pmv import comfort_band_c
from ...envs.simulation.tables import INJECTION, MONTH_LEFT, OFFTAKE
from .sweep import Month

ROUNDING_K = 1e-6  # keeps a temperature on the band's edge inside the PMV limit
WATER_WORTH = 0.87  # heat that is still in the water is worth less, as it lowers the efficiency


class Allowances(NamedTuple):
    outside_steps: int
    starts: float
    free_kw: Floats
    """For each step, the peak that its month is billed for even without heating."""


def month_of(env: HeatPumpTariffEnv) -> tuple[Month, Allowances]:
    env.reset(seed=0)
    run, steps, settings = twin_run(env), env.episode.steps_of_year(), env.settings
    if run is None:
        raise InputError("hindsight searches on the twin, so it cannot use a BOPTEST server.")
    limits = checked_limits(settings.comfort_limits)
    soft = [limit for limit in limits if limit.share < 1]
    if len(soft) > 1:
        raise InputError(f"hindsight takes one comfort limit with a share below 1, not {len(soft)}.")
    hard_pmv = min((limit.pmv for limit in limits if limit.share == 1), default=None)
    month = Month(
        run.state.copy(),
        run.physics,
        run.boundary,
        steps,
        run.tables.occupancy[steps],
        run.tables.load_kw[steps],
        run.tables.prices[OFFTAKE, steps],
        run.tables.prices[INJECTION, steps],
        store_weights(run.physics[0]["from_nodes"][1], temperature_names(env.episode.house)),
        float(settings.meter == "all"),
        max(math.floor(round(100 * env.site.lowest_speed, 6)), 2),
        _band_c(run.tables.pmv, soft[0].pmv if soft else None),
        _band_c(run.tables.pmv, hard_pmv),
    )
    last_rank = max(int(month.occupied.sum()) - 1, 0)
    months = np.cumsum(run.tables.calendar[steps, MONTH_LEFT] == 1)
    free_kw = np.full(months[-1] + 1, float(env.episode.contract.minimum_peak_kw))
    np.maximum.at(free_kw, months, month.load_kw)
    return month, Allowances(
        last_rank - math.ceil(soft[0].share * last_rank) if soft else len(steps),
        math.inf if settings.max_starts_per_day is None else settings.max_starts_per_day * env.episode.days,
        free_kw[months],
    )


def _band_c(pmv_table: Floats, pmv: float | None) -> tuple[float, float]:
    low_c, high_c = (-math.inf, math.inf) if pmv is None else comfort_band_c(pmv_table, pmv)
    return low_c + ROUNDING_K, high_c - ROUNDING_K


def store_weights(from_nodes: Floats, names: tuple[str, ...], water_worth: float = WATER_WORTH) -> Floats:
    """Each node counts by how much a K of it will warm the room over all time."""
    nodes = np.array([at for at, name in enumerate(names) if at >= FIRST_NODE and name != GROUND_NODE])
    rows, weights = from_nodes[nodes - FIRST_NODE], np.zeros(len(names))
    weights[nodes] = np.linalg.solve(np.eye(len(nodes)) - rows[:, nodes], rows[:, OPERATIVE])
    weights[[SUPPLY, EMITTER]] *= water_worth
    rounded: Floats = (weights / weights.sum()).round(6)
    return rounded
