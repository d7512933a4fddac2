"""The twin's errors against real BOPTEST output.

`python -m tests.envs.buildings.agreement PICTURE` prints the tables of docs/twin.md and draws its plot.
"""

import os
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
from heatpump_tariff.agents import Baseline, run_episode
from heatpump_tariff.envs import load_weather
from heatpump_tariff.envs.buildings.boptest_house import BOPTEST_HOUSE
from heatpump_tariff.envs.buildings.twin import stepping
from heatpump_tariff.envs.buildings.twin.building import boundary_of
from heatpump_tariff.envs.buildings.twin.physics import OPERATIVE, cold_state, discretise
from heatpump_tariff.envs.core import calendar
from heatpump_tariff.envs.household.occupancy import BOPTEST_OCCUPANCY, is_occupied

AREA_M2, WINDOW_DAYS, SUBSTEP_S, SAMPLE_S = 192, 14, 300, 30


def baseline_window(start_day):
    """Energy in kWh, peak in kW and discomfort in K h under the PI controller, by BOPTEST's formulas."""
    boundary, state = boundary_of(BOPTEST_HOUSE, load_weather("boptest")), cold_state(BOPTEST_HOUSE)

    def run(steps):
        rows = slice(3 * steps.start, 3 * steps.stop)
        occupied, history = (
            np.repeat(BOPTEST_OCCUPANCY.steps(), 3)[rows],
            np.empty(3 * len(steps), state.dtype),
        )
        no_overrides = stepping.NOT_SET, stepping.NOT_SET
        stepping.record(
            state, discretise(BOPTEST_HOUSE), boundary[rows], 1.0 * occupied, *no_overrides, history
        )
        return history

    first_step = start_day * calendar.STEPS_PER_DAY
    run(range(max(first_step - 7 * calendar.STEPS_PER_DAY, 0), first_step))
    start_c = state["temperatures_c"][0, OPERATIVE]
    history = run(range(first_step, first_step + WINDOW_DAYS * calendar.STEPS_PER_DAY))
    power_kw = (history["compressor_w"] + history["auxiliary_w"]) / 1000

    time_s = start_day * calendar.DAY_S + np.arange(0.0, WINDOW_DAYS * calendar.DAY_S + 1, SAMPLE_S)
    zone_c = np.interp(
        time_s, time_s[:: SUBSTEP_S // SAMPLE_S], [start_c, *history["temperatures_c"][:, OPERATIVE]]
    )
    occupied = is_occupied(time_s) | is_occupied(time_s - calendar.STEP_S)  # until 07:15
    outside_k = np.abs(zone_c - np.clip(zone_c, np.where(occupied, 21, 15), np.where(occupied, 24, 30)))
    peak_kw = power_kw.reshape(-1, 3).mean(axis=1).max()
    return power_kw.sum() * SUBSTEP_S / 3600, peak_kw, np.trapezoid(outside_k, time_s) / 3600


def baseline_errors(folder):
    real = pd.read_csv(folder / "baseline_kpis.csv").drop_duplicates("start_day").set_index("start_day")
    energy_kwh, peak_kw, discomfort_kh = np.transpose([baseline_window(day) for day in real.index])
    return pd.DataFrame(
        {
            "energy, %": 100 * (energy_kwh / (real.ener_tot * AREA_M2) - 1),
            "peak, %": 100 * (peak_kw / (real.pele_tot * AREA_M2) - 1),
            "discomfort, K h": discomfort_kh - real.tdis_tot,
        }
    )


def replay_errors_k(folder):
    """The zone temperature's RMSE in each recording of two weeks or more, replayed through the env."""
    errors_k = {}
    for run in pd.read_csv(folder / "runs" / "index.csv").query("days >= 14").itertuples():
        assert run.input_kind == "held"
        log = pd.read_csv(folder / "runs" / run.file)
        env = gym.make(
            "HeatPumpTariff-v0",
            weather="boptest",
            start_day=int(run.start_time) // calendar.DAY_S,
            days=round(run.days),
            warmup_days=run.warmup_period // calendar.DAY_S,
        )
        env.reset()
        zone_k = [env.step(modulation)[4]["temperature_c"] + 273.15 for modulation in log.oveHeaPumY_u[:-1]]
        errors_k[Path(run.file).stem] = np.sqrt(((log.reaTZon_y[1:] - zone_k) ** 2).mean())
    return pd.Series(errors_k)


def built_in_over_boptest(month):
    """The baseline's energy and peak on the built-in year, over those on BOPTEST's."""
    ours, theirs = (
        run_episode(gym.make("HeatPumpTariff-v0", month=month, weather=weather), Baseline())
        for weather in ("brussels", "boptest")
    )
    return ours.energy_kwh / theirs.energy_kwh, ours.peak_kw / theirs.peak_kw


def draw(windows, replays_k, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.5), layout="constrained")
    figure.suptitle("The twin minus BOPTEST; dashed lines are the bounds that the tests hold")
    *upper, last = figure.subplots(2, 2).flat
    for axes, column, bound in zip(upper, windows, (0.5, 1, 0.4), strict=True):
        axes.plot(windows.index, windows[column], ".")
        axes.hlines([-bound, 0, bound], 0, windows.index.max() + 5, "grey", ["--", "-", "--"], linewidth=0.8)
        axes.set(xlabel="First day of the two weeks under the baseline", ylabel=f"Error in {column}")
    last.barh(replays_k.index, replays_k)
    last.axvline(0.06, color="grey", linestyle="--", linewidth=0.8)
    last.set(xlabel="Zone temperature RMSE in open-loop replay, K")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    data = Path(os.environ["HEATPUMP_TARIFF_DATA"])
    windows, replays_k = baseline_errors(data), replay_errors_k(data)
    print(
        f"{len(windows)} windows", windows.abs().agg(["mean", "max"]).round(2), replays_k.round(3), sep="\n\n"
    )
    for month in calendar.WINTER_MONTHS:
        print(month, "energy {:.3f}, peak {:.3f}".format(*built_in_over_boptest(month)))
    draw(windows, replays_k, sys.argv[1])
