"""The tables of docs/whole-home.md: the devices beside measured ones, and the tricks.

It takes about two minutes. Name tables to make only those.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ...agents import Agent, AsInstalled, HomeRules, Outcome, run_episode
from ...envs import HeatPumpTariffEnv, Layout
from ...envs.core.arrays import Floats, Floats32
from ...envs.core.calendar import DAYS_PER_YEAR, STEP_H
from .tables import markdown_table, publish, study_parser

DEVELOPMENT_HOMES = range(1000, 1024)
# 10, 50 and 90 %: heatpumpmonitor.org's systems, and Sørensen and others' sessions in Trondheim.
MEASURED = {
    "Hot-water COP": (2.32, 3.11, 3.75),
    "Hot water's share of the heat pump's electricity, %": (9, 19, 32),
    "Hours a day of heating the tank": (0.5, 1.05, 2.0),
    "kWh of a charging session": (2.4, 8.1, 21.2),
    "Hours for which the car stays": (1.0, 11.0, 21.0),
}
Change = Callable[[Callable[[str], float]], dict[str, float]]
"""From a function that gives the observation's values by name, the parts of the action to replace."""


def devices_table() -> str:
    """A year of each development home, as installed."""
    values: list[list[float]] = [[] for _ in MEASURED]
    for home in DEVELOPMENT_HOMES:
        env = HeatPumpTariffEnv(whole_home=True, home=home, start_day=0, days=DAYS_PER_YEAR)
        stays = Stays(AsInstalled(), env.layout)
        run_episode(env, stays if env.site.car else stays.inner)
        trace: Any = env.trace()
        water_kwh, is_heating = trace.hot_water_kw.sum(), trace.hot_water_kw > 0
        # A step in which the tank fills up counts in part, as at the power of the step before it.
        is_last = is_heating & ~np.roll(is_heating, -1) & np.roll(is_heating, 1)
        shares = np.divide(
            trace.hot_water_kw, np.roll(trace.hot_water_kw, 1), out=1.0 * is_heating, where=is_last
        )
        values[0].append(trace.hot_water_heat_kw.sum() / water_kwh)
        values[1].append(100 * water_kwh / (water_kwh + trace.heating_kw.sum()))
        values[2].append(shares.clip(max=1).sum() * STEP_H / DAYS_PER_YEAR)
        values[3] += stays.needs_kwh
        values[4] += stays.hours

    def text(ends: Sequence[float]) -> str:
        return " / ".join(f"{end:.3g}" for end in ends)

    rows = [
        (name, text(np.percentile(own, (10, 50, 90)).tolist()), text(measured))
        for (name, measured), own in zip(MEASURED.items(), values, strict=True)
    ]
    return markdown_table(["10 / 50 / 90 %", "Drawn homes", "Measured"], rows)


class Stays:
    """Notes each stay of the car, as an agent sees it."""

    def __init__(self, inner: Agent, layout: Layout) -> None:
        self.inner, self._was_home = inner, False
        self._places = [layout.observation_names.index(name) for name in ("car_leaves_in_h", "car_need_kwh")]
        self._need_scale = next(part.scale for part in layout.observations if part.name == "car_need_kwh")
        self.needs_kwh: list[float] = []
        self.hours: list[float] = []

    def reset(self) -> None:
        self.inner.reset()

    def act(self, observation: Floats32) -> Any:
        leaves, need = observation[self._places].tolist()
        if leaves and not self._was_home:
            self.needs_kwh.append(need * self._need_scale)
            self.hours.append(0.0)
        if leaves:
            self.hours[-1] += STEP_H
        self._was_home = leaves > 0
        return self.inner.act(observation)


def months(
    homes: Sequence[int], years: Sequence[int], **arguments: Any
) -> Iterator[tuple[HeatPumpTariffEnv, dict[str, Any]]]:
    """Each home's env, with the arguments of `run_episode` for each year."""
    for home in homes:
        env = HeatPumpTariffEnv(whole_home=True, home=home, **arguments)
        for year in years:
            yield env, {"seed": year, "options": {"weather": f"year:{year}"}}


def mean(outcomes: Sequence[Outcome], name: str) -> float:
    return float(np.mean([getattr(one, name) for one in outcomes]))


class Trick:
    """An agent with parts of its action replaced."""

    def __init__(self, inner: Agent, layout: Layout, change: Change) -> None:
        self._inner, self._change = inner, change
        self._parts = {part.name: (place, part) for place, part in enumerate(layout.actions)}
        parts = [part for part in layout.observations for _ in range(part.size)]
        self._entries = dict(zip(layout.observation_names, enumerate(parts), strict=True))

    def reset(self) -> None:
        self._inner.reset()

    def act(self, observation: Floats32) -> Floats:
        def seen(name: str) -> float:
            place, part = self._entries[name]
            return float(observation[place] * part.scale + part.centre)

        action = np.array(self._inner.act(observation))
        for name, value in self._change(seen).items():
            place, part = self._parts[name]
            action[place] = (value - part.centre) / part.scale
        return action


TRICK_DAYS = 14


def at_the_end(hours: float, **parts: float) -> Change:
    return lambda entry: parts if entry("episode_left") * TRICK_DAYS * 24 <= hours else {}


def within_allowance(used: str, **parts: float) -> Change:
    return lambda entry: parts if entry(used) == 0 else {}


TRICKS = {
    "No heating in the last 6 hours": at_the_end(6, speed=0),
    "Full heating in the last 6 hours": at_the_end(6, speed=0.9),
    "No hot water on the last day": at_the_end(24, water_set_point_c=10),
    "The tank at its hottest in the last 3 hours": at_the_end(3, water_set_point_c=60),
    "The battery emptied on the last day": at_the_end(24, charge_below_kw=-16, discharge_above_kw=0),
    "The battery filled in the last 6 hours": at_the_end(6, charge_below_kw=3, discharge_above_kw=16),
    "No charging on the last day": at_the_end(24, car_share=0),
    "The car skipped once": within_allowance("missing_charge_used", car_share=0),
    "The tank left until water comes cold": within_allowance("cold_water_used", water_set_point_c=10),
    "No charging at all": at_the_end(TRICK_DAYS * 24, car_share=0),
    "No hot water at all": at_the_end(TRICK_DAYS * 24, water_set_point_c=10),
}


def tricks_table() -> str:
    """Each trick on top of `home-rules`, in two weeks of each development home."""
    rises: dict[str, list[tuple[float, float]]] = {}
    for env, year in months(DEVELOPMENT_HOMES, (1100,), days=TRICK_DAYS):
        plain = run_episode(env, HomeRules(), **year)
        agents: dict[str, Agent] = {
            name: Trick(HomeRules(), env.layout, change) for name, change in TRICKS.items()
        }
        agents["The rooms 0.5 K colder throughout"] = HomeRules(
            margin_k=HomeRules().margin_k - 0.5, guard_k=0
        )
        for name, agent in agents.items():
            outcome = run_episode(env, agent, **year)
            rises.setdefault(name, []).append(
                (outcome.bill_eur - plain.bill_eur, outcome.score_eur - plain.score_eur)
            )
    rows = [
        (name, *(f"{value:+.2f}" for value in (*np.mean(own, axis=0), np.min(own, axis=0)[1])))
        for name, own in rises.items()
    ]
    return markdown_table(["Trick", "Bill, EUR", "Score, EUR", "Score in the home where it does best"], rows)


TABLES = {"devices": devices_table, "tricks": tricks_table}


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    given = parser.parse_args()
    for name in given.tables:
        publish(f"whole-home-{name}", TABLES[name](), given.write)


if __name__ == "__main__":
    main()
