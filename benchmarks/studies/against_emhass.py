"""Choose EMHASS's setting on development homes, or time its month against that of `whole-home-mpc`.

It needs `pip install emhass==0.18.7`. The settings take about six minutes, and the timing takes one.
"""

import time

import numpy as np

from ...agents import Controller, Installation, run_episode
from .emhass_agent import Emhass
from .tables import markdown_table, publish, study_parser
from .whole_homes import mean, months

SETTINGS = (
    {"margin_k": 0.3, "headroom": 1.2, "start_penalty": 0.0},
    {"margin_k": 0.15, "headroom": 1.2, "start_penalty": 0.0},
    {"margin_k": 0.3, "headroom": 1.5, "start_penalty": 0.0},
    {"margin_k": 0.3, "headroom": 1.2, "start_penalty": 0.1},
)
SETTING_HOMES, SETTING_DAYS, TIMED_HOMES, YEAR = range(1020, 1026), 14, range(1000, 1002), 1002


def settings_table() -> str:
    """Two weeks in each of six homes, on which the adapter was not designed."""
    agents = {str(setting): Emhass(**setting) for setting in SETTINGS}
    rows = []
    for name, agent in (agents | {"home-rules": Controller("home-rules").build()}).items():
        own = [
            run_episode(env, agent, **year) for env, year in months(SETTING_HOMES, [YEAR], days=SETTING_DAYS)
        ]
        rows.append(
            [name, *(f"{mean(own, key):.2f}" for key in ("score_eur", "penalty_eur", "failed_solves"))]
        )
        print(*rows[-1], [round(one.score_eur, 1) for one in own], flush=True)
    return markdown_table(["Setting", "Score, EUR", "Penalty, EUR", "Steps without a plan"], rows)


def speed_table() -> str:
    """CPU time, without compiling the planner or identifying the model."""
    agents, seconds = (Emhass(), Controller("whole-home-mpc").build()), np.zeros(2)
    for env, year in months(TIMED_HOMES, [YEAR]):
        Installation.of(env)
        run_episode(env, agents[1], **year)
        for place, agent in enumerate(agents):
            started = time.process_time()
            run_episode(env, agent, **year)
            seconds[place] += (time.process_time() - started) / len(TIMED_HOMES)
    row = [f"{seconds[0]:.1f}", f"{seconds[1]:.2f}", f"{seconds[0] / seconds[1]:.0f}"]
    return markdown_table(["EMHASS's month, CPU s", "The planner's", "Ratio (must 30, aim 300)"], [row])


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("table", choices=("settings", "speed"))
    given = parser.parse_args()
    if given.table == "settings":
        print(settings_table())
    else:
        publish("emhass-speed", speed_table(), given.write)


if __name__ == "__main__":
    main()
