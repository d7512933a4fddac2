"""How often a tuned answer keeps the limits in years that it has not seen, and what that costs.

Run `python -m heatpump_tariff.leaderboard.scoring.holding`. It tunes an agent in each development home over
1, 3 and 8 years, with and without the margin, and runs each answer in other years.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...agents import Controller, Outcome
from ..runner.unseen_years import TUNING_BUDGET
from ..suites import HOMES_DEV, Cell, run_seed
from ..tuning import tune
from ..years import MARGIN_SPREADS, default_point, over_years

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


def summary(homes: Sequence[Sequence[Outcome]], most_starts: Sequence[float]) -> str:
    """The share that holds with its standard error over homes, the mean cost, and the median spreads."""
    held = np.array([np.mean([outcome.feasible for outcome in home]) for home in homes])
    spreads = np.array([np.std([outcome.constraints for outcome in home], axis=0, ddof=1) for home in homes])
    spreads[:, -1] /= most_starts
    cost_eur = np.mean([[outcome.heating_eur for outcome in home] for home in homes])
    error = held.std(ddof=1) / np.sqrt(len(held))
    percentile, maximum, starts = np.median(spreads, axis=0)
    return (
        f"holds in {100 * held.mean():.0f} % (+-{100 * error:.0f}) at {cost_eur:.2f} EUR. Spreads: "
        f"{percentile:.3f} and {maximum:.3f} |PMV|, and {100 * starts:.1f} % of the allowed starts"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agent", default="thermostat")
    parser.add_argument("--homes", type=int, default=14, choices=range(2, len(HOMES_DEV.cells) + 1))
    given = parser.parse_args()
    cells = HOMES_DEV.cells[-given.homes :]  # the margin was chosen on the first ten
    most_starts = [HOMES_DEV.task(cell).settings.max_starts_per_day or 1 for cell in cells]
    print(f"{given.agent} in {len(cells)} homes, each in {len(UNSEEN_YEARS)} unseen years")
    for years in TUNED_YEARS:
        for name, spreads in ("no margin", 0.0), ("margin", MARGIN_SPREADS):
            homes = [unseen_outcomes(cell, given.agent, years, spreads) for cell in cells]
            print(f"N = {years}, {name:9}: {summary(homes, most_starts)}", flush=True)


if __name__ == "__main__":
    main()
