"""The page for a household: one HTML file with no script, whose charts are HTML and inline SVG."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.ticker import MaxNLocator

from ....envs.core.calendar import DAYS_PER_YEAR, FIRST_WEEKDAY, day_name
from ....envs.core.errors import unknown_name
from ....envs.core.week import DAY_NAMES
from ..household.answer import HouseholdAdvice
from ..phrases import LANGUAGES, Phrase, said
from . import wording

GENERATOR = "heatpump-tariff advise"
ITEMS = {"offtake_cost_eur": 1, "capacity_cost_eur": 1, "fixed_cost_eur": 1, "injection_credit_eur": -1}


def household_page(advice: HouseholdAdvice, language: str | None = None) -> str:
    """The advice as the text of one HTML page, which needs no other file.

    Args:
        advice: What `advise_household` returned.
        language: "en" or "nl"; by default the household's own.
    """
    if (chosen := language or advice.language) not in LANGUAGES:
        raise unknown_name("language", chosen, LANGUAGES)
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: said(value, chosen) if isinstance(value, Phrase) else value,
    )
    environment.filters["shown"] = lambda value, style="eur": said(value, chosen, style)
    ticks = _ticks([one.bills_eur for one in advice.options if one.control in wording.CONTROL_NAMES], 4)
    return environment.get_template("household.html").render(
        generator=GENERATOR,
        language=chosen,
        say=Phrase,
        advice=advice,
        wording=wording,
        names=[one.name for one in advice.ranking()],
        items={item: sign for item, sign in ITEMS.items() if any(one.mean(item) for one in advice.options)},
        ticks=ticks,
        along=lambda amount_eur: f"{_percent(amount_eur, ticks):.1f}%",
        week=_week(advice),
    )


def _week(advice: HouseholdAdvice) -> dict[str, Any]:
    name = advice.ranking("smart")[0].name
    weeks = {control: advice.option(name, control).week for control in wording.CONTROL_NAMES}
    first_day, week = weeks["smart"]["first_day"], weeks["smart"]
    weekdays = [((first_day + day) % DAYS_PER_YEAR + FIRST_WEEKDAY) % 7 for day in range(7)]

    def under_both(series: str) -> dict[str, Sequence[float]]:
        return {control: one[series] for control, one in weeks.items()}

    return {
        "contract": name,
        "first_day": day_name(first_day),
        "days": [DAY_NAMES[weekday][:3] for weekday in weekdays],
        "panels": [
            _panel("outdoors", {"plain": week["outdoor_c"]}),
            _panel("indoors", under_both("temperature_c"), advice.temperature_c),
            _panel("power", under_both("heat_pump_kw"), 0.0),
            _panel("price", {"plain": [100 * price for price in week["price_eur_per_kwh"]]}, 0.0),
        ],
    }


def _panel(title: str, lines: Mapping[str, Sequence[float]], *also_shown: float) -> dict[str, Any]:
    """Lines in a box of 100 by 100, which the page stretches to its width."""
    ticks = _ticks([*lines.values(), also_shown], 3)

    def points(values: Sequence[float]) -> str:
        across = np.linspace(0, 100, len(values))
        return " ".join(
            f"{x:.2f},{100 - _percent(value, ticks):.1f}" for x, value in zip(across, values, strict=True)
        )

    return {
        "title": Phrase(title),
        "ticks": [(tick, round(100 - _percent(tick, ticks), 1)) for tick in ticks],
        "lines": {kind: points(values) for kind, values in lines.items()},
    }


def _ticks(series: Sequence[Any], count: int) -> list[float]:
    values = np.concatenate(series)
    low, high = values.min(), max(values.max(), values.min() + 1)
    return [
        round(float(tick), 6) + 0.0 for tick in MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high)
    ]


def _percent(value: float, ticks: Sequence[float]) -> float:
    return 100 * (value - ticks[0]) / (ticks[-1] - ticks[0])
