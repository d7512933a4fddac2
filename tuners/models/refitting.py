"""Gaussian processes whose kernels are fitted again only now and then, since fitting is the dear part."""

from collections.abc import Callable, Sequence

from ..base import Array
from .gaussian_process import GaussianProcess, Kernel, fit
from .history import History

_GROWTH = 1.15


def plain_outputs(history: History, count: int) -> list[Array]:
    """The objective and then each constraint, of the first `count` trials."""
    return [history.objective[:count], *history.constraints[:, :count]]


class Refitter:
    """Fits kernels in every round up to `always_until` trials, and then whenever those have grown by 15 %.

    The kernels depend on the trials alone, so a resumed run has the same ones.
    """

    def __init__(self, always_until: int = 50) -> None:
        self._always_until = always_until
        self._fitted: tuple[int, list[Kernel]] = 0, []

    def models(
        self, history: History, outputs: Callable[[History, int], Sequence[Array]] = plain_outputs
    ) -> list[GaussianProcess]:
        """A process for each output, given all the trials."""
        count = min(self._always_until, len(history))
        while (following := int(count * _GROWTH) + 1) <= len(history):
            count = following
        if self._fitted[0] != count:
            points = history.points[:count]
            self._fitted = count, [fit(points, values).kernel for values in outputs(history, count)]
        return [
            GaussianProcess(history.points, values, kernel)
            for values, kernel in zip(outputs(history, len(history)), self._fitted[1], strict=True)
        ]
