"""What controllers gain from conditions that no real house offers.

These are a perfect forecast of the household's load, a month after which nothing counts, and a heat pump that
takes a speed. Nothing is tuned again. It takes about two minutes.
"""

from typing import Any

import numpy as np

from ...agents import Controller, Outcome, install, run_episode
from ...envs import HeatPumpTariffEnv
from .tables import markdown_table, publish, study_parser

HOMES = range(1008, 1024)  # the offsets' constants were chosen on the eight before them
AGENTS = ("heating-curve", "home-mpc", "learned", "pi", "home-tariff-mpc")
OFFSET_AGENTS, WRITES = ("home-mpc", "pi", "home-tariff-mpc"), (4, 12, 48)
DAYS_AFTER = 10


def envs_with(**arguments: Any) -> list[HeatPumpTariffEnv]:
    return [HeatPumpTariffEnv(home=home, context=True, **arguments) for home in HOMES]


def total_eur(outcomes: list[Outcome]) -> float:
    return sum(outcome.heating_eur for outcome in outcomes)


def with_days_after_eur(name: str, month: HeatPumpTariffEnv) -> tuple[float, float]:
    """The agent's month, and the energy of ten more days in which `heating-curve` takes the house over."""
    agent, after = Controller(name).build(), Controller("heating-curve").build()
    month_eur, days = run_episode(month, agent).heating_eur, month.episode.days
    longer = HeatPumpTariffEnv(
        home=month.settings.home, start_day=month.episode.start_day, days=days + DAYS_AFTER
    )
    longer.reset(seed=0)
    for speed in month.trace().modulation:
        observation, *_ = longer.step(speed)
    install(after, longer)
    after_eur, is_over = 0.0, False
    while not is_over:
        observation, _, _, is_over, info = longer.step(after.act(observation))
        after_eur += info["energy_cost"]
    return month_eur, after_eur


def forecast_and_end() -> str:
    """Each costs the heating this much more, in percent."""
    perfect, learned = envs_with(), envs_with(load_forecast="learned")
    sums = {name: np.sum([with_days_after_eur(name, env) for env in perfect], axis=0) for name in AGENTS}
    rows = []
    for name, (month_eur, after_eur) in sums.items():
        learned_eur = total_eur([run_episode(env, Controller(name).build()) for env in learned])
        more_eur = learned_eur - month_eur, after_eur - sums["heating-curve"][1]
        shares = (f"{100 * eur / month_eur:+.1f}" for eur in more_eur)
        rows.append([f"`{name}`", f"{month_eur / len(HOMES):.2f}", *shares])
    header = (
        "Controller",
        "Heating, EUR a month",
        "With a learned load forecast, %",
        "Repaid after the end, %",
    )
    return markdown_table(header, rows)


def offsets() -> str:
    """Savings against the unit's own curve, and in brackets the months within the comfort limits."""
    by_speed, by_offset = (envs_with(load_forecast="learned", command=one) for one in ("speed", "offset"))
    own_eur = total_eur([run_episode(env, lambda _: 0.5) for env in by_offset])

    def cell(name: str, envs: list[HeatPumpTariffEnv], writes: int = 12) -> str:
        agent: Any = Controller(name).build()
        agent.writes_per_day = writes
        outcomes = [run_episode(env, agent) for env in envs]
        comfortable = sum(max(outcome.constraints[:2]) <= 0 for outcome in outcomes)
        return f"{100 * (1 - total_eur(outcomes) / own_eur):.1f} ({comfortable})"

    rows = [
        [f"`{name}`", cell(name, by_speed), *(cell(name, by_offset, writes) for writes in WRITES)]
        for name in OFFSET_AGENTS
    ]
    return markdown_table(["Saving, %", "By speed", *(f"{writes} writes a day" for writes in WRITES)], rows)


def main() -> None:
    given = study_parser(__doc__).parse_args()
    publish("forecast-and-end", forecast_and_end(), given.write)
    publish("offset-writes", offsets(), given.write)


if __name__ == "__main__":
    main()
