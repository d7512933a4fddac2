"""The suites: which cells are tuned, with which budget and from which first points."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

from ..agents.controller import AGENT_NAMES, Controller
from ..agents.identification.model import load_model
from ..envs.billing.contracts import CONTRACT_CODES, Contract, load_contract
from ..envs.core.calendar import WINTER_MONTHS
from ..envs.core.errors import InputError, unknown_name
from ..envs.core.text import FilePath
from ..envs.homes.drawn import FIRST_DEVELOPMENT_HOME, draw_home, resolve_settings
from ..envs.weather.sources import load_weather
from ..tuners.ranges import Box
from .inputs import LoadFile, read_options, with_files_read
from .origin import content_record, controller_record, public_text
from .task import DIGITS, Task

_HOME = "home-"


class Cell(NamedTuple):
    """One tuning task of a suite."""

    contract: str
    """The contract's name. A drawn home, which has its own contract, is named like `home-3`."""
    month: str

    @property
    def home(self) -> int | None:
        """The number of the drawn home, if the cell is named after one."""
        number = self.contract.removeprefix(_HOME)
        return int(number) if self.contract.startswith(_HOME) and number.isdecimal() else None


@dataclass(frozen=True, kw_only=True, eq=False)
class Suite:
    """A set of tuning tasks: one cell for every contract in every month, or for each of `homes`.

    `dataclasses.replace(SUITES["standard"], name="mine", ...)` makes a private suite.

    Args:
        name: The name that its result files carry.
        version: Raised whenever a score changes, through the physics, the agent or a field below.
        contracts: Codes, TOML files or `Contract` objects, each with a name of its own.
        months: Month names in lower case.
        env_arguments: The env's other arguments, which all cells share.
        controller: The agent that tuners tune.
        ranges: The (low, high) of its parameters, in place of the agent's own.
        budget: The number of evaluations in a run.
        seeds: The number of runs in a cell.
        starts: Each seed's first point. Without them it is drawn from the run's seed.
        objective: The report's field that tuners minimise, in EUR: "bill_eur" or "heating_eur".
        guess: The parameters that the tuner `fixed-guess` proposes.
        homes: The numbers of drawn homes. Each is a cell with its own contract and month, and `contracts`
            and `months` are then not used.
        other_years: Generated years in which each run's answer is simulated too. No tuner sees them.
        digits: Proposals are rounded so that each range keeps at least 10 ** `digits` steps.
    """

    name: str
    version: int = 1
    contracts: tuple[FilePath | Contract, ...] = CONTRACT_CODES
    months: tuple[str, ...] = WINTER_MONTHS
    env_arguments: Mapping[str, Any] = field(default_factory=dict)
    controller: Controller = field(default_factory=lambda: Controller("simplified-mpc"))
    ranges: Box = field(default_factory=dict)
    budget: int = 50
    seeds: int = 4
    starts: tuple[Mapping[str, float], ...] = ()
    objective: str = "bill_eur"
    guess: Mapping[str, float] | None = None
    homes: tuple[int, ...] = ()
    other_years: tuple[int, ...] = ()
    digits: int = DIGITS

    @property
    def cells(self) -> tuple[Cell, ...]:
        """Every home with its month, or else every pair of a contract's name and a month."""
        if self.homes:
            return tuple(Cell(f"{_HOME}{number}", draw_home(number).month) for number in self.homes)
        return tuple(Cell(name, month) for name in self._contracts() for month in self.months)

    def select(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> tuple[Cell, ...]:
        """The cells with these contracts and months; all of them where none is named."""
        contracts, months = list(contracts), list(months)
        kinds = "home" if self.homes else "contract", "month"
        for at, (kind, names) in enumerate(zip(kinds, (contracts, months), strict=True)):
            valid = dict.fromkeys(cell[at] for cell in self.cells)
            for name in names:
                if name not in valid:
                    raise unknown_name(f"{self.name} {kind}", name, valid)
        return tuple(
            cell
            for cell in self.cells
            if cell.contract in (contracts or [cell.contract]) and cell.month in (months or [cell.month])
        )

    def task(self, cell: tuple[str, str], controller: Controller | None = None) -> Task:
        """The tuning task of a cell. A `controller` with another agent is tuned in that agent's own box."""
        (name, month), ranges = cell, self.ranges
        if Cell(name, month) not in self.cells:
            raise InputError(f"The suite {self.name} has no cell for contract {name!r} in {month!r}.")
        if controller is not None:
            own = self.ranges if controller.agent == self.controller.agent else {}
            ranges = {key: ends for key, ends in own.items() if key not in controller.parameters}
        if self.homes:
            arguments = {**self.env_arguments, "home": Cell(name, month).home, "month": month}
        else:
            arguments = {**self.env_arguments, "contract": self._contracts()[name], "month": month}
        if isinstance(load := arguments.get("load"), LoadFile):
            arguments["load"] = load.under(load_contract(resolve_settings(arguments).contract))
        guess = self.guess if controller is None or controller.agent == self.controller.agent else None
        return Task(arguments, controller or self.controller, ranges, self.objective, guess, self.digits)

    def with_files_read(self) -> "Suite":
        """The same suite with the content of its files in place of their paths."""
        contracts = tuple(self._contracts().values())
        arguments = with_files_read(self.env_arguments, contracts=contracts)
        controller, parameters = self.controller, dict(self.controller.parameters)
        if controller.agent in AGENT_NAMES and parameters.get("model"):
            controller = Controller(controller.agent, parameters, load_model(parameters.pop("model")))
        return replace(self, contracts=contracts, env_arguments=arguments, controller=controller)

    def record(self) -> dict[str, Any]:
        """All the settings as plain data. Results belong together only if their records are equal."""
        arguments = with_files_read(self.env_arguments, contracts=self._contracts().values())
        weather = load_weather(resolve_settings(arguments).weather or "brussels")
        arguments.pop("weather", None)
        if "backend" in arguments:
            arguments["backend"] = public_text(arguments["backend"])
        record = {
            "name": self.name,
            "version": self.version,
            "contracts": {name: contract.sha256[:16] for name, contract in self._contracts().items()},
            "months": self.months,
            "weather_sha256": weather.sha256,
            "env": arguments,
            "controller": controller_record(self.controller),
            "ranges": dict(self.ranges),
            "budget": self.budget,
            "seeds": self.seeds,
            "starts": self.starts,
        }
        # Only where they are used, so that the records of older suites stay as they were.
        for name in ("objective", "other_years", "digits"):
            if getattr(self, name) != getattr(Suite, name):
                record[name] = getattr(self, name)
        if self.homes:
            record |= {"contracts": {}, "months": (), "homes": {str(n): _home_hash(n) for n in self.homes}}
        return dict(content_record(record))

    def _contracts(self) -> dict[str, Contract]:
        options = read_options(self.env_arguments)
        own = dict.fromkeys(draw_home(number).contract for number in self.homes) or self.contracts
        named = {one.name: one for one in (load_contract(contract, options) for contract in own)}
        if len(named) < len(own):
            raise InputError(f"Two contracts of the suite {self.name} have the same name. Rename one.")
        return named


@cache
def _home_hash(number: int) -> str:
    home = draw_home(number)
    parts = home.arguments() | {
        "contract": load_contract(home.contract),
        "weather": load_weather(home.weather),
    }
    return hashlib.sha256(json.dumps(content_record(parts)).encode()).hexdigest()[:16]


def run_seed(cell: tuple[str, str], seed: int) -> int:
    """The same for all tuners, and different in each cell, so that cells are independent replicates."""
    return int.from_bytes(hashlib.sha256(json.dumps([*cell, seed]).encode()).digest()[:4]) >> 1


_STANDARD_WORLD = {"weather": "brussels", "meter": "all", "comfort_limits": ((0.8, 0.5), (1.0, 1.0))}
_MODULATION_RANGES = {"u_low": (0.0, 0.8), "u_max": (0.8, 1.0)}
_STANDARD_RANGES = _MODULATION_RANGES | {"t_occupied": (18.0, 23.0), "t_unoccupied": (15.0, 20.0)}
_PUBLISHED_RANGES = _MODULATION_RANGES | {"t_occupied": (21.0, 23.0), "t_unoccupied": (15.0, 18.0)}
_PUBLISHED_STARTS = (0.2, 1, 22, 17), (0.5, 1, 22, 16), (0.2, 0.8, 23, 17), (0.5, 0.8, 21, 18)
# The points of `fixed-guess`, as references/guess.py prints them.
_STANDARD_GUESS = {"u_low": 0.7993, "u_max": 0.9998, "t_occupied": 19.315, "t_unoccupied": 15.611}
_HOMES_GUESS = {
    "t_occupied": 21.707, "night_setback_k": 0.266, "away_setback_k": 0.851, "comfort_weight": 0.8551,
    "speed_weight": 0.5698, "price_contrast": 1.78, "solar_discount": 0.417, "storage_value": 0.9753,
    "cap_kw": 5.064, "start_speed": 0.07535, "stop_share": 0.68, "min_run_steps": 8, "drift_k": 0.005895,
}  # fmt: skip

STANDARD = Suite(
    name="standard", version=1, env_arguments=_STANDARD_WORLD, ranges=_STANDARD_RANGES, guess=_STANDARD_GUESS
)
QUICK = Suite(
    name="quick",
    version=STANDARD.version,
    contracts=("ddd", "sns"),
    months=("november", "january"),
    env_arguments=_STANDARD_WORLD,
    ranges=_STANDARD_RANGES,
    guess=_STANDARD_GUESS,
    budget=20,
    seeds=2,
)
PAPER = Suite(
    name="paper",
    version=1,
    env_arguments={"weather": "boptest", "meter": "compressor", "comfort_limits": ((0.8, 0.5),)},
    ranges=_PUBLISHED_RANGES,
    starts=tuple(dict(zip(_PUBLISHED_RANGES, start, strict=True)) for start in _PUBLISHED_STARTS),
)
HOMES = Suite(
    name="homes",
    version=1,
    homes=tuple(range(24)),
    controller=Controller("home-mpc"),
    budget=100,
    seeds=3,
    objective="heating_eur",
    other_years=tuple(range(50, 55)),
    digits=3,
    guess=_HOMES_GUESS,
)
HOMES_DEV = replace(
    HOMES,
    name="homes-dev",
    homes=tuple(FIRST_DEVELOPMENT_HOME + number for number in HOMES.homes),
    other_years=tuple(range(1050, 1055)),
)
HOMES_QUICK = replace(HOMES_DEV, name="homes-quick", homes=HOMES_DEV.homes[:4], budget=50, seeds=2)
SUITES = {suite.name: suite for suite in (STANDARD, PAPER, QUICK, HOMES, HOMES_DEV, HOMES_QUICK)}


def find_suite(suite: str | Suite) -> Suite:
    if isinstance(suite, Suite):
        return suite
    if suite not in SUITES:
        raise unknown_name("suite", suite, SUITES)
    return SUITES[suite]
