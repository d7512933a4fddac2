"""An env's contract and load: read, checked for size, and checked to cover an episode."""

import os
from dataclasses import replace
from functools import cached_property, lru_cache
from zlib import crc32

import numpy as np

from ..billing.contracts import Contract, load_contract
from ..buildings.interface import Episode
from ..core.arrays import Floats
from ..core.calendar import STEPS_PER_DAY, STEPS_PER_YEAR, day_name
from ..core.errors import InputError
from ..core.text import FilePath
from ..files.options import ReadOptions
from ..household.load import PREFIX, GeneratedLoad, parse_generated_load, pv_share
from ..household.occupancy import Occupancy
from ..simulation.layout import MAX_CAPACITY_EUR_PER_KW, MAX_POWER_KW, MAX_PRICE_EUR_PER_KWH
from ..simulation.tables import load_table
from ..weather.generator import MAX_SEED
from ..weather.sources import load_weather
from ..weather.year import Weather

MAX_LOAD_KW = MAX_POWER_KW / 2


def checked_contract(choice: FilePath | Contract, options: ReadOptions) -> Contract:
    contract = load_contract(choice, options)
    sizes = {
        "capacity_eur_per_kw": (contract.capacity_eur_per_kw, MAX_CAPACITY_EUR_PER_KW),
        "minimum_peak_kw": (contract.minimum_peak_kw, MAX_POWER_KW),
    }
    if not contract.follows_market:  # or else its prices are not known before the weather is
        sizes["prices in EUR/kWh"] = np.nanmax(np.abs(contract.prices_eur_per_kwh())), MAX_PRICE_EUR_PER_KWH
    for what, (size, most) in sizes.items():
        if size > most:
            raise InputError(
                f"Contract {contract.name!r} has {what} of {size:g}, over {most:g}. Check the unit."
            )
    return contract


class Load:
    """The rest of the household's electricity use. It may depend on the episode's weather and contract."""

    def __init__(self, load: object, options: ReadOptions, occupancy: Occupancy, forecast_steps: int) -> None:
        self._options, self._occupancy, self._forecast_steps = options, occupancy, forecast_steps
        self._file = self.generated = self._given_kw = None
        self._tables: dict[bool, Floats] = {}
        if isinstance(load, GeneratedLoad):
            self.generated = load
        elif isinstance(load, str) and load.startswith(PREFIX):
            self.generated = parse_generated_load(load)
        elif isinstance(load, str | os.PathLike):
            self._file = load
        elif load is not None:
            self._given_kw = _checked_array(load)

    def power_kw(self, contract: Contract) -> Floats | None:
        """The user's series, NaN where unknown. A file's injection counts if the contract pays for it."""
        if self._file is None:
            return self._given_kw
        return self._offtake_kw if contract.injection_eur_per_kwh is None else self._net_kw

    def may_inject(self, contract: Contract) -> bool:
        if self.generated:
            return True  # with or without panels, so that one policy serves all such homes
        own_kw = self.power_kw(contract)
        return own_kw is not None and bool((own_kw < 0).any())

    def panels_kw(self, episode: Episode) -> Floats:
        """What the panels make at each step of the year. In a user's series, that is unknown and zero."""
        if self.generated and self.generated.pv_kw:
            return self.generated.pv_kw * pv_share(episode.weather or load_weather("brussels"))
        return np.zeros(STEPS_PER_YEAR)

    def table(self, episode: Episode, varies_by_year: bool) -> Floats:
        """The episode's `load_table`. A generated load may take another seed in each weather year."""
        own_kw = self.power_kw(episode.contract)
        if own_kw is None:
            weather = (episode.weather or load_weather("brussels")) if self.generated else None
            generated = self.generated
            if generated and weather and varies_by_year:
                generated = replace(
                    generated, seed=crc32(f"{generated.seed} {weather.name}".encode()) % MAX_SEED
                )
            return _shared_table(self._occupancy, generated, weather, self._forecast_steps)
        is_net = episode.contract.injection_eur_per_kwh is not None and self._file is not None
        if is_net not in self._tables:
            self._tables[is_net] = load_table(own_kw, self._forecast_steps)
        return self._tables[is_net]

    @cached_property
    def _offtake_kw(self) -> Floats:
        from ..files.load import read_load

        assert self._file is not None
        return read_load(self._file, self._options)

    @cached_property
    def _net_kw(self) -> Floats:
        from ..files.load import read_net_load

        assert self._file is not None
        return read_net_load(self._file, self._options)


@lru_cache(maxsize=16)
def _shared_table(
    occupancy: Occupancy, generated: GeneratedLoad | None, weather: Weather | None, forecast_steps: int
) -> Floats:
    load_kw = (
        generated.power_kw(weather, occupancy.steps()) if generated and weather else np.zeros(STEPS_PER_YEAR)
    )
    return load_table(load_kw, forecast_steps)


def _checked_array(load: object) -> Floats:
    load_kw = np.asarray(load)
    if load_kw.dtype.kind not in "fiu" or load_kw.shape != (STEPS_PER_YEAR,):
        raise InputError(
            f'load must be a file, "generated:SEED", or kW at each of the year\'s {STEPS_PER_YEAR} steps.'
        )
    if np.isnan(load_kw).all() or np.any(np.abs(load_kw) > MAX_LOAD_KW):
        raise InputError(
            f"load must be from -{MAX_LOAD_KW:g} to {MAX_LOAD_KW:g} kW, with NaN only where it is unknown."
        )
    return load_kw.astype(np.float64)


def check_covered(contract: Contract, load: Load, needed_days: list[int]) -> None:
    """Refuse a price series or a load that has a gap on one of these days of the year."""
    series = {"The load": load.power_kw(contract)}
    if not contract.follows_market:
        series[f"The price series of {contract.name!r}"] = contract.prices_eur_per_kwh()
        series[f"The injection price of {contract.name!r}"] = contract.injection_prices_eur_per_kwh()
    for what, values in series.items():
        if values is None:
            continue
        is_whole = ~np.isnan(values.reshape(-1, STEPS_PER_DAY).sum(axis=1))
        if (gap := next((day for day in needed_days if not is_whole[day]), None)) is not None:
            spans = np.flatnonzero(np.diff(is_whole, prepend=False, append=False)).reshape(-1, 2)
            covered = ", ".join(f"{day_name(first)} to {day_name(end - 1)}" for first, end in spans[:6])
            raise InputError(
                f"{what} does not cover all of {day_name(gap)}, which the episode needs. "
                f"It covers {covered or 'no whole day'}{' and more' * (len(spans) > 6)}. "
                "Choose other months or days, or a file that covers them."
            )
