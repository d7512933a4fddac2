"""The ask/tell interface that every tuner shares, and the trials that it keeps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .randomness import TunerSeed, stream
from .ranges import Box, checked_box, checked_point
from .validation import TunerError, coordinates, measurement, whole_number

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Trial:
    """A point and what it scored. The objective is minimised; a constraint is met when it is <= 0.

    Args:
        parameters: A value for each name of the box.
        objective: None if the evaluation failed.
        constraints: One value for each constraint; none if the evaluation failed.
        year: The number of the training year in which it was simulated, from 0.
        penalty: What the broken constraints cost, if their limits have prices. The objective is without it.
    """

    parameters: dict[str, float]
    objective: float | None
    constraints: tuple[float, ...] = ()
    year: int = field(default=0, kw_only=True, repr=False)
    penalty: float = field(default=0.0, kw_only=True, repr=False)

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


class Tuner(ABC):
    """Minimises an objective over a box of named parameters, subject to constraints that must be <= 0.

    A new tuner overrides `ask()` alone:

        class Mine(Tuner):
            def ask(self):
                return self.from_unit(self.generator().random(len(self.box)))

    Let `ask()` depend only on `self.generator()` and `self.trials`, as the built-ins do. Then a run
    resumes by telling its trials to a new tuner, and asking twice without a `tell()` gives the same point.

    Where a run offers several training years, a tuner may also override `choose_year()` and `recommend()`.
    One that does neither meets the first year alone, and recommends its best trial.

    Args:
        box: The `(low, high)` range of each parameter, ends included. `(low, high, "log")` is searched on a
            logarithmic scale, and `(low, high, "whole")` holds whole numbers only.
        n_constraints: How many constraint values each evaluation gives.
        seed: Fixes all of the tuner's randomness.
        budget: How many evaluations the run has, the first included.
    """

    budget: int | None = None
    """A run passes it to a constructor that names it, and otherwise sets it before the first `tell()`."""
    training_years = 1
    """How many years the run offers to `choose_year()`. It sets this before the first `tell()`."""
    prices: tuple[float, ...] | None = None
    """What a unit of each constraint's excess typically costs, if the limits have prices. Set likewise."""
    uses_seed = True
    """False tells `check_tuner` that the tuner is meant to act alike for every seed."""

    def __init__(self, box: Box, n_constraints: int = 0, seed: int = 0, *, budget: int | None = None) -> None:
        self.box = checked_box(box)
        self.n_constraints = whole_number("n_constraints", n_constraints)
        self.seed = seed if isinstance(seed, TunerSeed) else whole_number("seed", seed)
        if budget is not None and self.budget is None:
            self.budget = whole_number("budget", budget, minimum=1)
        # Doubly private, so that a subclass is free to use these names.
        self.__ranges = dict(self.box)
        self.__trials: list[Trial] = []

    @abstractmethod
    def ask(self) -> dict[str, float]:
        """The next point to evaluate. Raise `Done` to stop early, or `Infeasible` if no point is feasible."""

    def choose_year(self) -> int:
        """The training year, from 0, for the point that `ask()` just gave. The first trial is in year 0."""
        return 0

    def recommend(self) -> dict[str, float] | None:
        """The point that it would answer with now, which need not have been tried. None is no answer."""
        return None if (best := self.best) is None else dict(best.parameters)

    def tell(
        self,
        parameters: Mapping[str, float],
        objective: float | None,
        constraints: Sequence[float] = (),
        *,
        year: int = 0,
        penalty: float = 0.0,
    ) -> None:
        """Record an evaluation of any point of the box, asked for or not.

        None, NaN or an infinity, as the objective or as a constraint, records a failed trial, which has
        objective None and no constraints. With a failed objective the constraints may be left out. A run
        passes `year` and `penalty`, as in `Trial`, only to a `tell()` that names them.
        """
        point = checked_point(self.box, parameters)
        value = measurement("The objective", objective)
        try:
            values = tuple(measurement("A constraint", constraint) for constraint in constraints)
        except TypeError:
            raise TunerError(f"Give the constraints as a list of numbers, not {constraints!r}.") from None
        if len(values) != self.n_constraints and (values or math.isfinite(value)):
            raise TunerError(
                f"This tuner was built with n_constraints={self.n_constraints} but was told {len(values)} "
                "constraint value(s). Give one value for each constraint."
            )
        year = whole_number("year", year)
        trial = Trial(point, value, values, year=year, penalty=measurement("The penalty", penalty))
        self.__trials.append(Trial(point, None, year=year) if trial.failed else trial)

    @property
    def trials(self) -> tuple[Trial, ...]:
        """Everything told so far, in order."""
        return tuple(self.__trials)

    @property
    def best(self) -> Trial | None:
        """The best feasible trial, or None while there is none."""
        return best_feasible(self.__trials)

    def generator(self) -> np.random.Generator:
        """A new generator, fixed by the seed and the number of trials. Call it once in each `ask()`."""
        return stream(self.seed, len(self.__trials))

    def to_unit(self, parameters: Mapping[str, float]) -> Array:
        """A point's coordinates in the unit cube, in the box's order."""
        return np.array([ends.to_unit(float(parameters[name])) for name, ends in self.__ranges.items()])

    def from_unit(self, point: ArrayLike) -> dict[str, float]:
        """The parameters at these coordinates of the unit cube, clipped to the box. A tensor will do."""
        shares = coordinates(list(self.__ranges), point)
        return {name: ends.from_unit(shares[name]) for name, ends in self.__ranges.items()}
