"""Whether a twin that is calibrated from four weeks is enough to tune on, also after the house has changed.

`home-mpc` is tuned on the twin, with the twin's model, and then runs in the true home in other years. The
yardstick is the same tuner, with the same seed and budget, on the true home and with that home's model.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...agents import Controller
from ...envs.buildings.boptest_house import BOPTEST_HOUSE
from ...envs.buildings.house import DESIGN_INDOOR_C, Fabric, House
from ...envs.buildings.twin.network import DESIGN_MEAN_DROP_K
from ...envs.core.arrays import Floats
from ...envs.homes.drawn import draw_home
from ..task import Task
from ..tuning import tune
from ..years import default_point
from .home_logs import fitted_house, ordinary_log
from .tables import markdown_table, publish, study_parser

AGENT, TUNER, BUDGET, TUNED_YEARS = "home-mpc", "constrained-ei", 50, 3
UNSEEN_YEARS = range(1200, 1210)
FIRST_HOME, LOSS_LEFT = 1100, 0.7


def task_in(home: int, house: House) -> Task:
    """This home's people, contract, month and limits, in this house."""
    return Task({"home": home, "house": house}, Controller(AGENT), objective="heating_eur")


def tuned(task: Task) -> Controller:
    run = tune(task, TUNER, BUDGET, start=default_point(task), years=TUNED_YEARS)
    if (answer := run.best or run.closest) is None:
        raise RuntimeError(f"{AGENT} failed: {run.error or run.evaluations[0].error}")
    with task.open() as simulator:
        return task.controller.with_parameters(answer.parameters).for_env(simulator.env)


def tuned_on_twin(home: int, house: House) -> Controller:
    return tuned(task_in(home, fitted_house(ordinary_log(home=home, house=house))))


def scores(home: int, house: House, controllers: Sequence[Controller]) -> Floats:
    """For tuning on the true home and then for each controller: a month's cost, and the share that hold."""
    task = task_in(home, house)
    controllers = [tuned(task), *controllers]
    with task.open() as simulator:
        outcomes = [[simulator.run(one, year) for one in controllers] for year in UNSEEN_YEARS]
    found: Floats = np.mean([[(one.heating_eur, one.feasible) for one in year] for year in outcomes], axis=0)
    print(home, house.name, found.round(2).tolist(), flush=True)
    return found


def insulated(house: House) -> House:
    """With less heat loss and the same emitter, which then needs cooler water."""
    assert isinstance(house.fabric, Fabric)
    idle_c = DESIGN_INDOOR_C + DESIGN_MEAN_DROP_K
    emitter = replace(
        house.emitter, design_flow_c=idle_c + LOSS_LEFT * (house.emitter.design_flow_c - idle_c)
    )
    return replace(
        house, fabric=house.fabric.with_heat_loss(LOSS_LEFT * house.fabric.heat_loss_w_k), emitter=emitter
    )


def row(name: str, homes: Sequence[Floats], index: int) -> list[Any]:
    (true_eur, true_holds), (cost_eur, holds) = (np.array(homes)[:, one].T for one in (0, index))
    ratio = cost_eur.sum() / true_eur.sum()
    error = np.std(cost_eur - ratio * true_eur, ddof=1) / true_eur.mean() / np.sqrt(len(homes))
    shares = (f"{100 * one.mean():.0f}" for one in (holds, true_holds))
    return [name, len(homes), f"{100 * (ratio - 1):+.1f} ± {100 * error:.1f}", *shares]


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--homes", type=int, default=8, help="how many drawn homes")
    parser.add_argument("--boptest", type=int, default=3, help="how many households in BOPTEST's house")
    given = parser.parse_args()
    before, after, boptest = [], [], []
    for home in range(FIRST_HOME, FIRST_HOME + given.homes):
        house = draw_home(home).house
        first, changed = tuned_on_twin(home, house), insulated(house)
        before.append(scores(home, house, [first]))
        after.append(scores(home, changed, [first, tuned_on_twin(home, changed)]))
    for home in range(FIRST_HOME, FIRST_HOME + given.boptest):
        boptest.append(scores(home, BOPTEST_HOUSE, [tuned_on_twin(home, BOPTEST_HOUSE)]))
    rows = [
        row("Drawn homes", before, 1),
        row("BOPTEST's house", boptest, 1),
        row("Insulated, with the old twin", after, 1),
        row("Insulated, and calibrated again", after, 2),
    ]
    header = ["True home", "Homes", "Extra cost, %", "Holds, %", "Holds if tuned on the true home, %"]
    publish("approximate-twin", markdown_table(header, rows), given.write)


if __name__ == "__main__":
    main()
