"""A control: the tuner that learns nothing."""

from collections.abc import Mapping

from .base import Tuner
from .ranges import Box, checked_point


class FixedGuess(Tuner):
    """Always proposes the same point. A benchmark on which it ranks well does not measure tuning.

    Args:
        point: A value for each parameter. `tune` and the benchmark pass the task's `guess` if this is left
            out. With neither, it is the middle of the box.
    """

    uses_seed = False

    def __init__(
        self, box: Box, n_constraints: int = 0, seed: int = 0, *, point: Mapping[str, float] | None = None
    ) -> None:
        super().__init__(box, n_constraints, seed)
        middle = self.from_unit([0.5] * len(self.box))
        self._point = middle if point is None else checked_point(self.box, point)

    def ask(self) -> dict[str, float]:
        return dict(self._point)
