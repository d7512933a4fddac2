"""Compare a year of drawn homes under `heating-curve` with the systems monitored by heatpumpmonitor.org.

`python -m tests.envs.buildings.monitored FOLDER PICTURE` makes the table and the plot of docs/homes.md.
"""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
from heatpump_tariff.agents import Controller, run_episode
from heatpump_tariff.envs.buildings.twin.boundary import FROST
from heatpump_tariff.envs.buildings.twin.physics import MEAN_SUPPLY
from matplotlib.figure import Figure

from .replay import replay

FIGURES = ("COP while running", "Mean flow temperature, °C", "Starts a day")


def our_year(home):
    env = gym.make("HeatPumpTariff-v0", home=home, start_day=0, days=365)
    outcome = run_episode(env, Controller("heating-curve").build())
    episode = env.unwrapped.episode
    _, history, boundary, _ = replay(episode, env.unwrapped.trace().modulation)
    on = history["running"] > 0
    heat_w, power_w = history["condenser_w"][on], (history["compressor_w"] + history["auxiliary_w"])[on]
    defrost_share = episode.house.heat_pump.defrost_share * boundary[on, FROST]
    figures = (
        heat_w.sum() / power_w.sum(),
        history["temperatures_c"][on, MEAN_SUPPLY].mean(),
        outcome.starts_per_day,
    )
    return dict(zip(FIGURES, figures, strict=True)) | {
        "Defrosting, % of heat": 100 * np.average(defrost_share, weights=heat_w)
    }


def ours(count):
    return pd.DataFrame(map(our_year, range(1000, 1000 + count)))


def theirs(folder):
    systems = pd.read_csv(folder / "monitored_heat_pumps.csv").query("hp_type == 'Air Source'")
    columns = systems["running_cop"], systems["running_flowT_mean"], 24 * systems["combined_starts_per_hour"]
    return pd.DataFrame(dict(zip(FIGURES, columns, strict=True)))


def draw(tables, path):
    figure = Figure(figsize=(9, 2.4), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(FIGURES), sharey=True), FIGURES, strict=True):
        for row, (table, colour) in enumerate(zip(tables.values(), ("#7f7f7f", "#1f5f99"), strict=True)):
            low, median, high = table[name].quantile([0.1, 0.5, 0.9])
            axes.plot([low, high], [row, row], color=colour, linewidth=8, alpha=0.4, solid_capstyle="butt")
            axes.plot(median, row, "o", color=colour)
        axes.set(xlabel=name, ylim=(-0.6, 1.6), yticks=range(2), yticklabels=list(tables))
    figure.suptitle("A year's figures: the median, and the range from 10 to 90 %", fontsize=10)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    monitored, drawn = theirs(Path(sys.argv[1])), ours(48)
    both = {f"{len(monitored)} monitored systems": monitored, f"{len(drawn)} drawn homes": drawn}
    print(
        pd.concat({name: table.quantile([0.1, 0.5, 0.9]) for name, table in both.items()})
        .round(2)
        .to_string()
    )
    draw(both, sys.argv[2])
