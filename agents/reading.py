"""How the agents' kernels read an observation, beyond the env's `seen` and `seen_context`."""

from ..envs.core.jit.compiled import inner_kernel
from ..envs.simulation.layout import Context, Seen
from ..envs.simulation.observation import seen

_part = Context._fields.index
LOW_C, LOWEST_C, OUTSIDE_SHARE = _part("comfort_low_c"), _part("lowest_c"), _part("outside_share")
RATED_KW, LOWEST_SPEED, DESIGN_KW = _part("rated_kw"), _part("lowest_speed"), _part("design_heat_kw")
HIGH_C, MAX_STARTS, HAS_FLOOR = (
    _part("comfort_high_c"),
    _part("max_starts_per_day"),
    _part("has_floor_heating"),
)

KW_PER_HEAT_KW = 0.3  # the draw at full speed, roughly, for each rated kW of heat
LEAST_RUNNING_SPEED = 0.02  # an inverter unit raises this to its own lowest speed
TOP_SPEED = 0.94  # any faster may call the backup heater


@inner_kernel
def within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inner_kernel
def mean_ahead(observation: Seen, part: int, end: int, stride: int) -> float:
    """Of every `stride`-th forecast up to the lead `end`."""
    total = 0.0
    for sample in range(1, end // stride + 1):
        total += seen(observation, part, sample * stride - 1)
    return total * (1 / (end // stride))
