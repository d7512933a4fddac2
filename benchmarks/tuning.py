"""One tuning run. The harness owns the budget, the first point and the evaluations; tuners only propose."""

import math
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..agents.loading import is_reference, load_object
from ..envs.core.checks import check_integer
from ..envs.core.errors import InputError, unknown_name
from ..tuners import TUNER_NAMES, Infeasible, best_feasible, tuner_class
from ..tuners.validation import checked_point
from .task import Evaluation, Task


@dataclass(frozen=True)
class Run:
    tuner: str
    seed: int
    evaluations: tuple[Evaluation, ...]
    tuner_seconds: float
    """The processor time of the tuner itself."""
    verdict: str | None = None
    """The tuner's words, if it stopped early by declaring the task infeasible."""
    error: str | None = None
    """Why the tuner lost this run: it raised, or proposed no point of the box."""

    @property
    def best(self) -> Evaluation | None:
        """The cheapest evaluation within the comfort limits. A lost run has none."""
        trials = [evaluation.trial for evaluation in self.evaluations]
        best = None if self.error else best_feasible(trials)
        return None if best is None else self.evaluations[trials.index(best)]

    @property
    def closest(self) -> Evaluation | None:
        """The evaluation that breaks the comfort limits least."""
        finished = [evaluation for evaluation in self.evaluations if evaluation.outcome]
        return min(finished, key=lambda done: (done.trial.violation, done.trial.objective), default=None)


def find_tuner(name: str) -> Any:
    """The class of a built-in tuner, of `module:Class` or of `file.py:Class`."""
    if name in TUNER_NAMES:
        return tuner_class(name)
    if not is_reference(name):
        raise InputError(f"{unknown_name('tuner', name, TUNER_NAMES)} Or give module:Class or file.py:Class.")
    found = load_object(name)
    if not (isinstance(found, type) and hasattr(found, "ask") and hasattr(found, "tell")):
        raise InputError(f"{name} is not a tuner: a class with ask() and tell(), best derived from Tuner.")
    return found


def check_tuners(task: Task, names: Iterable[str]) -> None:
    """Refuse an unknown tuner, or a built-in one that cannot take the task, before any work is done."""
    for name in names:
        cls = find_tuner(name)
        if name in TUNER_NAMES:
            cls(task.box, len(task.limits), 0)


def first_point(box: Mapping[str, tuple[float, float]], seed: int) -> dict[str, float]:
    """Where every tuner starts with this seed."""
    rng = np.random.default_rng(seed)
    return {name: rng.uniform(low, high) for name, (low, high) in box.items()}


def round_point(box: Mapping[str, tuple[float, float]], point: Mapping[str, float]) -> dict[str, float]:
    """To the fewest decimals that leave each range 10,000 steps or more."""
    return {
        name: float(min(max(round(point[name], 4 - math.floor(math.log10(high - low))), low), high))
        for name, (low, high) in box.items()
    }


def tune(
    task: Task,
    tuner: str | type = "config",
    budget: int = 50,
    seed: int = 0,
    *,
    start: Mapping[str, float] | None = None,
    rounded: bool = False,
    on_evaluation: Callable[[], None] | None = None,
) -> Run:
    """Let a tuner, by name or class, spend `budget` evaluations. The first is `start`, or from the seed.

    With `rounded`, each proposal is simulated at `round_point`, so that a few digits record it exactly.
    """
    name, cls = (tuner, find_tuner(tuner)) if isinstance(tuner, str) else (tuner.__name__, tuner)
    budget, seed, box = check_integer("budget", budget, 1), check_integer("seed", seed, 0), task.box
    point = checked_point(box, start or first_point(box, seed))
    evaluations: list[Evaluation] = []
    tuner_seconds, verdict, error, optimiser = 0.0, None, None, None

    # One thread: runs go side by side, and results must not depend on how many cores there are.
    with threadpool_limits(1), task.open() as simulator:
        while True:
            evaluations.append(simulator.evaluate(round_point(box, point) if rounded else point))
            if on_evaluation:
                on_evaluation()
            trial, started = evaluations[-1].trial, time.process_time()
            try:
                if optimiser is None:
                    optimiser = cls(dict(box), len(task.limits), seed)
                optimiser.tell(dict(point), trial.objective, trial.constraints)
                if len(evaluations) == budget:
                    break
                point = checked_point(box, optimiser.ask())
            except Infeasible as declared:
                verdict = str(declared)
                break
            except (Exception, SystemExit) as raised:
                error = f"{type(raised).__name__}: {raised}{_place_in(cls, raised)}"
                break
            finally:
                tuner_seconds += time.process_time() - started
    return Run(name, seed, tuple(evaluations), tuner_seconds, verdict, error)


def _place_in(tuner: Any, raised: BaseException) -> str:
    """The last line that ran in the file of the tuner's `ask`."""
    code = getattr(getattr(tuner, "ask", None), "__code__", None)
    file = code and code.co_filename
    lines = [frame.lineno for frame in traceback.extract_tb(raised.__traceback__) if frame.filename == file]
    return f" ({Path(file).name}, line {lines[-1]})" if file and lines else ""
