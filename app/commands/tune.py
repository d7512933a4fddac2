"""`heatpump-tariff tune`."""

import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import outcomes, terminal
from .destinations import check_stored
from .flags import EnvFlags, EpisodeAgentFlags, Json, Ranges, ReadFlags
from .progress import counting, progress

if TYPE_CHECKING:
    from ..benchmarks.sensitivity import Effect
    from ..benchmarks.task import Task
    from ..benchmarks.tuning import Run


def tune(
    *,
    tuner: str | None = None,
    budget: int = 50,
    seed: int = 0,
    years: int | None = None,
    out: Path | None = None,
    sensitivity: bool = False,
    as_json: Json = False,
    agent: EpisodeAgentFlags | None = None,
    ranges: Ranges = None,
    env: EnvFlags | None = None,
    read: ReadFlags = None,
) -> int:
    """Tune a controller for the lowest bill within the limits, or in a whole home for the lowest score.

    Parameters
    ----------
    tuner
        A built-in name such as config, constrained-ei or random; module:Class or file.py:Class. Settings go
        in brackets, as in "config(beta=3)". One that chooses its years, such as cross-year, or has a
        setting such as margin gets 32 generated years, and its recommendation is shown in eight others. The
        default is config, and in a whole home cross-year, unless --years is given.
    budget
        How many settings the tuner may try. For a tuner that chooses its years, each is one month.
    seed
        Fixes the first point and the tuner's randomness.
    years
        Simulate each setting in this many generated years, from 1 to 32. The answer has the lowest mean bill,
        and keeps a margin to the limits so that it holds in another year.
    out
        Save the best controller here, for simulate --agent FILE.
    sensitivity
        Also show which parameters move the bill and the comfort.
    """
    from ..benchmarks import sensitivity as sweeps
    from ..benchmarks.years import over_years

    env = env or EnvFlags()
    check_stored("--out", out, "controller")
    arguments = env.arguments(read)
    task = (agent or EpisodeAgentFlags()).for_episode(arguments).task(arguments, ranges)
    if tuner is None:
        tuner = "cross-year" if task.objective == "score_eur" and years is None else "config"
    task = task if years is None else over_years(task, years)
    numbers = task.years
    plan = Plan.of(task, [tuner], budget)
    lines, comparison = plan.prepare()
    with counting(f"Tuning with {tuner}", budget, "evaluations") as advance:
        run = plan.run(tuner, budget, seed, advance)
    best = run.answer
    answer = best or run.closest
    by_year = dict(zip(plan.shown.years, answer.years, strict=False)) if answer else {}
    if out and best and best.outcome:
        years_met = numbers or plan.task.training_years or ()
        record: dict[str, Any] = {
            "episode": _in_years(lines[0], years_met),
            "env": env.given(),
            "tuner": tuner,
        }
        record |= {name: getattr(best.outcome, name) for name in ("bill_eur", task.objective)}
        if years_met:
            record["years"] = list(years_met)
        with task.open() as simulator:
            tuned = task.controller.with_parameters(best.parameters).for_env(simulator.env)
        replace(tuned, tuned_for=record).save(out)
    effects = []
    if sensitivity:
        with counting("Sweeping", len(task.box) * sweeps.BASE_POINTS * sweeps.LEVELS, "episodes") as advance:
            effects = sweeps.sensitivity(task, seed, advance)

    if as_json:
        about: dict[str, Any] = {"agent": task.controller.agent, "env": env.given(), "notes": lines}
        about["references"] = {name: asdict(outcome) for name, outcome in comparison.known.items()}
        if numbers:
            about["years"] = len(numbers)
        if plan.shown.years:
            about["by_year"] = [{"year": year} | asdict(outcome) for year, outcome in by_year.items()]
        if sensitivity:
            about["sensitivity"] = [asdict(effect) for effect in effects]
        terminal.print_json(about | outcomes.run_json(run, comparison))
        return int(run.error is not None)
    terminal.say("\n".join(lines))
    if best and best.outcome:
        comparison.print([(f"tuned by {tuner}", best.outcome)])
        how = "Recommended after" if run.checked else "Best of"
        terminal.say(f"{how} {len(run.evaluations)} evaluations: {outcomes.parameters_text(best.parameters)}")
        if out:
            terminal.say(f"Saved to {out}")
    elif plan.start and not run.error:
        terminal.say(f"{tuner} has no setting to recommend after {len(run.evaluations)} evaluations.", "red")
    elif not run.error:
        limits = "the comfort limits" + " with the margin" * bool(numbers)
        terminal.say(f"None of the {len(run.evaluations)} settings tried meets {limits}.", "red")
        if run.closest and run.closest.outcome:
            comparison.print([("closest", run.closest.outcome)])
            terminal.say(f"Closest: {outcomes.parameters_text(run.closest.parameters)}")
    if by_year:
        terminal.say("\nThat setting in each year:")
        single = replace(comparison, references={}, task=replace(plan.shown, years=()))
        single.print([(f"year:{year}", one) for year, one in by_year.items()])
    if out and not (best and best.outcome):
        terminal.say(f"Nothing was saved to {out}.")
    for note in outcomes.run_notes(run):
        terminal.say(note, "red")
    if effects:
        _print_effects(effects, task)
    return int(run.error is not None)


@dataclass(frozen=True)
class Plan:
    """The `task` that tuners meet, and the one in which their answers are `shown`."""

    task: "Task"
    shown: "Task"
    start: dict[str, float] | None = None
    """Where all start if one of them `recommends`. Each then answers with its recommendation."""

    @classmethod
    def of(cls, task: "Task", tuners: list[str], budget: int) -> "Plan":
        """Refuses what is wrong before any tuning."""
        from ..benchmarks.tuning import check_tuners, recommends
        from ..benchmarks.years import default_point, in_check_years, with_training_years
        from ..envs.core.checks import check_integer

        check_integer("--budget", budget, 1)
        check_tuners(task, tuners)
        if not any(recommends(tuner, task) for tuner in tuners):
            return cls(task, task)
        start = default_point(task)
        task = replace(with_training_years(task), guess=start)
        return cls(task, in_check_years(task), start)

    def prepare(self) -> tuple[list[str], outcomes.Comparison]:
        """The task's description, and the reference outcomes."""
        with progress("Preparing (the first run compiles)"), self.shown.open() as simulator:
            simulator.check()
            house: Any = simulator.env.unwrapped
            lines = outcomes.describe(house)
            comparison = outcomes.Comparison.of(self.shown, simulator.references())
        years = self.shown.years
        lines[0] = _in_years(lines[0], years)
        if training := self.task.training_years:
            lines.append(
                f"Tuning may use {len(training)} generated years. Figures are means over {len(years)} "
                "others, and a setting is marked if it breaks the limits in any of those."
            )
        elif years:
            lines.append("Figures are means over the years, and a setting must keep a margin to the limits.")
        elif self.start:
            lines.append("The weather is fixed, so there is no year to choose.")
        return lines, comparison

    def run(self, tuner: str, budget: int, seed: int, advance: Callable[[], None] | None = None) -> "Run":
        from ..benchmarks import tuning

        options: dict[str, Any] = {"start": self.start, "checkpoints": [budget]} if self.start else {}
        run = tuning.tune(self.task, tuner, budget, seed, on_evaluation=advance, **options)
        if not (self.start and run.recommendation):
            return run
        with self.shown.open() as simulator:
            return replace(run, checked=simulator.evaluate(run.recommendation))


def _in_years(episode: str, years: tuple[int, ...]) -> str:
    """An episode's description with these generated years, if there are any, as its weather."""
    if not years:
        return episode
    span = f"year:{years[0]}" + f" to year:{years[-1]}" * (len(years) > 1)
    return re.sub(r"weather \S+( to \S+)?,", f"weather {span},", episode)


def _print_effects(effects: list["Effect"], task: "Task") -> None:
    terminal.say("\nEach parameter across its range, averaged over random settings of the others:")
    headings = "", "Range", "Bill span\nEUR", "Low to high\nEUR", "|PMV| 80 %\nspan", "Low to\nhigh"
    rows = [
        [
            effect.parameter,
            "{:g} to {:g}".format(*task.box[effect.parameter]),
            f"{effect.bill_span_eur:.2f}",
            f"{effect.bill_change_eur:+.2f}",
            f"{effect.pmv_p80_span:.3f}",
            f"{effect.pmv_p80_change:+.3f}",
        ]
        for effect in effects
    ]
    terminal.print_table(headings, rows)
