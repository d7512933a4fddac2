"""One evaluation, and the rule that picks an answer from many."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Trial:
    """A point and what it scored. The objective is minimised; a constraint is met when it is <= 0.

    Args:
        parameters: A value for each name of the box.
        objective: None if the evaluation failed.
        constraints: One value for each constraint; none if the evaluation failed.
    """

    parameters: dict[str, float]
    objective: float | None
    constraints: tuple[float, ...] = ()

    @property
    def failed(self) -> bool:
        """Whether the evaluation left the objective or a constraint without a finite value."""
        return not all(v is not None and math.isfinite(v) for v in (self.objective, *self.constraints))

    @property
    def feasible(self) -> bool:
        """Whether the evaluation succeeded and met every constraint."""
        return not self.failed and all(value <= 0 for value in self.constraints)

    @property
    def violation(self) -> float:
        """The sum of the constraints' positive parts. A failed trial measured nothing, and has 0."""
        return 0.0 if self.failed else math.fsum(max(value, 0.0) for value in self.constraints)


def best_feasible(trials: Iterable[Trial]) -> Trial | None:
    """The feasible trial with the lowest objective (the earliest of equals), or None if there is none."""
    best, lowest = None, math.inf
    for trial in trials:
        if trial.objective is not None and trial.objective < lowest and trial.feasible:
            best, lowest = trial, trial.objective
    return best
