"""One tuning run. The harness owns the budget, the first point and the evaluations; tuners only propose."""

import math
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..agents.controller import AGENT_NAMES
from ..envs.core.checks import check_integer
from ..envs.core.errors import InputError
from ..tuners import TUNER_NAMES, Done, Infeasible, Minimizer, Trial, best_feasible
from ..tuners.building import Factory, built, name_of, source_of
from ..tuners.controls import TAKE_A_GUESS
from ..tuners.randomness import TunerSeed, seeded_globals
from ..tuners.ranges import Box, Range, SearchSpace, checked_box, checked_point
from .task import DIGITS, Evaluation, Task, failure_text
from .tuner_names import find_tuner, parse_tuner
from .years import over_years


@dataclass(frozen=True)
class Search:
    """What `search` returns: every trial in order, and how the tuner ended, in the terms of `Run`."""

    trials: tuple[Trial, ...]
    tuner_seconds: float
    verdict: str | None
    error: str | None
    done: bool

    @property
    def best(self) -> Trial | None:
        """The cheapest trial within the limits. A lost run has none."""
        return None if self.error else best_feasible(self.trials)


@dataclass(frozen=True)
class Run:
    """What `tune` returns: the tuner's name, the seed, and every evaluation in order."""

    tuner: str
    seed: int
    evaluations: tuple[Evaluation, ...]
    tuner_seconds: float
    """The processor time of the tuner itself."""
    verdict: str | None = None
    """The tuner's words, if it stopped early by declaring the task infeasible."""
    error: str | None = None
    """Why the tuner lost this run: it raised, or proposed no point of the box."""
    done: bool = False
    """Whether the tuner declared that it had finished before the budget was spent."""

    @property
    def best(self) -> Evaluation | None:
        """The cheapest evaluation within the limits. A lost run has none."""
        trials = [evaluation.trial for evaluation in self.evaluations]
        best = None if self.error else best_feasible(trials)
        return None if best is None else self.evaluations[trials.index(best)]

    @property
    def closest(self) -> Evaluation | None:
        """The evaluation that breaks the limits least."""
        finished = [evaluation for evaluation in self.evaluations if evaluation.outcome]
        return min(finished, key=lambda done: (done.trial.violation, done.trial.objective), default=None)


def check_tuners(task: Task, names: Iterable[str]) -> None:
    """Refuse an unknown tuner or setting, or a built-in tuner that cannot take the task, before any work."""
    for name in names:
        factory = find_tuner(name)
        if parse_tuner(name)[0] in TUNER_NAMES:
            space = SearchSpace(task.box)
            _with_guess(factory, task.guess, space)(space.box, task.n_constraints, 0)


def first_point(box: Box, seed: int) -> dict[str, float]:
    """Where every tuner starts with this seed."""
    rng = np.random.default_rng(seed)
    return {
        name: ends.from_unit(rng.random()) if ends.log or ends.whole else rng.uniform(*ends)
        for name, ends in checked_box(box).items()
    }


def round_point(box: Box, point: Mapping[str, float], digits: int = DIGITS) -> dict[str, float]:
    """To the fewest decimals that leave 10 ** `digits` steps in each range, or below a logarithmic value."""

    def rounded(value: float, ends: Range) -> float:
        size = value if ends.log else ends[1] - ends[0]
        return ends.nearest(float(round(value, digits - math.floor(math.log10(size)))))

    return {name: rounded(point[name], ends) for name, ends in checked_box(box).items()}


def tune(
    task: Task,
    tuner: str | Factory = "config",
    budget: int = 50,
    seed: int = 0,
    *,
    start: Mapping[str, float] | None = None,
    rounded: bool = False,
    years: int | None = None,
    on_evaluation: Callable[[], None] | None = None,
) -> Run:
    """Let a tuner search for the task's best parameters.

    What the tuner prints goes to standard error. The global generators of Python, NumPy and torch are
    seeded for the run, and restored after it.

    Args:
        task: What to tune.
        tuner: A built-in name, `module:Class` or `file.py:Class`, with any settings as in `config(beta=3)`.
            Or a class, or anything else that makes a tuner from `(box, n_constraints, seed)`.
        budget: How many episodes may be simulated, the first included.
        seed: Fixes the first point and, apart from it, the tuner's randomness.
        start: The first point, in place of a random one.
        rounded: Simulate each proposal at `round_point`, so that a few digits record it exactly.
        years: Simulate each setting in this many development years, from 1 to 32. The run then minimises
            the mean, and its constraints include a margin for other years: see `over_years`.
        on_evaluation: Called after each episode.

    Returns:
        The run. A tuner's fault is not raised, but recorded as the run's `error`. A fault of the
        machine, such as a lack of memory, is raised.
    """
    task = task if years is None else over_years(task, years)
    evaluations: list[Evaluation] = []
    is_built_in = task.controller.agent in AGENT_NAMES

    def simulate(point: dict[str, float]) -> Trial:
        # A built-in agent repeats itself, so a point that is proposed twice in a row is simulated once.
        is_known = is_built_in and evaluations and evaluations[-1].parameters == point
        evaluations.append(evaluations[-1] if is_known else simulator.evaluate(point))
        if on_evaluation:
            on_evaluation()
        return evaluations[-1].trial

    terms: dict[str, Any] = {"start": start, "digits": task.digits if rounded else None, "guess": task.guess}
    with task.open() as simulator:
        found = search(simulate, task.box, task.n_constraints, tuner, budget, seed, **terms)
    name = tuner if isinstance(tuner, str) else name_of(tuner)
    ending = found.tuner_seconds, found.verdict, found.error, found.done
    return Run(name, int(seed), tuple(evaluations), *ending)


def search(
    function: Callable[[dict[str, float]], Trial],
    box: Box,
    n_constraints: int,
    tuner: str | Factory,
    budget: int,
    seed: int = 0,
    *,
    start: Mapping[str, float] | None = None,
    digits: int | None = None,
    guess: Mapping[str, float] | None = None,
) -> Search:
    """The loop behind `tune`, for any function from a point of `box` to a trial.

    With `digits`, each point is first rounded by `round_point`. What the function raises is raised.
    """
    if not (isinstance(tuner, str) or callable(tuner)):
        raise InputError(f"A tuner is a name, or a class with ask() and tell(), not {tuner!r}.")
    factory = find_tuner(tuner) if isinstance(tuner, str) else tuner
    budget, seed = check_integer("budget", budget, 1), check_integer("seed", seed, 0)
    ranges, space, stdout = checked_box(box), SearchSpace(box), sys.stdout
    first = checked_point(box, start or first_point(box, seed))
    first = {name: ranges[name].nearest(value) for name, value in first.items()}
    factory, tuner_seed = _with_guess(factory, guess, space), _seed_for(factory, seed)
    trials: list[Trial] = []
    verdict, error, done, simulating_s = None, None, False, 0.0

    def simulate(parameters: dict[str, float]) -> None:
        trials.append(function(parameters if digits is None else round_point(box, parameters, digits)))

    def tell(point: dict[str, float]) -> None:
        optimiser.tell(point, trials[-1].objective, trials[-1].constraints)
        if len(trials) == budget:
            raise _Stop

    def evaluate(proposal: Mapping[str, float] | None) -> None:
        nonlocal simulating_s
        if len(trials) == budget:  # the optimiser caught the first stop
            raise _Stop
        if proposal is None:
            raise TypeError("ask() returned None. Return a point, or raise Done to end the run.")
        point, began = checked_point(space.box, proposal), time.process_time()
        try:
            with redirect_stdout(stdout):
                simulate(space.parameters(point))
        except Exception as fault:
            raise _Stop from fault
        simulating_s += time.process_time() - began
        tell(point)

    # One thread: runs go side by side, and results must not depend on how many cores there are.
    with threadpool_limits(1):
        simulate(first)
        started, fault = time.process_time(), None
        try:
            with (
                redirect_stdout(sys.stderr),
                seeded_globals(tuner_seed),
                built(factory, space.box, n_constraints, tuner_seed, budget) as optimiser,
            ):
                tell(space.point(first))
                if isinstance(optimiser, Minimizer):
                    optimiser.run(evaluate)
                while True:
                    evaluate(optimiser.ask())
        except _Stop as stop:
            fault = stop.__cause__
        except (Done, StopIteration):
            done = len(trials) < budget
        except Infeasible as declared:
            verdict = str(declared)
        except (Exception, SystemExit) as raised:
            error = failure_text(raised) + _place_in(source_of(factory), raised)
        if fault:
            raise fault
        return Search(tuple(trials), time.process_time() - started - simulating_s, verdict, error, done)


class _Stop(BaseException):
    """Leaves an optimiser's own loop: the budget is spent, or the simulation raised the cause."""


def _seed_for(factory: Factory, seed: int) -> int:
    """This package's tuners keep clear of the first point's stream themselves, and results rest on that."""
    package = __name__.partition(".")[0]
    return seed if source_of(factory).__module__.startswith(f"{package}.") else TunerSeed.of(seed)


def _with_guess(factory: Factory, guess: Mapping[str, float] | None, space: SearchSpace) -> Factory:
    """A control is given its guess in the controller's own units, and searches in those of `space`."""
    if source_of(factory) not in TAKE_A_GUESS:
        return factory
    guess = getattr(factory, "keywords", {}).get("point", guess)
    return factory if guess is None else partial(factory, point=space.point(guess))


def _place_in(tuner: Any, raised: BaseException) -> str:
    """The last line that ran in the file of the tuner's own method."""
    method = "minimize" if isinstance(tuner, type) and issubclass(tuner, Minimizer) else "ask"
    code = getattr(getattr(tuner, method, None), "__code__", None)
    file = code and code.co_filename
    lines = [frame.lineno for frame in traceback.extract_tb(raised.__traceback__) if frame.filename == file]
    return f" ({Path(file).name}, line {lines[-1]})" if file and lines else ""
