"""A weather year from a plain table of measurements, such as Open-Meteo's."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Integers
from ..core.calendar import (
    DAY_S,
    HOUR_S,
    HOURS_PER_YEAR,
    MONTH_DAYS,
    MONTH_START_DAYS,
    STEP_S,
    STEPS_PER_DAY,
    month_of,
)
from ..core.errors import InputError
from ..core.text import FilePath
from ..files.cells import holds_value, parse_number
from ..files.clock import STANDARD_OFFSET_S, spell
from ..files.columns import settle_unit, value_columns
from ..files.dates import choose_sources
from ..files.options import ReadOptions
from ..files.series import JITTER, step_means
from ..files.table import Table, read_table
from ..files.times import SIMULATED_YEAR_START_S, find_time_columns, read_times
from . import derived
from .generator import BRUSSELS
from .rows import MAX_GAP_HOURS, Rows, bridge, complete, is_known
from .sun import ZERO_C_IN_K, sun_direction
from .year import COLUMN_RANGES, SUN_COLUMNS, Weather

# A column is the first quantity whose pattern it matches.
_NAMES = {
    "other": r"apparent|feels|soil|sky|wet ?bulb|indoor|gust|clear|tilted|long ?wave|terrestrial|duration"
    r"|infrared|illum|uncert|quality|\b(min|max|low|mid|high|source|flag|qc|lux)\b",
    "dew_point_c": r"dew|dauw",
    "humidity_percent": r"humid|vocht|\brh(um)?\b",
    "wind_direction_deg": r"wind ?(dir|richting)|^wd",
    "wind_m_s": r"wind|^ws",
    "direct_normal_w_m2": r"direct normal|\bdni\b",
    "direct_horizontal_w_m2": r"^direct (radiation|horizontal)",
    "diffuse_w_m2": r"diffu|\bdhi\b",
    "global_w_m2": r"short ?wave|global|glo ?hor|\b(ghi|sun|solar|zon)\b|radiation|irradiance|straling",
    "opaque_cloud_tenths": r"cloud|bewolking|\bcld\b",
    "outdoor_c": r"temp|outdoor|dry ?bul|\bt ?2 ?m\b",
}
# Symbols mean something only in their set, which a table must have at least three of. These are those of
# PVGIS and of the German test reference years.
_SYMBOLS = (
    {"T2m": "temperature", "WS10m": "wind (m/s)", "WD10m": "wind direction"}
    | {"G(h)": "global", "Gb(n)": "direct normal", "Gd(h)": "diffuse"},
    {"t": "temperature", "WG": "wind (m/s)", "WR": "wind direction", "N": "cloud (oktas)", "RF": "humidity"}
    | {"B": "direct horizontal", "D": "diffuse"},
)
_DATE_PARTS = {"year": "year|yyyy|jaar|jahr", "month": "month|mm|mo|maand|monat", "day": "day|dd|dy|dag|tag"}
_NEEDED = {"outdoor_c": "temperature", "wind_m_s": "wind speed", "global_w_m2": "global sun"}
_WIND_UNITS = {
    "m/s": r"\b(m s|ms|mps)\b",
    "km/h": r"\b(km ?[hu]r?|kph)\b",
    "kn": r"\b(kn|kts?|knots)\b",
    "mph": r"\bmph\b",
}
_M_S_PER_UNIT = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704}
_OPEN_METEO_WIND = re.compile(r"wind ?speed 10m")
_WINDIEST_MEAN_M_S = 8.0
_DRIEST_MEDIAN_PERCENT = 15.0
_NIGHT_NOISE_W_M2 = 20.0
_JULY = 6
_TIME_S = np.arange(HOURS_PER_YEAR, dtype=np.float64) * HOUR_S

_log = logging.getLogger(__name__)


def read_weather_table(path: FilePath, options: ReadOptions) -> Weather:
    """A year from a table with temperature, wind and global sun. Whatever else it lacks is derived."""
    table = _with_dates(_with_plain_names(read_table(path, options)))
    columns = _find_columns(table)
    station = _station(table)
    place = station or _place(table)
    time_s = _standard_time_s(table, place[2], is_local=station is not None)
    if is_typical := _is_typical_year(time_s):
        table, time_s = _as_one_year(table, time_s)
    hours_s = _choose_hours_s(table, time_s)
    weekday_sources = None if is_typical else _weekday_sources(time_s, options)
    table, time_s = _rows_near(table, time_s, hours_s)
    lines = table.lines[np.minimum(np.searchsorted(time_s, hours_s), time_s.size - 1)]
    hourly = {
        name: _at_hours(table, name, time_s, _values(table, name, columns[name]), hours_s) for name in columns
    }
    if (direct_w_m2 := hourly.pop("direct_horizontal_w_m2", None)) is not None:
        hourly["global_w_m2"] = direct_w_m2 + hourly["diffuse_w_m2"]
    rows = Rows(path, lines, hourly)
    # A year that was cut at midnight in another zone lacks an hour or two at one end.
    is_beyond = (hours_s < time_s[0] + HOUR_S) | (hours_s > time_s[-1] - HOUR_S)
    known = {}
    for name in COLUMN_RANGES:
        if name in hourly and is_known(rows, name).mean() > 0.5:
            bridged = bridge(name, hourly[name], is_known(rows, name))
            hourly[name] = np.where(is_beyond & np.isnan(hourly[name]), bridged, hourly[name])
        elif name not in _NEEDED:
            continue
        known[name] = complete(rows, name, options.gaps == "interpolate")
    sun_height = sun_direction(_TIME_S - HOUR_S / 2, *place).up
    _notice_sun_out_of_step(path, known["global_w_m2"], sun_height)
    _derive_the_rest(path, known, hourly.get("humidity_percent"), sun_height)
    return Weather(Path(path).name, place[0], place[1], place[2], **known, weekday_sources=weekday_sources)


def _with_plain_names(table: Table) -> Table:
    """Symbols are spelt out, and a unit that the title gives beside a column's name joins that name."""
    symbols = next((each for each in _SYMBOLS if len(each.keys() & table.names) >= 3), {})
    units = {row[0]: f" ({row[1]})" for row in table.title if len(row) == 2 and not holds_value(row[1])}
    return replace(table, names=[symbols.get(name, name + units.get(name, "")) for name in table.names])


def _with_dates(table: Table) -> Table:
    """Columns for the month, the day and perhaps the year become one of dates."""
    year, month, day = (
        next((column for column, key in enumerate(table.keys) if re.fullmatch(pattern, key)), None)
        for pattern in _DATE_PARTS.values()
    )
    if month is None or day is None or {"date", "stamp"} & set(table.kinds):
        return table
    cells, names = table.cells.copy(), list(table.names)
    cells[day] = ("2019" if year is None else cells[year]) + "-" + cells[month] + "-" + cells[day]
    names[day] = "date"
    return replace(table, names=names, cells=cells)


def _find_columns(table: Table) -> dict[str, int]:
    found: dict[str, list[int]] = {}
    for column in value_columns(table):
        name = next(
            (name for name, pattern in _NAMES.items() if re.search(pattern, table.keys[column])), "other"
        )
        found.setdefault(name, []).append(column)
    found.pop("other", None)
    has_parts = "global_w_m2" not in found and {"direct_horizontal_w_m2", "diffuse_w_m2"} <= found.keys()
    if not has_parts:
        found.pop("direct_horizontal_w_m2", None)
    if absent := [
        _NEEDED[name] for name in _NEEDED if name not in found and not (has_parts and name in SUN_COLUMNS)
    ]:
        raise InputError(
            f"{table.path} has no LOCATION line, so it is read as a table, but none of its columns "
            f"({', '.join(map(repr, table.names))}) holds {' or '.join(absent)}. "
            "Name them temperature_c, wind_m_s and global_w_m2."
        )
    for name, columns in found.items():
        usual = [c for c in columns if re.search(r"\b(2|10) ?m\b|opaque|opq", table.keys[c])] or columns
        if len(usual) > 1 and name in _NEEDED:
            names = ", ".join(repr(table.names[column]) for column in usual)
            raise InputError(f"{table.path}: the {_NEEDED[name]} may be in any of {names}. Keep one.")
        found[name] = usual
    return {name: columns[0] for name, columns in found.items()}


def _station(table: Table) -> tuple[float, float, float] | None:
    """The place, if the title is a station's line, which ends with zone, latitude, longitude and height."""
    try:
        offset_h, latitude_deg, longitude_deg, _ = map(float, list(filter(None, table.title[0]))[3:])
    except (IndexError, ValueError):
        return None
    return (latitude_deg, longitude_deg, offset_h) if abs(longitude_deg / 15 - offset_h) < 3.5 else None


def _place(table: Table) -> tuple[float, float, float]:
    """Latitude, longitude, and the hours by which local standard time is ahead of UTC."""
    texts = table.about("latitude", "lat"), table.about("longitude", "lon")
    if not any(texts):
        _log.warning("%s gives no latitude and longitude, so the sun's path is that of Brussels.", table.path)
        return BRUSSELS
    try:
        latitude_deg, longitude_deg = (float((text or "").replace(",", ".").rstrip("°")) for text in texts)
        is_central_european = 35 < latitude_deg < 72 and 2 < longitude_deg < 23
        return latitude_deg, longitude_deg, 1.0 if is_central_european else float(round(longitude_deg / 15))
    except (ValueError, OverflowError):
        raise InputError(
            f"{table.path}: give both latitude and longitude in degrees, as 50.9 and 4.53."
        ) from None


def _standard_time_s(table: Table, utc_offset_h: float, is_local: bool) -> Floats:
    starts, ends = find_time_columns(table)
    columns = ends or starts
    assert columns is not None
    times, end_times = read_times(table, columns)
    times = end_times or times
    if times.is_simulated or is_local:
        return times.written_s
    return times.standard_s(table) - STANDARD_OFFSET_S + utc_offset_h * HOUR_S


def _months(time_s: Floats) -> Integers:
    """Since 1970."""
    return time_s.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def _is_typical_year(time_s: Floats) -> bool:
    """Whether it has each month once, but not in a row: each is taken from another year."""
    months, rows = np.unique(_months(time_s), return_counts=True)
    months = months[rows > rows.max() / 2]
    return sorted(months % 12) == list(range(12)) and bool(np.ptp(months) > 11)


def _as_one_year(table: Table, time_s: Floats) -> tuple[Table, Floats]:
    """With the months in the simulated year. 29 February gives way to 1 March."""
    months = _months(time_s)
    in_month_s = time_s - months.astype("datetime64[M]").astype("datetime64[s]").astype(np.float64)
    time_s = SIMULATED_YEAR_START_S + DAY_S * np.take(MONTH_START_DAYS, months % 12) + in_month_s
    is_leap_day = in_month_s >= DAY_S * np.take(MONTH_DAYS, months % 12)
    kept = ~(is_leap_day & np.isin(time_s, time_s[~is_leap_day]))
    return table.rows(kept), time_s[kept]


def _weekday_sources(time_s: Floats, options: ReadOptions) -> Integers:
    """For each simulated day, the day of the year that a price file of the same dates would give it."""
    first_day, end_day = round(time_s.min() / DAY_S), round(time_s.max() / DAY_S)
    sources = choose_sources(range(first_day * STEPS_PER_DAY, end_day * STEPS_PER_DAY), options)[0][
        ::STEPS_PER_DAY
    ]
    dates = pd.to_datetime(first_day + sources // STEPS_PER_DAY, unit="D")
    days = (
        dates.day_of_year - 1 - (dates.is_leap_year & (dates.day_of_year >= 60))
    )  # 28 February serves the 29th
    return np.where(sources < 0, np.arange(sources.size), days)


def _choose_hours_s(table: Table, time_s: Floats) -> Floats:
    """The file's moment for each hour of the year. Dates are kept, and 29 February is left out."""
    options, first_s, last_s = table.options, time_s.min(), time_s.max()
    years = np.arange(int(spell(first_s)[:4]) - 1, int(spell(last_s)[:4]) + 2)
    months = month_of(_TIME_S)
    month_starts = (12 * (years[:, None] - 1970) + np.arange(12)).astype("datetime64[M]")
    in_month_s = _TIME_S - _TIME_S[np.searchsorted(months, months)]
    moments_s = month_starts.astype("datetime64[s]").astype(np.float64)[:, months] + in_month_s
    outside = (moments_s < first_s) | (moments_s > last_s)
    lacking = np.stack([np.bincount(months, each) for each in outside])[:, months]
    wanted = options.year if options.winter is None else options.winter + (months < _JULY)
    is_other = np.zeros_like(outside) if wanted is None else years[:, None] != wanted + 0 * months
    # Hours in the file come first, then the year that was asked for, whole months, and the latest year.
    rank = np.lexsort((-moments_s, lacking > MAX_GAP_HOURS, is_other, outside), axis=0)[0]
    chosen = rank, np.arange(HOURS_PER_YEAR)
    cover = f"{table.path} runs from {spell(first_s)} to {spell(last_s)}"
    if outside[chosen].sum() > MAX_GAP_HOURS:
        raise InputError(f"{cover}, but weather must cover a whole year. Download twelve months or more.")
    if is_other[chosen].sum() > MAX_GAP_HOURS:
        whole = [
            f"--year {year}" for year, each in zip(years, outside, strict=True) if each.sum() <= MAX_GAP_HOURS
        ]
        choices = " or ".join(
            [*(f"pass {flag}" for flag in whole), "choose no year, for its latest twelve months"]
        )
        raise InputError(f"{cover}, so it lacks part of the year that was asked for. Instead, {choices}.")
    if wanted is None and last_s - first_s > 367 * DAY_S:
        _log.warning("%s. Its latest whole months are used; choose others with --year or --winter.", cover)
    hours_s: Floats = moments_s[chosen]
    return hours_s


def _rows_near(table: Table, time_s: Floats, hours_s: Floats) -> tuple[Table, Floats]:
    """The rows of the hours that are used, in order of time, so that faults elsewhere do not matter."""
    hours = hours_s // HOUR_S
    near = np.flatnonzero(np.isin(time_s // HOUR_S, np.append(hours, hours - 1)))
    near = near[np.argsort(time_s[near], kind="stable")]
    near = near[~table.cells.iloc[near].assign(time_s=time_s[near]).duplicated().to_numpy()]
    table, time_s = table.rows(near), time_s[near]
    if near.size < HOURS_PER_YEAR / JITTER:
        raise InputError(
            f"{table.path} has {near.size:,} rows in the year that is used. It needs one for every hour."
        )
    if (same := np.flatnonzero(np.diff(time_s) == 0)).size:
        raise table.error(
            same[0] + 1, f"line {table.lines[same[0]]} has the same time, with other values. Keep one."
        )
    return table, time_s


def _values(table: Table, name: str, column: int) -> Floats:
    """One column in our unit. An impossible value stays, for the check of the whole year to name it."""
    values, key = table.numbers(column, below_thousand=not name.endswith("_w_m2")), table.keys[column]
    typical = pd.Series(values).median()
    if name in ("outdoor_c", "dew_point_c"):
        if re.search(r"\b(f|deg ?f|fahrenheit)\b", key):
            return (values - 32) / 1.8
        if 35 < typical < 150:
            raise table.error(
                0, f"{table.names[column]!r} is too warm for Celsius. For Fahrenheit, add (F) to its name."
            )
        return values - (ZERO_C_IN_K if typical > 150 else 0.0)
    if name == "wind_m_s":
        return values * _M_S_PER_UNIT[_wind_unit(table, column, typical)]
    if name == "opaque_cloud_tenths":
        if re.search("o[ck]ta", key):
            return 1.25 * np.where(values == 9, 8, values)  # 9 stands for a sky that fog hides
        in_percent = "%" in key or (values > 10).mean() > 0.05
        is_share = not (values > 1).any() and "tenths" not in key
        return values * (0.1 if in_percent else 10 if is_share else 1)
    if name.endswith("_w_m2"):
        if re.search(r"\b([km]?j|kwh?)\b", key):
            raise table.error(0, f"{table.names[column]!r} is not in W/m2. Convert it, and its name.")
        return np.where((values < 0) & (values > -_NIGHT_NOISE_W_M2), 0.0, values)
    return values


def _wind_unit(table: Table, column: int, typical: float) -> str:
    given = table.options.wind_unit
    if given is None and _OPEN_METEO_WIND.fullmatch(table.keys[column]) and typical > _WINDIEST_MEAN_M_S:
        _log.warning(
            "%s: its wind is taken in km/h, Open-Meteo's default. --wind-unit changes that.", table.path
        )
        given = "km/h"
    return settle_unit(table, column, _WIND_UNITS, given, "--wind-unit")


def _at_hours(table: Table, name: str, time_s: Floats, values: Floats, hours_s: Floats) -> Floats:
    """The sun's mean over the hour up to each moment, and other values at the moment. NaN in gaps."""
    usual_s = min(float(np.median(np.diff(time_s))), HOUR_S)
    low, high = COLUMN_RANGES.get("global_w_m2" if name.endswith("_w_m2") else name, (0.0, 110.0))
    # An impossible value must not hide in a mean, but one that is a whole hour's is named later on.
    known = (values >= low) & (values <= high) if usual_s < HOUR_S else ~np.isnan(values)
    time_s, values = time_s[known], values[known]
    if time_s.size < 2:
        return np.full(HOURS_PER_YEAR, np.nan)
    spacing_s = np.diff(time_s)
    joined = spacing_s <= max(JITTER * usual_s, HOUR_S)
    if name.endswith("_w_m2"):
        if (offset_h := parse_number(table.about("irradiance time offset") or "")) is not None:
            # The sun is that of one instant, this long after the row's time. The hour's middle stands for it.
            values = np.interp(time_s - usual_s / 2, time_s + HOUR_S * np.fmin(*offset_h[:2]), values)
        held_s = np.where(joined, spacing_s, usual_s)
        if table.options.stamps == "start" and find_time_columns(table)[1] is None:
            start_s, end_s = time_s, time_s + np.append(held_s, usual_s)
        else:
            start_s, end_s = time_s - np.append(usual_s, held_s), time_s
        first_s, per_hour = hours_s.min() - HOUR_S, HOUR_S // STEP_S
        steps = int((hours_s.max() - first_s) // STEP_S)
        means = (
            step_means(start_s, end_s, values, int(first_s // STEP_S), steps)
            .reshape(-1, per_hour)
            .mean(axis=1)
        )
        return np.array(means[((hours_s - hours_s.min()) // HOUR_S).astype(np.int64)])
    before = np.searchsorted(time_s, hours_s, side="right") - 1
    is_inside = (before >= 0) & (np.append(joined, False)[before] | (time_s[before] == hours_s))
    at_hours = values[before] if name == "wind_direction_deg" else np.interp(hours_s, time_s, values)
    return np.where(is_inside, at_hours, np.nan)


def _notice_sun_out_of_step(path: FilePath, global_w_m2: Floats, sun_height: Floats) -> None:
    """A wrong time zone shows as a daily cycle of sunshine that runs ahead of the sun or behind it."""
    turn = np.exp(2j * np.pi * _TIME_S / DAY_S)
    lag_h = np.angle((global_w_m2 @ turn) / (np.maximum(sun_height, 0) @ turn)) * 24 / (2 * np.pi)
    if abs(lag_h) > 0.7:
        _log.warning(
            "%s: its sunshine comes %.1f hours too %s. Check --time-zone, --stamps and the longitude.",
            *(path, abs(lag_h), "late" if lag_h > 0 else "early"),
        )


def _derive_the_rest(
    path: FilePath, known: dict[str, Floats], humidity: Floats | None, sun_height: Floats
) -> None:
    outdoor_c, global_w_m2, methods = known["outdoor_c"], known["global_w_m2"], []
    if "diffuse_w_m2" not in known and "direct_normal_w_m2" in known:
        known["diffuse_w_m2"] = np.maximum(
            global_w_m2 - known["direct_normal_w_m2"] * np.maximum(sun_height, 0), 0
        )
    if "diffuse_w_m2" not in known:
        known["diffuse_w_m2"] = derived.diffuse_sun_w_m2(global_w_m2, sun_height)
        methods.append("direct and diffuse sun (Erbs et al., 1982)")
    if "direct_normal_w_m2" not in known:
        known["direct_normal_w_m2"] = derived.direct_normal_w_m2(
            global_w_m2, known["diffuse_w_m2"], sun_height
        )
    if "dew_point_c" not in known:
        known["dew_point_c"] = derived.dew_point_from_minimum_c(outdoor_c)
        if humidity is not None and pd.Series(humidity).median() > _DRIEST_MEDIAN_PERCENT:
            from_humidity_c = derived.dew_point_from_humidity_c(outdoor_c, humidity)
            known["dew_point_c"] = np.where(
                (humidity > 0) & (humidity < 110), from_humidity_c, known["dew_point_c"]
            )
            methods.append("the dew point (from the humidity)")
        else:
            unusable = "" if humidity is None else ", as the humidity is no plausible percentage"
            methods.append(f"the dew point (each day's lowest temperature{unusable})")
    if "opaque_cloud_tenths" not in known:
        known["opaque_cloud_tenths"] = derived.cloud_tenths(global_w_m2, sun_height)
        methods.append("cloud cover (Kasten and Czeplak, 1980)")
    if "wind_direction_deg" not in known:
        known["wind_direction_deg"] = np.full(HOURS_PER_YEAR, derived.PREVAILING_WIND_DEG)
        methods.append("the wind's direction (always south-west)")
    if methods:
        _log.warning("%s: these are derived, not measured: %s.", path, "; ".join(methods))
