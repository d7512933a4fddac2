"""One small network for all homes, which examples/train_policy.py trains. See docs/methods.md."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..envs.buildings.house import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C
from ..envs.core.arrays import Floats
from ..envs.core.errors import InputError
from ..envs.core.jit.compiled import inner_kernel, kernel
from ..envs.core.jit.lanes import load, plus_scaled, store
from ..envs.core.stored import read_stored, write_stored
from ..envs.core.text import FilePath
from ..envs.simulation.layout import Seen
from ..envs.simulation.observation import (
    EPISODE_LEFT,
    OUTSIDE_USED,
    SEEN_ACTION,
    SEEN_LOAD,
    SEEN_MINIMUM_PEAK,
    SEEN_OCCUPIED,
    SEEN_OUTDOOR,
    SEEN_PEAK,
    SEEN_PRICE,
    SEEN_SUN,
    SEEN_TEMPERATURE,
    STARTS_USED,
    seen,
    seen_context,
)
from .built_in import CompiledAgent, decides_with
from .installation import WINTER_CAPACITY
from .parameters import anything, whole, with_parameters
from .reading import (
    DESIGN_KW,
    HAS_FLOOR,
    KW_PER_HEAT_KW,
    LEAST_RUNNING_SPEED,
    LOW_C,
    LOWEST_C,
    LOWEST_SPEED,
    MAX_STARTS,
    OUTSIDE_SHARE,
    RATED_KW,
    mean_ahead,
    within,
)

HORIZON, SHIPPED_SEEDS = 36, 3
FEATURES, HIDDEN, OUTPUTS = 24, 8, 4
# A row of the weights leads from a feature to the outputs and the hidden units. The last rows lead from a
# hidden unit to the outputs, and use their first columns only.
WIDTH = OUTPUTS + HIDDEN
WEIGHTS_SHAPE = (FEATURES + HIDDEN, WIDTH)
SET_POINT, HYSTERESIS, SPEED, PEAK_SLACK = range(OUTPUTS)

# An agent's memory: running means of what it has seen, and room for the network's sums.
HAS_BEGUN, SMOOTH_C, HOUR_AGO_C, RECENT_SPEED, USUAL_PRICE, SUMS = range(6)
MEMORY = SUMS + WIDTH

ALLOWANCE = 0.85  # training uses 1, and ends so near the limits that some months miss them by a hair
SPEED_PER_K = 0.25
_ZEROS = np.zeros(WIDTH)


class State(NamedTuple):
    weights: Floats
    memory: Floats
    allowance: float
    """The share of the time outside the band, and of the starts, that the policy is told it may use."""


@inner_kernel
def _remember(memory: Floats, observation: Seen) -> None:
    room_c, speed = seen(observation, SEEN_TEMPERATURE, 0), seen(observation, SEEN_ACTION, 0)
    price = seen(observation, SEEN_PRICE, 0)
    if not memory[HAS_BEGUN] or np.isnan(memory[SMOOTH_C]):
        memory[HAS_BEGUN], memory[RECENT_SPEED], memory[USUAL_PRICE] = 1.0, speed, price
        memory[SMOOTH_C] = memory[HOUR_AGO_C] = room_c
    memory[SMOOTH_C] += (room_c - memory[SMOOTH_C]) * (1 / 2)
    memory[HOUR_AGO_C] += (room_c - memory[HOUR_AGO_C]) * (1 / 6)
    memory[RECENT_SPEED] += (speed - memory[RECENT_SPEED]) * (1 / 12)
    memory[USUAL_PRICE] += (price - memory[USUAL_PRICE]) * (1 / 96)


@inner_kernel
def _features(state: State, observation: Seen, needed: float, headroom: float) -> tuple[float, ...]:
    """Each is about 1 in size and means the same in every home."""
    _, memory, allowance = state
    room_c, low_c = memory[SMOOTH_C], seen_context(observation, LOW_C)
    price, lowest_c = seen(observation, SEEN_PRICE, 0), seen_context(observation, LOWEST_C)
    full_kw = KW_PER_HEAT_KW * seen_context(observation, RATED_KW)
    lowest_speed = seen_context(observation, LOWEST_SPEED)
    # What is left of each allowance, against what is left of the episode. Some is kept for the last days.
    left = seen_context(observation, EPISODE_LEFT)
    outside_left = (allowance - seen_context(observation, OUTSIDE_USED)) / (left + 0.03)
    starts_left = (allowance - seen_context(observation, STARTS_USED)) / (left + 0.03)
    max_starts = seen_context(observation, MAX_STARTS)
    return (
        1.0,
        # The room and the heat that is on its way
        within(room_c - low_c, -2.0, 2.0),
        within(4 * (room_c - memory[HOUR_AGO_C]), -2.0, 2.0),
        within(lowest_c + 1 - room_c, 0.0, 2.0),
        0.5 if seen(observation, SEEN_ACTION, 0) > 0 else -0.5,
        4 * (memory[RECENT_SPEED] - needed),
        # The weather
        4 * (needed - 0.4),
        0.5 * (seen(observation, SEEN_OUTDOOR, 0) - mean_ahead(observation, SEEN_OUTDOOR, HORIZON, 9)),
        0.01 * mean_ahead(observation, SEEN_SUN, 20, 4),
        # The price, the solar panels and the peak
        within(30 * (price - mean_ahead(observation, SEEN_PRICE, 12, 4)), -3.0, 3.0),
        within(30 * (price - mean_ahead(observation, SEEN_PRICE, HORIZON, 4)), -3.0, 3.0),
        within(30 * (price - memory[USUAL_PRICE]), -3.0, 3.0),
        within(-4 * seen(observation, SEEN_LOAD, 0) / full_kw, 0.0, 2.0),
        within(8 * (lowest_speed + 0.1 - headroom), 0.0, 2.0),
        within(2 * headroom - 1, -1.0, 1.0),
        # The people
        1 - seen(observation, SEEN_OCCUPIED, 0),
        2 - 2 * mean_ahead(observation, SEEN_OCCUPIED, 12, 3),
        2 - 2 * mean_ahead(observation, SEEN_OCCUPIED, HORIZON, 6),
        # The limits
        within(2 * (outside_left - 1), -2.0, 1.0),
        4 / max(max_starts * starts_left, 1.0) - 1 if max_starts > 0 else -1.0,
        2 * left - 1,
        within(10 * seen_context(observation, OUTSIDE_SHARE) - 1.5, -1.0, 1.0),
        within(low_c - lowest_c - 1.5, -1.0, 1.0),
        seen_context(observation, HAS_FLOOR) - 0.5,
    )


@inner_kernel
def _run_network(weights: Floats, features: tuple[float, ...], sums: Floats) -> None:
    """With `linear = features @ weights[:FEATURES]`, it writes the outputs at the start of `sums`:

    `linear[:OUTPUTS] + np.maximum(linear[OUTPUTS:], 0) @ weights[FEATURES:, :OUTPUTS]`
    """
    total = load(_ZEROS, 0, WIDTH)
    for feature in range(FEATURES):
        total = plus_scaled(total, features[feature], load(weights[feature], 0, WIDTH))
    store(sums, 0, total)
    outputs = load(sums, 0, OUTPUTS)
    for unit in range(HIDDEN):
        outputs = plus_scaled(
            outputs, max(sums[OUTPUTS + unit], 0.0), load(weights[FEATURES + unit], 0, OUTPUTS)
        )
    store(sums, 0, outputs)


@kernel
def decide(state: State, observation: Seen) -> float:
    """The modulation. With all weights at 0, this is a proportional thermostat that avoids new peaks."""
    weights, memory, _ = state
    _remember(memory, observation)
    low_c, rated_kw = seen_context(observation, LOW_C), seen_context(observation, RATED_KW)
    # Two speeds: that which makes up for the heat loss, and that which takes the meter to its billed peak.
    loss_kw_per_k = seen_context(observation, DESIGN_KW) * (1 / (DESIGN_INDOOR_C - DESIGN_OUTDOOR_C))
    cold_k = low_c - mean_ahead(observation, SEEN_OUTDOOR, 16, 8)
    needed = loss_kw_per_k * cold_k / (WINTER_CAPACITY * rated_kw)
    load_kw = seen(observation, SEEN_LOAD, 0)
    billed_kw = max(seen(observation, SEEN_PEAK, 0), seen(observation, SEEN_MINIMUM_PEAK, 0), load_kw)
    headroom = (billed_kw - load_kw) / (KW_PER_HEAT_KW * rated_kw)

    outputs = memory[SUMS:]
    _run_network(weights, _features(state, observation, needed, headroom), outputs)
    too_cold_k = low_c + 0.5 + outputs[SET_POINT] - memory[SMOOTH_C]
    hysteresis_k = max(0.4 + outputs[HYSTERESIS], 0.0)
    if too_cold_k < (-hysteresis_k if seen(observation, SEEN_ACTION, 0) > 0 else 0.0):
        return 0.0
    wanted = needed + SPEED_PER_K * (too_cold_k + outputs[SPEED])
    allowed = headroom + SPEED_PER_K * (too_cold_k + outputs[PEAK_SLACK] - 0.5)
    return within(min(wanted, allowed), LEAST_RUNNING_SPEED, 1.0)


@decides_with(decide)
@with_parameters
class Learned(CompiledAgent):
    """A policy that was trained over many development homes. It needs an env with `context=True`."""

    # fmt: off
    seed: int = whole(0, 0, SHIPPED_SEEDS - 1, help="Which of the shipped training runs to use.")
    weights: FilePath | None = anything(None,
        help="In their place, a file that examples/train_policy.py wrote.")
    # fmt: on

    needs_context = True
    _horizon = HORIZON
    _weights: Floats | None = None

    def _start(self) -> None:
        seed, weights = self._settings.seed, self._settings.weights
        if seed and weights is not None:
            raise InputError("Give the seed of a shipped policy or a file of weights, not both.")
        if self._weights is None:
            self._weights = read_weights(weights or Path(__file__).parent / "data" / f"learned-{seed}.json")
        self._state = State(self._weights, np.zeros(MEMORY), ALLOWANCE)


def write_weights(path: FilePath, weights: Floats, about: str) -> None:
    """Save a policy as JSON, with a sentence on how it was trained."""
    write_stored(path, "policy", {"about": about, "weights": weights.round(4).tolist()})


def read_weights(path: FilePath) -> Floats:
    content = read_stored(path, "policy")
    try:
        weights = np.array(content.get("weights"), np.float64)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if weights.shape != WEIGHTS_SHAPE or not (np.abs(weights) < 1e6).all():
        raise InputError(
            f"{path}: weights must be {WEIGHTS_SHAPE[0]} rows of {WIDTH} numbers below a million."
        )
    return weights
