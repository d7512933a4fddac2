"""When to run: a dynamic programme over on/off schedules with a minimum run time.

Schedules that have run for equally many steps by the same time, and are both on or both off, have stored
about the same heat. Only the cheapest of them is continued. That makes the search approximate, and
quadratic instead of exponential in the horizon. Each schedule's own cost is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from ....envs.core.arrays import Floats, Integers
from ....envs.core.jit.compiled import inner_kernel, kernel

BREACH_EUR_PER_K2 = 1.0  # a step: several times the price of running, so these bounds are all but hard
# A step is cold or it is not. The ramp stands for the prediction error, and the slope beyond it pulls the
# house up when no schedule can reach the wanted temperature.
RAMP_K, COLDER_PER_K = 0.1, 0.05
START, END, EARLIER = range(3)  # a node's latest run, and the node from which that began
OFF, ON = range(2)


class Choices(NamedTuple):
    """What each step of the horizon offers. Bounds are in K above the course without heating."""

    gain: Floats
    """Row i: how far a unit of heat in step i raises the temperature at the end of each step."""
    heat: Floats
    running_eur: Floats
    """Infinite where the heat pump may not run."""
    wanted_k: Floats
    floor_k: Floats
    ceiling_k: Floats


class Weights(NamedTuple):
    cold_eur: float
    """For each step below `wanted_k`."""
    leak_eur_per_k: float
    """For each step's rise: stored heat that leaks away within the horizon is not there after it."""


class Search(NamedTuple):
    """A node stands for (steps gone, steps run, off or on)."""

    cost_eur: Floats
    runs: Integers
    rise_k: Floats
    """[step, i]: the rise at the end of that step, from running in all steps before i."""


def new_search(horizon: int) -> Search:
    nodes = (horizon + 1) * (horizon + 2)
    return Search(np.zeros(nodes), np.zeros((nodes, 3), np.int64), np.zeros((horizon, horizon + 1)))


@inner_kernel
def _node(step: int, count: int, state: int) -> int:
    return step * (step + 1) + 2 * count + state


@inner_kernel
def _rise_k(runs: Integers, rise_k: Floats, node: int, step: int) -> float:
    """At the end of `step`, from the node's runs."""
    total = 0.0
    while node > 0:
        at, row = np.uintp(node), np.uintp(step)
        total += rise_k[row, np.uintp(runs[at, END])] - rise_k[row, np.uintp(runs[at, START])]
        node = runs[at, EARLIER]
    return total


@inner_kernel
def _warmth_eur(choices: Choices, weights: Weights, step: int, rise_k: float) -> float:
    at = np.uintp(step)
    shortfall_k = max(choices.wanted_k[at] - rise_k, 0.0)
    breach_k = max(max(choices.floor_k[at] - rise_k, rise_k - choices.ceiling_k[at]), 0.0)
    cost_eur: float = (
        weights.leak_eur_per_k * rise_k
        + weights.cold_eur * (min(shortfall_k * (1 / RAMP_K), 1.0) + COLDER_PER_K * shortfall_k)
        + BREACH_EUR_PER_K2 * breach_k * breach_k
    )
    return cost_eur


@inner_kernel
def _offer(search: Search, node: int, cost_eur: float, start: int, end: int, earlier: int) -> None:
    at = np.uintp(node)
    if cost_eur < search.cost_eur[at]:
        search.cost_eur[at] = cost_eur
        search.runs[at, START], search.runs[at, END], search.runs[at, EARLIER] = start, end, earlier


@kernel
def best_schedule(
    choices: Choices, weights: Weights, min_run_steps: int, is_on: bool, search: Search, schedule: Floats
) -> float:
    """Write 1 or 0 for each step to `schedule`, and return its cost. A run that `is_on` may stop at once."""
    horizon, (costs_eur, runs, rise_k) = len(schedule), search
    for step in range(horizon):
        for move in range(step + 1):
            rise_k[step, move + 1] = rise_k[step, move] + choices.heat[move] * choices.gain[move, step]
        for move in range(step + 1, horizon):
            rise_k[step, move + 1] = rise_k[step, step + 1]
    for node in range(len(costs_eur)):
        costs_eur[node] = math.inf
    _offer(search, _node(0, 0, ON if is_on else OFF), 0.0, 0, 0, 0)

    for step in range(horizon):
        for count in range(step + 1):
            for state in (OFF, ON):
                node = _node(step, count, state)
                so_far_eur = costs_eur[node]
                if so_far_eur == math.inf:
                    continue
                start, end, earlier = runs[node, START], runs[node, END], runs[node, EARLIER]
                coasting_k = _rise_k(runs, rise_k, node, step)
                resting_eur = so_far_eur + _warmth_eur(choices, weights, step, coasting_k)
                _offer(search, _node(step + 1, count, OFF), resting_eur, start, end, earlier)

                end = step + 1 if state == ON else min(step + min_run_steps, horizon)
                for ahead in range(step, end):
                    if ahead > step:
                        coasting_k = _rise_k(runs, rise_k, node, ahead)
                    heated_k = coasting_k + rise_k[ahead, end] - rise_k[ahead, step]
                    so_far_eur += choices.running_eur[ahead] + _warmth_eur(choices, weights, ahead, heated_k)
                if state == OFF:
                    start, earlier = step, node
                _offer(search, _node(end, count + end - step, ON), so_far_eur, start, end, earlier)

    best = _node(horizon, 0, OFF)
    for node in range(best, len(costs_eur)):
        if costs_eur[node] < costs_eur[best]:
            best = node
    least_eur: float = costs_eur[best]
    for step in range(horizon):
        schedule[step] = 0.0
    while best > 0 and least_eur < math.inf:
        for step in range(runs[best, START], runs[best, END]):
            schedule[step] = 1.0
        best = runs[best, EARLIER]
    return least_eur
