"""One tuning run. The harness owns the budget, the first point and the evaluations; tuners only propose."""

import math
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..agents.controller import AGENT_NAMES
from ..envs.core.checks import check_integer
from ..envs.core.errors import InputError
from ..envs.homes.opening import episodes_opened
from ..tuners import TUNER_NAMES, Done, Infeasible, Minimizer, Trial, TunerError, best_feasible
from ..tuners.adapter import extras_of, overrides
from ..tuners.building import Factory, built, name_of, source_of, view_settings
from ..tuners.controls import TAKE_A_GUESS, changed_points
from ..tuners.randomness import TunerSeed, seeded_globals
from ..tuners.ranges import Box, Range, SearchSpace, checked_box, checked_point
from ..tuners.validation import whole_number
from .task import DIGITS, Evaluation, Task, failure_text
from .tuner_names import find_tuner, parse_tuner
from .years import default_point, over_years, with_training_years

Recommendations = Mapping[int, dict[str, float] | None]


@dataclass(frozen=True)
class Search:
    """What `search` returns: every trial in order, and how the tuner ended, in the terms of `Run`."""

    trials: tuple[Trial, ...]
    tuner_seconds: float
    verdict: str | None
    error: str | None
    done: bool
    recommendations: Recommendations = field(default_factory=dict)
    own_episodes: int = 0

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
    recommendations: Recommendations = field(default_factory=dict)
    """The tuner's answer after so many evaluations, or None if it had none. One that stops early keeps its
    last answer, and one that loses the run gives no more."""
    own_episodes: int = 0
    """How many episodes this process began while the tuner had control. They are outside the budget."""
    checked: Evaluation | None = None
    """The recommendation as the commands show it: simulated after the run, in other years if it can be."""

    @property
    def recommendation(self) -> dict[str, float] | None:
        """The tuner's final answer. Unless it was asked for one, that is its best evaluation's parameters."""
        if self.recommendations:
            return self.recommendations[max(self.recommendations)]
        return best.parameters if (best := self.best) else None

    @property
    def best(self) -> Evaluation | None:
        """The cheapest evaluation within the limits. A lost run has none."""
        trials = [evaluation.trial for evaluation in self.evaluations]
        best = None if self.error else best_feasible(trials)
        return None if best is None else self.evaluations[trials.index(best)]

    @property
    def answer(self) -> Evaluation | None:
        """The checked recommendation, or else the best evaluation, unless those had different years."""
        return self.checked or (None if self.recommendations else self.best)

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
            with built(_with_guess(factory, task.guess, space), space.box, task.n_constraints, 0, 1):
                pass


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
    checkpoints: Iterable[int] = (),
    on_evaluation: Callable[[], None] | None = None,
) -> Run:
    """Let a tuner search for the task's best parameters.

    What the tuner prints goes to standard error. The global generators of Python, NumPy and torch are
    seeded for the run, and restored after it. A tuner that overrides `choose_year()` is offered the task's
    training years, which by default are the 32 development years, unless the task fixes its weather.

    Args:
        task: What to tune.
        tuner: A built-in name, `module:Class` or `file.py:Class`, with any settings as in `config(beta=3)`.
            Or a class, or anything else that makes a tuner from `(box, n_constraints, seed)`.
        budget: How many episodes may be simulated, the first included.
        seed: Fixes the first point and, apart from it, the tuner's randomness.
        start: The first point, in place of a random one. A tuner that chooses years starts from the agent's
            defaults.
        rounded: Simulate each proposal at `round_point`, so that a few digits record it exactly.
        years: Simulate each setting in this many development years, from 1 to 32. The run then minimises
            the mean, and its constraints include a margin for other years: see `over_years`.
        checkpoints: After how many evaluations to ask the tuner for its recommendation. A tuner that is
            offered training years, chooses years or has a setting such as `margin` is also asked at the end.
        on_evaluation: Called after each episode.

    Returns:
        The run. A tuner's fault is not raised, but recorded as the run's `error`. A fault of the
        machine, such as a lack of memory, is raised.
    """
    task = task if years is None else over_years(task, years)
    if chooses_years(tuner) and task.training_years is None:
        task, start = with_training_years(task), start or default_point(task)
    evaluations, known = list[Evaluation](), dict[tuple[float, ...], Evaluation]()

    def simulate(point: dict[str, float], year: int = 0) -> Trial:
        key = (year, *point.values())
        if key not in known or task.controller.agent not in AGENT_NAMES:  # a built-in agent repeats itself
            known[key] = simulator.train(point, year)
        evaluations.append(known[key])
        if on_evaluation:
            on_evaluation()
        return evaluations[-1].trial

    terms: dict[str, Any] = {"start": start, "digits": task.digits if rounded else None, "guess": task.guess}
    terms["training_years"] = len(task.training_years or ()) or 1
    terms["checkpoints"] = [*checkpoints, *[budget] * bool(task.training_years or recommends(tuner, task))]
    with task.open() as simulator:
        found = search(
            simulate, task.box, task.n_constraints, tuner, budget, seed, **terms, prices=task.prices
        )
    name = tuner if isinstance(tuner, str) else name_of(tuner)
    ending = found.tuner_seconds, found.verdict, found.error, found.done, found.recommendations
    return Run(name, int(seed), tuple(evaluations), *ending, found.own_episodes)


def chooses_years(tuner: str | Factory) -> bool:
    """Whether the tuner's class has a `choose_year()` of its own, or its settings ask for several years."""
    source = source_of(factory := _factory(tuner))
    has_years = "years" in getattr(factory, "keywords", {}) and "years" in view_settings(source)
    return has_years or overrides(source, "choose_year")


def recommends(tuner: str | Factory, task: Task) -> bool:
    """Whether its answer may be other than its best feasible trial, which would keep no `margin`, say.

    An older tuner's `recommend()` may mean something else, so alone it counts only in a task with prices.
    """
    source = source_of(factory := _factory(tuner))
    settings = getattr(factory, "keywords", {})
    is_adapted = bool(settings) and any(name in settings for name in view_settings(source))
    return is_adapted or chooses_years(tuner) or (bool(task.prices) and overrides(source, "recommend"))


def search(
    function: Callable[..., Trial],
    box: Box,
    n_constraints: int,
    tuner: str | Factory,
    budget: int,
    seed: int = 0,
    *,
    start: Mapping[str, float] | None = None,
    digits: int | None = None,
    guess: Mapping[str, float] | None = None,
    training_years: int = 1,
    checkpoints: Iterable[int] = (),
    prices: tuple[float, ...] | None = None,
) -> Search:
    """The loop behind `tune`, for any function from a point of `box` to a trial.

    With `digits`, each point is first rounded by `round_point`. With several `training_years`, the function
    also gets the year's number. What the function raises is raised.
    """
    factory, ranges, space = _factory(tuner), checked_box(box), SearchSpace(box)
    budget, seed = check_integer("budget", budget, 1), check_integer("seed", seed, 0)
    first = checked_point(box, start or first_point(box, seed))
    first = {name: ranges[name].nearest(value) for name, value in first.items()}
    factory, tuner_seed = _with_guess(factory, guess, space), _seed_for(factory, seed)
    asked = {check_integer("Each of checkpoints", count, 1, budget) for count in checkpoints}
    loop = _Loop(function, box, digits, budget, check_integer("training_years", training_years, 1), asked)
    verdict, error, done = None, None, False

    # One thread: runs go side by side, and results must not depend on how many cores there are.
    with threadpool_limits(1):
        started, opened = time.process_time(), episodes_opened()
        loop.simulate(first, 0)
        try:
            with (
                redirect_stdout(sys.stderr),
                seeded_globals(tuner_seed),
                built(factory, space.box, n_constraints, tuner_seed, budget) as optimiser,
            ):
                try:
                    loop.run(optimiser, space.point(first), prices)
                except (Done, StopIteration, Infeasible):
                    loop.recommend(asked - set(loop.recommendations))
                    raise
        except _Stop:
            pass
        except (Done, StopIteration):
            done = len(loop.trials) < budget
        except Infeasible as declared:
            verdict = str(declared)
        except (Exception, SystemExit) as raised:
            loop.tuners_fault = loop.tuners_fault or raised
        if loop.fault:
            raise loop.fault
        if loop.tuners_fault:
            error = failure_text(loop.tuners_fault) + _place_in(source_of(factory), loop.tuners_fault)
        own_s = time.process_time() - started - loop.simulating_s
    answers = {count: loop.recommendations.get(count) for count in sorted(asked)}
    own_episodes = episodes_opened() - opened - loop.episodes
    return Search(tuple(loop.trials), own_s, verdict, error, done, answers, own_episodes)


class _Stop(BaseException):
    """Leaves an optimiser's own loop, past any `except Exception`: the budget is spent, or the run failed."""


class _Loop:
    """Evaluates what a tuner proposes, tells it the results, and collects its recommendations."""

    def __init__(
        self,
        function: Callable[..., Trial],
        box: Box,
        digits: int | None,
        budget: int,
        years: int,
        checkpoints: set[int],
    ) -> None:
        self._function, self._box, self._digits, self._space = function, box, digits, SearchSpace(box)
        self._budget, self._years, self._checkpoints, self._stdout = budget, years, checkpoints, sys.stdout
        self.trials: list[Trial] = []
        self.recommendations: dict[int, dict[str, float] | None] = {}
        self.simulating_s, self.episodes = 0.0, 0
        self.fault: BaseException | None = None
        self.tuners_fault: BaseException | None = None

    def run(self, tuner: Any, first: dict[str, float], prices: tuple[float, ...] | None) -> None:
        """Tell the first trial, and go on until something is raised."""
        self._tuner, self._chooses = tuner, overrides(tuner, "choose_year")
        with suppress(AttributeError):  # a class with slots has no use for them
            if self._chooses or self._years > 1:
                tuner.training_years = self._years
            if prices and getattr(tuner, "prices", None) is None:
                tuner.prices = prices
        self._extras = extras_of(tuner.tell, self._chooses)
        self._tell(first, 0)
        if isinstance(tuner, Minimizer):
            tuner.run(self._evaluate)
        while True:
            self._evaluate(tuner.ask())

    def simulate(self, parameters: dict[str, float], year: int) -> None:
        began, opened = time.process_time(), episodes_opened()
        with redirect_stdout(self._stdout):
            self.trials.append(self._function(self._rounded(parameters), *[year] * (self._years > 1)))
        self.simulating_s += time.process_time() - began
        self.episodes += episodes_opened() - opened

    def recommend(self, checkpoints: set[int]) -> None:
        if checkpoints and not (self.fault or self.tuners_fault):
            self.recommendations |= dict.fromkeys(checkpoints, self._answer("recommend", self._recommended))

    def _evaluate(self, proposal: Mapping[str, float] | None) -> None:
        if len(self.trials) == self._budget or self.fault or self.tuners_fault:  # it caught the first stop
            raise _Stop
        if proposal is None:
            raise TypeError("ask() returned None. Return a point, or raise Done to end the run.")
        point = checked_point(self._space.box, proposal)
        year = self._answer("choose_year", self._chosen_year) if self._chooses else 0
        try:
            self.simulate(self._space.parameters(point), year)
        except Exception as fault:
            self.fault = fault
            raise _Stop from fault
        self._tell(point, year)

    def _tell(self, point: dict[str, float], year: int) -> None:
        trial = self.trials[-1]
        extras = {"year": year, "penalty": trial.penalty}
        extras = {name: extras[name] for name in self._extras}
        self._tuner.tell(point, trial.objective, trial.constraints, **extras)
        self.recommend(self._checkpoints & {len(self.trials)})
        if len(self.trials) == self._budget:
            raise _Stop

    def _answer(self, method: str, ask: Callable[[], Any]) -> Any:
        """A fault here loses the run, even inside an optimiser that catches errors."""
        try:
            return ask()
        except (Exception, SystemExit) as raised:
            self.tuners_fault = TunerError(f"{method}() failed with {failure_text(raised)}")
            self.tuners_fault.__traceback__ = raised.__traceback__
            raise _Stop from raised

    def _chosen_year(self) -> int:
        if (year := whole_number("The year", self._tuner.choose_year())) >= self._years:
            raise TunerError(f"The run offers the years 0 to {self._years - 1}, not {year}.")
        return year

    def _recommended(self) -> dict[str, float] | None:
        if not overrides(self._tuner, "recommend"):
            best = best_feasible(self.trials)
            return best.parameters if best else None
        with seeded_globals(len(self.trials)):  # its draws leave those of the search alone
            point = self._tuner.recommend()
        return None if point is None else self._rounded(self._space.parameters(point))

    def _rounded(self, parameters: dict[str, float]) -> dict[str, float]:
        return parameters if self._digits is None else round_point(self._box, parameters, self._digits)


def _factory(tuner: str | Factory) -> Factory:
    if not (isinstance(tuner, str) or callable(tuner)):
        raise InputError(f"A tuner is a name, or a class with ask() and tell(), not {tuner!r}.")
    return find_tuner(tuner) if isinstance(tuner, str) else tuner


def _seed_for(factory: Factory, seed: int) -> int:
    """This package's tuners keep clear of the first point's stream themselves, and results rest on that."""
    package = __name__.partition(".")[0]
    return seed if source_of(factory).__module__.startswith(f"{package}.") else TunerSeed.of(seed)


def _with_guess(factory: Factory, guess: Mapping[str, float] | None, space: SearchSpace) -> Factory:
    """A control is given its guess in the controller's own units, and searches in those of `space`."""
    if source_of(factory) not in TAKE_A_GUESS:
        return factory
    settings = getattr(factory, "keywords", {})
    if (guess := settings.get("point", guess)) is None:
        return factory
    if "shortlist" in settings:
        points = changed_points(guess, settings["shortlist"])
        factory = partial(factory, shortlist=list(map(space.point, points)))
    return partial(factory, point=space.point(guess))


def _place_in(tuner: Any, raised: BaseException) -> str:
    """The last line that ran in the file of the tuner's own method."""
    method = "minimize" if isinstance(tuner, type) and issubclass(tuner, Minimizer) else "ask"
    code = getattr(getattr(tuner, method, None), "__code__", None)
    file = code and code.co_filename
    lines = [frame.lineno for frame in traceback.extract_tb(raised.__traceback__) if frame.filename == file]
    return f" ({Path(file).name}, line {lines[-1]})" if file and lines else ""
