"""A tuning task: one controller's parameters, judged by the cost and the limits of its episodes."""

import errno
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, fields, replace
from pickle import UnpicklingError
from statistics import fmean
from typing import Any

import gymnasium
import numpy as np

from ..agents.built_in import install
from ..agents.controller import AGENT_NAMES, Controller
from ..agents.episode import Outcome, run_episode
from ..agents.mpc.simplified import HORIZON
from ..envs.boptest import BoptestError
from ..envs.core.calendar import MONTH_DAYS, month_index
from ..envs.core.checks import check_integer, check_number
from ..envs.core.errors import InputError, unknown_name
from ..envs.homes.drawn import resolve_settings
from ..envs.household.comfort import ComfortLimit, checked_limits
from ..envs.settings import Settings
from ..envs.simulation import score
from ..tuners import Trial, TunerError
from ..tuners.randomness import seeded_globals
from ..tuners.ranges import Box, Range

ENV_ID = "HeatPumpTariff-v0"
NOISE_SEED = 0  # every evaluation meets the same noise, if the task has any
OBJECTIVES = ("bill_eur", "heating_eur", "score_eur")
DIGITS = 4
# How far a tuned controller's constraints stray from year to year, as standard deviations. They are about a
# tuned thermostat's medians in development homes, as studies/holding.py measures them.
PERCENTILE_SPREAD_PMV, MAXIMUM_SPREAD_PMV, STARTS_SPREAD_SHARE = 0.01, 0.04, 0.05
DEVICE_SPREAD_KWH = 0.05  # a day, of cold water and of missing charge; assumed
USUAL_SPREAD_YEARS = 3  # the usual spread weighs as much as this many years, since a few may agree by chance
MARGIN_SPREADS = 2.0  # a normal figure passes this once in 44 years
# Comfort is priced by the hour. Near a limit, an excess in its constraint lasts about this long in a month.
EXCESS_HOURS = 30.0
_MACHINE_ERRORS = "ENOSPC", "EDQUOT", "EFBIG", "EIO", "EROFS", "ENOMEM", "EMFILE", "ENFILE"


class MachineError(InputError):
    """The memory, the disk or a worker failed. That is no result of a tuner or an agent, so none is kept."""

    def __str__(self) -> str:
        return f"The machine failed: {self.args[0]}. No entrant is charged for it. Mend that, and run again."


@dataclass(frozen=True)
class Evaluation:
    """One setting: the controller's `parameters`, and the `outcome` unless the agent failed."""

    parameters: dict[str, float]
    outcome: Outcome | None
    error: str | None = None
    """Why there is no outcome."""
    objective: str = "bill_eur"
    """The field of the outcome that is minimised."""
    years: tuple[Outcome, ...] = ()
    """In a task over several years, each one's own outcome. `outcome` then has their means."""
    training_year: int | None = None
    """Which of the task's training years was simulated, from 0, if it has some."""

    @property
    def trial(self) -> Trial:
        """The evaluation as a tuner sees it. A score is told apart from its penalty."""
        outcome, year = self.outcome, self.training_year or 0
        if outcome is None:
            return Trial(self.parameters, None, year=year)
        if self.objective != "score_eur":
            return Trial(self.parameters, getattr(outcome, self.objective), outcome.constraints, year=year)
        cost_eur = outcome.flexible_eur + outcome.settlement_eur
        return Trial(self.parameters, cost_eur, outcome.constraints, year=year, penalty=outcome.penalty_eur)


@dataclass(frozen=True, eq=False)
class Task:
    """What to tune, and in which episode. For example `Task({"contract": "sns", "month": "november"})`.

    Args:
        env_arguments: The env's arguments. Its limits are the task's constraints.
        controller: The agent to tune. The parameters that it already has stay fixed.
        ranges: Ranges to use instead of the agent's own, written as in a tuner's box. A parameter that the
            agent's own box marks "whole", or that its constructor annotates as `int`, stays a whole number.
        objective: The report's field to minimise, in EUR: "bill_eur", "heating_eur" or "score_eur". Choose
            the score in a home with devices, whose bill is lowest when they are left empty.
        guess: The parameters that `fixed-guess` proposes, and where the other controls start.
        digits: A run that rounds its points leaves each range at least 10 ** `digits` steps.
        years: Generated years, each of which an evaluation simulates in place of the env's own. The
            objective is then their mean, and the constraints include a margin. `over_years` sets them.
        margin_spreads: How many standard deviations that margin is. At 0, only the years seen must keep
            the limits.
        training_years: Generated years, one of which each evaluation simulates: the first, unless the tuner
            chooses. With None, `tune` offers the development years to a tuner that chooses, and any other
            meets the env's own year.
    """

    env_arguments: Mapping[str, Any] = field(default_factory=dict)
    controller: Controller = field(default_factory=lambda: Controller("simplified-mpc"))
    ranges: Box = field(default_factory=dict)
    objective: str = "bill_eur"
    guess: Mapping[str, float] | None = None
    digits: int = DIGITS
    years: tuple[int, ...] = ()
    margin_spreads: float = MARGIN_SPREADS
    training_years: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if self.objective not in OBJECTIVES:
            raise unknown_name("objective", self.objective, OBJECTIVES)
        check_integer("digits", self.digits, 1, 12)
        check_number("margin_spreads", self.margin_spreads, 0)
        if self.years and self.training_years:
            raise InputError("An evaluation simulates all of years, or one of training_years. Give one.")
        if (self.years or self.training_years) and (reason := self.why_one_year):
            raise InputError(reason)

    @property
    def why_one_year(self) -> str | None:
        """What keeps the task from being simulated in generated years, if anything does."""
        for name in ("weather", "randomize"):
            if self.env_arguments.get(name):
                return f"Tuning over years brings its own weather. Give years or {name}, not both."
        if self.settings.backend != "twin":
            return "A BOPTEST server has only one year of weather. Tune over years on the twin."
        return None

    @property
    def box(self) -> dict[str, Range]:
        """The parameters to tune. Each range is a `(low, high)` with the attributes `log` and `whole`."""
        own: Box = self.controller.box
        for name, (low, high, *_) in self.ranges.items():
            if check_number(f"The low end of {name}", low) >= check_number(f"The high end of {name}", high):
                raise InputError(
                    f"The range of {name} must run from low to high, not from {low:g} to {high:g}."
                )
        free = {name: ends for name, ends in own.items() if name not in self.controller.parameters}
        annotations = {name: argument.annotation for name, argument in self.controller.arguments().items()}
        box = {}
        for name, entry in (free | dict(self.ranges)).items():
            try:
                low, high = box[name] = Range.of(name, entry)
                is_int = annotations.get(name) in (int, "int") and low.is_integer() and high.is_integer()
                if is_int or "whole" in own.get(name, ())[2:]:
                    box[name] = Range.of(name, (low, high, "whole", *["log"] * box[name].log))
            except TunerError as error:
                raise InputError(str(error)) from None
        if not box:
            raise InputError(
                f"{self.controller.agent} has no parameters left to tune. A tunable agent's class has a "
                "box = {name: (low, high)} of its constructor's arguments."
            )
        return box

    @property
    def settings(self) -> Settings:
        """The env's arguments, with the defaults and a home's parts filled in."""
        return resolve_settings(self.env_arguments)

    @property
    def limits(self) -> tuple[ComfortLimit, ...]:
        """The comfort limits. A limit on starts is one more constraint, and devices add two."""
        return checked_limits(self.settings.comfort_limits)

    @property
    def n_constraints(self) -> int:
        """How many constraint values an evaluation gives."""
        return self.settings.constraint_count

    @property
    def usual_spreads(self) -> list[float]:
        """How far each constraint usually strays from year to year, as a standard deviation."""
        spreads = [MAXIMUM_SPREAD_PMV if limit.share == 1 else PERCENTILE_SPREAD_PMV for limit in self.limits]
        if (most_starts := self.settings.max_starts_per_day) is not None:
            spreads.append(STARTS_SPREAD_SHARE * most_starts)
        return spreads + [DEVICE_SPREAD_KWH] * 2 * self.settings.has_devices

    @property
    def prices(self) -> tuple[float, ...] | None:
        """What a unit of each constraint's excess adds to the score, in EUR, if the task minimises that.

        Those of the comfort limits are typical figures, and the others are exact.
        """
        settings = self.settings
        if self.objective != "score_eur":
            return None
        days = settings.days or MONTH_DAYS[month_index(settings.month or "january")]
        hourly = {True: score.WORST_COMFORT_EUR_PER_PMV_H, False: score.COMFORT_EUR_PER_PMV_H}
        daily = [score.START_EUR] * (settings.max_starts_per_day is not None)
        daily += [score.COLD_WATER_EUR_PER_KWH, score.MISSING_CHARGE_EUR_PER_KWH] * settings.has_devices
        comfort = [EXCESS_HOURS * hourly[limit.share == 1] for limit in self.limits]
        return (*comfort, *(days * price for price in daily))

    @property
    def usual_objective(self) -> str:
        """What the commands minimise and show: the score where the env is judged by it, and else the bill."""
        return "score_eur" if self.settings.has_weekly_comfort else "bill_eur"

    def combined(self, outcomes: Sequence[Outcome]) -> Outcome:
        """The task's outcome, from one for each of its `years`, or from that of its only episode."""
        if not self.years:
            return outcomes[0]
        constraints = [one.constraints for one in outcomes]
        return mean_outcome(outcomes, with_margin(constraints, self.usual_spreads, self.margin_spreads))

    @property
    def reference_controllers(self) -> tuple[Controller, Controller]:
        """The two that savings are measured against."""
        if self.settings.has_devices:
            return Controller("as-installed"), Controller("home-rules")
        horizon = min(HORIZON, self.settings.forecast_steps)
        return Controller("baseline"), Controller("qp-mpc", {"horizon": horizon})

    def make_env(self) -> gymnasium.Env[Any, Any]:
        """The task's env. It has the context if the controller needs it, unless the arguments say."""
        needed: dict[str, Any] = {"context": True} if self.controller.needs_context else {}
        return gymnasium.make(ENV_ID, **needed | dict(self.env_arguments))

    @contextmanager
    def open(self) -> Iterator["Simulator"]:
        """A simulator of this task, whose env is closed afterwards."""
        env = self.make_env()
        try:
            yield Simulator(env, self)
        finally:
            env.close()


class Simulator:
    """A task with its env open."""

    def __init__(self, env: gymnasium.Env[Any, Any], task: Task) -> None:
        self.env, self._task = env, task
        self.meter = task.settings.meter

    def run(self, controller: Controller, year: int | None = None) -> Outcome:
        """The task's own episodes, or the same days with the weather, prices and noise of a `year`."""
        return self._run(controller, year)[0]

    def evaluate(self, parameters: Mapping[str, float], year: int | None = None) -> Evaluation:
        """An agent that fails at these parameters gives a failed evaluation. Any other fault is raised."""
        task = self._task
        try:
            outcome, years = self._run(task.controller.with_parameters(parameters), year)
        except Exception as error:
            is_built_in = task.controller.agent in AGENT_NAMES  # such an agent reads nothing but caches
            if is_built_in and isinstance(error, OSError | EOFError | UnpicklingError):
                raise MachineError(failure_text(error)) from error
            return Evaluation(dict(parameters), None, self.agents_failure(error, year), task.objective)
        return Evaluation(dict(parameters), outcome, None, task.objective, years)

    def train(self, parameters: Mapping[str, float], number: int = 0) -> Evaluation:
        """As `evaluate`, in the task's training year of this number. A task without any has its own."""
        if not (years := self._task.training_years):
            return self.evaluate(parameters)
        return replace(self.evaluate(parameters, years[number]), training_year=number)

    def agents_failure(self, error: BaseException, year: int | None = None) -> str:
        """The words for an error in an episode. It is raised instead if the agent is not to blame."""
        text = failure_text(error)
        if self._task.settings.backend == "twin":
            # What goes wrong without the agent too is not its doing.
            for one in self._years(year):
                seed, options = reset_for(one)
                self.env.reset(seed=seed, options=options)
                self.env.step(np.zeros(self.env.action_space.shape or ()))
            self._task.controller.for_env(self.env)
        return text

    def _years(self, year: int | None) -> Sequence[int | None]:
        return self._task.years if year is None and self._task.years else [year]

    def _run(self, controller: Controller, year: int | None) -> tuple[Outcome, tuple[Outcome, ...]]:
        outcomes = tuple(self._episode(controller, one) for one in self._years(year))
        if year is None and self._task.years:
            return self._task.combined(outcomes), outcomes
        return outcomes[0], ()

    def _episode(self, controller: Controller, year: int | None) -> Outcome:
        seed, options = reset_for(year)
        # A user's agent that draws from global generators repeats itself, and leaves a tuner's draws alone.
        with nullcontext() if controller.agent in AGENT_NAMES else seeded_globals(seed):
            return run_episode(self.env, controller.build(self.meter), seed=seed, options=options)

    def check(self) -> None:
        """Raise now what would make every evaluation fail, such as a misspelt parameter."""
        middle = {name: ends.from_unit(0.5) for name, ends in self._task.box.items()}
        agent = self._task.controller.with_parameters(middle).build(self.meter)
        observation, _ = self.env.reset(seed=NOISE_SEED)
        install(agent, self.env)
        agent.act(observation)

    def references(self) -> dict[str, Outcome]:
        return {controller.agent: self.run(controller) for controller in self._task.reference_controllers}


def reset_for(year: int | None) -> tuple[int, dict[str, Any] | None]:
    """The seed and the options of `env.reset` for a generated year, or for the task's own."""
    return (NOISE_SEED, None) if year is None else (NOISE_SEED + 1 + year, {"weather": f"year:{year}"})


def failure_text(error: BaseException) -> str:
    """The words for an error of a tuner or an agent. A fault of the machine or a server is raised instead."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, MachineError | BoptestError):
            raise cause
        if isinstance(cause, MemoryError):
            raise MachineError("it ran out of memory") from error
        if isinstance(cause, OSError) and errno.errorcode.get(cause.errno or 0) in _MACHINE_ERRORS:
            raise MachineError(str(cause)) from error
        cause = cause.__context__
    return f"{type(error).__name__}: {error}"


def with_margin(
    constraints: Sequence[Sequence[float]], usual_spreads: Sequence[float], margin_spreads: float
) -> list[float]:
    """For each constraint, a value that another year is unlikely to pass, from a row for each year seen.

    It is a normal prediction bound, and never below the worst year seen. The spread is pooled with the usual
    one, because one year shows none and a tuner seeks out settings whose few years agree by chance.
    """
    values, count = np.array(constraints), len(constraints)
    squares = count * values.var(axis=0) + USUAL_SPREAD_YEARS * np.square(usual_spreads)
    spreads = np.sqrt(squares / (count - 1 + USUAL_SPREAD_YEARS) * (1 + 1 / count))
    return list(np.maximum(values.mean(axis=0) + margin_spreads * spreads, values.max(axis=0)).tolist())


def mean_outcome(outcomes: Sequence[Outcome], constraints: Sequence[float]) -> Outcome:
    """The means of the figures, with these constraints. Failed solves and seconds are summed."""
    values = {field.name: [getattr(one, field.name) for one in outcomes] for field in fields(Outcome)}
    own: dict[str, Any] = {name: sum(values[name]) for name in ("failed_solves", "seconds")}
    own |= {"constraints": tuple(constraints), "feasible": all(value <= 0 for value in constraints)}
    own["steps"] = outcomes[0].steps
    own |= {name: fmean(each) for name, each in values.items() if name not in own}
    return Outcome(**own)


def saving(bill_eur: float, reference_eur: float) -> float | None:
    """As a share of the reference bill. Negative prices can make that zero or less; then there is none."""
    return 1 - bill_eur / reference_eur if reference_eur > 0 else None
