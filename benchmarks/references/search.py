"""The long search behind the reference bills. It shares no model with the tuners that it judges."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from ...envs.core.arrays import Floats
from ...tuners import Tuner

LEADER_ROUNDS, NEIGHBOURS, CANDIDATES = 40, 24, 200


class ReferenceSearch(Tuner):
    """Sobol points, then a local search from each of four distant leaders, then a finer one from the best.

    A local step is random, but fitted planes slide it along the constraints and towards lower bills.
    """

    budget, global_points, leaders = 500, 128, 4

    def ask(self) -> dict[str, float]:
        count, rng = len(self.trials), self.generator()
        if count < self.global_points:
            sobol = qmc.Sobol(len(self.box), seed=self.seed).random(self.global_points)
            return self.from_unit(1.2 * sobol[count] - 0.1)  # clipped, so that the faces are tried too
        good = [at for at, trial in enumerate(self.trials) if not trial.failed]
        points = np.array([self.to_unit(self.trials[at].parameters) for at in good])
        values = np.array([(self.trials[at].objective, *self.trials[at].constraints) for at in good])
        ranked = np.lexsort((values[:, 0], np.maximum(values[:, 1:], 0).sum(axis=1)))
        found_at = np.array(good)[ranked]

        leader, step = divmod(count - self.global_points, LEADER_ROUNDS)
        if leader < self.leaders:
            start = _distant(points, ranked[found_at < self.global_points], leader)
            centre = ranked[(ranked == start) | (found_at >= count - step)][0]
            radius = 0.3 * (1 / 6) ** (step / LEADER_ROUNDS)
        else:
            centre, radius = ranked[0], 10 ** rng.uniform(-2.3, -0.6)
        return self.from_unit(_step(points, values, centre, radius, rng))


class ShortReferenceSearch(ReferenceSearch):
    """For the published ranges, where no constraint binds and the optimum lies on the box's edge."""

    budget, global_points, leaders = 120, 32, 1


def _distant(points: Floats, ranked: NDArray[np.intp], which: int) -> int:
    """Going down the ranking, the `which`th point that is far from those taken before it."""
    taken: list[int] = []
    for at in ranked:
        if all(np.linalg.norm(points[at] - points[other]) > 0.4 for other in taken):
            taken.append(at)
    return taken[which % len(taken)]


def _step(points: Floats, values: Floats, centre: int, radius: float, rng: np.random.Generator) -> Floats:
    offsets, size = points - points[centre], points.shape[1]
    near = np.argsort(np.linalg.norm(offsets, axis=1))[:NEIGHBOURS]
    slopes = np.linalg.lstsq(offsets[near], values[near] - values[centre], rcond=1e-3)[0]
    moves = radius * rng.normal(size=(CANDIDATES, size)) * (rng.random((CANDIDATES, size)) < 0.7)
    candidates = np.clip(points[centre] + moves, 0, 1)
    # Slide each candidate onto the constraint that it is most at odds with, or nearest to.
    margins = values[centre, 1:] + (candidates - points[centre]) @ slopes[:, 1:]
    normals = slopes[:, 1:].T[margins.argmax(axis=1)]
    lengths = (margins.max(axis=1) + 0.01 * radius) / np.maximum((normals**2).sum(axis=1), 1e-12)
    slides = lengths[:, None] * normals
    within_reach = np.linalg.norm(slides, axis=1, keepdims=True) < 2 * radius
    candidates = np.clip(candidates - slides * within_reach, 0, 1)
    candidates = candidates[np.abs(candidates - points[centre]).max(axis=1) > 1e-4]
    # The best of a few, not of all: the planes are rough, and the bill has many small dips.
    few = candidates[: rng.choice([2, 6, 30])]
    predicted = values[centre] + (few - points[centre]) @ slopes
    chosen: Floats = few[np.lexsort((predicted[:, 0], np.maximum(predicted[:, 1:], 0).sum(axis=1)))[0]]
    return chosen
