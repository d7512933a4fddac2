"""How well `calibrate` predicts measured houses, and how well it finds the heat loss of drawn homes."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...agents.identification import calibrate
from ...envs.homes.drawn import draw_home
from .home_logs import MEASURED, fitted_house, measured_log, ordinary_log
from .tables import markdown_table, publish, real_data, study_parser

HOMES = range(1100, 1130)  # the method was developed on homes 1000 to 1009
SEASON = {"home": 1100, "start_day": 288, "days": 182}
LEFT_OUT = {"Heat, electricity and speed": {}, "Electricity alone": {"heat_kw": None, "modulation": None}}


def measured_table(homes_data: Path) -> str:
    rows = []
    for name in MEASURED:
        found = calibrate(measured_log(homes_data, name))
        errors = f"{found.rmse_24h_k:.2f}", f"{found.persistence_24h_k:.2f}"
        heat = "refused" if found.energy_refusal else f"{100 * (found.week_heat_error or 0):.1f}"
        rows.append([name, f"{found.days:.0f}", *errors, heat])
    return markdown_table(
        ["House", "Days", "RMSE after 24 hours, K", "Persistence, K", "A week's heat, %"], rows
    )


def drawn_table() -> str:
    logs, rows = [ordinary_log(home=home) for home in HOMES], []
    true_w_k = np.array([draw_home(home).house.fabric.heat_loss_w_k for home in HOMES])
    for name, missing in LEFT_OUT.items():
        houses = [fitted_house(replace(log, **missing)) for log in logs]  # type: ignore[arg-type]
        errors = 100 * (np.array([house.fabric.heat_loss_w_k for house in houses]) / true_w_k - 1)
        within = f"{np.sum(np.abs(errors) <= 10)} of {len(errors)}"
        rows.append(
            [name, within, f"{np.median(errors):+.1f}", f"{errors.min():+.1f} to {errors.max():+.1f}"]
        )
    return markdown_table(["The log has", "Heat loss within 10 %", "Median error, %", "Range, %"], rows)


def main() -> None:
    docs, homes_data = study_parser(__doc__).parse_args().write, real_data("homes")
    publish("measured-houses", measured_table(homes_data), docs)
    publish("calibrated-homes", drawn_table(), docs)
    log, began = ordinary_log(**SEASON), time.process_time()
    print(f"{calibrate(log).days:.0f} days take {time.process_time() - began:.1f} CPU seconds.")


if __name__ == "__main__":
    main()
