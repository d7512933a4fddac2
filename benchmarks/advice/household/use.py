"""A household's electricity besides its heating: generated or metered, with hot water, car and panels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....envs.core.arrays import Floats
from ....envs.core.calendar import (
    DAYS_PER_YEAR,
    STEP_H,
    STEPS_PER_DAY,
    WINTER_MONTHS,
    day_name,
    hour_of,
    month_index,
    month_of,
    step_times_s,
)
from ....envs.core.errors import InputError, unknown_name
from ....envs.files.load import read_net_load
from ....envs.household.load import GeneratedLoad
from ....envs.household.occupancy import load_occupancy
from ....envs.weather.sources import load_weather
from ....envs.weather.year import Weather
from ..phrases import Phrase
from .facts import READ_KEYS, Household, check_keys

METERED_PARTS = ("heat-pump", "hot-water", "car")
HOT_WATER_KW = 1.5  # assumed
LEAST_HEATING_KWH = 100.0
LEAST_SOLAR_KWH = 50.0  # less injection than this in a year is a meter's noise
# How much more a household without electric heating may take in winter than in summer. Panels lower the
# summer's offtake by day, so with them the second limit is doubled.
WINTER_EXCESS_AT_NIGHT_KW, WINTER_EXCESS_KW = 0.15, 0.35

_MONTH, _HOUR = month_of(step_times_s()), hour_of(step_times_s())
IS_WINTER = np.isin(_MONTH, list(map(month_index, WINTER_MONTHS)))
_MIDWINTER, _SUMMER, _NIGHT = (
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
    export_kwh: Mapping[str, float] = field(default_factory=dict)
    """The `net_kwh` of an export that holds a heat pump, which the simulation should match."""
    added_kwh: Mapping[str, float] = field(default_factory=dict)
    """The same of what is simulated, but not in that export."""

    def power_kw(self, weather: Weather, seed: int) -> Floats:
        """At each step of the year. Negative power is injection."""
        home = self.household
        occupied, plain = load_occupancy(home.at_home).steps(), GeneratedLoad(seed, home.other_use_kwh)
        car: dict[str, Any] = {"car_kw": home.car_kw, "car_kwh": home.car_kwh, "car_hour": home.car_hour}
        equipped = replace(plain, car=home.car_kwh > 0, pv_kw=home.solar_kw, **car)
        power_kw = equipped.power_kw(weather, occupied)
        if self.metered_kw is not None:
            power_kw += self.metered_kw - plain.power_kw(weather, occupied)
        return power_kw + hot_water_kw(home.hot_water_kwh, home.hot_water_hour)


def hot_water_kw(yearly_kwh: float, hour: float) -> Floats:
    daily_steps = yearly_kwh / DAYS_PER_YEAR / HOT_WATER_KW / STEP_H
    day_kw = HOT_WATER_KW * np.clip(daily_steps - np.arange(STEPS_PER_DAY), 0, 1)
    return np.tile(np.roll(day_kw, round(hour / STEP_H)), DAYS_PER_YEAR)


def net_kwh(power_kw: Floats) -> dict[str, float]:
    """Offtake less injection, in the year and from November to February."""
    return {"year": float(power_kw.sum() * STEP_H), "winter": float(power_kw[IS_WINTER].sum() * STEP_H)}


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
    check_whole_year(path.name, metered_kw, " Or leave out the export, and give other_use_kwh.")
    has_panels = bool(-np.minimum(metered_kw, 0).sum() * STEP_H > LEAST_SOLAR_KWH)
    if "heat-pump" in includes:
        return _from_summer(household, metered_kw, has_panels, includes)

    questions: list[str] = []
    if sign := _sign_of_heating(metered_kw, has_panels):
        if "includes" not in meter:
            raise InputError(
                f"Does {path.name} already contain a heat pump or other electric heating? {sign} "
                'Under [meter], write includes = ["heat-pump"] if it does, and includes = [] if it does not.'
            )
        questions.append(Phrase("ask_heated", sign=sign))
    if household.car_kwh and "includes" not in meter:
        questions.append(Phrase("ask_car"))
    inside = {"solar_kw": has_panels, "car_kwh": "car" in includes, "hot_water_kwh": "hot-water" in includes}
    note = Phrase("export")
    if parts := [Phrase(f"its_{key}") for key in inside if inside[key]]:
        note = Phrase("both", first=note, second=Phrase("export_holds", parts=parts))
    added = replace(household, **{key: 0.0 for key in inside if inside[key]})  # type: ignore[arg-type]
    return Use(added, metered_kw, (note,), tuple(questions))


def check_whole_year(file_name: str, values: Floats, remedy: str = "") -> None:
    if not (is_whole := ~np.isnan(values.reshape(-1, STEPS_PER_DAY).sum(axis=1))).all():
        spans = np.flatnonzero(np.diff(is_whole, prepend=False, append=False)).reshape(-1, 2)
        covered = ", ".join(f"{day_name(first)} to {day_name(end - 1)}" for first, end in spans[:6])
        raise InputError(
            f"{file_name} does not cover all of {day_name(int(is_whole.argmin()))}. On the simulated "
            f"calendar it covers {covered or 'no whole day'}{' and more' * (len(spans) > 6)}. "
            f"A contract lasts a year, so the file needs twelve whole months.{remedy}"
        )


def _sign_of_heating(metered_kw: Floats, has_panels: bool) -> str | None:
    offtake_kw = np.maximum(metered_kw, 0)
    for when, steps, most_kw in (
        ("winter_nights", _NIGHT, WINTER_EXCESS_AT_NIGHT_KW),
        ("winter_days", True, WINTER_EXCESS_KW * (1 + has_panels)),
    ):
        winter_kw, summer_kw = (offtake_kw[season & steps].mean() for season in (_MIDWINTER, _SUMMER))
        if winter_kw - summer_kw > most_kw:
            return Phrase(when, winter=winter_kw, summer=summer_kw)
    return None


def _from_summer(household: Household, metered_kw: Floats, has_panels: bool, includes: Sequence[str]) -> Use:
    """A generated household is sized to match the export's summer. What is left of the year is heating."""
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
    household = replace(household, other_use_kwh=other_kwh)
    inside_kw = Use(replace(inside, other_use_kwh=other_kwh)).power_kw(weather, 0)
    heating_kwh = max(round(net_kwh(metered_kw - inside_kw)["year"]), LEAST_HEATING_KWH)
    if household.source is None:
        household = replace(household, heat_pump_kwh=heating_kwh)
    parts = ("ask_water", "hot-water", household.hot_water_kwh), ("ask_car", "car", household.car_kwh)
    return Use(
        household,
        notes=(Phrase("heated_export", other=other_kwh, heating=heating_kwh),),
        questions=tuple(Phrase(key) for key, part, kwh in parts if kwh and part not in includes),
        export_kwh=net_kwh(metered_kw),
        added_kwh=net_kwh(Use(household).power_kw(weather, 0) - inside_kw),
    )
