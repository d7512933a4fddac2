"""`heatpump-tariff compare`, the main job."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..envs.core.errors import InputError
from . import outcomes, terminal
from .destinations import check_picture
from .flags import EnvFlags, EpisodeAgentFlags, Json, Ranges, ReadFlags, Workers, named_tuners
from .progress import counting
from .tune import Plan

if TYPE_CHECKING:
    from ..benchmarks.tuning import Run


def compare(
    *,
    tuners: str = "config,penalty-bo,random",
    budget: int = 50,
    seeds: int = 4,
    plot: Path | None = None,
    workers: Workers = None,
    as_json: Json = False,
    agent: EpisodeAgentFlags | None = None,
    ranges: Ranges = None,
    env: EnvFlags | None = None,
    read: ReadFlags = None,
) -> None:
    """Run tuners head to head on one contract and month.

    Parameters
    ----------
    tuners
        Built-in names, module:Class or file.py:Class, with commas between them. Settings go in brackets, as
        in "config(beta=3),random". NAME=TUNER gives one another name. If one of them chooses its years,
        all answers are compared in eight years that none has seen.
    budget
        How many episodes each run may try.
    seeds
        How many runs each tuner gets. With the same seed, all tuners share their first point.
    plot
        Draw the best feasible bill or score against evaluations to this .png, .svg or .pdf file.
    """
    from ..benchmarks.runner.engines import DIED, execute
    from ..benchmarks.tuning import Run
    from ..envs.core.checks import check_integer

    env, names = env or EnvFlags(), named_tuners(tuners)
    check_integer("--seeds", seeds, 1)
    check_picture("--plot", plot)
    arguments = env.arguments(read)
    task = (agent or EpisodeAgentFlags()).for_episode(arguments).task(arguments, ranges)
    plan = Plan.of(task, list(names.values()), budget)
    if plot and plan.task.training_years:
        raise InputError(
            "--plot draws the best trial so far, which says nothing of a recommendation for other years. "
            "Leave it out."
        )
    lines, comparison = plan.prepare()
    if workers == 1 or env.backend not in (None, "twin"):
        workers = 0  # a server may have a single worker, or a single house
    jobs = [partial(plan.run, tuner, budget, seed) for tuner in names.values() for seed in range(seeds)]
    finished = {}
    with counting("Tuning", len(jobs), "runs") as advance:
        for index, run in execute(jobs, workers, None):
            finished[index] = run or Run(list(names)[index // seeds], index % seeds, (), 0.0, error=DIED)
            advance()
    runs = {name: [finished[at * seeds + seed] for seed in range(seeds)] for at, name in enumerate(names)}

    if plot:
        from .plots import plot_convergence

        plot_convergence(runs, budget, comparison, lines[0], plot)
    if as_json:
        terminal.print_json(
            {
                "agent": task.controller.agent,
                "env": env.given(),
                "notes": lines,
                "references": {name: asdict(outcome) for name, outcome in comparison.known.items()},
                "tuners": [
                    {"name": name, "runs": [outcomes.run_json(run, comparison) for run in runs[name]]}
                    for name in names
                ],
            }
        )
    else:
        terminal.say("\n".join(lines))
        _print_runs(runs, comparison, budget)


def _print_runs(runs: dict[str, list["Run"]], comparison: outcomes.Comparison, budget: int) -> None:
    medians, spreads = [], []
    for name, own in runs.items():
        found = [run.answer.outcome for run in own if run.answer and run.answer.outcome]
        found.sort(key=comparison.cost_eur)
        # A real run, so that bill and comfort belong together. Runs with no answer count as the dearest.
        if len(own) // 2 < len(found):
            medians.append((name, found[len(own) // 2]))
        bills = [f"{comparison.cost_eur(outcome):.2f}" for outcome in found] + ["none feasible"] * (
            len(own) - len(found)
        )
        seconds = sum(run.tuner_seconds for run in own) / len(own)
        feasible = sum(outcome.feasible for outcome in found)
        spreads.append([name, f"{feasible} of {len(own)}", bills[0], bills[-1], f"{seconds:.1f}"])
    terminal.say(f"\nEach tuner's median run after {budget} evaluations (the dearer, if there are two):")
    comparison.print(sorted(medians, key=lambda pair: comparison.cost_eur(pair[1])))
    terminal.print_table(
        ["", "Feasible\nruns", "Best run\nEUR", "Worst run\nEUR", "Tuner's own\ns a run"], spreads
    )
    for name, own in runs.items():
        tried = [run.closest for run in own if run.closest]
        if tried and not any(run.answer or run.best or run.error for run in own):
            closest = min(tried, key=lambda evaluation: evaluation.trial.violation)
            terminal.say(
                f"{name} found no setting within the comfort limits. The closest is over them by "
                f"{closest.trial.violation:.3f} in all: {outcomes.parameters_text(closest.parameters)}",
                "red",
            )
        for note in (note for run in own for note in outcomes.run_notes(run)):
            terminal.say(note, "red")
