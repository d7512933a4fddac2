"""The info of `flat_info=True`: the same numbers at reset, at each step and at the end."""

from typing import Any, cast

import numpy as np

from ..billing.ledger import bill_eur, heating_eur
from ..buildings.interface import Start
from ..core.arrays import Record
from ..homes.world import World
from ..household.pmv import pmv_of, ppd_at
from ..report import Report

VERDICT_KEYS = ("pmv_p80", "violation", "feasible")
"""These are 0 until the episode's last step."""


def start_info(start: Start, world: World) -> dict[str, float]:
    """Those of a step's keys that have a value at reset. The others are 0 then."""
    pmv = float(pmv_of(world.pmv, np.array(start.temperature_c)))
    return {"temperature_c": start.temperature_c, "pmv": pmv, "ppd": cast(Any, ppd_at).py_func(pmv)}


def totals(books: Record) -> dict[str, Any]:
    """The episode so far, from one record or from each of an array's."""
    return {
        "bill_eur": bill_eur(books),
        "heating_eur": heating_eur(books),
        **{name: books[name].copy() for name in ("energy_kwh", "starts", "pmv_max")},
    }


def verdict(report: Report) -> dict[str, float]:
    violation = sum((max(value, 0.0) for value in report.constraints), 0.0)
    return dict(zip(VERDICT_KEYS, (report.pmv_p80, violation, float(report.feasible)), strict=True))
