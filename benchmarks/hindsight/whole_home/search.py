"""Rounds of sweeps, for one device after the other, under a cap on the meter that grows ever harder.

The capacity charge is paid for one quarter-hour, which no device can lower alone. So the sweeps pay for the
square of whatever lies above a cap, and each round moves that cap and makes the squares dearer.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ....agents.built_in import install
from ....agents.episode import Outcome, run_episode
from ....agents.whole_home.controllers import HomeRules
from ....envs.core.arrays import Flags, Floats, Floats32
from ....envs.core.calendar import STEP_H
from ....envs.core.errors import InputError
from ....envs.env import HeatPumpTariffEnv, twin_run
from ....envs.simulation.layout import MAX_POWER_KW
from ....envs.simulation.score import STEPS_PER_WEEK
from ..search import NARROWING, Grid
from .choices import Known, for_battery, for_car, for_rooms, for_tank
from .schedules import as_text, play, rounded
from .sweep import BREACH_EUR, Choices, Terms, sweep

OUTSIDE_SHARE = 0.12  # of the heating's cost: about what a step outside the comfort band saves
SPELL_STEPS, CHOSEN_STEP_SHARE = 16, 0.5  # once the steps that may be outside are chosen, they cost less
START_EUR, COLD_EUR_PER_KWH, MISSING_EUR_PER_KWH = 0.01, 0.05, 0.3  # the other allowances' first prices
AIMED_USE, PRICE_CHANGES = 0.85, (0.6, 2.0)
OVER_CAP_EUR_PER_KW = 0.025  # some moves pass the cap until a further kW costs this much in a step
TANK_HARDNESS = 20.0  # the tank has no late sweeps, which would upset the rooms, so its cap is harder
HELD_KW = 0.05  # a meter that is this near to zero is held there by the battery


class Round(NamedTuple):
    rooms: Grid
    over_cap_eur_per_kw2: float
    reach: float
    """The corridors of car and battery, as a share of their widest."""
    has_tank: bool = False


WIDE = Grid(4, 5, 0.0, 3.0, 30)
ROUNDS = (
    Round(WIDE, 0.02, 1.0, has_tank=True),
    Round(WIDE, 0.05, 1.0),
    Round(WIDE, 0.15, 1.0, has_tank=True),
    Round(NARROWING[0], 0.5, 1.0),
    Round(NARROWING[1], 1.5, 0.5),
    Round(NARROWING[3], 5.0, 0.5),
    Round(NARROWING[5], 15.0, 0.25),
    Round(NARROWING[8], 50.0, 0.25),
)


@dataclass(frozen=True, eq=False)
class Found:
    """A schedule, and the `outcome` of its replay."""

    actions: Floats
    """A row for each step, in whole thousandths."""
    outcome: Outcome

    @property
    def text(self) -> str:
        """The actions as a few kB of ASCII, which `replay` takes."""
        return as_text(self.actions)


class _Search:
    def __init__(self, env: HeatPumpTariffEnv, reset: dict[str, Any]) -> None:
        self.env, self.reset, self.found = env, reset, list[Found]()
        env.reset(**reset)
        run = twin_run(env)
        assert run is not None
        steps, battery = env.episode.steps_of_year(), env.site.battery
        self.books, self.prices = run.books[0], run.tables.prices[:, steps]
        self.battery_kw = battery.power_kw if battery else 0.0
        free_kw = self.books["minimum_peak_kw"] if self.books["capacity_eur_per_kw"] else MAX_POWER_KW
        self.least_cap_kw = float(max(free_kw, run.tables.load_kw[steps].max() - self.battery_kw))
        self.replay(self.by_rules())

        price = abs(self.prices[0].mean())
        heating_eur = price * self.known.heating_kw.sum() * STEP_H
        outside_eur = OUTSIDE_SHARE * max(heating_eur, 1.0) / max(run.tables.occupancy[steps].sum(), 1.0)
        self.terms = Terms(
            self.least_cap_kw, ROUNDS[0].over_cap_eur_per_kw2, np.full(len(steps), outside_eur),
            START_EUR, COLD_EUR_PER_KWH, MISSING_EUR_PER_KWH, np.full(len(steps), price),
        )  # fmt: skip

    def by_rules(self) -> Floats:
        agent, actions = HomeRules(), list[Floats]()

        def act(observation: Floats32) -> Floats:
            actions.append(np.array(agent.act(observation)))
            return actions[-1]

        install(agent, self.env)
        run_episode(self.env, act, **self.reset)
        return rounded(np.array(actions))

    def replay(self, actions: Floats) -> None:
        self.found.append(Found(actions, play(self.env, actions, **self.reset)))
        trace: Any = self.env.trace()
        powers_kw = trace.power_kw, trace.heating_kw, trace.hot_water_kw, trace.car_kw, trace.battery_kw
        self.known = Known(actions, np.abs(trace.pmv) * trace.occupied, trace.modulation, *powers_kw)

    def improve(self, choices: Choices, terms: Terms) -> Floats:
        """One sweep. Returns what a kWh in the device's store is worth at each step."""
        self.env.reset(**self.reset)
        actions, worth_eur_per_kwh = sweep(self.env, choices, terms)
        self.replay(actions)
        return worth_eur_per_kwh

    def reprice(self, over_cap_eur_per_kw2: float) -> None:
        """Move the cap to where it and the squares cost least, and price each allowance by its use."""
        books, terms, outcome, known = self.books, self.terms, self.found[-1].outcome, self.known

        def repriced(price: Any, used: Any, allowance: str) -> Any:
            return price * np.clip((used / max(AIMED_USE * books[allowance], 1e-9)) ** 2, *PRICE_CHANGES)

        excess_kw = books["capacity_eur_per_kw"] / (2 * over_cap_eur_per_kw2)  # of all steps, at the best cap
        caps_kw = (np.sort(known.meter_kw)[::-1].cumsum() - excess_kw) / np.arange(1, outcome.steps + 1)
        outside = 1.0 * (known.pmv_sizes > books["soft_pmv"])
        weekly_steps = min(STEPS_PER_WEEK, outcome.steps) * uniform_filter1d(outside, STEPS_PER_WEEK)
        self.terms = Terms(
            max(caps_kw.max(), self.least_cap_kw),
            over_cap_eur_per_kw2,
            repriced(terms.outside_eur, weekly_steps, "week_allowed_steps"),
            repriced(terms.start_eur, outcome.starts_per_day * self.env.episode.days, "allowed_starts"),
            repriced(terms.cold_eur_per_kwh, outcome.cold_water_kwh, "allowed_cold_kwh"),
            repriced(terms.missing_eur_per_kwh, outcome.missing_charge_kwh, "allowed_missing_kwh"),
            terms.battery_eur_per_kwh,
        )

    def may_be_outside(self) -> Flags:
        """As many steps as the allowance holds: the known schedule's, and then those nearest to the edge.

        A narrow corridor has no way back into the band for a plan that spent the allowance on other steps.
        """
        sizes, books = self.known.pmv_sizes, self.books
        urgency = uniform_filter1d(sizes, SPELL_STEPS) + (sizes > books["soft_pmv"])
        is_free, in_week = np.zeros(len(sizes), np.bool_), np.zeros(len(sizes))
        for step in np.argsort(-urgency, kind="stable"):
            weeks = in_week[step : step + STEPS_PER_WEEK]
            if sizes[step] > 0 and weeks.max() + 1 <= books["week_allowed_steps"]:
                is_free[step] = True
                weeks += 1
        return is_free

    def sweep_each(self, one: Round) -> None:
        site, terms, cap_kw = self.env.site, self.terms, self.terms.cap_kw
        top_kw = cap_kw + OVER_CAP_EUR_PER_KW / (2 * terms.over_cap_eur_per_kw2)
        if site.tank and one.has_tank:
            meter_kw = self.known.meter_kw
            paid = np.select(
                [meter_kw > HELD_KW, meter_kw < -HELD_KW], self.prices, terms.battery_eur_per_kwh
            )
            harder = terms._replace(over_cap_eur_per_kw2=TANK_HARDNESS * terms.over_cap_eur_per_kw2)
            self.improve(for_tank(site.tank, self.known, site.lowest_speed, paid), harder)
        if one.rooms is not WIDE:
            outside_eur = np.where(self.may_be_outside(), CHOSEN_STEP_SHARE * terms.outside_eur, BREACH_EUR)
            terms = terms._replace(outside_eur=outside_eur)
        self.improve(for_rooms(self.env.episode.house, self.known, top_kw, one.rooms), terms)
        if site.car:
            self.improve(for_car(site.car, self.known, cap_kw, top_kw, self.battery_kw, one.reach), terms)
        if site.battery:
            worth = self.improve(for_battery(site.battery, self.known, cap_kw, top_kw, one.reach), terms)
            self.terms = self.terms._replace(battery_eur_per_kwh=worth)

    def run(self) -> Found:
        self.sweep_each(ROUNDS[0])
        for one in ROUNDS[1:]:
            self.reprice(one.over_cap_eur_per_kw2)
            self.sweep_each(one)
        return min(self.found, key=lambda one: one.outcome.score_eur)


def search(env: HeatPumpTariffEnv, *, seed: int = 0, options: dict[str, Any] | None = None) -> Found:
    """Search for the lowest `score_eur`, with the twin itself and the whole episode known.

    It is a search and proves no bound. A month takes about five seconds. Nothing in it is random.

    Args:
        env: A whole home, unwrapped, with `reward="score"` and `command="speed"` as by default.
        seed, options: For `env.reset`.
    """
    if not env.layout.devices or (env.settings.reward, env.settings.command) != ("score", "speed"):
        raise InputError(
            'This search needs a whole home with reward="score" and command="speed". For the heating alone, '
            "use hindsight()."
        )
    return _Search(env, {"seed": seed, "options": options}).run()
