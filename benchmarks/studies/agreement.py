"""The twin's errors against real BOPTEST output, and the built-in year beside BOPTEST's."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...agents import Baseline, run_episode
from ...envs import load_weather
from ...envs.buildings.boptest_house import BOPTEST_HOUSE
from ...envs.buildings.twin import stepping
from ...envs.buildings.twin.building import boundary_of
from ...envs.buildings.twin.physics import OPERATIVE, cold_state, discretise
from ...envs.core import calendar
from ...envs.core.arrays import Records
from ...envs.env import HeatPumpTariffEnv
from ...envs.household.occupancy import BOPTEST_OCCUPANCY, is_occupied
from .tables import markdown_table, publish, real_data, study_parser

AREA_M2, WINDOW_DAYS, SUBSTEP_S, SAMPLE_S = 192, 14, 300, 30


def baseline_window(start_day: int) -> tuple[float, float, float]:
    """Energy in kWh, peak in kW and discomfort in K h under the PI controller, by BOPTEST's formulas."""
    boundary, state = boundary_of(BOPTEST_HOUSE, load_weather("boptest")), cold_state(BOPTEST_HOUSE)

    def run(steps: range) -> Records:
        rows = slice(3 * steps.start, 3 * steps.stop)
        occupied, history = (
            np.repeat(BOPTEST_OCCUPANCY.steps(), 3)[rows].astype(float),
            np.empty(3 * len(steps), state.dtype),
        )
        stepping.record(state, discretise(BOPTEST_HOUSE), boundary[rows], occupied, stepping.NOT_SET, history)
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


def baseline_errors(folder: Path) -> pd.DataFrame:
    real = pd.read_csv(folder / "baseline_kpis.csv").drop_duplicates("start_day").set_index("start_day")
    energy_kwh, peak_kw, discomfort_kh = np.transpose([baseline_window(day) for day in real.index])
    return pd.DataFrame(
        {
            "energy, %": 100 * (energy_kwh / (real.ener_tot * AREA_M2) - 1),
            "peak, %": 100 * (peak_kw / (real.pele_tot * AREA_M2) - 1),
            "discomfort, K h": discomfort_kh - real.tdis_tot,
        }
    )


def replay_errors_k(folder: Path) -> "pd.Series[float]":
    """The zone temperature's RMSE in each recording of two weeks or more, replayed through the env."""
    errors_k = {}
    for run in pd.read_csv(folder / "runs" / "index.csv").query("days >= 14").to_dict("records"):
        if run["input_kind"] != "held":
            raise ValueError(f"{run['file']} does not hold its inputs from each row.")
        log = pd.read_csv(folder / "runs" / run["file"])
        env = HeatPumpTariffEnv(
            weather="boptest",
            start_day=int(run["start_time"]) // calendar.DAY_S,
            days=round(run["days"]),
            warmup_days=run["warmup_period"] // calendar.DAY_S,
        )
        env.reset()
        zone_k = [env.step(modulation)[4]["temperature_c"] + 273.15 for modulation in log.oveHeaPumY_u[:-1]]
        errors_k[Path(run["file"]).stem] = np.sqrt(((log.reaTZon_y[1:] - zone_k) ** 2).mean())
    return pd.Series(errors_k)


def built_in_over_boptest(month: str) -> tuple[float, float]:
    """The baseline's energy and peak on the built-in year, over those on BOPTEST's."""
    ours, theirs = (
        run_episode(HeatPumpTariffEnv(month=month, weather=weather), Baseline())
        for weather in ("brussels", "boptest")
    )
    return ours.energy_kwh / theirs.energy_kwh, ours.peak_kw / theirs.peak_kw


def draw(windows: pd.DataFrame, replays_k: "pd.Series[float]", path: Path) -> None:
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


def main() -> None:
    docs = study_parser(__doc__).parse_args().write
    windows, replays_k = baseline_errors(real_data()), replay_errors_k(real_data())
    rows = [
        (name.capitalize().replace("k h", "K h"), len(sizes), f"{sizes.mean():.2f}", f"{sizes.max():.2f}")
        for name, sizes in ((column, windows[column].abs()) for column in windows.columns)
    ]
    rows.append(
        (
            "RMSE of a replay's temperature, K",
            len(replays_k),
            f"{replays_k.mean():.3f}",
            f"{replays_k.max():.3f}",
        )
    )
    publish("agreement", markdown_table(["Size of the error", "Cases", "Mean", "Worst"], rows), docs)

    header = ["Built-in year over BOPTEST's", *map(str.title, calendar.WINTER_MONTHS)]
    ratios = np.transpose([built_in_over_boptest(month) for month in calendar.WINTER_MONTHS])
    lines = [[name, *map("{:.3f}".format, row)] for name, row in zip(("Energy", "Peak"), ratios, strict=True)]
    publish("built-in-year", markdown_table(header, lines), docs)
    if docs:
        draw(windows, replays_k, docs / "images" / "twin.png")


if __name__ == "__main__":
    main()
