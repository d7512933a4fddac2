"""The suites: which cells are tuned, and by which protocols entries are run and scored."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..agents.controller import Controller
from ..envs.core.errors import InputError, unknown_name
from ..envs.homes.drawn import FIRST_DEVELOPMENT_HOME
from .cells import Cell, ProblemSet, run_seed
from .entries import HINDSIGHT
from .origin import digest
from .protocols.base import Protocol
from .protocols.controllers import Bills, HindsightSearch, UnseenYears
from .protocols.regret import HomeRegret, Regret

__all__ = ["SUITES", "Cell", "Suite", "find_suite", "run_seed"]

_IN_ONE_HOUSE = {"tuner": Regret(), "controller": Bills()}
_IN_DRAWN_HOMES = {"tuner": HomeRegret(), "controller": UnseenYears(), HINDSIGHT: HindsightSearch()}


@dataclass(frozen=True, kw_only=True, eq=False)
class Suite(ProblemSet):
    """Tuning tasks, and the protocols that score entrants on them.

    There is one cell for every contract in every month, or for each of `homes`.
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
        guess: The parameters that `fixed-guess` proposes, and where the other controls start.
        homes: The numbers of drawn homes. Each is a cell with its own contract and month, and `contracts`
            and `months` are then not used.
        other_years: Generated years in which each run's answer is simulated too. No tuner sees them.
        digits: Proposals are rounded so that each range keeps at least 10 ** `digits` steps.
        protocols: A `Protocol` for the entries of the kind "tuner" or "controller", in place of the usual.

    Raises:
        InputError: If the settings contradict each other, or would give the same cell twice.
    """

    protocols: Mapping[str, Protocol] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        for kind, protocol in self.protocols.items():
            if kind not in _IN_DRAWN_HOMES:
                raise unknown_name("kind of entry", kind, _IN_DRAWN_HOMES)
            if not isinstance(protocol, Protocol):
                raise InputError(f"The protocol for a {kind} is an instance of Protocol, not {protocol!r}.")

    def protocol(self, kind: str) -> Protocol:
        """The rule for a "tuner", a "controller" or "hindsight"."""
        protocols = {**(_IN_DRAWN_HOMES if self.homes else _IN_ONE_HOUSE), **self.protocols}
        if kind not in protocols:
            raise InputError(f"{kind} needs a suite of drawn homes, which {self.name} is not.")
        return protocols[kind]

    def record(self) -> dict[str, Any]:
        """The settings as plain data. Results belong together only if their records are equal."""
        own = {kind: f"{type(one).__name__} {digest(one)[:12]}" for kind, one in self.protocols.items()}
        return super().record() | ({"protocols": own} if own else {})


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
