"""What `tariff-mpc` saves against the tuned `simplified-mpc` under ddd, and when that saving goes.

Both keep the parameters of their shipped entries, but the last row tunes both anew under a stricter limit.
"""

from dataclasses import replace
from typing import Any

from ...agents import Controller, Outcome
from ...leaderboard.scoring.board import SHIPPED
from .. import load_results
from ..suites import STANDARD, Cell
from ..tuning import tune
from .tables import markdown_table, publish, study_parser

AGENTS = {"tuned-mpc": "simplified-mpc", "tariff-mpc": "tariff-mpc"}  # by the names of their entries
WORLDS: dict[str, dict[str, Any]] = {
    "As tuned": {},
    "Forecast errors of 1 K and 20 % of the sun": {"forecast_error_k": 1.0, "forecast_error_sun": 0.2},
    "Sensor noise of 0.02 K": {"sensor_noise_k": 0.02},
    "Tuned anew, with no allowance": {"comfort_limits": [(1.0, 0.5)]},
}


def outcome(cell: Cell, entry: str, changes: dict[str, Any], budget: int = STANDARD.budget) -> Outcome:
    """Of this entry's agent in a changed world. Under other limits, it is tuned anew."""
    task = STANDARD.task(cell, Controller(AGENTS[entry]))
    task = replace(task, env_arguments={**task.env_arguments, **changes})
    if "comfort_limits" in changes:
        run = tune(task, budget=budget)
        if (answer := run.best or run.closest) is None:
            raise RuntimeError(f"{entry} failed in {cell}: {run.error or run.evaluations[0].error}")
        parameters = answer.parameters
    else:
        runs = load_results(SHIPPED / STANDARD.name / f"{entry}.jsonl").runs.set_index(["contract", "month"])
        parameters = runs["parameters"][cell.contract, cell.month]
    with task.open() as simulator:
        return simulator.run(task.controller.with_parameters(parameters))


def main() -> None:
    docs = study_parser(__doc__).parse_args().write
    cells, rows = [cell for cell in STANDARD.cells if cell.contract == "ddd"], []
    for world, changes in WORLDS.items():
        both = [[outcome(cell, entry, changes) for cell in cells] for entry in AGENTS]
        before_eur, after_eur = (sum(one.bill_eur for one in months) for months in both)
        feasible = "; ".join(str(sum(one.feasible for one in months)) for months in both)
        rows.append([world, f"{100 * (1 - after_eur / before_eur):.1f}", feasible])
    header = ["", "`tariff-mpc` saves, %", f"Feasible of {len(cells)} months: tuned MPC; `tariff-mpc`"]
    publish("tariff-mpc", markdown_table(header, rows), docs)


if __name__ == "__main__":
    main()
