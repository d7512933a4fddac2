"""What `context=True` adds to the observation, for a policy that is to work in homes that it has not seen."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Floats32, Record
from ..core.jit.compiled import inner_kernel
from ..homes.site import Site


class Context(NamedTuple):
    """The context's parts in physical units. A part that ends in `_used` is 1 when its limit is reached."""

    comfort_low_c: Floats
    comfort_high_c: Floats
    lowest_c: Floats
    highest_c: Floats
    outside_share: Floats
    """The share of the occupied time that may lie outside the comfort band."""
    max_starts_per_day: Floats
    """0 where there is no limit."""
    rated_kw: Floats
    lowest_speed: Floats
    design_heat_kw: Floats
    has_floor_heating: Floats
    injection_per_price: Floats
    """How far the injection price moves for each EUR/kWh that the price of offtake moves."""
    injection_eur_per_kwh: Floats
    outside_used: Floats
    """The steps so far outside the comfort band, over those that the whole episode allows."""
    pmv_max_used: Floats
    """The largest |PMV| so far, over the widest limit."""
    starts_used: Floats
    """The starts so far, over those that the whole episode allows."""
    episode_left: Floats


CONTEXT_COUNT = len(Context._fields)
INJECTION_PRICE, OUTSIDE_USED, PMV_MAX_USED, STARTS_USED, EPISODE_LEFT = range(
    CONTEXT_COUNT - 5, CONTEXT_COUNT
)
FIXED_COUNT = INJECTION_PRICE  # the parts before it hold for the whole episode
MOST_USED = 4.0
_CENTRES, _SCALES, _LOWEST, _HIGHEST = np.array([
    *[(20.0, 2.0, -40.0, 80.0)] * 4,
    (0.0, 0.25, 0.0, 1.0),
    (0.0, 8.0, 0.0, 96.0),
    (8.0, 4.0, 0.0, 100.0),
    (0.0, 0.25, 0.0, 1.0),
    (8.0, 4.0, 0.0, 500.0),
    (0.0, 1.0, 0.0, 1.0),
    (0.0, 1.0, -10.0, 10.0),
    (0.0, 0.125, -100.0, 100.0),
    *[(0.0, 1.0, 0.0, MOST_USED)] * 3,
    (0.0, 1.0, 0.0, 1.0),
]).T.copy()  # fmt: skip
CONTEXT_LOWEST, CONTEXT_HIGHEST = (_LOWEST - _CENTRES) / _SCALES, (_HIGHEST - _CENTRES) / _SCALES


def context_of(entries: Floats) -> Context:
    return Context(*np.moveaxis(entries * _SCALES + _CENTRES, -1, 0))


def fixed_context(site: Site, injection_per_price: float) -> Floats:
    """The entries that hold for the whole episode, as the observation shows them."""
    values = (
        *site.comfort_band_c, *site.widest_band_c, site.outside_share, site.max_starts_per_day or 0.0,
        site.rated_kw, site.lowest_speed, site.design_heat_kw, site.emitter == "floor", injection_per_price,
    )  # fmt: skip
    fixed = slice(FIXED_COUNT)
    entries: Floats = (np.clip(values, _LOWEST[fixed], _HIGHEST[fixed]) - _CENTRES[fixed]) / _SCALES[fixed]
    return entries


@inner_kernel
def show_context(entries: Floats32, books: Record, injection_eur_per_kwh: float) -> None:
    for part in range(FIXED_COUNT):
        entries[part] = books.fixed_context[part]
    entries[INJECTION_PRICE] = injection_eur_per_kwh / _SCALES[INJECTION_PRICE]
    entries[OUTSIDE_USED] = min(books.outside_steps / books.allowed_outside_steps, MOST_USED)
    entries[PMV_MAX_USED] = min(books.pmv_max / books.widest_pmv_limit, MOST_USED)
    entries[STARTS_USED] = min(books.starts / books.allowed_starts, MOST_USED)
    entries[EPISODE_LEFT] = (books.end_clock - books.clock) / (books.end_clock - books.first_clock)


@inner_kernel
def seen_context(observation: Floats32, part: int) -> float:
    """`split_context` for kernels: the part with this index in `Context`, in physical units."""
    value: float = observation[len(observation) - CONTEXT_COUNT + part] * _SCALES[part] + _CENTRES[part]
    return value
