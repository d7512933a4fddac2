"""An env's arguments with their files read, from which each reset draws an episode and opens its books."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count, islice
from os import PathLike
from typing import Any

import numpy as np

from .billing import ledger as books
from .billing.contracts import Contract, load_contract
from .billing.tables import Tables, calendar_table, household_table, price_table
from .buildings.interface import Episode, Start
from .buildings.twin.building import twin_year
from .buildings.twin.heat_pump import START_ABOVE
from .core.arrays import Floats
from .core.calendar import (
    DAYS_PER_YEAR,
    MONTH_DAYS,
    MONTH_START_DAYS,
    STEPS_PER_DAY,
    STEPS_PER_YEAR,
    day_name,
    month_index,
)
from .core.checks import build, check_integer, check_number
from .core.errors import InputError, unknown_name
from .household.comfort import checked_limits
from .household.pmv_table import pmv_table
from .observation import MAX_CAPACITY_EUR_PER_KW, MAX_POWER_KW, MAX_PRICE_EUR_PER_KWH
from .settings import INITIAL_RANGE_C, Settings
from .weather.sources import load_weather

RESET_OPTIONS = ("contract", "month", "start_day", "days", "weather", "initial_temperature_c")
MAX_LOAD_KW = MAX_POWER_KW / 2


class World:
    """Never changes once built, so an env's copies share it."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self.settings = settings = build(Settings, "env argument", arguments)
        self.limits = checked_limits(settings.comfort_limits)
        self._read_options = settings.options_for_files()
        self._load_kw = self._checked_load(settings.load)
        self.household = household_table(self._load_kw, settings.forecast_steps)
        self.pmv = pmv_table(float(settings.clo), float(settings.met))

        january = Episode(load_contract("ddd"), 0, MONTH_DAYS[0], settings.warmup_days, None)
        if settings.start_day is not None and settings.days is None:
            raise InputError("start_day needs days as well, the length of the episode.")
        self.episode = self._changed(january, {name: getattr(settings, name) for name in RESET_OPTIONS})

        given = [name for name, value in arguments.items() if value is not None]
        self._random = random = settings.randomization(given)
        self._contracts = [self._checked_contract(contract) for contract in random.contracts or ()]
        generated = (load_weather(f"generated:{seed}") for seed in count(1))
        self._years = list(islice((y for y in generated if y != self.episode.weather), random.weather_years))
        for year in self._years:
            twin_year(year)  # now, so that no reset is slow
        longest = random.days[1] if random.days else self.episode.days
        for contract in self._contracts or [self.episode.contract]:
            for day in [self.episode.start_day] if random.start_days is None else random.start_days:
                self._check_covered(contract, day, longest)

    def draw_episode(self, rng: np.random.Generator, options: Mapping[str, Any] | None) -> Episode:
        """The next episode: the env's own, then whatever is randomised, then the reset's options."""
        random, drawn = self._random, dict[str, Any]()
        if random.start_days is not None:
            drawn["start_day"] = int(random.start_days[int(rng.integers(len(random.start_days)))])
        if random.days:
            drawn["days"] = int(rng.integers(*random.days, endpoint=True))
        if self._contracts:
            drawn["contract"] = self._contracts[rng.integers(len(self._contracts))]
        if random.initial_temperature_c:
            drawn["initial_temperature_c"] = rng.uniform(*random.initial_temperature_c)
        if self._years:
            drawn["weather"] = self._years[rng.integers(len(self._years))]
        episode = replace(self.episode, **drawn)
        if options is not None and not isinstance(options, Mapping):
            raise InputError(f"Give the reset options as a dict, not {options!r}.")
        if options:
            for key in options:
                if key not in RESET_OPTIONS:
                    raise unknown_name("reset option", key, RESET_OPTIONS)
            if "initial_temperature_c" in options:  # None is a choice too: as the warm-up leaves it
                episode = replace(episode, initial_temperature_c=None)
            episode = self._changed(episode, options, drawn)
            self._check_covered(episode.contract, episode.start_day, episode.days)
        days = min(episode.days, DAYS_PER_YEAR - episode.start_day)
        return replace(episode, days=days, warmup_days=min(episode.warmup_days, episode.start_day))

    def check_options(self, options: Mapping[str, Any] | None) -> None:
        """Refuse wrong reset options before anything changes."""
        if options is not None:
            self.draw_episode(np.random.default_rng(0), options)

    def tables(self, episode: Episode, start: Start) -> Tables:
        prices = price_table(episode.contract, self.settings.forecast_steps)
        return Tables(calendar_table(), self.household, prices, start.weather, self.pmv)

    def open_ledger(self, episode: Episode, start: Start, rng: np.random.Generator) -> Floats:
        settings, contract = self.settings, episode.contract
        entries: dict[int, Any] = {
            books.FIRST_STEP: episode.first_step,
            books.END_STEP: episode.first_step + episode.steps,
            books.CAPACITY_EUR_PER_KW: contract.capacity_eur_per_kw,
            books.MINIMUM_PEAK_KW: contract.minimum_peak_kw,
            books.FIXED_EUR: contract.fixed_eur,
            books.AUXILIARY_METERED: settings.meter == "all",
            books.COMFORT_WEIGHT: settings.comfort_weight,
            books.PMV_LIMIT: self.limits[0].pmv if self.limits else np.inf,
            books.NOISE_KEY: rng.integers(2**53),
            books.SENSOR_NOISE_K: settings.sensor_noise_k,
            books.FORECAST_ERROR_K: settings.forecast_error_k,
            books.FORECAST_ERROR_SUN: settings.forecast_error_sun,
            books.STEP: episode.first_step,
            books.TEMPERATURE_C: start.temperature_c,
            books.MODULATION: min(max(start.modulation, 0.0), 1.0),
            books.RUNNING: start.modulation > START_ABOVE,
        }
        ledger = np.zeros(books.LEDGER_SIZE)
        ledger[list(entries)] = list(entries.values())
        return ledger

    def __deepcopy__(self, memo: object) -> "World":
        return self

    def _changed(self, episode: Episode, choices: Mapping[str, Any], drawn: Collection[str] = ()) -> Episode:
        given = {name: value for name, value in choices.items() if value is not None}
        if "month" in given:
            if "start_day" in given:
                raise InputError("Give month or start_day, not both.")
            month = month_index(given.pop("month"))
            given = {"start_day": MONTH_START_DAYS[month], "days": MONTH_DAYS[month]} | given
        start_day = check_integer(
            "start_day", given.get("start_day", episode.start_day), 0, DAYS_PER_YEAR - 1
        )
        days = check_integer("days", given.get("days", episode.days), 1)
        # Chance must not decide whether options are refused, so a drawn span is cut at the year's end.
        by_chance = any(name in drawn and name not in given for name in ("start_day", "days"))
        if start_day + days > DAYS_PER_YEAR and not by_chance:
            raise InputError(
                f"{days} days from day {start_day} run past 31 December. Give at most "
                f"{DAYS_PER_YEAR - start_day} days, and run January as an episode of its own."
            )
        given |= {"start_day": start_day, "days": days}
        if "contract" in given:
            given["contract"] = self._checked_contract(given["contract"])
        if "weather" in given:
            given["weather"] = load_weather(given["weather"], self._read_options)
        if "initial_temperature_c" in given:
            check_number("initial_temperature_c", given["initial_temperature_c"], *INITIAL_RANGE_C)
        return replace(episode, **given)

    def _checked_contract(self, choice: str | PathLike[str] | Contract) -> Contract:
        contract = load_contract(choice, self._read_options)
        sizes = {
            "prices in EUR/kWh": (np.nanmax(np.abs(contract.prices_eur_per_kwh())), MAX_PRICE_EUR_PER_KWH),
            "capacity_eur_per_kw": (contract.capacity_eur_per_kw, MAX_CAPACITY_EUR_PER_KW),
            "minimum_peak_kw": (contract.minimum_peak_kw, MAX_POWER_KW),
        }
        for what, (size, most) in sizes.items():
            if size > most:
                raise InputError(
                    f"Contract {contract.name!r} has {what} of {size:g}, over {most:g}. Check the unit."
                )
        return contract

    def _checked_load(self, load: object) -> Floats | None:
        if load is None:
            return None
        if isinstance(load, str | PathLike):
            from .files.load import read_load

            return read_load(load, self._read_options)
        load_kw = np.asarray(load)
        if load_kw.dtype.kind not in "fiu" or load_kw.shape != (STEPS_PER_YEAR,):
            raise InputError(f"load must be a file, or kW at each of the year's {STEPS_PER_YEAR} steps.")
        if np.isnan(load_kw).all() or np.any((load_kw < 0) | (load_kw > MAX_LOAD_KW)):
            raise InputError(f"load must be from 0 to {MAX_LOAD_KW:g} kW, with NaN only where it is unknown.")
        return load_kw.astype(np.float64)

    def _check_covered(self, contract: Contract, start_day: int, days: int) -> None:
        series = {
            f"The price series of {contract.name!r}": contract.series_eur_per_kwh,
            "The load": self._load_kw,
        }
        for what, values in series.items():
            if values is not None:
                needed = values[start_day * STEPS_PER_DAY : (start_day + days) * STEPS_PER_DAY]
                if np.isnan(needed).any():
                    day = start_day + int(np.argmax(np.isnan(needed))) // STEPS_PER_DAY
                    raise InputError(
                        f"{what} does not cover all of {day_name(day)}, which the episode needs. "
                        "Choose other months or days, or a file that covers them."
                    )
