"""Electricity contracts: the built-in ones, and users' own from TOML or Python."""

import hashlib
import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import MONTH_NAMES
from ..core.checks import check_number
from ..core.errors import InputError, unknown_name
from ..core.stored import read_toml
from ..core.text import FilePath
from ..files.options import ReadOptions
from ..weather.year import Weather
from .contract_files import CHARGES, contract_arguments
from .market import Formula, Market
from .offers import CONTRACTS_2026, GRID_AREAS, OFFER_LEVIES, offer_arguments
from .rates import Rate, Window, at_each_step, checked_series, monthly_rates, step_prices

__all__ = [
    "CONTRACTS_2026",
    "CONTRACT_CODES",
    "GRID_AREAS",
    "Contract",
    "Formula",
    "Market",
    "Window",
    "load_contract",
]

CONTRACT_CODES = ("ddd", "dds", "dnd", "dns", "sdd", "sds", "snd", "sns", "sdd1", "sds1", "snd1", "sns1")
MAX_CONTRACT_BYTES = 1_000_000
MAX_INJECTION_EUR_PER_KWH = 1.0  # a rate is a few cents, so the general limit would let cents through
LIKELY_YEARLY_EUR_PER_KW = 25.0  # Flemish rates are about 4 EUR/kW a month

_log = logging.getLogger(__name__)
_BUILT_IN_FOLDER = Path(__file__).parents[1] / "data" / "contracts"
_GENERATED_MARKET = Market()


@dataclass(frozen=True, eq=False)
class Contract:
    """What a household pays, for example `Contract("mine", rate_eur_per_kwh=0.3, capacity_eur_per_kw=3.35)`.

    Energy from the grid is priced in one of three ways: by `rate_eur_per_kwh` and `windows`, by
    `series_eur_per_kwh`, or by a `formula` on the market. Amounts include network charges and tax.
    Two contracts are equal when their names and their `sha256` are.

    Args:
        name: One line of text, which results show.
        rate_eur_per_kwh: The rate outside all windows: a number, twelve of them from January on, or numbers
            by month name and "default".
        windows: Hours of the week with a rate of their own. They may not overlap.
        series_eur_per_kwh: The full price at each of the year's 35,040 steps, NaN where it is unknown.
        capacity_eur_per_kw: Per month, on the month's highest quarter-hour mean power from the grid.
        minimum_peak_kw: The least peak that is billed.
        fixed_eur: Per month.
        month_notes: Pairs of a month (0 is January) and a sentence to show beside that month's results.
        formula: How the price follows the market.
        injection_eur_per_kwh: What energy sent to the grid earns: a rate written like `rate_eur_per_kwh`,
            a `Formula` on the market, or a price at each step. None means that there is no such price.
        market: The market that the formulas follow. By default it is generated from the weather.
        is_day_ahead: Whether a day's prices become known only at 13:00 on the day before. It is always true
            for a contract with a formula.
    """

    name: str
    _: KW_ONLY
    rate_eur_per_kwh: Rate | None = None
    windows: Sequence[Window] = ()
    series_eur_per_kwh: Floats | None = None
    capacity_eur_per_kw: float = 0.0
    minimum_peak_kw: float = 0.0
    fixed_eur: float = 0.0
    month_notes: Sequence[tuple[int, str]] = ()
    formula: Formula | None = None
    injection_eur_per_kwh: Rate | Formula | Floats | None = None
    market: Market = _GENERATED_MARKET
    is_day_ahead: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"A contract's name must be one line of text, not {self.name!r}.")
        if not isinstance(self.windows, Sequence) or not all(isinstance(w, Window) for w in self.windows):
            raise InputError(f"windows must be a list of Window objects, not {self.windows!r}.")
        if not isinstance(self.formula, Formula | None):
            raise InputError(f"formula must be a Formula, not {self.formula!r}.")
        if not isinstance(self.market, Market):
            raise InputError(f"market must be a Market, not {self.market!r}.")
        if not isinstance(self.is_day_ahead, bool):
            raise InputError(f"is_day_ahead must be True or False, not {self.is_day_ahead!r}.")
        has_rates = self.rate_eur_per_kwh is not None or bool(self.windows)
        if has_rates + (self.series_eur_per_kwh is not None) + (self.formula is not None) != 1:
            raise InputError(
                "A contract needs either rates (rate_eur_per_kwh, windows) or changing prices "
                "(one price series or one formula), and not both."
            )
        checked: dict[str, object] = {key: check_number(key, getattr(self, key), 0) for key in CHARGES}
        checked |= {
            "windows": tuple(self.windows),
            "month_notes": tuple(self.month_notes),
            "injection_eur_per_kwh": _checked_injection(self.injection_eur_per_kwh),
            "is_day_ahead": self.is_day_ahead or self.follows_market,
        }
        if self.rate_eur_per_kwh is not None:
            checked["rate_eur_per_kwh"] = monthly_rates("rate_eur_per_kwh", self.rate_eur_per_kwh)
        if self.series_eur_per_kwh is not None:
            checked["series_eur_per_kwh"] = checked_series("series_eur_per_kwh", self.series_eur_per_kwh)
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        if has_rates:
            self.prices_eur_per_kwh()  # refuses overlaps and holes now, and not in the middle of a run

    @property
    def follows_market(self) -> bool:
        """Whether the price of offtake or of injection is a formula on the market."""
        return self.formula is not None or isinstance(self.injection_eur_per_kwh, Formula)

    def prices_eur_per_kwh(self) -> Floats:
        """The price of offtake at each of the year's 35,040 steps, read-only. NaN where a series has none.

        The generated market is that of the built-in weather, until `in_weather` chooses another year.
        """
        return self._prices

    def injection_prices_eur_per_kwh(self) -> Floats | None:
        """What injection earns at each step, like `prices_eur_per_kwh`. None without an injection price."""
        return self._injection_prices

    def in_weather(self, weather: Weather) -> "Contract":
        """This contract with the market prices of that weather year, under the same name.

        A contract that does not follow the generated market is returned as it is.
        """
        if not isinstance(weather, Weather):
            raise InputError(f"in_weather needs a Weather, as load_weather gives, not {weather!r}.")
        if not self._follows_weather or self.market.weather == weather:
            return self
        return _in_weather(self, id(self), weather)

    def on_market(self, market: Market) -> "Contract":
        """This contract with its formulas on another `Market`. One without a formula is returned as it is."""
        moved = replace(self, market=market)
        return moved if self.follows_market else self

    def notes(self, months: Iterable[int]) -> list[str]:
        """What a reader of results for these months (0 is January) should know about the rates."""
        wanted = set(months)
        return list(dict.fromkeys(text for month, text in self.month_notes if month in wanted))

    @cached_property
    def sha256(self) -> str:
        """A hash of all that decides the bill and what an agent sees of it, however it was written down."""
        parts = [self._prices, np.array([getattr(self, key) for key in CHARGES])]
        if self._injection_prices is not None:
            parts.append(self._injection_prices)
        if self.is_day_ahead:
            parts.append(np.array([float(self._follows_weather)]))
        numbers = np.concatenate(parts)
        plain = np.where(np.isnan(numbers), np.inf, numbers) + 0.0  # NaN and zero have several bit patterns
        return hashlib.sha256(plain.astype("<f8").tobytes()).hexdigest()

    @property
    def _follows_weather(self) -> bool:
        return self.follows_market and self.market.series_eur_per_kwh is None

    @cached_property
    def _prices(self) -> Floats:
        if (changing := self.formula or self.series_eur_per_kwh) is not None:
            return self._at_each_step(changing)
        return self._at_each_step(step_prices(self.rate_eur_per_kwh, self.windows))

    @cached_property
    def _injection_prices(self) -> Floats | None:
        return None if self.injection_eur_per_kwh is None else self._at_each_step(self.injection_eur_per_kwh)

    def _at_each_step(self, price: Rate | Formula | Floats) -> Floats:
        if isinstance(price, Formula):
            price = price.applied_to(self.market.prices_eur_per_kwh())
        prices = price if isinstance(price, np.ndarray) else at_each_step(price)
        prices.flags.writeable = False
        return prices

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Contract) and (self.name, self.sha256) == (other.name, other.sha256)

    def __hash__(self) -> int:
        return hash((self.name, self.sha256))

    def __deepcopy__(self, memo: object) -> "Contract":
        return self

    def __getstate__(self) -> dict[str, object]:
        """Leave the cached prices out, so that a contract is cheap to send to a worker."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _checked_injection(price: Rate | Formula | Floats | None) -> Rate | Formula | Floats | None:
    if price is None or isinstance(price, Formula):
        return price
    if isinstance(price, np.ndarray) and price.shape != (len(MONTH_NAMES),):
        return checked_series("injection_eur_per_kwh", price)
    rates = monthly_rates("injection_eur_per_kwh", price.tolist() if isinstance(price, np.ndarray) else price)
    if abs(largest := max(rates, key=abs)) > MAX_INJECTION_EUR_PER_KWH:
        raise InputError(f"injection_eur_per_kwh of {largest:g} looks like cents. Divide it by 100.")
    return rates


@lru_cache(maxsize=64)
def _in_weather(contract: Contract, identity: int, weather: Weather) -> Contract:
    """`identity` keeps apart equal contracts whose notes or formulas are written differently."""
    return replace(contract, market=replace(contract.market, weather=weather))


def load_contract(contract: FilePath | Contract, options: ReadOptions | None = None) -> Contract:
    """The contract that a name or a file stands for.

    Args:
        contract: One of `CONTRACT_CODES`; one of `CONTRACTS_2026` or "variable-2026"; the path of a TOML
            file; or a `Contract`, which is returned as it is. Those of 2026 lie in the grid area Imewo unless
            one of `GRID_AREAS` follows a colon, and have the levies of April unless "-08" asks for those in
            force since August, as in "dynamic-2026-08:limburg".
        options: How to read the price files that a TOML file names.
    """
    if isinstance(contract, Contract):
        return contract
    if not isinstance(contract, str | os.PathLike):
        raise InputError(f"contract must be a code, a TOML file or a Contract, not {contract!r}.")
    if isinstance(contract, str):
        code = contract.strip().lower()
        if code in CONTRACT_CODES or code.partition(":")[0] in OFFER_LEVIES:
            return _built_in(code)
        if not set(code) & set("./\\") and not Path(contract).is_file():
            names = (*CONTRACT_CODES, *OFFER_LEVIES)
            raise InputError(f"{unknown_name('contract', contract, names)} Or give a TOML file.")
    return _read(Path(contract).expanduser(), options or ReadOptions())


@cache
def _built_in(code: str) -> Contract:
    if code in CONTRACT_CODES:
        return _read(_BUILT_IN_FOLDER / f"{code}.toml", ReadOptions())
    return Contract(**offer_arguments(code))


def _read(path: Path, options: ReadOptions) -> Contract:
    table = read_toml(path, MAX_CONTRACT_BYTES)
    try:
        contract = Contract(**contract_arguments(table, path, options))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if contract.capacity_eur_per_kw > LIKELY_YEARLY_EUR_PER_KW:
        _log.warning("%s: capacity_eur_per_kw is billed each month. Divide a yearly rate by 12.", path)
    return contract
