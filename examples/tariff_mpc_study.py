"""Tuned MPC against tuned tariff-mpc: as tuned, under forecast error, and in other weather years.

Both keep the parameters of their leaderboard entries. The last rows tune both anew under stricter limits.
"""

import argparse
from dataclasses import replace

import pandas as pd
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, load_results, tune
from heatpump_tariff.leaderboard import load_board

AGENTS = {"tuned-mpc": "simplified-mpc", "tariff-mpc": "tariff-mpc"}
WORLDS = {
    "As tuned": [{}],
    "Forecast error of 1 K and 20 % of the sun": [{"forecast_error_k": 1.0, "forecast_error_sun": 0.2}],
    "Forecast error of 3 K and 50 % of the sun": [{"forecast_error_k": 3.0, "forecast_error_sun": 0.5}],
    "Sensor noise of 0.02 K": [{"sensor_noise_k": 0.02}],
    # Neither scoring, identifying nor designing used these years.
    "Five other weather years": [{"weather": f"generated:{seed}"} for seed in range(101, 106)],
}
STRICTER = {
    "Tuned for all within 0.7": [(0.8, 0.5), (1.0, 0.7)],
    "Tuned for all within 0.5": [(1.0, 0.5)],
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="one cell and a small budget")
args = parser.parse_args()
suite = SUITES["standard"]
cells, budget = (suite.cells[:1], 15) if args.quick else (suite.cells, suite.budget)
entries = [entry.path for entry in load_board().entries if entry.name in AGENTS]
tuned = load_results(*entries).runs.set_index(["entry", "contract", "month"])["parameters"]

rows = []
for cell in cells:
    for entry, agent in AGENTS.items():
        task = suite.task(cell, Controller(agent))
        for world, variants in WORLDS.items():
            for changes in variants:
                with replace(task, env_arguments=task.env_arguments | changes).open() as simulator:
                    outcome = simulator.run(Controller(agent, tuned[entry, *cell]))
                rows.append({"world": world, "entry": entry, **vars(outcome)})
        for world, limits in STRICTER.items() if cell.contract == "ddd" else ():
            run = tune(
                replace(task, env_arguments=task.env_arguments | {"comfort_limits": limits}), budget=budget
            )
            rows.append({"world": world, "entry": entry, **vars((run.best or run.closest).outcome)})

print("| Tuned MPC / `tariff-mpc` | Months | Bill, EUR | Saving | Feasible | Mean °C | Worst PMV 80 %, max |")
print("|---|--:|--:|--:|--:|--:|--:|")
for world, table in pd.DataFrame(rows).groupby("world", sort=False):
    both = [table[table["entry"] == entry] for entry in AGENTS]
    first_eur, second_eur = (one["bill_eur"].mean() for one in both)
    figures = [
        str(len(both[0])),
        f"{first_eur:.2f} / {second_eur:.2f}",
        f"{100 * (1 - second_eur / first_eur):.1f} %",
        " / ".join(str(one["feasible"].sum()) for one in both),
        " / ".join(f"{one['mean_occupied_c'].mean():.2f}" for one in both),
        " / ".join(f"{one['pmv_p80'].max():.3f}, {one['pmv_max'].max():.2f}" for one in both),
    ]
    print(f"| {world} | {' | '.join(figures)} |")
