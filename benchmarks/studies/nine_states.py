"""The built-in houses beside the nine-state models that they stand for."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd
from scipy.linalg import expm

from ...envs import Fabric
from ...envs.buildings.twin.network import assemble
from ...envs.buildings.twin.physics import OPERATIVE, SUBSTEP_S, temperature_names
from ...envs.core.arrays import Floats, Floats32
from ...envs.env import HeatPumpTariffEnv
from .replay import replay
from .tables import markdown_table, publish, real_data, study_parser

KINDS = {"detached": "D", "semi-detached": "SD", "terraced": "T"}
PERIODS = {"renovated": "3_2zone_ref2", "recent": "5_ins_tab"}
NODES = ("iD", "wD", "wiD", "flD", "fiD", "iN", "wN", "wiN", "fiN")
SHARE_NUMBERS = {"w": 1, "wi": 2, "i": 3, "fl": 4, "fi": 5}
OUTDOORS, SUN, GROUND, HEAT = 9, slice(10, 14), 14, 15
OURS = {"i": "air", "w": "walls", "wi": "inner", "fl": "floor", "fi": "inner"}


class NineStates:
    """Both zones are heated, each in proportion to its heat loss. The zone temperature is their mean."""

    def __init__(self, folder: Path, house_name: str) -> None:
        kind, period, _ = house_name.rsplit("-", 2)
        table = pd.read_csv(folder / "belgian_houses.csv", sep=";", index_col=0).rename(columns=str.lower)
        self.values = values = table[f"sfh_{KINDS[kind]}_{PERIODS[period]}".lower()]
        links: list[tuple[str | int, str | int, str]]
        links = [("flD", "iD", "hflD"), ("flD", GROUND, "UflD"), ("iD", "fiD", "UfDN"), ("fiD", "fiN", "Ufi")]
        links.append(("fiN", "iN", "UfND"))
        for zone in "DN":
            links += [(f"i{zone}", OUTDOORS, f"inf{zone}"), (f"w{zone}", OUTDOORS, f"Uw{zone}")]
            links += [(f"w{zone}", f"i{zone}", f"hw{zone}"), (f"wi{zone}", f"i{zone}", f"hwi{zone}")]
        watts, self.operative = np.zeros((HEAT + 1, HEAT + 1)), np.zeros(len(NODES))
        for one, other, name in links:
            ends = one, other
            pair = [NODES.index(end) if isinstance(end, str) else end for end in ends]
            watts[np.ix_(pair, pair)] += values[name] * np.array([[-1, 1], [1, -1]])
            if ("iD" in ends or "iN" in ends) and OUTDOORS not in ends:
                self.operative[[at for at in pair if NODES[at] not in ("iD", "iN")]] += values[name]
        self.operative /= 2 * self.operative.sum()
        loss = {
            zone: values[f"inf{zone}"] + 1 / (1 / values[f"Uw{zone}"] + 1 / values[f"hw{zone}"])
            for zone in "DN"
        }
        for at, node in enumerate(NODES):
            number, zone = SHARE_NUMBERS[node[:-1]], node[-1]
            watts[at, SUN] = [values[f"abs{number}{facade}{zone}"] for facade in "NESW"]
            watts[at, HEAT] = values[f"f{number}{zone}"] * loss[zone] / sum(loss.values())
            if number == SHARE_NUMBERS["i"]:
                self.operative[at] = values[f"C{node}"] / (values["CiD"] + values["CiN"]) / 2
        watts[len(NODES) :] = 0
        watts[: len(NODES)] /= np.array([values[f"C{node}"] for node in NODES])[:, None]
        self.step = expm(watts * SUBSTEP_S)[: len(NODES)]

    def run(
        self, start_c: list[float], boundary: Floats32, heat_w: Floats, held_c: float | None = None
    ) -> Floats:
        """The zone temperature under this heat, or else the heat that holds at least this temperature."""
        nodes_c, results = np.array(start_c), []
        driven = boundary[:, :6].astype(float) @ self.step[:, OUTDOORS:HEAT].T
        per_w = self.step[:, HEAT]
        for row, drive in enumerate(driven):
            nodes_c = self.step[:, : len(NODES)] @ nodes_c + drive + per_w * heat_w[row]
            extra_w = (
                0.0
                if held_c is None
                else max(held_c - self.operative @ nodes_c, 0) / (self.operative @ per_w)
            )
            nodes_c += per_w * extra_w
            results.append(self.operative @ nodes_c if held_c is None else extra_w)
        return np.array(results)


def ours(
    house_name: str, start_day: int, days: int, policy: Callable[[int, float], float]
) -> tuple[Floats, Floats, Floats, list[float], Floats32]:
    """Our zone temperature, the emitter's heat, the other gains, the first temperatures and the weather."""
    env = HeatPumpTariffEnv(house=house_name, start_day=start_day, days=days)
    temperature_c = env.reset(seed=0)[0][0] * 2 + 20
    for step in range(env.episode.steps):
        temperature_c = env.step(policy(step, temperature_c))[4]["temperature_c"]
    first, history, boundary, occupied = replay(env.episode, env.trace().modulation)
    house = env.episode.house
    names, capacities = temperature_names(house), assemble(house, False).capacities_j_k
    course_c = np.vstack([first["temperatures_c"], history["temperatures_c"]])
    stored_j = sum(capacities[node] * course_c[:, names.index(node)] for node in ("supply", "emitter"))
    water_w = history["condenser_w"] + house.heat_pump.pump_w * history["running"]
    fabric = cast(Fabric, house.fabric)
    gains_w = fabric.appliances_w + fabric.occupants_w * occupied
    start_c = [course_c[0, names.index(OURS[node[:-1]])] for node in NODES]
    return course_c[1:, OPERATIVE], water_w - np.diff(stored_j) / SUBSTEP_S, gains_w, start_c, boundary


def temperature_error_k(folder: Path, house_name: str) -> float:
    """The RMSE over January and February, with a random speed or none for each three hours."""
    speeds = np.repeat(np.random.default_rng(0).uniform(-0.6, 1, 59 * 8).clip(0), 12)
    zone_c, emitted_w, gains_w, start_c, boundary = ours(house_name, 0, 59, lambda step, _: speeds[step])
    theirs_c = NineStates(folder, house_name).run(start_c, boundary, emitted_w + gains_w)
    return float(np.sqrt(np.mean((zone_c - theirs_c) ** 2)))


def demand_error(folder: Path, house_name: str) -> float:
    """Our heat from November to February, over theirs at the same mean temperature, minus 1."""
    zone_c, emitted_w, gains_w, start_c, boundary = ours(house_name, 304, 120, lambda _, now_c: 21.3 - now_c)
    theirs_w = NineStates(folder, house_name).run(start_c, boundary, gains_w, zone_c.mean())
    return float(emitted_w.sum() / theirs_w.sum() - 1)


def main() -> None:
    docs, folder = study_parser(__doc__).parse_args().write, real_data("homes")
    rows = []
    for house in (f"{kind}-{period}" for kind in KINDS for period in PERIODS):
        names = f"{house}-radiators", f"{house}-floor"
        heat = "; ".join(f"{100 * demand_error(folder, name):+.1f}" for name in names)
        rows.append(
            [f"`{house}`", heat, "; ".join(f"{temperature_error_k(folder, name):.2f}" for name in names)]
        )
    header = ["With radiators; with a floor", "Error in the heat, %", "Temperature RMSE, K"]
    publish("nine-states", markdown_table(header, rows), docs)


if __name__ == "__main__":
    main()
