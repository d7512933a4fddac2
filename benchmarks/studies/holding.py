"""How often a tuned answer keeps the limits in years that it has not seen, and what that costs.

An agent is tuned in each development home over 1, 3 and 8 years, with and without the margin, and each answer
runs in other years.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...agents import Controller, Outcome
from ..protocols.controllers.unseen_years import TUNING_BUDGET
from ..suites import HOMES_DEV, Cell, run_seed
from ..tuning import tune
from ..years import MARGIN_SPREADS, default_point, over_years
from .tables import markdown_table, publish, study_parser

TUNED_YEARS = 1, 3, 8
UNSEEN_YEARS = range(1200, 1220)
TUNER = "constrained-ei"


def unseen_outcomes(
    cell: Cell, agent: str, years: int, margin_spreads: float, budget: int = TUNING_BUDGET
) -> list[Outcome]:
    """Of the answer from tuning over so many years, in each of `UNSEEN_YEARS`."""
    task = HOMES_DEV.task(cell, Controller(agent))
    over = replace(over_years(task, years), margin_spreads=margin_spreads)
    run = tune(over, TUNER, budget, run_seed(cell, 0), start=default_point(task))
    if (answer := run.best or run.closest) is None:
        raise RuntimeError(f"{agent} failed in {cell.contract}: {run.error or run.evaluations[0].error}")
    with task.open() as simulator:
        return [
            simulator.run(task.controller.with_parameters(answer.parameters), one) for one in UNSEEN_YEARS
        ]


def summary(homes: Sequence[Sequence[Outcome]]) -> tuple[str, str]:
    """The percentage that holds, with its standard error over homes, and the mean cost in EUR."""
    held = 100 * np.array([np.mean([outcome.feasible for outcome in home]) for home in homes])
    cost_eur = np.mean([[outcome.heating_eur for outcome in home] for home in homes])
    return f"{held.mean():.0f} ± {held.std(ddof=1) / np.sqrt(len(held)):.0f}", f"{cost_eur:.2f}"


def spreads(homes: Sequence[Sequence[Outcome]], most_starts: Sequence[float]) -> str:
    """How much each constraint varies between years, as a median over homes."""
    found = np.array([np.std([outcome.constraints for outcome in home], axis=0, ddof=1) for home in homes])
    found[:, -1] /= most_starts
    return "{:.3f} and {:.3f} |PMV|, and {:.1%} of the allowed starts".format(*np.median(found, axis=0))


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--agent", default="thermostat")
    parser.add_argument("--homes", type=int, default=14, choices=range(2, len(HOMES_DEV.cells) + 1))
    given = parser.parse_args()
    cells = HOMES_DEV.cells[-given.homes :]  # the margin was chosen on the first ten
    most_starts = [HOMES_DEV.task(cell).settings.max_starts_per_day or 1 for cell in cells]
    print(f"{given.agent} in {len(cells)} homes, each in {len(UNSEEN_YEARS)} unseen years")
    rows = []
    for years in TUNED_YEARS:
        row = [str(years)]
        for margin in MARGIN_SPREADS, 0.0:
            homes = [unseen_outcomes(cell, given.agent, years, margin) for cell in cells]
            row += summary(homes)
            print(f"N = {years}, a margin of {margin:g}. Spreads: {spreads(homes, most_starts)}", flush=True)
        rows.append(row)
    header = ["Years", "Holds, %", "EUR a month", "Holds without the margin, %", "EUR without it"]
    publish("holding", markdown_table(header, rows), given.write)


if __name__ == "__main__":
    main()
