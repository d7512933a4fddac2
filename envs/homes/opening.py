"""An episode's arrays before its first step."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ..buildings.interface import Episode, Start
from ..buildings.twin.building import Twin
from ..buildings.twin.physics import AIR, capacities_kwh_k
from ..core.arrays import Floats, filled_record
from ..core.calendar import STEP_H, STEPS_PER_YEAR
from ..devices.heat_pump import START_ABOVE
from ..simulation.books import BOOKS, INFO_KEYS
from ..simulation.layout import Seen
from ..simulation.observation import fixed_context, new_walks
from ..simulation.score import STEPS_PER_WEEK, house_cop, house_heat_kwh, settling_prices
from ..simulation.step import AIRING_RANGE_K, TRACED, TRACED_DEVICES, WINDOWS_W_K, TwinRun
from ..simulation.tables import OFFTAKE, OUTDOOR_C
from .habits import draw_devices
from .world import World

_opened: Counter[str] = Counter()


def episodes_opened() -> int:
    """How many episodes this process has begun. A tuner must begin none itself."""
    return _opened.total()


def open_run(world: World, episode: Episode, twin: Twin, start: Start, rng: np.random.Generator) -> TwinRun:
    """The observation is yet to be written."""
    _opened["episodes"] += 1
    settings, layout, tables = world.settings, world.layout, world.tables(episode, start)
    first, end, key = episode.first_step, episode.first_step + episode.steps, int(rng.integers(2**53))
    steps = slice(first, end) if end <= STEPS_PER_YEAR else episode.steps_of_year()  # a slice copies nothing
    prices, occupied = tables.prices[:, steps], tables.occupancy[steps]
    entries = (
        _plain_entries(world, episode, start) | _score_entries(world, episode, occupied) | {"noise_key": key}
    )
    has_panels = world.may_inject and bool(tables.load_kw[steps].min() < 0)
    entries["dear_eur_per_kwh"], entries["cheap_eur_per_kwh"] = settling_prices(prices, has_panels)
    capacities = capacities_kwh_k(episode.house)
    too_warm_k = start.temperature_c - world.site.comfort_band_c[1]
    entries["start_heat_kwh"] = (
        house_heat_kwh(twin.state, capacities, too_warm_k) if world.has_score else math.nan
    )
    if layout.context:
        entries |= _context_entries(world, prices, occupied)
    if layout.devices:
        curve, outdoor_c = world.site.own_curve(), float(tables.weather[OUTDOOR_C, steps].mean())
        flow_c = curve["curve_room_c"] + curve["curve_slope"] * max(curve["curve_room_c"] - outdoor_c, 0.0)
        entries |= {"mean_eur_per_kwh": prices[OFFTAKE].mean(), "house_cop": house_cop(outdoor_c, flow_c)}
        entries |= {"recent_c": start.temperature_c, "recent_speed": entries["modulation"]}
    if settings.airing:
        entries["airing_above_c"] = world.site.comfort_band_c[1] - AIRING_RANGE_K
        entries["airing_share"] = -math.expm1(-WINDOWS_W_K / 1000 * STEP_H / capacities[AIR])
    if settings.command == "offset":
        entries |= world.site.own_curve() | {"smooth_outdoor_c": tables.weather[OUTDOOR_C, first]}
        entries["curve_speed"] = entries["modulation"]
    return TwinRun(
        *twin,
        filled_record(BOOKS, entries),
        np.zeros((episode.steps, len(TRACED) + len(TRACED_DEVICES) * layout.devices)),
        np.zeros(len(INFO_KEYS)),
        Seen(np.zeros(layout.observation_size, np.float32), layout.forecast_steps),
        new_walks(layout.forecast_steps),
        tables,
        draw_devices(world.site, episode, settings.home, key) if layout.devices else None,
    )


def _plain_entries(world: World, episode: Episode, start: Start) -> dict[str, Any]:
    settings, contract, is_running = world.settings, episode.contract, start.modulation > START_ABOVE
    return {
        **dict.fromkeys(("first_clock", "clock", "step"), episode.first_step),
        "end_clock": episode.first_step + episode.steps,
        "is_day_ahead": contract.is_day_ahead,
        "has_totals": settings.flat_info,
        "learns_load": settings.load_forecast == "learned",
        **dict.fromkeys(("running", "compressor_running"), is_running),
        "auxiliary_metered": settings.meter == "all",
        "lowest_speed": world.site.lowest_speed,
        "comfort_weight": settings.comfort_weight,
        "pmv_limit": world.limits[0].pmv if world.limits else math.inf,
        "sensor_noise_k": settings.sensor_noise_k,
        "forecast_error_k": settings.forecast_error_k,
        "forecast_error_sun": settings.forecast_error_sun,
        "temperature_c": start.temperature_c,
        "modulation": max(min(start.modulation, 1.0), world.site.lowest_speed * is_running, 0.0),
        "capacity_eur_per_kw": contract.capacity_eur_per_kw,
        "minimum_peak_kw": contract.minimum_peak_kw,
        "fixed_eur": contract.fixed_eur,
    }


def _score_entries(world: World, episode: Episode, occupied: Floats) -> dict[str, Any]:
    site, settings, tank, car = world.site, world.settings, world.site.tank, world.site.car
    soft_share, soft_pmv = next((limit for limit in world.limits if limit.share < 1), (1.0, math.inf))
    return {
        "is_weekly": settings.has_weekly_comfort,
        "rewards_score": settings.reward != "bill",
        "penalty_weight": settings.reward == "score",
        "soft_pmv": soft_pmv,
        "hard_pmv": min((limit.pmv for limit in world.limits if limit.share == 1), default=math.inf),
        "week_allowed_steps": round((1 - soft_share) * occupied[:STEPS_PER_WEEK].sum(), 9),
        "allowed_starts": (site.max_starts_per_day or math.inf) * episode.days,
        "allowed_cold_kwh": tank.cold_share * tank.daily_kwh * episode.days if tank else 0.0,
        "allowed_missing_kwh": car.weekly_missing_kwh * episode.days / 7 if car else 0.0,
    }


def _context_entries(world: World, prices: Floats, occupied: Floats) -> dict[str, Any]:
    site = world.site
    # A contract states both prices as formulas on the same market or hours, so this slope is on its card.
    offtake, injection = prices - prices.mean(axis=1, keepdims=True)
    slope = round(offtake @ injection / (offtake @ offtake), 6) if np.ptp(offtake) > 0 else 0.0
    values = (
        *site.comfort_band_c, *site.widest_band_c, site.outside_share, site.max_starts_per_day or 0.0,
        site.rated_kw, site.lowest_speed, site.design_heat_kw, site.emitter == "floor", slope,
    )  # fmt: skip
    counted = occupied[:STEPS_PER_WEEK] if world.settings.has_weekly_comfort else occupied
    return {
        "has_context": True,
        "fixed_context": fixed_context(values),
        "widest_pmv_limit": max(max((limit.pmv for limit in world.limits), default=math.inf), 1e-9),
        "allowed_outside_steps": max(site.outside_share * counted.sum(), 1.0),
    }
