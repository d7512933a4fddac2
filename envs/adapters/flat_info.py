"""Which keys an env's info has. With `flat_info=True`, they are the same numbers at every step."""

from typing import Any, cast

import numpy as np

from ..buildings.interface import Episode, Start
from ..homes.world import World
from ..household.pmv import pmv_of, ppd_at
from ..report import Report
from ..settings import Settings
from ..simulation.books import DEVICE_KEYS, STEP_KEYS, TOTAL_KEYS
from ..simulation.score import COST_KEYS

SCORE_KEYS = ("flexible_eur", "settlement_eur", "penalty_eur", "score_eur")


def step_keys(settings: Settings) -> tuple[str, ...]:
    """Those of the kernel's `INFO_KEYS` that this env shows."""
    has_costs = settings.reward != "bill"
    return (
        STEP_KEYS
        + TOTAL_KEYS * settings.flat_info
        + COST_KEYS * has_costs
        + DEVICE_KEYS * settings.has_devices
    )


def verdict_keys(settings: Settings) -> tuple[str, ...]:
    """A flat info has these too. They are 0 until the episode's last step."""
    return ("pmv_p80", "violation", "feasible", *SCORE_KEYS * (settings.reward != "bill"))


def verdict(report: Report, settings: Settings) -> dict[str, float]:
    values = vars(report) | {"violation": sum((max(value, 0.0) for value in report.constraints), 0.0)}
    return {key: float(values[key]) for key in verdict_keys(settings)}


def reset_info(world: World, episode: Episode, start: Start) -> dict[str, Any]:
    settings = world.settings
    if not settings.flat_info:
        info = {"contract": episode.contract.name, "start_day": episode.start_day, "days": episode.days}
        return info if settings.home is None else info | {"home": settings.home}
    pmv = float(pmv_of(world.pmv, np.array(start.temperature_c)))
    known = {"temperature_c": start.temperature_c, "pmv": pmv, "ppd": cast(Any, ppd_at).py_func(pmv)}
    return dict.fromkeys(step_keys(settings) + verdict_keys(settings), 0.0) | known
