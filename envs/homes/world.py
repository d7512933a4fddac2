"""An env's arguments with their files read, from which each reset draws an episode."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from itertools import count, islice
from typing import Any

import numpy as np

from ..billing.contracts import Contract, load_contract
from ..buildings.boptest_house import BOPTEST_HOUSE
from ..buildings.house_file import DEVICE_KINDS, devices_of, load_house, read_device
from ..buildings.interface import Episode, Start
from ..buildings.twin.building import boundary_of
from ..core.calendar import DAYS_PER_YEAR, MONTH_DAYS, MONTH_START_DAYS, STEPS_PER_YEAR, month_index
from ..core.checks import check_integer, check_number
from ..core.errors import InputError, unknown_name
from ..devices.heat_pump import HeatPump
from ..household.comfort import checked_limits
from ..household.occupancy import BOPTEST_OCCUPANCY, load_occupancy
from ..household.pmv_table import pmv_table
from ..settings import INITIAL_RANGE_C
from ..simulation.layout import Layout
from ..simulation.tables import (
    NOTHING_LEARNED,
    SUN_W_M2,
    Tables,
    calendar_table,
    occupancy_table,
    price_table,
)
from ..weather.sources import load_weather
from .drawn import DEVELOPMENT_YEARS, FIRST_DEVELOPMENT_HOME, LAST_HOME, resolve_settings
from .habits import learned_load
from .inputs import Load, check_covered, checked_contract
from .site import site_of

RESET_OPTIONS = ("contract", "month", "start_day", "days", "weather", "initial_temperature_c")
HOME_START_MARGIN_K = 0.5  # a home's episode starts this far inside its comfort band, with no heat in store


class World:
    """Never changes once built, so an env's copies share it."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self.settings = settings = resolve_settings(arguments)
        self.limits = checked_limits(settings.comfort_limits)
        self.house, self.occupancy = load_house(settings.house), load_occupancy(settings.occupancy)
        self.pmv = pmv_table(*map(float, settings.conditions))
        devices: dict[str, Any] = {name: getattr(settings, name) for name in DEVICE_KINDS}
        self.site = replace(
            site_of(self.house, self.pmv, self.limits, settings.max_starts_per_day), **devices
        )
        self._has_drawn_load = settings.whole_home and "load" not in arguments
        self._read_options = settings.options_for_files()
        self._load = Load(settings.load, self._read_options, self.occupancy, settings.forecast_steps)
        self.episode = self._own_episode()
        self._check_backend()
        # The score needs the heat in the house, and has one price for one allowance of discomfort.
        self.has_score = settings.backend == "twin" and sum(limit.share < 1 for limit in self.limits) <= 1
        self._check_options_fit(has_house=not settings.draws_homes or "house" in arguments)

        self._random = random = settings.randomization(
            [name for name in arguments if arguments[name] is not None]
        )
        self._contracts = [checked_contract(one, self._read_options) for one in random.contracts or ()]
        generated = (load_weather(f"generated:{seed}") for seed in count(1))
        self._years = list(islice((y for y in generated if y != self.episode.weather), random.weather_years))
        for year in self._years:
            boundary_of(self.house, year)  # now, so that no reset is slow
        self.longest_days = random.days[1] if random.days else self.episode.days
        contracts = self._contracts or [self.episode.contract]
        for contract in contracts:
            self._check_covered(contract, random.start_days or [self.episode.start_day], self.longest_days)
        self.may_inject = (
            settings.draws_homes or settings.home is not None or any(map(self._load.may_inject, contracts))
        )
        self.layout = Layout(
            settings.forecast_steps, settings.context, self.may_inject, settings.has_devices, settings.command
        )
        if settings.draws_homes:
            self._home_arguments = deepcopy(dict(arguments)) | {"randomize": None}
            if "house" in arguments:
                self._home_arguments["house"] = self.house  # read its file once
            given = devices_of(arguments.get("house")) | self._home_arguments
            self._home_arguments |= {
                name: read_device(name, given[name]) for name in devices if name in given
            }
            if "contract" in arguments:
                self._home_arguments["contract"] = self.episode.contract

    def draw(self, rng: np.random.Generator, options: Mapping[str, Any] | None) -> tuple["World", Episode]:
        """The next episode: the env's own, then whatever is randomised, then the reset's options.

        Its world is this one, unless each reset draws another home.
        """
        if self.settings.draws_homes:
            home = {"home": int(rng.integers(FIRST_DEVELOPMENT_HOME, LAST_HOME))}
            year = self.episode.weather or f"year:{DEVELOPMENT_YEARS[rng.integers(len(DEVELOPMENT_YEARS))]}"
            return World(self._home_arguments | home | {"weather": year}).draw(rng, options)
        episode = self._with_options(replace(self.episode, **self._randomised(rng)), options)
        if episode.contract.follows_market:
            episode = replace(
                episode, contract=episode.contract.in_weather(episode.weather or load_weather("brussels"))
            )
            self._check_covered(episode.contract, [episode.start_day], episode.days)
        if self.house.is_layered:  # BOPTEST's time begins on 1 January
            episode = replace(episode, warmup_days=min(episode.warmup_days, episode.start_day))
        return self, episode

    def check_options(self, options: Mapping[str, Any] | None) -> None:
        """Refuse wrong reset options before anything changes."""
        self._with_options(self.episode, options)

    def tables(self, episode: Episode, start: Start) -> Tables:
        steps = self.settings.forecast_steps
        occupancy, prices = occupancy_table(self.occupancy, steps), price_table(episode.contract, steps)
        load_kw, learned = self._load.table(episode, self._has_drawn_load), NOTHING_LEARNED
        if self.settings.load_forecast == "learned":
            year = (
                load_kw[:STEPS_PER_YEAR],
                self._load.panels_kw(episode),
                start.weather[SUN_W_M2, :STEPS_PER_YEAR],
            )
            learned = learned_load(*year, episode, steps)
        return Tables(calendar_table(), occupancy, load_kw, prices, start.weather, self.pmv, learned)

    def __deepcopy__(self, memo: object) -> "World":
        return self

    def _own_episode(self) -> Episode:
        settings = self.settings
        if settings.start_day is not None and settings.days is None:
            raise InputError("start_day needs days as well, the length of the episode.")
        start_c = None
        if settings.home is not None:
            start_c = float(
                np.clip(round(self.site.comfort_band_c[0] + HOME_START_MARGIN_K, 2), *INITIAL_RANGE_C)
            )
        january = Episode(
            load_contract("ddd"),
            0,
            MONTH_DAYS[0],
            settings.warmup_days,
            None,
            start_c,
            self.house,
            self.occupancy,
        )
        return self._changed(january, {name: getattr(settings, name) for name in RESET_OPTIONS})

    def _randomised(self, rng: np.random.Generator) -> dict[str, Any]:
        random, drawn = self._random, dict[str, Any]()
        if random.start_days is not None:
            drawn["start_day"] = random.start_days[int(rng.integers(len(random.start_days)))]
        if random.days:
            drawn["days"] = int(rng.integers(*random.days, endpoint=True))
        if self._contracts:
            drawn["contract"] = self._contracts[rng.integers(len(self._contracts))]
        if random.initial_temperature_c:
            drawn["initial_temperature_c"] = rng.uniform(*random.initial_temperature_c)
        if self._years:
            drawn["weather"] = self._years[rng.integers(len(self._years))]
        return drawn

    def _with_options(self, episode: Episode, options: Mapping[str, Any] | None) -> Episode:
        if options is not None and not isinstance(options, Mapping):
            raise InputError(f"Give the reset options as a dict, not {options!r}.")
        if not options:
            return episode
        for key in options:
            if key not in RESET_OPTIONS:
                raise unknown_name("reset option", key, RESET_OPTIONS)
        if "initial_temperature_c" in options:  # None is a choice too: as the warm-up leaves it
            episode = replace(episode, initial_temperature_c=None)
        episode = self._changed(episode, options)
        self._check_covered(episode.contract, [episode.start_day], episode.days)
        if not self.may_inject and self._load.may_inject(episode.contract):
            raise InputError(
                f"Under {episode.contract.name!r} the load file's injection counts, which widens the "
                "observation space. Give that contract when you make the env, and not at a reset."
            )
        return episode

    def _changed(self, episode: Episode, choices: Mapping[str, Any]) -> Episode:
        given = {name: value for name, value in choices.items() if value is not None}
        if "month" in given:
            if "start_day" in given:
                raise InputError("Give month or start_day, not both.")
            month = month_index(given.pop("month"))
            given = {"start_day": MONTH_START_DAYS[month], "days": MONTH_DAYS[month]} | given
        if "start_day" in given:
            given["start_day"] = check_integer("start_day", given["start_day"], 0, DAYS_PER_YEAR - 1)
        if "days" in given:
            given["days"] = check_integer("days", given["days"], 1)
            check_integer("days", given["days"], high=DAYS_PER_YEAR)
        if "contract" in given:
            given["contract"] = checked_contract(given["contract"], self._read_options)
        if "weather" in given:
            given["weather"] = load_weather(given["weather"], self._read_options)
        if "initial_temperature_c" in given:
            check_number("initial_temperature_c", given["initial_temperature_c"], *INITIAL_RANGE_C)
        episode = replace(episode, **given)
        contract = episode.contract
        series = (
            contract.series_eur_per_kwh,
            contract.market.series_eur_per_kwh,
            self._load.power_kw(contract),
        )
        if episode.weather is not None and any(one is not None for one in series):
            return replace(episode, weather=episode.weather.on_weekdays())
        return episode

    def _check_covered(self, contract: Contract, start_days: Iterable[int], days: int) -> None:
        needed = dict.fromkeys((start + day) % DAYS_PER_YEAR for start in start_days for day in range(days))
        check_covered(contract, self._load, list(needed))

    def _check_options_fit(self, has_house: bool) -> None:
        settings = self.settings
        if settings.has_weekly_comfort and not self.has_score:
            raise InputError(
                "The score prices one allowance of discomfort, so at most one of comfort_limits may have a "
                "share below 1."
            )
        if not has_house:
            return
        if settings.airing and self.house.is_layered:
            raise InputError("BOPTEST's house has no windows to open. Give airing=False, or another house.")
        if (settings.tank or settings.command == "offset") and not isinstance(self.house.heat_pump, HeatPump):
            raise InputError(
                'BOPTEST\'s own heat pump cannot heat a tank or take command="offset". Choose another house, '
                "or give this one a [heat_pump]."
            )

    def _check_backend(self) -> None:
        settings = self.settings
        if settings.backend == "twin":
            return
        if settings.has_weekly_comfort or settings.airing or settings.command != "speed":
            raise InputError(
                "Devices, the score, airing and the offset command need the twin. Leave out backend."
            )
        has_own_home = self.house != BOPTEST_HOUSE or self.occupancy.windows != BOPTEST_OCCUPANCY.windows
        if has_own_home or self.settings.draws_homes:
            raise InputError(
                "A BOPTEST server simulates its own house and occupants. Leave out house, occupancy and "
                "home, or use the twin."
            )
        has_panels = self._load.generated is not None and self._load.generated.pv_kw > 0
        if self.episode.weather is None and (has_panels or self.episode.contract.follows_market):
            raise InputError(
                'Market prices and solar panels follow the weather. Name the server\'s: weather="boptest".'
            )
