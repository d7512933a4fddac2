"""The comparison in docs/whole-home-control.md: the targets, the saving's sources, and harder conditions.

The targets are read from the board. The other two tables take about two minutes, and the last needs the real
data on homes. Nothing is tuned again.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from ...agents import Agent, AsInstalled, Controller, Installation, Outcome, install, run_episode
from ...agents.built_in import running_in
from ...envs import HeatPumpTariffEnv, Market, load_contract
from ...envs.core.arrays import Floats, Floats32
from ...envs.core.calendar import STEP_H
from ...envs.files.prices import read_prices
from ...envs.homes.drawn import draw_whole_home
from ...leaderboard import load_board
from ..suites import WHOLE_HOMES
from ..task import reset_for
from .real_years import weather_2024, year_2024
from .tables import markdown_table, publish, study_parser
from .whole_homes import Trick, mean

PLANNER, RULES, SIMPLE_RULE = "whole-home-mpc", "home-rules", "The simple rule"
HOMES, YEARS, MORE_LOSS = WHOLE_HOMES.homes, WHOLE_HOMES.other_years[:2], 1.25
SOURCES = "Rooms", "Hot water", "Car", "Battery", "Peak", "Settlement and penalty"


def saving(own_eur: ArrayLike, other_eur: ArrayLike) -> str:
    """A ratio of sums in percent, with a 95 % interval that resamples homes. A home's months are adjacent."""
    own, other = (np.reshape(eur, (len(HOMES), -1)).sum(axis=1) for eur in (own_eur, other_eur))
    picks = np.random.default_rng(0).integers(len(HOMES), size=(2000, len(HOMES)))
    low, high = np.percentile(1 - own[picks].sum(axis=1) / other[picks].sum(axis=1), (2.5, 97.5))
    return f"{100 * (1 - own.sum() / other.sum()):.1f} ({100 * low:.1f} to {100 * high:.1f})"


def targets_table() -> str:
    board = load_board(suite=WHOLE_HOMES.name)
    rows = {row.name: row for row in board.controllers()[0].rows}
    planner, seeds = rows[PLANNER], [rows[name] for name in sorted(rows) if name.startswith("ppo")]
    protocol: Any = board.suite.protocol("controller")
    ours, theirs = (
        protocol.outcomes(next(one for one in board.entries if one.name == name))
        for name in (PLANNER, "emhass")
    )
    against_emhass = saving(*([side[month]["score_eur"] for month in theirs] for side in (ours, theirs)))

    def shares(figure: Callable[[Any], float], *those: Any) -> str:
        return ", ".join(f"{100 * figure(row):.1f}" for row in those)

    def held(row: Any) -> float:
        return float(row.feasible_cells / row.cells)

    interval = f"({100 * planner.saving_low:.1f} to {100 * planner.saving_high:.1f})"
    lines = [
        ("The planner's months within the limits", 90, 98, shares(held, planner)),
        ("Its saving against `home-rules`", 5, 10, f"{100 * planner.saving:.1f} {interval}"),
        ("Against `emhass`, first year", 0, 5, against_emhass),
        ("Each `ppo` seed's months within the limits", 80, "", shares(held, *seeds)),
        ("Its saving against `as-installed`", 0, "", shares(lambda row: row.saving_vs_as_installed, *seeds)),
        ("Against `home-rules`", "", 0, shares(lambda row: row.saving_vs_home_rules, *seeds)),
    ]
    return markdown_table(["%", "Must exceed", "Aim", "Measured"], lines)


def simple_rule(seen: Callable[[str], float]) -> dict[str, float]:
    """The best few lines that an attempt to match `home-rules` found on development homes."""
    parts, full_kwh = {"water_set_point_c": 47.0}, seen("battery_capacity_kwh")
    if hours := seen("car_leaves_in_h"):
        even_kw = max(1.2 * seen("car_need_kwh") / hours, seen("charger_lowest_kw"))
        parts["car_share"] = even_kw / seen("charger_kw")
    if seen("battery_kwh") < 0.4 * full_kwh:
        parts["discharge_above_kw"] = max(seen("peak_kw"), 2.5)
    if seen("battery_kwh") < 0.32 * full_kwh:
        parts["charge_below_kw"] = 2.5
    return parts


def prices_of(env: HeatPumpTariffEnv) -> tuple[Floats, Floats]:
    """Of offtake and of injection, at each step of the episode."""
    contract: Any = env.episode.contract
    steps = env.episode.steps_of_year()
    return contract.prices_eur_per_kwh()[steps], contract.injection_prices_eur_per_kwh()[steps]


def score_by_source(env: HeatPumpTariffEnv, outcome: Outcome) -> list[float]:
    """In the order of `SOURCES`. The devices share what they add to a step's cost by their powers."""
    trace: Any = env.trace()
    devices_kw = np.array([trace.heating_kw, trace.hot_water_kw, trace.car_kw, trace.battery_kw])
    total_kw, (price, injection) = devices_kw.sum(axis=0), prices_of(env)
    with_eur, without_eur = (
        STEP_H * kw * np.where(kw >= 0, price, injection)
        for kw in (trace.power_kw, trace.power_kw - total_kw)
    )
    eur_per_kw = np.divide(with_eur - without_eur, total_kw, out=STEP_H * price, where=abs(total_kw) > 1e-6)
    devices_eur = devices_kw @ eur_per_kw
    peak_eur = outcome.heating_eur - devices_eur.sum()
    devices_eur[-1] += outcome.flexible_eur - outcome.heating_eur  # the battery's wear
    return [*devices_eur.tolist(), peak_eur, outcome.settlement_eur + outcome.penalty_eur]


def run_year(env: gymnasium.Env[Any, Any], agent: Agent, year: int | None) -> Outcome:
    seed, options = reset_for(year)
    return run_episode(env, agent, seed=seed, options=options)


def home_env(home: int, **arguments: Any) -> HeatPumpTariffEnv:
    return HeatPumpTariffEnv(whole_home=True, home=home, **arguments)


@cache
def as_drawn(name: str) -> tuple[list[Outcome], Floats]:
    """Each month's outcome, and its score by source."""
    outcomes, sources_eur = [], []
    for env in map(home_env, HOMES):
        agent: Agent = Trick(AsInstalled(margin_k=0.5, slope=1.2), env.layout, simple_rule)
        for year in YEARS:
            outcomes.append(run_year(env, agent if name == SIMPLE_RULE else Controller(name).build(), year))
            sources_eur.append(score_by_source(env, outcomes[-1]))
    return outcomes, np.array(sources_eur)


def sources_table() -> str:
    rows = []
    for name in "as-installed", SIMPLE_RULE, RULES:
        saved_eur = (as_drawn(name)[1] - as_drawn(PLANNER)[1]).mean(axis=0)
        figures = (f"{eur:z.1f}" for eur in (*saved_eur, saved_eur.sum()))
        rows.append([name if name == SIMPLE_RULE else f"`{name}`", *figures])
    return markdown_table(["EUR saved against", *SOURCES, "All"], rows)


class Misled:
    """An agent that keeps this installation wherever it runs, and sees these values in each observation."""

    def __init__(
        self, inner: Agent, installation: Installation, shown: Callable[[], dict[str, float]]
    ) -> None:
        self._inner, self._installation, self._shown = inner, installation, shown

    def reset(self) -> None:
        install(self._inner, self._installation)
        layout = self._installation.layout
        unknown = {part.name: np.nan for part in layout.observations}
        self._entries = layout.join(**unknown | self._shown())

    def act(self, observation: Floats32) -> Any:
        with running_in(self._installation):  # or a built-in agent would take the running episode's house
            return self._inner.act(np.where(np.isnan(self._entries), observation, self._entries))


def prices_hidden(agent: Agent, home: int) -> Iterator[Outcome]:
    """The agent sees the month's mean prices throughout, and pays the true ones."""
    env = home_env(home)

    def shown() -> dict[str, float]:
        price, injection = np.mean(prices_of(env), axis=1)
        return {"price_eur_per_kwh": price, "injection_eur_per_kwh": injection, "injection_per_price": 0.0}

    return (run_year(env, Misled(agent, Installation.of(env), shown), year) for year in YEARS)


def leakier(home: int) -> HeatPumpTariffEnv:
    house: Any = draw_whole_home(home).house
    fabric = house.fabric.with_heat_loss(MORE_LOSS * house.fabric.heat_loss_w_k)
    return home_env(home, house=replace(house, fabric=fabric))


def more_loss_unknown(agent: Agent, home: int) -> Iterator[Outcome]:
    """The model and the design heat load stay those of the house as it was drawn."""
    known, env = Installation.of(home_env(home)), leakier(home)
    misled = Misled(agent, known, lambda: {"design_heat_kw": known.site.design_heat_kw})
    return (run_year(env, misled, year) for year in YEARS)


def more_loss_known(agent: Agent, home: int) -> Iterator[Outcome]:
    env = leakier(home)
    return (run_year(env, agent, year) for year in YEARS)


def conditions_table(folder: Path, scratch: Path) -> str:
    meter, prices, _ = year_2024(folder, scratch)
    market, weather = Market(series_eur_per_kwh=read_prices(prices)), weather_2024(folder, scratch)

    @cache
    def measured_env(home: int) -> HeatPumpTariffEnv:
        contract = load_contract(draw_whole_home(home).contract).on_market(market)
        return home_env(home, weather=weather, load=meter["file"], contract=contract)

    conditions: dict[str, Callable[[Agent, int], Any]] = {
        "Prices hidden": prices_hidden,
        "25 % more heat loss, known": more_loss_known,
        "The same, unknown": more_loss_unknown,
        "Measured 2024": lambda agent, home: [run_year(measured_env(home), agent, None)],
    }
    pairs = {"As drawn": [as_drawn(name)[0] for name in (PLANNER, RULES)]}
    for title, run in conditions.items():
        agents = (Controller(name).build() for name in (PLANNER, RULES))
        pairs[title] = [[one for home in HOMES for one in run(agent, home)] for agent in agents]
    rows = [
        (
            title,
            *(f"{mean(own, 'score_eur'):.1f} ({100 * mean(own, 'feasible'):.0f})" for own in pair),
            saving(*([one.score_eur for one in own] for own in pair)),
        )
        for title, pair in pairs.items()
    ]
    return markdown_table(
        ["Score, EUR (% within the limits)", "The planner", f"`{RULES}`", "Saving, %"], rows
    )


def main() -> None:
    parser, names = study_parser(__doc__), ("targets", "sources", "conditions")
    parser.add_argument("--tables", nargs="+", choices=names, default=names)
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="the real data on homes")
    given = parser.parse_args()
    if "conditions" in given.tables and not (given.real and given.real.is_dir()):
        parser.error("The conditions need --real FOLDER. docs/development.md says what it must hold.")
    with TemporaryDirectory() as scratch:
        conditions = partial(conditions_table, given.real, Path(scratch))
        makers: list[Callable[[], str]] = [targets_table, sources_table, conditions]
        for name, make in zip(names, makers, strict=True):
            if name in given.tables:
                publish(f"whole-home-{name}", make(), given.write)


if __name__ == "__main__":
    main()
