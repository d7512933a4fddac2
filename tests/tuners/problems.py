"""Analytic constrained problems with known optima, and the score that tuners get on them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from heatpump_tariff.tuners import Done, Infeasible, Minimizer
from numpy import cos, exp, pi, sin


@dataclass(frozen=True)
class Problem:
    bounds: list[tuple[float, float]]
    function: Callable  # coordinates -> (objective, constraint, ...); takes arrays too
    solution: tuple[float, ...]
    samples: int = 20_000  # enough to hit the feasible region many times

    @property
    def box(self):
        return {f"x{index}": bounds for index, bounds in enumerate(self.bounds)}

    @property
    def optimum(self):
        return self.function(*self.solution)[0]

    def sample(self, count):
        points = np.random.default_rng(0).uniform(*np.transpose(self.bounds), (count, len(self.bounds)))
        objective, *constraints = self.function(*points.T)
        return objective[np.max(np.broadcast_arrays(*constraints), axis=0) <= 0]

    @cached_property
    def typical_regret(self):
        """That of the median feasible point: the unit in which regret is counted."""
        return np.median(self.sample(self.samples)) - self.optimum

    def run(self, cls, seed, budget=50, **settings):
        """Every tuner gets the same random first point, told without an ask."""
        tuner = cls(self.box, len(self.function(*self.solution)) - 1, seed, **settings)
        point = tuner.from_unit(np.random.default_rng(seed).random(len(self.bounds)))

        def evaluate(point):
            objective, *constraints = self.function(*point.values())
            tuner.tell(point, objective, constraints)
            if len(tuner.trials) == budget:
                raise Done

        with suppress(Done, Infeasible):
            evaluate(point)
            if isinstance(tuner, Minimizer):
                tuner.run(evaluate)
            while True:
                evaluate(tuner.ask())
        return tuner

    def regrets(self, tuner, budget=50):
        """The best feasible regret after each evaluation: at most 1, and 1 while nothing is feasible."""
        values = np.full(budget, np.inf)
        values[: len(tuner.trials)] = [t.objective if t.feasible else np.inf for t in tuner.trials]
        return np.clip((np.minimum.accumulate(values) - self.optimum) / self.typical_regret, 0, 1)


def waves(x, y):
    """A plane, with a wavy constraint that makes local optima."""
    return x + y, 1.5 - x - 2 * y - 0.5 * sin(2 * pi * (x**2 - 2 * y)), x**2 + y**2 - 1.5


def islands(x, y):
    """Under 2 % of the box is feasible, in two pieces."""
    return sin(x) + y, sin(x) * sin(y) + 0.95


def branin(x, y):
    """Three optima, of which a disc leaves one: the constraint is not active there."""
    value = (y - 5.1 / (4 * pi**2) * x**2 + 5 / pi * x - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10
    return value, (x - 2.5) ** 2 + (y - 7.5) ** 2 - 50


def tank(x, y, z):
    """The least surface that holds a volume. Large values."""
    return 2 * (x * y + y * z + x * z), 1e6 - x * y * z


def wells(x, y, z):
    """A deep narrow well, cut by the constraint, and a wide shallow one. Tiny values."""
    deep = exp(-12 * ((x - 0.8) ** 2 + (y - 0.2) ** 2 + (z - 0.7) ** 2))
    shallow = np.maximum(1 - 3 * ((x - 0.25) ** 2 + (y - 0.7) ** 2 + (z - 0.3) ** 2), 0) ** 2
    return -1e-4 * (deep + 0.5 * shallow), 1e-3 * (x - 0.7)


def rough(a, b, c, d):
    """An optimum on two faces and a constraint, under a jitter of up to 0.3 % of the value."""
    smooth = 1000 + 150 * a + 80 * (1 - b) ** 2 + 60 * (1 - b) + 200 * c + 300 * (d - 0.4) ** 2
    jitter = sin(997 * a + 1409 * (b - 1) + 1201 * (c - 0.3) + 883 * (d - 0.4)) ** 2
    return smooth * (1 + 0.003 * jitter), exp(-4 * (c - 0.3)) - 1 - 0.5 * a


def rosen_suzuki(a, b, c, d):
    """Two curved constraints, both active."""
    value = a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d
    return value, a**2 + b**2 + c**2 + d**2 + a - b + c - d - 8, 2 * a**2 + b**2 + c**2 + 2 * a - b - d - 5


def ellipsoid(a, b, c, d, e):
    """Axes of very different weight and units, and two planes of which one is active."""
    value = 30 * (a - 0.3) ** 2 + 10 * (b / 100 - 0.6) ** 2 + 3 * (c - 0.2) ** 2 + (1000 * d - 0.8) ** 2
    return value + 0.1 * e**2, 500 * (0.5 - a), 0.01 * (c + e - 1.2)


PROBLEMS = {
    "waves": Problem([(0, 1)] * 2, waves, (0.195123, 0.404665)),
    "islands": Problem([(0, 6)] * 2, islands, (1.5 * pi, np.arcsin(0.95))),
    "branin": Problem([(-5, 10), (0, 15)], branin, (pi, 2.275)),
    "tank": Problem([(20, 300), (50, 200), (10, 400)], tank, (100, 100, 100)),
    "wells": Problem([(0, 1)] * 3, wells, (0.7, 0.2, 0.7)),
    "rough": Problem([(0, 1)] * 4, rough, (0, 1, 0.3, 0.4)),
    "rosen-suzuki": Problem([(-2, 3)] * 4, rosen_suzuki, (0, 1, 2, -1)),
    "ellipsoid": Problem([(0, 1), (0, 100), (0, 1), (0, 1e-3), (-1, 1)], ellipsoid, (0.5, 60, 0.2, 8e-4, 0)),
}
