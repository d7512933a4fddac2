"""Whether the suites of homes measure tuning: `python -m heatpump_tariff.benchmarks.studies.suite_checks`.

It reads the shipped entries that both suites have, and sweeps each parameter at each home's reference.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...leaderboard.scoring.board import Board, load_board
from ...leaderboard.scoring.statistics import ranked
from ..protocols.regret import TunerScore
from ..references.stored import load_references
from ..suites import HOMES, HOMES_DEV
from ..task import Task

LEVELS = 5
LEAST_EFFECT = 0.005
ON_BOUND = 0.02  # as a share of the range
AT_LIMIT = 0.02  # as a share of the limit
CONSTRAINTS = ("usual comfort", "worst comfort", "starts")


class Check(NamedTuple):
    what: str
    must: str
    found: str
    is_met: bool | None = None
    """None for a figure that has no threshold."""


@dataclass(frozen=True)
class Optimum:
    """What the parameters and the constraints do at one home's reference."""

    matters: dict[str, bool]
    """Whether a sweep of the parameter moves the cost by `LEAST_EFFECT`, or breaks a limit."""
    shares: dict[str, float]
    """Where each parameter lies in its range, from 0 to 1."""
    binds: tuple[bool, ...]
    untuned_excess: float
    """How much dearer the controller's defaults are; NaN if they break a limit."""


def examine(task: Task, parameters: Mapping[str, float]) -> Optimum:
    box, matters = task.box, {}
    with task.open() as simulator:
        best = simulator.run(task.controller.with_parameters(parameters))
        for name, ends in box.items():
            swept = ({**parameters, name: ends.from_unit(at / (LEVELS - 1))} for at in range(LEVELS))
            outcomes = (simulator.run(task.controller.with_parameters(point)) for point in swept)
            matters[name] = any(
                not one.feasible or abs(one.heating_eur / best.heating_eur - 1) >= LEAST_EFFECT
                for one in outcomes
            )
        untuned = simulator.run(task.controller)
    limits = [*(limit.pmv for limit in task.limits), task.settings.max_starts_per_day or np.inf]
    shares = {}
    for name, ends in box.items():
        low, high = map(ends.to_unit, ends)  # those of whole numbers lie inside the unit cube
        shares[name] = (ends.to_unit(parameters[name]) - low) / (high - low)
    return Optimum(
        matters,
        shares,
        tuple(value >= -AT_LIMIT * limit for value, limit in zip(best.constraints, limits, strict=True)),
        untuned.heating_eur / best.heating_eur - 1 if untuned.feasible else np.nan,
    )


def optimum_checks(optima: Sequence[Optimum]) -> Iterator[Check]:
    names, count = list(optima[0].matters), len(optima)
    matters = {name: sum(one.matters[name] for one in optima) for name in names}
    weakest = min(names, key=matters.__getitem__)
    found = f"{matters[weakest]} (`{weakest}`)"
    yield Check("Fewest homes in which a parameter matters", "at least 1", found, matters[weakest] > 0)
    on_bound = {
        name: max(sum(abs(one.shares[name] - end) <= ON_BOUND for one in optima) for end in (0, 1))
        for name in names
    }
    name = max(names, key=on_bound.__getitem__)
    must, found = f"at most {0.75 * count:g}", f"{on_bound[name]} (`{name}`)"
    yield Check(
        "Most homes with a parameter's optimum on one bound", must, found, on_bound[name] <= 0.75 * count
    )
    for at, constraint in enumerate(CONSTRAINTS):
        homes = sum(one.binds[at] for one in optima)
        yield Check(f"Homes in which the limit on {constraint} binds", "at least 1", str(homes), homes > 0)
    excess = np.array([one.untuned_excess for one in optima])
    found = f"{_percent(np.nanmean(excess))} in {np.isfinite(excess).sum()}"
    yield Check("Untuned `home-mpc` above the reference, in the homes where it is feasible", "", found)


def ranking_checks(board: Board, seeds: int) -> Iterator[Check]:
    everyones_runs = board.tuner_runs(board.suite.cells, seeds)
    scores = {score.name: score for score in ranked([runs.score() for runs in everyones_runs])}
    yield Check("Tuners ranked, and their seeds", "", f"{len(scores)} with {seeds}")
    best, guess, random = next(iter(scores.values())), scores["fixed-guess"], scores["random"]
    found = f"{_percent(guess.regret)} against {_percent(random.regret)}"
    yield Check("Regret of `fixed-guess` against `random`", "ranks below", found, guess.rank > random.rank)
    yield Check("The best tuner", "", f"`{best.name}`")
    runs = next(one for one in everyones_runs if one.name == best.name)
    for count, least in (12, 0.05), (50, 0.01):
        regret = float(np.median(runs.regret[..., count - 1]))
        what, must = f"Its median regret after {count} evaluations", f"at least {100 * least:g} %"
        yield Check(what, must, _percent(regret), regret >= least)
    ratio = random.final_regret / best.final_regret
    yield Check("Final regret of `random` over its own", "at least 2 times", f"{ratio:.1f} times", ratio >= 2)
    excess = (board.references["thermostat_eur"] / board.references["reference_eur"] - 1).dropna()
    what, found = (
        "A tuned thermostat above the reference, mean",
        f"{_percent(excess.mean())} in {len(excess)}",
    )
    yield Check(f"{what}, in the homes where it is feasible", "at least 4 %", found, excess.mean() >= 0.04)
    everyone = [
        *scores.values(),
        *(row for part in board.parts() for row in part.rows if row.name not in scores),
    ]
    share = max(score.runs_below_reference / score.runs for score in everyone)
    yield Check(
        "Largest share of an entry's runs below the reference", "at most 5 %", _percent(share), share <= 0.05
    )


def have_same_leaders(first: Sequence[TunerScore], second: Sequence[TunerScore]) -> bool:
    """Whether each of the first three places has one tuner in both rankings, or two that tie in one."""
    return all(
        one.name == other.name or one.name in other.tied_with or other.name in one.tied_with
        for one, other in zip(first[:3], second[:3], strict=True)
    )


def _seeds(board: Board) -> int:
    """As many as the control `random` was run with."""
    return int(next(entry for entry in board.entries if entry.name == "random").header["seeds"])


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def _shown(check: Check) -> str:
    return check.found if check.is_met is None or check.is_met else f"**{check.found}: missed**"


def main() -> None:
    boards, columns = [load_board(suite=suite.name) for suite in (HOMES, HOMES_DEV)], []
    shared = {entry.name for entry in boards[0].given} & {entry.name for entry in boards[1].given}
    boards = [Board(one.suite, tuple(entry for entry in one.given if entry.name in shared)) for one in boards]
    rankings = [ranked(board.scores("tuner", board.suite.cells, _seeds(board))) for board in boards]
    for board, ranking in zip(boards, rankings, strict=True):
        references = load_references(board.suite)["parameters"]
        optima = list(map(examine, map(board.suite.task, board.suite.cells), references))
        leaders = ", ".join(f"`{score.name}`" for score in ranking[:3])
        agree = Check("The first three tuners", "the same, or tied", leaders, have_same_leaders(*rankings))
        columns.append([*ranking_checks(board, _seeds(board)), *optimum_checks(optima), agree])
    print(f"| | Must | `{HOMES.name}` | `{HOMES_DEV.name}` |\n|---|---|---|---|")
    for scored, development in zip(*columns, strict=True):
        print(f"| {scored.what} | {scored.must} | {_shown(scored)} | {_shown(development)} |")


if __name__ == "__main__":
    main()
