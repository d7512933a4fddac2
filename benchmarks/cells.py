"""The problems of a suite: its cells, each one's task, the budget and the first points."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

from ..agents.controller import AGENT_NAMES, Controller
from ..agents.identification.model import load_model
from ..envs.billing.contracts import CONTRACT_CODES, Contract, load_contract
from ..envs.core.calendar import WINTER_MONTHS, month_index
from ..envs.core.checks import check_integer
from ..envs.core.errors import InputError, unknown_name
from ..envs.core.text import FilePath
from ..envs.homes.drawn import Home, draw_home, draw_whole_home, resolve_settings
from ..envs.weather.sources import load_weather
from ..tuners.ranges import Box
from .entries import MAX_SEEDS
from .inputs import LoadFile, read_options, with_files_read
from .origin import changed_fields, content_record, controller_record, digest, public_text
from .task import DIGITS, Task
from .tuning import first_point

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
class ProblemSet:
    """A `Suite` without its protocols, which is what those are given. `Suite` describes the fields."""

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
    training_years: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(f"A suite's name is a text, not {self.name!r}.")
        check_integer("version", self.version)
        check_integer("budget", self.budget, 1)
        check_integer("seeds", self.seeds, 1, MAX_SEEDS)
        Task(objective=self.objective, digits=self.digits)  # which checks these two
        if 0 < len(self.starts) < self.seeds:
            raise InputError(
                f"The suite {self.name} has {self.seeds} seeds, but only {len(self.starts)} starts. "
                "Give a start for each seed, or none."
            )
        for name in ("other_years", "training_years"):
            for year in getattr(self, name):
                check_integer(f"Each of {name}", year, 0)
        if shared := set(self.other_years) & set(self.training_years):
            raise InputError(f"No tuner may see other_years, but {min(shared)} is a training year too.")
        self._check_cells()

    def _check_cells(self) -> None:
        listed: dict[str, Any] = {"home": [check_integer("Each of homes", one, 0) for one in self.homes]}
        if not self.homes:
            if isinstance(self.contracts, str) or not all(isinstance(month, str) for month in self.months):
                raise InputError("A suite's contracts and months are tuples, and its months are names.")
            listed = {"contract": list(self.contracts), "month": list(map(month_index, self.months))}
            if not all(isinstance(one, str) and one in CONTRACT_CODES for one in self.contracts):
                listed["contract"] = list(self._contracts())  # only its file shows a contract's name
        for kind, names in listed.items():
            if not names or len(set(names)) < len(names):
                raise InputError(f"The suite {self.name} needs at least one {kind}, and each only once.")
        for name in (*listed, "month"):
            if name in self.env_arguments:
                raise InputError(
                    f"Each cell of the suite {self.name} has its own {name}. Take {name} out of "
                    f"env_arguments, and choose the cells with {' and '.join(f'{one}s' for one in listed)}."
                )

    @property
    def has_whole_homes(self) -> bool:
        """Whether `homes` are the numbers of whole homes."""
        return bool(self.homes and self.env_arguments.get("whole_home"))

    @property
    def unit(self) -> str:
        """What one of the cells is called."""
        return "home" if self.homes else "cell"

    @property
    def axes(self) -> dict[str, str]:
        """The fields of `Cell` that tell the cells apart, each with what it is called."""
        return {"contract": "home"} if self.homes else {"contract": "contract", "month": "month"}

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """Every home with its month, or else every pair of a contract's name and a month."""
        if self.homes:
            return tuple(Cell(f"{_HOME}{number}", home.month) for number, home in self._homes().items())
        return tuple(Cell(name, month) for name in self._contracts() for month in self.months)

    def select(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> tuple[Cell, ...]:
        """The cells with these contracts and months; all of them where none is named."""
        contracts, months = list(contracts), list(months)
        for axis, names in ("contract", contracts), ("month", months):
            valid = dict.fromkeys(getattr(cell, axis) for cell in self.cells)
            for name in names:
                if name not in valid:
                    raise unknown_name(f"{self.name} {self.axes.get(axis, axis)}", name, valid)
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
        terms = controller or self.controller, ranges, self.objective, guess, self.digits
        return Task(arguments, *terms, training_years=self.training_years)

    def start(self, task: Task, cell: Cell, seed: int) -> Mapping[str, float]:
        """The first point of a run on the cell's task, which no tuner chooses."""
        has_starts = self.starts and task.controller == self.controller
        return self.starts[seed] if has_starts else first_point(task.box, run_seed(cell, seed))

    def with_files_read(self) -> Self:
        """The same suite with the content of its files in place of their paths."""
        contracts = tuple(self._contracts().values())
        arguments = with_files_read(self.env_arguments, contracts=contracts)
        controller, parameters = self.controller, dict(self.controller.parameters)
        if controller.agent in AGENT_NAMES and parameters.get("model"):
            controller = Controller(controller.agent, parameters, load_model(parameters.pop("model")))
        return replace(self, contracts=contracts, env_arguments=arguments, controller=controller)

    def record(self) -> dict[str, Any]:
        """The settings as plain data. Results belong together only if their records are equal."""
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
        for name in ("objective", "other_years", "digits", "training_years"):
            if getattr(self, name) != getattr(ProblemSet, name):
                record[name] = getattr(self, name)
        if self.homes:
            homes = {str(number): _home_hash(number, self.has_whole_homes) for number in self.homes}
            record |= {"contracts": {}, "months": (), "homes": homes}
        return dict(content_record(record))

    def digests(self) -> dict[str, str]:
        """A hash of each field that is not at its default, so that resuming sees what `record` leaves out."""
        fields = changed_fields(self)
        if "backend" in self.env_arguments:  # the same server may move to another address
            fields["env_arguments"] = {**self.env_arguments, "backend": None}
        return {name: digest(value)[:12] for name, value in fields.items()}

    def _homes(self) -> dict[int, Home]:
        return {number: _drawn(number, self.has_whole_homes) for number in self.homes}

    def _contracts(self) -> dict[str, Contract]:
        options = read_options(self.env_arguments)
        own = dict.fromkeys(home.contract for home in self._homes().values()) or self.contracts
        named = {one.name: one for one in (load_contract(contract, options) for contract in own)}
        if len(named) < len(own):
            raise InputError(f"Two contracts of the suite {self.name} have the same name. Rename one.")
        return named


def _drawn(number: int, is_whole: bool) -> Home:
    return draw_whole_home(number) if is_whole else draw_home(number)


@cache
def _home_hash(number: int, is_whole: bool) -> str:
    home = _drawn(number, is_whole)
    parts = home.arguments() | {
        "contract": load_contract(home.contract),
        "weather": load_weather(home.weather),
    }
    return hashlib.sha256(json.dumps(content_record(parts)).encode()).hexdigest()[:16]


def run_seed(cell: tuple[str, str], seed: int) -> int:
    """The same for all tuners, and different in each cell, so that cells are independent replicates."""
    return int.from_bytes(hashlib.sha256(json.dumps([*cell, seed]).encode()).digest()[:4]) >> 1
