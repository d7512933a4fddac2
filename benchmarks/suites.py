"""The suites: which cells are tuned, and by which protocols entries are run and scored."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import count, islice
from typing import Any, Self

from ..agents.controller import Controller
from ..envs.core.checks import check_integer
from ..envs.core.errors import InputError, unknown_name
from ..envs.homes.drawn import FIRST_DEVELOPMENT_HOME, LAST_HOME
from .cells import Cell, ProblemSet, run_seed
from .entries import HINDSIGHT
from .origin import digest
from .protocols.base import Protocol
from .protocols.controllers import Bills, HindsightSearch, UnseenYears, WholeHomeHindsight, WholeHomeMonths
from .protocols.recommendations import Recommendations
from .protocols.regret import HomeRegret, Regret

__all__ = ["SUITES", "Cell", "Suite", "find_suite", "run_seed"]

_IN_ONE_HOUSE = {"tuner": Regret(), "controller": Bills()}
_IN_DRAWN_HOMES = {"tuner": HomeRegret(), "controller": UnseenYears(), HINDSIGHT: HindsightSearch()}
_IN_WHOLE_HOMES = {
    "tuner": Recommendations(),
    "controller": WholeHomeMonths(),
    HINDSIGHT: WholeHomeHindsight(),
}
_FIRST_DRAWN = 1_000_000  # of a fresh draw's homes and years, far above those for scoring and development
_LAST_DRAW = 2**63 - 1
_DRAW = re.compile(r"(.+)-draw-(0|[1-9][0-9]{0,18})")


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
        objective: The report's field that tuners minimise, in EUR: "bill_eur", "heating_eur" or
            "score_eur".
        guess: The parameters that `fixed-guess` proposes, and where the other controls start.
        homes: The numbers of drawn homes. Each is a cell with its own contract and month, and `contracts`
            and `months` are then not used. With `whole_home` in `env_arguments`, they are whole homes.
        other_years: Generated years in which each run's answer is simulated too. No tuner sees them.
        digits: Proposals are rounded so that each range keeps at least 10 ** `digits` steps.
        training_years: Generated years that tuners may choose from, in place of each cell's own year.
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
        if self.has_whole_homes and not (self.other_years or self.protocols):
            raise InputError(f"Whole homes are scored in other_years, and the suite {self.name} has none.")

    def drawn(self, seed: int) -> Self:
        """The same suite on fresh homes and years, which `seed` fixes. Its name ends in `-draw-SEED`."""
        if not self.has_whole_homes:
            raise InputError(f"A fresh draw needs a suite such as whole-homes, which {self.name} is not.")
        check_integer("draw", seed, 0, _LAST_DRAW)
        sizes = {name: len(getattr(self, name)) for name in ("homes", "other_years", "training_years")}
        numbers, hashes = dict[int, None](), (hashlib.sha256(f"{seed} {at}".encode()) for at in count())
        while len(numbers) < sum(sizes.values()):
            numbers[_FIRST_DRAWN + int(next(hashes).hexdigest(), 16) % (LAST_HOME - _FIRST_DRAWN)] = None
        left = iter(numbers)
        fresh: dict[str, Any] = {name: tuple(islice(left, size)) for name, size in sizes.items()}
        return replace(self, name=f"{self.name}-draw-{seed}", **fresh)

    def protocol(self, kind: str) -> Protocol:
        """The rule for a "tuner", a "controller" or "hindsight"."""
        usual = _IN_WHOLE_HOMES if self.has_whole_homes else _IN_DRAWN_HOMES if self.homes else _IN_ONE_HOUSE
        protocols = {**usual, **self.protocols}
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
# Where every run in whole homes starts: the defaults of home-manager, with the rooms 0.5 K warmer, the tank
# 3 K hotter, and the car ready an hour earlier.
_CAUTIOUS_START = {
    "margin_k": 0.634, "away_setback_k": 3.82, "comfort_weight": 23.5, "speed_weight": 0.424,
    "price_contrast": 1.03, "solar_discount": 0.293, "storage_value": 0.592, "start_speed": 0.0659,
    "stop_share": 0.657, "min_run_steps": 2, "heating_cap_kw": 10.6, "cap_kw": 3.05, "reserve_kw": 2.26,
    "water_c": 49.4, "water_share": 0.652, "water_floor_c": 23.1, "water_speed": 0.54, "car_early_h": 3.14,
    "battery_reserve_kwh": 2.44, "battery_spread_eur": 0.0984,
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
WHOLE_HOMES = Suite(
    name="whole-homes",
    version=1,
    homes=tuple(range(24)),
    env_arguments={"whole_home": True},
    controller=Controller("home-manager"),
    budget=100,
    seeds=3,
    starts=(_CAUTIOUS_START,) * 3,
    guess=_CAUTIOUS_START,
    objective="score_eur",
    other_years=tuple(range(200, 216)),
    training_years=tuple(range(300, 400)),
    digits=3,
)
WHOLE_HOMES_DEV = replace(
    WHOLE_HOMES,
    name="whole-homes-dev",
    homes=HOMES_DEV.homes,
    other_years=tuple(range(1100, 1116)),
    training_years=tuple(range(1200, 1300)),
)
WHOLE_HOMES_QUICK = replace(WHOLE_HOMES_DEV, name="whole-homes-quick", homes=HOMES_DEV.homes[:8], seeds=1)
_WHOLE = WHOLE_HOMES, WHOLE_HOMES_DEV, WHOLE_HOMES_QUICK
SUITES = {suite.name: suite for suite in (STANDARD, PAPER, QUICK, HOMES, HOMES_DEV, HOMES_QUICK, *_WHOLE)}


def find_suite(suite: str | Suite) -> Suite:
    if isinstance(suite, Suite):
        return suite
    if (found := built_in_suite(suite)) is None:
        raise unknown_name("suite", suite, SUITES)
    return found


def built_in_suite(name: str) -> Suite | None:
    """One of `SUITES`, or a fresh draw of one, such as `whole-homes-draw-7`."""
    draw = _DRAW.fullmatch(str(name))
    return _draw_of(SUITES[draw[1]], int(draw[2])) if draw and draw[1] in SUITES else SUITES.get(name)


_draw_of = cache(Suite.drawn)  # one object for each name, as in SUITES
