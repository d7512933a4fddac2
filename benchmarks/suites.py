"""The suites: which cells are tuned, with which budget and from which first points."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, is_dataclass
from typing import Any, NamedTuple

import numpy as np

from ..agents.controller import Controller
from ..envs.billing.contracts import CONTRACT_CODES, Contract, load_contract
from ..envs.core.calendar import WINTER_MONTHS
from ..envs.core.errors import InputError, unknown_name
from ..envs.weather.sources import load_weather
from .origin import controller_record
from .task import Task


class Cell(NamedTuple):
    contract: str
    """The contract's name."""
    month: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Suite:
    """Every contract in every month. `dataclasses.replace(STANDARD, name=..., ...)` makes a private one."""

    name: str
    version: int = 1
    """Moves with whatever changes a score: the physics, the agent, the weather, or a field below."""
    contracts: tuple[str | Contract, ...] = CONTRACT_CODES
    months: tuple[str, ...] = WINTER_MONTHS
    env_arguments: Mapping[str, Any] = field(default_factory=dict)
    controller: Controller = field(default_factory=lambda: Controller("simplified-mpc"))
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    budget: int = 50
    seeds: int = 4
    starts: tuple[Mapping[str, float], ...] = ()
    """Each seed's first point. Without them it is drawn from the run's seed."""

    @property
    def cells(self) -> tuple[Cell, ...]:
        return tuple(Cell(name, month) for name in self._contracts() for month in self.months)

    def select(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> tuple[Cell, ...]:
        """The cells with these contracts and months; all of them where none is named."""
        contracts, months = list(contracts), list(months)
        for kind, names, valid in ("contract", contracts, self._contracts()), ("month", months, self.months):
            for name in names:
                if name not in valid:
                    raise unknown_name(f"{self.name} {kind}", name, valid)
        return tuple(
            cell
            for cell in self.cells
            if cell.contract in (contracts or [cell.contract]) and cell.month in (months or [cell.month])
        )

    def task(self, cell: tuple[str, str], controller: Controller | None = None) -> Task:
        """Another agent than the suite's own is tuned in its own box."""
        (name, month), ranges = cell, self.ranges
        if Cell(name, month) not in self.cells:
            raise InputError(f"The suite {self.name} has no cell for contract {name!r} in {month!r}.")
        if controller is not None:
            own = self.ranges if controller.agent == self.controller.agent else {}
            ranges = {key: ends for key, ends in own.items() if key not in controller.parameters}
        arguments = {**self.env_arguments, "contract": self._contracts()[name], "month": month}
        return Task(arguments, controller or self.controller, ranges)

    def record(self) -> dict[str, Any]:
        """All the settings as plain data. Results belong together only if their records are equal."""
        weather = load_weather(self.env_arguments.get("weather", "brussels"))
        arguments = {key: value for key, value in self.env_arguments.items() if key != "weather"}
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
        return dict(json.loads(json.dumps(record, default=_plain)))

    def _contracts(self) -> dict[str, Contract]:
        contracts = [load_contract(contract) for contract in self.contracts]
        return {contract.name: contract for contract in contracts}


def run_seed(cell: tuple[str, str], seed: int) -> int:
    """The same for all tuners, and different in each cell, so that cells are independent replicates."""
    return int.from_bytes(hashlib.sha256(json.dumps([*cell, seed]).encode()).digest()[:4]) >> 1


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    return "sha256:" + hashlib.sha256(np.asarray(value, dtype="<f8").tobytes()).hexdigest()


_STANDARD_WORLD = {"weather": "brussels", "meter": "all", "comfort_limits": ((0.8, 0.5), (1.0, 1.0))}
_MODULATION_RANGES = {"u_low": (0.0, 0.8), "u_max": (0.8, 1.0)}
_STANDARD_RANGES = _MODULATION_RANGES | {"t_occupied": (18.0, 23.0), "t_unoccupied": (15.0, 20.0)}
_PUBLISHED_RANGES = _MODULATION_RANGES | {"t_occupied": (21.0, 23.0), "t_unoccupied": (15.0, 18.0)}
_PUBLISHED_STARTS = (0.2, 1, 22, 17), (0.5, 1, 22, 16), (0.2, 0.8, 23, 17), (0.5, 0.8, 21, 18)

STANDARD = Suite(name="standard", version=1, env_arguments=_STANDARD_WORLD, ranges=_STANDARD_RANGES)
QUICK = Suite(
    name="quick",
    version=STANDARD.version,
    contracts=("ddd", "sns"),
    months=("november", "january"),
    env_arguments=_STANDARD_WORLD,
    ranges=_STANDARD_RANGES,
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
SUITES = {suite.name: suite for suite in (STANDARD, PAPER, QUICK)}


def find_suite(suite: str | Suite) -> Suite:
    if isinstance(suite, Suite):
        return suite
    if suite not in SUITES:
        raise unknown_name("suite", suite, SUITES)
    return SUITES[suite]
