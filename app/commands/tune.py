"""`heatpump-tariff tune`."""

import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import outcomes, terminal
from .destinations import check_stored
from .flags import EnvFlags, EpisodeAgentFlags, Json, Ranges, ReadFlags
from .progress import counting, progress

if TYPE_CHECKING:
    from ..benchmarks.sensitivity import Effect
    from ..benchmarks.task import Task


def tune(
    *,
    tuner: str = "config",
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
        in brackets, as in "config(beta=3)".
    budget
        How many settings the tuner may try.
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
    from ..benchmarks import tuning
    from ..benchmarks.years import over_years

    env = env or EnvFlags()
    check_stored("--out", out, "controller")
    arguments = env.arguments(read)
    task = (agent or EpisodeAgentFlags()).for_episode(arguments).task(arguments, ranges)
    task = task if years is None else over_years(task, years)
    numbers = task.years
    lines, comparison = prepare(task, [tuner], budget)
    if numbers:
        span = f"year:{numbers[0]}" + f" to year:{numbers[-1]}" * (len(numbers) > 1)
        lines[0] = re.sub(r"weather \S+,", f"weather {span},", lines[0])
        lines.append("Figures are means over the years, and a setting must keep a margin to the limits.")
    with counting(f"Tuning with {tuner}", budget, "evaluations") as advance:
        run = tuning.tune(task, tuner, budget, seed, on_evaluation=advance)
    best = run.best
    answer = best or run.closest
    by_year = dict(zip(numbers, answer.years, strict=True)) if answer else {}
    if out and best and best.outcome:
        record: dict[str, Any] = {"episode": lines[0], "env": env.given(), "tuner": tuner}
        record |= {name: getattr(best.outcome, name) for name in ("bill_eur", task.objective)}
        if numbers:
            record["years"] = list(numbers)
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
            about["by_year"] = [{"year": year} | asdict(outcome) for year, outcome in by_year.items()]
        if sensitivity:
            about["sensitivity"] = [asdict(effect) for effect in effects]
        terminal.print_json(about | outcomes.run_json(run, comparison))
        return int(run.error is not None)
    terminal.say("\n".join(lines))
    if best and best.outcome:
        comparison.print([(f"tuned by {tuner}", best.outcome)])
        terminal.say(
            f"Best of {len(run.evaluations)} evaluations: {outcomes.parameters_text(best.parameters)}"
        )
        if out:
            terminal.say(f"Saved to {out}")
    elif not run.error:
        limits = "the comfort limits" + " with the margin" * bool(numbers)
        terminal.say(f"None of the {len(run.evaluations)} settings tried meets {limits}.", "red")
        if run.closest and run.closest.outcome:
            comparison.print([("closest", run.closest.outcome)])
            terminal.say(f"Closest: {outcomes.parameters_text(run.closest.parameters)}")
    if by_year:
        terminal.say("\nThat setting in each year:")
        replace(comparison, references={}).print([(f"year:{year}", one) for year, one in by_year.items()])
    if out and not best:
        terminal.say(f"Nothing was saved to {out}.")
    for note in outcomes.run_notes(run):
        terminal.say(note, "red")
    if effects:
        _print_effects(effects, task)
    return int(run.error is not None)


def prepare(task: "Task", tuners: list[str], budget: int) -> tuple[list[str], outcomes.Comparison]:
    """Refuse what is wrong before any tuning. Returns the task's description and the reference outcomes."""
    from ..benchmarks.tuning import check_tuners
    from ..envs.core.checks import check_integer

    check_integer("--budget", budget, 1)
    check_tuners(task, tuners)
    with progress("Preparing (the first run compiles)"), task.open() as simulator:
        simulator.check()
        house: Any = simulator.env.unwrapped
        return outcomes.describe(house), outcomes.Comparison.of(task, simulator.references())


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
