"""A year of drawn homes under `heating-curve`, beside the systems monitored by heatpumpmonitor.org."""

from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from ...agents import Controller, run_episode
from ...envs import HeatPump
from ...envs.buildings.twin.boundary import FROST
from ...envs.buildings.twin.physics import MEAN_SUPPLY
from ...envs.env import HeatPumpTariffEnv
from .replay import replay
from .tables import markdown_table, publish, real_data, study_parser

FIGURES = ("COP while running", "Mean flow temperature, °C", "Starts a day")
DEFROSTING = "Defrosting, % of heat"


def our_year(home: int) -> dict[str, float]:
    env = HeatPumpTariffEnv(home=home, start_day=0, days=365)
    outcome = run_episode(env, Controller("heating-curve").build())
    episode = env.episode
    _, history, boundary, _ = replay(episode, env.trace().modulation)
    on = history["running"] > 0
    heat_w, power_w = history["condenser_w"][on], (history["compressor_w"] + history["auxiliary_w"])[on]
    defrost_share = cast(HeatPump, episode.house.heat_pump).defrost_share * boundary[on, FROST]
    figures = (
        heat_w.sum() / power_w.sum(),
        history["temperatures_c"][on, MEAN_SUPPLY].mean(),
        outcome.starts_per_day,
    )
    return dict(zip(FIGURES, figures, strict=True)) | {
        DEFROSTING: 100 * np.average(defrost_share, weights=heat_w)
    }


def ours(count: int) -> pd.DataFrame:
    return pd.DataFrame(map(our_year, range(1000, 1000 + count)))


def theirs(folder: Path) -> pd.DataFrame:
    systems = pd.read_csv(folder / "monitored_heat_pumps.csv").query("hp_type == 'Air Source'")
    columns = systems["running_cop"], systems["running_flowT_mean"], 24 * systems["combined_starts_per_hour"]
    return pd.DataFrame(dict(zip(FIGURES, columns, strict=True)))


def main() -> None:
    docs = study_parser(__doc__).parse_args().write
    tables = {"Monitored systems": theirs(real_data("homes")), "Drawn homes": ours(48)}
    rows = [
        [f"{name}, {len(table)}", *(_range(table[figure]) for figure in FIGURES)]
        for name, table in tables.items()
    ]
    publish("monitored", markdown_table(["Median (10 to 90 %)", *FIGURES], rows), docs)
    print(f"Defrosting loses {_range(tables['Drawn homes'][DEFROSTING])} % of a year's heat.")


def _range(values: "pd.Series[float]") -> str:
    return "{:.1f} ({:.1f} to {:.1f})".format(*values.quantile([0.5, 0.1, 0.9]))


if __name__ == "__main__":
    main()
