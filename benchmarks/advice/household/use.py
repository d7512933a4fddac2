"""A household's electricity besides its heating: generated or metered, with hot water, car and panels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....envs.core.arrays import Floats
from ....envs.core.calendar import (
    DAYS_PER_YEAR,
    STEP_H,
    STEPS_PER_DAY,
    day_name,
    hour_of,
    month_of,
    step_times_s,
)
from ....envs.core.errors import InputError, unknown_name
from ....envs.files.load import read_net_load
from ....envs.household.load import GeneratedLoad
from ....envs.household.occupancy import load_occupancy
from ....envs.weather.sources import load_weather
from ....envs.weather.year import Weather
from .facts import READ_KEYS, Household, check_keys

METERED_PARTS = ("heat-pump", "hot-water", "car")
HOT_WATER_KW = 1.5  # assumed
LEAST_SOLAR_KWH = 50.0  # less injection than this in a year is a meter's noise
# How much more a household without electric heating may take in winter than in summer. Panels lower the
# summer's offtake by day, so with them the second limit is doubled.
WINTER_EXCESS_AT_NIGHT_KW, WINTER_EXCESS_KW = 0.15, 0.35

_MONTH, _HOUR = month_of(step_times_s()), hour_of(step_times_s())
_WINTER, _SUMMER, _NIGHT = (
    np.isin(_MONTH, (11, 0, 1)),
    np.isin(_MONTH, (5, 6, 7)),
    (_HOUR >= 23) | (_HOUR < 5),
)


@dataclass(frozen=True, eq=False)
class Use:
    """`metered_kw`, or else a generated household, plus the hot water, car and panels of `household`."""

    household: Household
    metered_kw: Floats | None = None
    notes: tuple[str, ...] = ()
    questions: tuple[str, ...] = ()

    def power_kw(self, weather: Weather, seed: int) -> Floats:
        """At each step of the year. Negative power is injection."""
        home = self.household
        occupied, plain = load_occupancy(home.at_home).steps(), GeneratedLoad(seed, home.other_use_kwh)
        car: dict[str, Any] = {"car_kw": home.car_kw, "car_kwh": home.car_kwh, "car_hour": home.car_hour}
        equipped = replace(plain, car=home.car_kwh > 0, pv_kw=home.solar_kw, **car)
        power_kw = equipped.power_kw(weather, occupied)
        if self.metered_kw is not None:
            power_kw += self.metered_kw - plain.power_kw(weather, occupied)
        daily_steps = home.hot_water_kwh / DAYS_PER_YEAR / HOT_WATER_KW / STEP_H
        day_kw = HOT_WATER_KW * np.clip(daily_steps - np.arange(STEPS_PER_DAY), 0, 1)
        power_kw += np.tile(np.roll(day_kw, round(home.hot_water_hour / STEP_H)), DAYS_PER_YEAR)
        return power_kw


def use_of(household: Household) -> Use:
    """Reads the meter's export, if there is one, so that nothing in it is counted twice."""
    if (meter := household.meter) is None:
        return Use(household)
    check_keys(meter, "[meter]", ("file", "includes", *READ_KEYS))
    if "other_use_kwh" in household.given:
        raise InputError("Give other_use_kwh or a [meter], not both: the export holds that use.")
    if not isinstance(includes := meter.get("includes", []), list | tuple):
        raise InputError(f'includes must be a list, such as ["heat-pump", "car"], not {includes!r}.')
    for part in includes:
        if part not in METERED_PARTS:
            raise unknown_name("part under includes", part, METERED_PARTS)
    path = household.file(meter, "file")
    metered_kw = read_net_load(path, household.options_for(meter))
    check_whole_year(path.name, metered_kw)
    has_panels = bool(-np.minimum(metered_kw, 0).sum() * STEP_H > LEAST_SOLAR_KWH)
    if "heat-pump" in includes:
        return _from_summer(household, metered_kw, has_panels, includes)

    questions = []
    if sign := _sign_of_heating(metered_kw, has_panels):
        if "includes" not in meter:
            raise InputError(
                f"Does {path.name} already contain a heat pump or other electric heating? {sign} "
                'Under [meter], write includes = ["heat-pump"] if it does, and includes = [] if it does not.'
            )
        questions.append(
            f"Is there really no electric heating on your meter? {sign} It would be counted twice."
        )
    if household.car_kwh and "includes" not in meter:
        questions.append(
            'Is the car new? It was added to the export. If it is in there already, write includes = ["car"].'
        )
    inside = {"solar_kw": has_panels, "car_kwh": "car" in includes, "hot_water_kwh": "hot-water" in includes}
    names = [
        name for name, key in zip(("solar panels", "car", "hot water"), inside, strict=True) if inside[key]
    ]
    note = "Your other electricity use is that of your meter's export, the same in every year."
    if names:
        note += f" It already holds your {' and '.join(names)}, so nothing is added for that."
    added = replace(household, **{key: 0.0 for key in inside if inside[key]})  # type: ignore[arg-type]
    return Use(added, metered_kw, (note,), tuple(questions))


def check_whole_year(file_name: str, values: Floats) -> None:
    if (gaps := np.isnan(values)).any():
        raise InputError(
            f"{file_name} does not cover all of {day_name(int(gaps.argmax()) // STEPS_PER_DAY)}. "
            "A contract lasts a year, so the file needs twelve whole months."
        )


def _sign_of_heating(metered_kw: Floats, has_panels: bool) -> str | None:
    offtake_kw = np.maximum(metered_kw, 0)
    for when, steps, most_kw in (
        ("On winter nights", _NIGHT, WINTER_EXCESS_AT_NIGHT_KW),
        ("In winter", True, WINTER_EXCESS_KW * (1 + has_panels)),
    ):
        winter_kw, summer_kw = (offtake_kw[season & steps].mean() for season in (_WINTER, _SUMMER))
        if winter_kw - summer_kw > most_kw:
            return f"{when} the meter averages {winter_kw:.2f} kW, against {summer_kw:.2f} kW in summer."
    return None


def _from_summer(household: Household, metered_kw: Floats, has_panels: bool, includes: Sequence[str]) -> Use:
    """One meter cannot tell heating from the rest, so a generated household is sized to match its summer."""
    if has_panels and not household.solar_kw:
        raise InputError("The export holds a heat pump and solar panels. To tell them apart, give solar_kw.")
    weather = load_weather("brussels")

    def summer_kw(home: Household) -> float:
        return float(Use(home).power_kw(weather, 0)[_SUMMER].mean())

    inside = replace(
        household,
        solar_kw=household.solar_kw * has_panels,
        car_kwh=household.car_kwh * ("car" in includes),
        hot_water_kwh=household.hot_water_kwh * ("hot-water" in includes),
    )
    plain_kw = summer_kw(replace(household, solar_kw=0.0, car_kwh=0.0, hot_water_kwh=0.0))
    share = 1 + (metered_kw[_SUMMER].mean() - summer_kw(inside)) / plain_kw
    other_kwh = float(round(share * household.other_use_kwh, -1))
    if not 500 <= other_kwh <= 20_000:
        raise InputError(
            f"By its summer, the export leaves {other_kwh:,.0f} kWh a year for other use, which cannot be "
            "right. Check includes, solar_kw, car_kwh and hot_water_kwh, or give other_use_kwh in its place."
        )
    note = (
        "Your meter's export contains a heat pump. So that it is not counted twice, only June to August "
        f"were used. They point to {other_kwh:,.0f} kWh a year of other use, simulated with typical habits."
    )
    questions = []
    if "hot-water" not in includes and household.hot_water_kwh:
        questions.append('Does your heat pump also heat your water? Then add "hot-water" to includes.')
    if "car" not in includes and household.car_kwh:
        questions.append('Is the car new? If it is on your meter already, add "car" to includes.')
    return Use(replace(household, other_use_kwh=other_kwh), None, (note,), tuple(questions))
