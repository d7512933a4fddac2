"""The rules that every tuner must keep, as a check that users can run on their own."""

import math
import random
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .adapter import tell_trial
from .base import Trial, Tuner, best_feasible
from .building import Factory, built, name_of
from .minimizer import Minimizer
from .randomness import seeded_globals
from .ranges import checked_box, checked_point
from .validation import Done, Infeasible, TunerError

Point = dict[str, float]
Result = tuple[float | None, Sequence[float]]
Evaluate = Callable[[Point, int], Result]
"""Given a point, and how many were evaluated before it."""

_BOX = checked_box({"a": (0.0, 0.8), "b": (0.8, 1.0), "c": (18.0, 23.0), "d": (-20.0, -15.0)})
_FIRST_POINT = {"a": 0.4, "b": 1.0, "c": 22.0, "d": -17.0}
_ROUNDS = 13  # enough to leave the random start that most tuners have
_YEARS = 4
_FAILURES: dict[int, Result] = {
    0: (None, ()),
    3: (math.nan, (-1.0, -1.0)),
    6: (-math.inf, (-1.0, -1.0)),
    9: (0.0, (math.nan, -1.0)),
}
_STOPS = "These faults stop a run or spoil its answer:"
_UNREPEATABLE = "These faults stop no run, but make one unrepeatable:"
_REMEDY = "let it depend only on self.generator() and self.trials"


def check_tuner(cls: Factory) -> None:
    """Try a tuner on about 150 evaluations of small four-parameter problems. Quality is not judged.

    A run stops, or its answer is spoilt, unless the tuner:

    - accepts a first trial that it did not ask for, and proposes and recommends only points of the box;
    - chooses only training years that the run offers;
    - carries on with no constraint or several, after failed evaluations, and with nothing feasible (only
      then may it raise `Infeasible`; it may raise `Done` at any time);
    - records each trial, and answers with the best feasible one.

    A run is unrepeatable unless:

    - equal seeds give equal runs, and other seeds give other runs;
    - a new tuner that is told the first trials of a run continues it exactly;
    - the global generators of Python, NumPy and torch stay untouched.

    Args:
        cls: A tuner's class, or anything else that makes a tuner from `(box, n_constraints, seed)`.

    Raises:
        TunerError: Lists every broken rule, under these two headings.
    """
    examination = _Examination(cls)
    with seeded_globals(0):
        examination.conduct()
    lines = []
    for heading in (_STOPS, _UNREPEATABLE):
        found = [(rule, fault) for fault, (kind, rule) in examination.faults.items() if kind == heading]
        lines += [heading] * bool(found)
        lines += [f"- {name_of(cls)} fails the check '{rule}': {fault}" for rule, fault in found]
    if lines:
        raise TunerError("\n".join(lines)) from examination.first_error


class _Spent(BaseException):
    """Leaves an optimiser's own loop."""


class _Examination:
    def __init__(self, factory: Factory) -> None:
        self.faults: dict[str, tuple[str, str]] = {}  # each fault once, with its heading and its first rule
        self.first_error: BaseException | None = None
        self._factory = factory

    def conduct(self) -> None:
        checks: list[tuple[str, str, Callable[[], object]]] = [
            (_STOPS, "no constraints", lambda: self._run(0, 0, lambda point, _: (_bowl(point), ()))),
            (_STOPS, "several constraints", lambda: self._run(2, 1, _constrained, rounds=20)),
            (_STOPS, "failed evaluations", lambda: self._run(2, 3, _sometimes_failing, rounds=16)),
            (_STOPS, "failed evaluations", lambda: self._run(2, 3, lambda *_: (None, ()))),
            (_STOPS, "nothing feasible", lambda: self._run(1, 4, _never_feasible)),
            (_UNREPEATABLE, "seeding", self._repeats),
            (_UNREPEATABLE, "seeding", self._heeds_the_seed),
            (_UNREPEATABLE, "resume", self._resumes),
        ]
        for heading, rule, check in checks:
            before = _global_states()
            try:
                check()
            except (Exception, SystemExit) as error:
                self.first_error = self.first_error or error
                fault = str(error) if isinstance(error, TunerError) else repr(error)
                self.faults.setdefault(fault, (heading, rule))
            for library, state in before.items():
                if _global_states()[library] != state:
                    fault = f"it used {library}'s global random state, which only a run seeds; {_REMEDY}"
                    self.faults[fault] = _UNREPEATABLE, "global generators"

    def _repeats(self) -> None:
        if self._run(2, 1, _constrained) != self._run(2, 1, _constrained):
            raise TunerError(f"one seed gave two different runs; {_REMEDY}")

    def _heeds_the_seed(self) -> None:
        openings = []
        for seed in range(4):
            with built(self._factory, _BOX, 2, seed, _ROUNDS) as tuner:
                if not getattr(tuner, "uses_seed", True):
                    return
                with suppress(Exception):  # a run always tells a first trial, so a tuner may rely on one
                    openings.append(checked_point(_BOX, tuner.ask()))
        if any(point != openings[0] for point in openings):
            return
        if self._run(2, 1, _constrained) == self._run(2, 2, _constrained):
            raise TunerError("it ignores the seed; use self.generator(), or set uses_seed = False")

    def _resumes(self) -> None:
        whole = self._run(2, 2, _constrained, rounds=20)
        if self._run(2, 2, _constrained, rounds=20, told=whole[:10]) != whole:
            raise TunerError(f"a resumed run took another course; {_REMEDY}")

    def _run(
        self,
        n_constraints: int,
        seed: int,
        evaluate: Evaluate,
        rounds: int = _ROUNDS,
        told: Sequence[Trial] = (),
    ) -> list[Trial]:
        """A run as `tune` makes it. It goes on past what faults it can, so that others come to light."""
        trials: list[Trial] = []

        def step(proposal: Any, year: int | None = None) -> None:
            point = self._inside(proposal)
            objective, constraints = evaluate(point, len(trials))
            year = self._year(tuner) if year is None else year
            tell_trial(tuner, trial := Trial(point, objective, tuple(constraints), year=year))
            trials.append(Trial(point, None, year=year) if trial.failed else trial)
            if len(trials) >= rounds:
                raise _Spent

        with built(self._factory, _BOX, n_constraints, seed, rounds) as tuner:
            if isinstance(tuner, Tuner):
                tuner.training_years = _YEARS
            try:
                for trial in told or [Trial(_FIRST_POINT, None)]:
                    step(trial.parameters, trial.year)
                if isinstance(tuner, Minimizer):
                    tuner.run(step)
                while True:
                    step(tuner.ask())
            except (_Spent, Done, StopIteration):
                pass
            except Infeasible:
                if evaluate is not _never_feasible:
                    raise
            if list(getattr(tuner, "trials", trials)) != trials:
                self.faults["each tell() must add its trial; call super().tell()"] = _STOPS, "trials"
            elif getattr(tuner, "best", best_feasible(trials)) != best_feasible(trials):
                self.faults["its answer is not the best feasible trial"] = _STOPS, "answer"
            if isinstance(tuner, Tuner) and (answer := tuner.recommend()) is not None:
                self._inside(answer)
        return trials

    def _year(self, tuner: Any) -> int:
        year = tuner.choose_year() if isinstance(tuner, Tuner) else 0
        if year not in range(_YEARS):
            raise TunerError(f"it chose the year {year!r}, but has only those from 0 to {_YEARS - 1}")
        return int(year)

    def _inside(self, proposal: Any) -> Point:
        """The proposal, in which any value that is amiss gives way to the first point's."""
        try:
            return checked_point(_BOX, proposal)
        except TunerError as error:
            if (_STOPS, "points") not in self.faults.values():
                self.faults[str(error)] = _STOPS, "points"
        point = dict(_FIRST_POINT)
        for name, value in proposal.items() if isinstance(proposal, Mapping) else ():
            with suppress(TunerError):
                point = checked_point(_BOX, point | {name: value})
        return point


def _bowl(point: Point) -> float:
    return 250 + 9 * (point["a"] - 0.6) ** 2 + 5 * point["b"] + (point["c"] - 19) ** 2 + 0.5 * point["d"]


def _constrained(point: Point, _: int) -> Result:
    return _bowl(point), (0.2 * (20 - point["c"]), -0.1 * (point["d"] + 19))


def _sometimes_failing(point: Point, count: int) -> Result:
    return _FAILURES.get(count) or _constrained(point, count)


def _never_feasible(point: Point, _: int) -> Result:
    return _bowl(point), (0.5 + point["a"],)


def _global_states() -> dict[str, object]:
    _, key, *position = np.random.get_state()  # noqa: NPY002
    states: dict[str, object] = {"NumPy": (np.asarray(key).tobytes(), position), "Python": random.getstate()}
    if torch := sys.modules.get("torch"):
        states["torch"] = torch.get_rng_state().numpy().tobytes()
    return states
