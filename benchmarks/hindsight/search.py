"""The sweeps of `hindsight`: wide ones to price comfort and choose the peak, then ever narrower ones."""

import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...agents.episode import Outcome, run_episode
from ...agents.mpc.home_tariff.controller import HomeTariffMPC
from ...agents.mpc.home_tariff.forecast import SEEN_STEPS
from ...envs.core.arrays import Floats, Integers
from ...envs.devices.heat_pump import START_ABOVE
from ...envs.env import HeatPumpTariffEnv
from .month import month_of
from .schedules import as_text, checked_speeds, replay_in
from .sweep import Terms, sweep

TOP_PERCENT = 94  # just below the speed that calls the backup heater
PRICING_SWEEPS, CAP_STEP_KW = 5, 0.3


class Grid(NamedTuple):
    block_steps: int
    speed_count: int
    spread: float
    """The speeds lie this share above and below the known one. At 0, they span the whole range."""
    reach_k: float
    level_count: int


WIDE = Grid(4, 5, 0.0, 1.5, 20)
NARROWING = (
    Grid(4, 6, 0.0, 1.0, 32),
    Grid(4, 5, 0.4, 0.6, 24),
    Grid(4, 5, 0.25, 0.8, 24),
    Grid(2, 4, 0.4, 0.4, 24),
    Grid(2, 4, 0.3, 0.25, 24),
    Grid(2, 4, 0.2, 0.3, 20),
    Grid(2, 4, 0.3, 0.15, 20),
    Grid(2, 4, 0.12, 0.1, 20),
    Grid(1, 4, 0.25, 0.1, 20),
    Grid(1, 4, 0.12, 0.05, 20),
    Grid(1, 4, 0.06, 0.03, 16),
)


@dataclass(frozen=True, eq=False)
class Hindsight:
    """A schedule, and the `outcome` of its replay. Where no schedule keeps the limits, it is infeasible."""

    speeds: Floats
    """One for each step, in whole hundredths."""
    outcome: Outcome

    @property
    def text(self) -> str:
        """The speeds as a few kB of ASCII, which `replay` takes."""
        return as_text(self.speeds)


class _Tried(NamedTuple):
    percents: Integers
    outcome: Outcome
    outside_steps: Integers
    """Up to each step, as is the next."""
    starts: Integers
    extra_kw: float
    """How far the meter went above the peak that is billed anyway."""


class _Search:
    def __init__(self, env: HeatPumpTariffEnv) -> None:
        self.env, self.tried = env, list[_Tried]()
        self.month, self.allowed = month_of(env)

    def replay(self, percents: Integers) -> _Tried:
        outcome, trace = replay_in(self.env, percents / 100), self.env.trace()
        low_c, high_c = self.month.band_c
        is_outside = trace.occupied & ((trace.temperature_c < low_c) | (trace.temperature_c > high_c))
        is_start = np.diff(percents > 0, prepend=self.month.state["running"] > 0) & (percents > 0)
        extra_kw = max(float((trace.power_kw - self.allowed.free_kw).max()), 0.0)
        self.tried.append(_Tried(percents, outcome, is_outside.cumsum(), is_start.cumsum(), extra_kw))
        return self.tried[-1]

    def best(self) -> _Tried:
        """The cheapest within the limits, or else the one that is nearest to them."""
        return min(self.tried, key=lambda one: (max([0, *one.outcome.constraints]), one.outcome.bill_eur))

    def improve(
        self, known: _Tried, grid: Grid, outside_eur: float, extra_kw: float, is_bound: bool
    ) -> _Tried:
        """One sweep. If it `is_bound`, a plan must leave the allowance that the rest of `known` takes."""
        block_ends = slice(grid.block_steps - 1, None, grid.block_steps)
        outside_room = self.allowed.outside_steps - known.outside_steps[-1] if is_bound else math.inf
        terms = Terms(
            outside_eur,
            np.maximum(known.outside_steps[block_ends] + outside_room, 0.0),
            np.maximum(known.starts[block_ends] + self.allowed.starts - known.starts[-1], 0.0),
            self.allowed.free_kw + extra_kw,
            known.percents,
            speed_moves(known.percents, grid, self.month.lowest_percent),
            grid.block_steps,
            grid.reach_k,
        )
        return self.replay(sweep(self.month, terms, grid.level_count))

    def price_comfort(self) -> float:
        """The price of a step outside the band at which a sweep just uses the allowance, by bisection."""
        start = self.best()
        too_low, enough = 0.0, math.inf
        outside_eur = 0.4 * max(start.outcome.heating_eur, 1.0) / max(self.month.occupied.sum(), 1.0)
        for _ in range(PRICING_SWEEPS):
            tried = self.improve(self.best(), WIDE, outside_eur, start.extra_kw, False)
            if tried.outside_steps[-1] > self.allowed.outside_steps:
                too_low = outside_eur
            else:
                enough = outside_eur
            outside_eur = min(3 * too_low, math.sqrt(too_low * enough)) if too_low else enough / 2.5
        return min(enough, outside_eur * 2)

    def run(self) -> _Tried:
        outside_eur = self.price_comfort()
        known = self.best()
        lower_kw = (known.extra_kw / 2, 0.0) if known.extra_kw > CAP_STEP_KW else (0.0,)
        for extra_kw in (known.extra_kw + CAP_STEP_KW, *lower_kw):
            self.improve(known, WIDE, outside_eur, extra_kw, True)
        for grid in NARROWING:
            known = self.best()
            if known.outside_steps[-1] < 0.98 * self.allowed.outside_steps:
                outside_eur *= 0.8
            self.improve(known, grid, outside_eur, known.extra_kw, True)
        return self.best()


def speed_moves(known: Integers, grid: Grid, lowest_percent: int) -> Integers:
    blocks = known.reshape(-1, grid.block_steps)
    if grid.spread:
        running = (blocks > 0).sum(axis=1)
        middle = np.where(
            running, blocks.sum(axis=1) / np.maximum(running, 1), lowest_percent * (1 + grid.spread)
        )
        percents = middle[:, None] * (1 + grid.spread * np.linspace(-1, 1, grid.speed_count))
    else:
        percents = np.geomspace(max(lowest_percent, 20), TOP_PERCENT, grid.speed_count) * np.ones(
            (len(blocks), 1)
        )
    percents = np.clip(np.rint(percents), lowest_percent, max(TOP_PERCENT, lowest_percent))
    return np.pad(percents.astype(np.int64), ((0, 0), (1, 0)))


def hindsight(env_arguments: Mapping[str, Any], starts: Iterable[str | ArrayLike] = ()) -> Hindsight:
    """Search for the cheapest schedule within the limits, with the twin itself and the whole episode known.

    It is a search and proves no bound. A month takes about three seconds. Nothing in it is random.

    Args:
        env_arguments: The env's arguments, such as `{"home": 1003, "weather": "year:1005"}`.
        starts: Schedules to start from besides that of `home-tariff-mpc`, each a speed from 0 to 1 for every
            step. They are rounded to hundredths, and the answer is at least as good as each of them then is.

    Returns:
        The best schedule found, with its bill in EUR and its constraints.
    """
    arguments = {**env_arguments, "context": True, "forecast_steps": SEEN_STEPS}
    with closing(HeatPumpTariffEnv(**arguments)) as env:
        search = _Search(env)
        given = [checked_speeds(schedule, env.planned_steps) for schedule in starts]
        run_episode(env, HomeTariffMPC())
        for speeds in (env.trace().modulation, *given):
            search.replay(
                np.where(speeds > START_ABOVE, np.maximum(np.rint(100 * speeds), 2), 0).astype(np.int64)
            )
        best = search.run()
    return Hindsight(best.percents / 100, best.outcome)
