"""The contract that every tuner must meet, as a check that users can run on their own."""

import math
import random
from collections.abc import Callable, Sequence

import numpy as np

from .base import Tuner
from .errors import Infeasible, TunerError
from .ranges import Box, checked_point

Point = dict[str, float]
Factory = Callable[[Box, int, int], Tuner]
Evaluate = Callable[[Point], tuple[float | None, Sequence[float]]]

_BOX = {"a": (0.0, 0.8), "b": (0.8, 1.0), "c": (18.0, 23.0), "d": (-20.0, -15.0)}
_FIRST_POINT = {"a": 0.4, "b": 1.0, "c": 22.0, "d": -17.0}
_ROUNDS = 12  # enough to leave the random start that most tuners have


def check_tuner(cls: Factory) -> None:
    """Raise `TunerError`, naming the broken rule, unless `cls(box, n_constraints, seed)` meets the contract.

    It runs about 100 evaluations of small four-parameter problems. It checks conduct, not quality:

    - every point names exactly the box's parameters and lies inside it;
    - equal seeds give equal runs, and another seed gives another first point;
    - ten trials told to a new tuner, then ten more, equal twenty in one go;
    - it carries on with no constraint or several, after failed evaluations, and with nothing feasible
      (only then may it raise `Infeasible`), and its answer is never a failed or infeasible trial;
    - NumPy's and Python's global random states stay untouched.
    """
    for rule, check in _CHECKS.items():
        before = _global_random_state()
        try:
            check(cls)
            _require(_global_random_state() == before, "it used global random state; use self.generator()")
        except Exception as error:
            cause = error if isinstance(error, TunerError) else repr(error)
            name = getattr(cls, "__name__", repr(cls))
            raise TunerError(f"{name} fails the check '{rule}': {cause}") from error


def _no_constraints(cls: Factory) -> None:
    _run(cls(_BOX, 0, 0), lambda point: (_bowl(point), ()), _ROUNDS)


def _seeding(cls: Factory) -> None:
    first, second = (_run(cls(_BOX, 2, 1), _constrained, _ROUNDS) for _ in range(2))
    _require(first.trials == second.trials, "one seed gave two different runs; use self.generator()")
    openings = [cls(_BOX, 2, seed).ask() for seed in range(4)]
    _require(any(point != openings[0] for point in openings), "it ignores the seed; use self.generator()")


def _resume(cls: Factory) -> None:
    whole, resumed = cls(_BOX, 2, 2), cls(_BOX, 2, 2)
    whole.tell(_FIRST_POINT, *_constrained(_FIRST_POINT))
    for trial in _run(whole, _constrained, 19).trials[:10]:
        resumed.tell(trial.parameters, trial.objective, trial.constraints)
    _require(
        _run(resumed, _constrained, 10).trials == whole.trials,
        "a resumed run took another course; let ask() depend only on self.generator() and self.trials",
    )


def _failed_evaluations(cls: Factory) -> None:
    tuner = cls(_BOX, 2, 3)
    failures: list[Evaluate] = [
        lambda _: (None, ()),
        lambda _: (math.nan, (-1.0, -1.0)),
        lambda _: (-math.inf, (-1.0, -1.0)),
        lambda _: (0.0, (math.nan, -1.0)),
    ]
    for failure in failures:
        _run(_run(tuner, failure, 1), _constrained, _ROUNDS // len(failures))
    _require(sum(trial.failed for trial in tuner.trials) == len(failures), "it lost track of the failures")
    _run(cls(_BOX, 2, 3), failures[0], _ROUNDS)


def _nothing_feasible(cls: Factory) -> None:
    tuner = cls(_BOX, 1, 4)
    try:
        _run(tuner, lambda point: (_bowl(point), (0.5 + point["a"],)), _ROUNDS)
    except Infeasible:
        _require(tuner.best is None, "it declared the problem infeasible, yet has an answer")


_CHECKS = {
    "no constraints": _no_constraints,
    "seeding": _seeding,
    "resume": _resume,
    "failed evaluations": _failed_evaluations,
    "nothing feasible": _nothing_feasible,
}


def _run(tuner: Tuner, evaluate: Evaluate, rounds: int) -> Tuner:
    expected = len(tuner.trials) + rounds
    for _ in range(rounds):
        point = checked_point(_BOX, tuner.ask())
        tuner.tell(point, *evaluate(point))
    _require(len(tuner.trials) == expected, "each tell() must add one trial; call super().tell()")
    feasible = [trial for trial in tuner.trials if trial.feasible]
    best = min(feasible, key=lambda trial: trial.objective or 0.0, default=None)
    _require(tuner.best == best, "its answer is not the best feasible trial")
    return tuner


def _bowl(point: Point) -> float:
    return 250 + 9 * (point["a"] - 0.6) ** 2 + 5 * point["b"] + (point["c"] - 19) ** 2 + 0.5 * point["d"]


def _constrained(point: Point) -> tuple[float, Sequence[float]]:
    return _bowl(point), (0.2 * (20 - point["c"]), -0.1 * (point["d"] + 19))


def _global_random_state() -> object:
    _, key, *position = np.random.get_state()  # noqa: NPY002
    return np.asarray(key).tobytes(), position, random.getstate()


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise TunerError(fault)
