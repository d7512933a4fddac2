"""The years of weather, market prices and other use in which a household's contracts are tried."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....envs.billing.contracts import Contract, Market
from ....envs.billing.offers import EXPECTED_MARKET_EUR_PER_MWH
from ....envs.core.arrays import Floats
from ....envs.core.checks import check_integer
from ....envs.core.errors import InputError
from ....envs.files.prices import read_prices
from ....envs.homes.drawn import DEVELOPMENT_YEARS
from ....envs.weather.sources import load_weather
from ....envs.weather.year import Weather
from ..phrases import Phrase
from .facts import READ_KEYS, Household, Table, check_keys, check_name
from .use import IS_WINTER, Use, check_whole_year

TUNING_YEARS, JUDGED_YEARS = DEVELOPMENT_YEARS[:2], DEVELOPMENT_YEARS[2:]
DEFAULT_YEARS = 8
DEAR_WINTER_EUR_PER_MWH = 201.0  # Belgium's mean from November 2021 to February 2022


@dataclass(frozen=True, eq=False)
class Year:
    name: str
    weather: Weather
    market_eur_per_kwh: Floats
    load_kw: Floats
    seed: int
    """Of a generated load."""
    has_own_prices: bool = False

    @property
    def level_eur_per_mwh(self) -> float:
        return 1000 * float(self.market_eur_per_kwh.mean())

    def priced(self, contract: Contract) -> Contract:
        """The contract on this year's market, unless it brings prices of its own."""
        market = Market(series_eur_per_kwh=self.market_eur_per_kwh)
        return (
            contract.on_market(market) if follows_the_years(contract) else contract.in_weather(self.weather)
        )


def follows_the_years(contract: Contract) -> bool:
    """Whether its prices are formulas on a market that it leaves open."""
    market = contract.market
    is_open = market.series_eur_per_kwh is None and not np.any(market.shift_eur_per_kwh)  # type: ignore[arg-type]
    return contract.follows_market and is_open and market.scale == Market().scale


def years_of(household: Household, use: Use, count: int | None) -> tuple[list[Year], list[Year]]:
    """The years to choose settings in, and the other years that judge them."""
    if household.years and count is not None:
        raise InputError(
            "--years counts generated years. Leave it out, or leave out your own weather and prices."
        )
    count = check_integer("years", DEFAULT_YEARS if count is None else count, 1, len(JUDGED_YEARS))
    if len(household.years) > len(JUDGED_YEARS):
        raise InputError(f"Give at most {len(JUDGED_YEARS)} [[years]].")
    if household.years:
        judged = [_own(household, use, table, at) for at, table in enumerate(household.years)]
    else:
        judged = [_generated(use, JUDGED_YEARS[at], at, 0 < at == count - 1) for at in range(count)]
    level_eur_per_mwh = household.market_eur_per_mwh
    if level_eur_per_mwh is not None or not any(year.has_own_prices for year in judged):
        judged = _at_level(judged, level_eur_per_mwh or EXPECTED_MARKET_EUR_PER_MWH)
    tuning = [_generated(use, number, at) for at, number in enumerate(TUNING_YEARS)]
    return _at_level(tuning, mean_level_eur_per_mwh(judged)), judged


def mean_level_eur_per_mwh(years: Sequence[Year]) -> float:
    return float(np.mean([year.level_eur_per_mwh for year in years]))


def winter_eur_per_mwh(market_eur_per_kwh: Floats) -> float:
    return 1000 * float(market_eur_per_kwh[IS_WINTER].mean())


def _at_level(years: list[Year], level_eur_per_mwh: float) -> list[Year]:
    """All years move alike, so they differ as before, and the spreads within a day stay as measured."""
    shift_eur_per_kwh = round((level_eur_per_mwh - mean_level_eur_per_mwh(years)) / 1000, 9)
    return [replace(year, market_eur_per_kwh=year.market_eur_per_kwh + shift_eur_per_kwh) for year in years]


def _generated(use: Use, number: int, at: int, is_dear: bool = False) -> Year:
    weather = load_weather(f"year:{number}")
    prices = Market(weather=weather).prices_eur_per_kwh()
    if is_dear:
        prices[IS_WINTER] *= round(DEAR_WINTER_EUR_PER_MWH / winter_eur_per_mwh(prices), 3)
    name = Phrase("dear_year" if is_dear else "year", number=at + 1)
    return Year(name, weather, prices, use.power_kw(weather, number), number)


def _own(household: Household, use: Use, table: Table, at: int) -> Year:
    check_keys(table, "[[years]]", ("name", "weather", "prices", *READ_KEYS))
    if not {"weather", "prices"} & set(table):
        raise InputError(f"Entry {at + 1} of [[years]] needs weather, prices or both.")
    options, number = household.options_for(table), JUDGED_YEARS[at]
    source = table.get("weather", f"year:{number}")
    is_name = isinstance(source, str) and (
        source in ("brussels", "boptest") or source.startswith(("year:", "generated:"))
    )
    weather = load_weather(
        source if is_name or isinstance(source, Weather) else household.file(table, "weather"), options
    )
    if "prices" in table or use.metered_kw is not None:
        weather = weather.on_weekdays()
    if "prices" in table:
        prices = read_prices(path := household.file(table, "prices"), options)
        check_whole_year(path.name, prices)
    else:
        prices = Market(weather=weather).prices_eur_per_kwh()
    name = check_name(table.get("name", Phrase("own_year", number=at + 1)))
    return Year(name, weather, prices, use.power_kw(weather, number), number, "prices" in table)
