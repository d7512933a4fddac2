"""A tuner made of an optimiser that owns its loop."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .base import Array, Tuner
from .randomness import seeded_globals, stream
from .validation import Done, TunerError

Function = Callable[[ArrayLike], tuple[float, Array]]

_MOST_REPEATS = 10_000  # calls in a row at known points, after which an optimiser is taken to be stuck


class _Asked(BaseException):
    """Carries a new point out of the optimiser, past any `except Exception` of its own."""


class Minimizer(Tuner):
    """The base of a tuner whose optimiser calls the function itself. Override `minimize()` alone:

        class Cobyla(Minimizer):
            def minimize(self, f, x0):
                limits = {"type": "ineq", "fun": lambda x: -f(x)[1]}
                scipy.optimize.minimize(lambda x: f(x)[0], x0, method="COBYLA", constraints=limits)

    `tune` and the benchmark call `minimize()` once, and leave it by an exception when the budget is spent.
    `ask()` works too: it starts `minimize()` again and answers from the trials until a new point comes up.
    That takes longer, and needs an optimiser that repeats itself and reads neither `trials` nor `best`.
    The arguments are those of `Tuner`.
    """

    @abstractmethod
    def minimize(self, f: Function, x0: Array) -> object:
        """Search the unit cube. Returning ends the run, which keeps its best trial.

        Args:
            f: Takes coordinates, clips them to the cube, and returns the objective and an array of the
                constraints, all NaN if the evaluation failed. A point that is already known costs nothing.
            x0: The coordinates of the first trial.
        """

    def ask(self) -> dict[str, float]:
        if not self.trials:
            return self.from_unit(super().generator().random(len(self.box)))

        def interrupt(point: dict[str, float]) -> None:
            raise _Asked(point)

        try:
            self.run(interrupt)
        except _Asked as asked:
            return dict(asked.args[0])

    def generator(self) -> np.random.Generator:
        """A new generator, fixed by the seed alone. Call it once in `minimize()`."""
        return stream(self.seed, 1)

    def run(self, evaluate: Callable[[dict[str, float]], None]) -> NoReturn:
        """Call `minimize()` once, from the first trial, and raise `Done` when it returns.

        `evaluate(point)` must `tell()` the point's result, or raise to end the run.
        """
        known = {self.__key(trial.parameters): trial for trial in self.trials}
        repeats = 0

        def f(x: ArrayLike) -> tuple[float, Array]:
            nonlocal repeats
            point = self.from_unit(x)
            if np.isnan(list(point.values())).any():
                raise TunerError(f"The optimiser asked for {point}, which is no point of the box.")
            repeats += 1
            if (key := self.__key(point)) not in known:
                evaluate(point)
                known[key], repeats = self.trials[-1], 0
            if repeats > _MOST_REPEATS + 10 * len(known):
                raise Done("The optimiser asks only for points that it has already tried.")
            trial = known[key]
            if trial.objective is None:
                return np.nan, np.full(self.n_constraints, np.nan)
            return trial.objective, np.array(trial.constraints)

        with seeded_globals(self.seed):
            self.minimize(f, self.to_unit(self.trials[0].parameters))
        raise Done("The optimiser has finished.")

    def __key(self, point: dict[str, float]) -> tuple[float, ...]:
        # Rounded, so that a point is still known after its way to the unit cube and back.
        return tuple(self.to_unit(point).round(12).tolist())
