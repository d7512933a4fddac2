"""Fits any tuner to a run that has several training years, prices on its limits and a good start."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Annotated, Any, NoReturn, cast

import numpy as np

from .base import Array, Trial, Tuner, best_feasible
from .built_in import check_settings
from .minimizer import Function, Minimizer
from .ranges import Box
from .validation import Count, Flag, Positive, TunerError, share

_LINEAR_SHARE = 0.05  # of the first objective. Larger changes are compressed: penalties have heavy tails.
_JUST_MET = -1e-9  # in place of a constraint of exactly 0, which a model would take to be on its edge


def _shares(name: str, value: object) -> float | list[float]:
    return [share(name, one) for one in value] if isinstance(value, list | tuple) else share(name, value)


@dataclass(kw_only=True)
class View:
    """Settings that every tuner takes in its brackets, unless it has one of its own by that name.

    Args:
        years: Simulate each point in so many training years. The tuner sees the mean objective and each
            constraint's worst value. At 1, the year is the tuner's own choice.
        race: Spare a point its further years once it is behind the best point in those so far. The tuner then
            sees the best point's values, moved by the difference between the two.
        priced: Show the objective plus the penalty, and no constraints.
        margin: The share of the first point's slack in each constraint that other points must keep. The
            limits are that much tighter for the tuner. A list has one share for each constraint.
        reach: Search only so far from the first point, as a share of each range.
    """

    years: Count = 1
    race: Flag = False
    priced: Flag = False
    margin: Annotated[float | list[float], _shares] = 0.0
    reach: Positive = 1.0

    def __post_init__(self) -> None:
        check_settings(self)


def score_of(trial: Trial) -> float:
    """The objective plus the penalty. A broken limit without a price costs more than the objective's size."""
    if trial.objective is None:
        return np.inf
    unpriced = (abs(trial.objective) + 1) * (1 + trial.violation) if trial.violation else 0.0
    return trial.objective + (trial.penalty or unpriced)


def overrides(tuner: Any, name: str) -> bool:
    """Whether a tuner or its class has this method, other than by inheriting it from `Tuner`."""
    method = getattr(tuner, name, None)
    return callable(method) and getattr(method, "__func__", method) is not getattr(Tuner, name)


def extras_of(tell: Callable[..., Any], chooses_years: bool) -> list[str]:
    """Which of the year and the penalty `tell` takes. An older tuner may pass its `**keywords` on."""
    try:
        arguments = list(inspect.signature(tell).parameters.values())
    except ValueError:  # compiled code may have no signature
        return []
    takes_any = chooses_years and any(one.kind is one.VAR_KEYWORD for one in arguments)
    return [name for name in ("year", "penalty") if takes_any or any(one.name == name for one in arguments)]


def tell_trial(tuner: Any, trial: Trial) -> None:
    """Tell as a run does."""
    chooses = overrides(tuner, "choose_year")
    extras = {name: getattr(trial, name) for name in extras_of(tuner.tell, chooses)}
    tuner.tell(dict(trial.parameters), trial.objective, trial.constraints, **extras)


def _combined(years: Sequence[Trial]) -> Trial:
    """A point's years as one trial, with the mean costs and the worst constraints."""
    if years[-1].failed:
        return years[-1]
    return replace(
        years[0],
        objective=fmean(one.objective or 0.0 for one in years),
        constraints=tuple(np.max([one.constraints for one in years], axis=0).tolist()),
        penalty=fmean(one.penalty for one in years),
    )


class Adapted(Tuner):
    """Records every simulation, and tells the tuner inside it one trial for each point, as `view` says.

    It recommends what that tuner does, which is usually the best feasible trial that it was shown. While
    there is none, it recommends the point with the lowest score.
    """

    def __init__(
        self,
        box: Box,
        n_constraints: int,
        seed: int,
        view: View,
        build: Callable[[Box, int], AbstractContextManager[Any]],
    ) -> None:
        super().__init__(box, n_constraints, seed)
        if isinstance(view.margin, list) and len(view.margin) != n_constraints:
            raise TunerError(f"margin must be one share, or a list of {n_constraints}, not {view.margin}.")
        self._view, self._build, self._exits = view, build, ExitStack()
        self._open(self.box)
        self.uses_seed = getattr(self._tuner, "uses_seed", True)
        self._waiting: list[Trial] = []  # the years so far of the point in hand
        self._points: list[Trial] = []  # each point's years as one trial
        self._shown: list[Trial] = []
        self._leader: list[Trial] = []  # the years of the best point that has met them all

    def _open(self, box: Box) -> None:
        self.close()
        n_constraints = 0 if self._view.priced else self.n_constraints
        self._tuner = self._exits.enter_context(self._build(box, n_constraints))

    def close(self) -> None:
        self._exits.close()

    def ask(self) -> dict[str, float]:
        return dict(self._waiting[0].parameters) if self._waiting else self._tuner.ask()

    def choose_year(self) -> int:
        if self._view.years == 1 and overrides(self._tuner, "choose_year"):
            return cast(int, self._tuner.choose_year())
        return len(self._waiting)

    def recommend(self) -> dict[str, float] | None:
        if overrides(self._tuner, "recommend") and (point := self._tuner.recommend()) is not None:
            return dict(point)
        finished = [trial for trial in self._points if not trial.failed]
        best = best_feasible(self._shown) or min(finished, key=score_of, default=None)
        return None if best is None else dict(best.parameters)

    def tell(
        self,
        parameters: Mapping[str, float],
        objective: float | None,
        constraints: Sequence[float] = (),
        *,
        year: int = 0,
        penalty: float = 0.0,
    ) -> None:
        super().tell(parameters, objective, constraints, year=year, penalty=penalty)
        trial = self.trials[-1]
        if len(self.trials) == 1:
            self._begin(trial.parameters)
        if self._waiting and self._waiting[0].parameters != trial.parameters:
            self._pass_on()
        self._waiting.append(trial)
        if trial.failed or len(self._waiting) == self._view.years:
            self._pass_on()
        elif self._view.race and self._leader and not self._leads(expected := self._expected()):
            self._pass_on(expected)

    def _begin(self, first: dict[str, float]) -> None:
        view = self._view
        if view.years > self.training_years:
            raise TunerError(
                f"years={view.years} needs so many training years, but this run has {self.training_years}. "
                "The suite whole-homes has more."
            )
        if view.reach < 1:
            self._open({name: ends.around(first[name], view.reach) for name, ends in self.box.items()})
        with suppress(AttributeError):  # a class with slots has no use for them
            self._tuner.training_years = self.training_years if view.years == 1 else 1
            if self.prices and not view.priced and getattr(self._tuner, "prices", None) is None:
                self._tuner.prices = self.prices

    def _expected(self) -> Trial:
        """The point in hand, as if it were as far from the leader in its other years as in those so far."""
        own, same, whole = map(_combined, (self._waiting, self._leader[: len(self._waiting)], self._leader))
        return replace(
            own,
            objective=(own.objective or 0.0) + (whole.objective or 0.0) - (same.objective or 0.0),
            constraints=tuple((own.constraints + np.subtract(whole.constraints, same.constraints)).tolist()),
            penalty=max(own.penalty + whole.penalty - same.penalty, 0.0),
        )

    def _leads(self, trial: Trial) -> bool:
        own, best = self._as_seen(trial), self._as_seen(_combined(self._leader))
        return (own.violation, own.objective) < (best.violation, best.objective)

    def _pass_on(self, expected: Trial | None = None) -> None:
        years, self._waiting = self._waiting, []
        trial = expected or _combined(years)
        if len(years) == self._view.years and not trial.failed and (not self._leader or self._leads(trial)):
            self._leader = years
        self._points.append(trial)
        self._shown.append(trial if trial.failed else self._as_seen(trial))
        tell_trial(self._tuner, self._shown[-1])

    def _as_seen(self, trial: Trial) -> Trial:
        first = next(one for one in self._points if not one.failed)
        margins = np.maximum(np.negative(first.constraints), 0) * self._view.margin
        excess = trial.constraints + margins
        trial = replace(trial, constraints=tuple(value or _JUST_MET for value in excess.tolist()))
        if not self._view.priced:
            return trial
        # The penalty already holds what lies beyond the limit itself.
        charge = float(np.dot(self.prices, excess.clip(0, margins))) if self.prices else 0.0
        change = score_of(replace(trial, penalty=trial.penalty + charge)) - score_of(first)
        scale = _LINEAR_SHARE * abs(first.objective or 0.0) or 1.0
        return Trial(trial.parameters, float(np.arcsinh(change / scale)), year=trial.year)


class AdaptedMinimizer(Adapted, Minimizer):
    """The same for an optimiser that owns its loop, which is started only once."""

    def minimize(self, f: Function, x0: Array) -> object:
        return self._tuner.minimize(f, x0)

    def run(self, evaluate: Callable[[dict[str, float]], None]) -> NoReturn:
        def finish_the_point() -> None:
            while self._waiting:
                evaluate(self.ask())

        def in_each_year(point: dict[str, float]) -> None:
            evaluate(point)
            finish_the_point()

        finish_the_point()
        inner: Minimizer = self._tuner
        inner.run(in_each_year)
