"""Analytic problems of 12 parameters and 3 constraints, with rough objectives and small feasible regions.

Each has its optimum, 0, at a point drawn from its seed, where two constraints are active.
"""

from dataclasses import dataclass

import numpy as np

from .problems import Problem

SIZE = 12
BUDGET = 100


@dataclass(frozen=True)
class Shape:
    roughness: float = 0.02  # the jitter's height; a random point costs about 1 more than the optimum
    ripples: float = 0.0  # the height of local optima
    steepness: float = 0.0  # above 0, the cost grows exponentially
    stepped: bool = False  # the constraints saturate, and one moves in steps like a count


def wide_problem(seed, shape):
    rng = np.random.default_rng([seed, 7])
    solution = rng.uniform(0.15, 0.85, SIZE)
    weights = rng.permutation(np.geomspace(4, 0.1, SIZE))
    mixing = np.eye(SIZE) + 0.2 * rng.standard_normal((SIZE, SIZE))
    normals = rng.standard_normal((2, SIZE)) * (rng.random((2, SIZE)) < 0.6)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    frequencies = rng.uniform(200, 900, SIZE)

    def function(*coordinates):
        offset = np.stack(coordinates, axis=-1) - solution
        first, second = (offset @ normals.T).T
        # The slope is a sum of the two normals, so no feasible point costs less than the solution.
        cost = (offset @ mixing) ** 2 @ weights - 0.5 * (first + second)
        cost += shape.ripples * (np.sin(9 * offset) ** 2).mean(axis=-1)
        cost += shape.roughness * np.sin(offset @ frequencies) ** 2
        constraints = [
            first + (offset[..., :4] ** 2).sum(axis=-1),
            second + (offset[..., 4:7] ** 2).sum(axis=-1),
            (offset[..., 6:10] ** 2).sum(axis=-1) - 0.15,
        ]
        if shape.stepped:
            constraints = [np.tanh(3 * constraints[0]), constraints[1], np.ceil(20 * constraints[2])]
        return np.expm1(shape.steepness * cost) if shape.steepness else cost, *constraints

    return Problem([(0, 1)] * SIZE, function, tuple(solution), samples=200_000)


SHAPES = {
    "rough": Shape(roughness=0.05),
    "rippled": Shape(ripples=0.5),
    "steep": Shape(steepness=1.5),
    "stepped": Shape(stepped=True),
}
