"""Weather years from EnergyPlus (`.epw`) and Modelica (`.mos`) files, read without pandas."""

import logging
import re
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import DAYS_PER_YEAR, HOUR_S, HOURS_PER_YEAR, MONTH_DAYS, MONTH_START_DAYS, day_name
from ..core.errors import InputError
from ..core.text import ZIP_MARK, FilePath, check_size, decode, read_bytes
from ..files.options import ReadOptions
from .rows import MAX_GAP_HOURS, Rows, bridge, complete, is_known
from .sun import sky_temperature_k
from .year import COLUMN_RANGES, Weather

__all__ = ["read_weather_file"]

MAX_WEATHER_BYTES = 20_000_000
STEFAN_BOLTZMANN_W_M2_K4 = 5.670374e-8

# Counted from 0. An EPW row has five fields more in front of these than a `.mos` row has.
_MOS_FIELDS = {
    "outdoor_c": 1,
    "dew_point_c": 2,
    "infrared_w_m2": 7,
    "global_w_m2": 8,
    "direct_normal_w_m2": 9,
    "diffuse_w_m2": 10,
    "wind_direction_deg": 15,
    "wind_m_s": 16,
    "opaque_cloud_tenths": 18,
}
_EPW_FIELDS = {name: field + 5 for name, field in _MOS_FIELDS.items()}
_LOCATION = re.compile(r'^[#"\s]{0,9}location["\s]{0,9}([,;\t])(.*)', re.IGNORECASE | re.MULTILINE)
_LATITUDE_FIELD = 5
_MOS_MARK = re.compile(
    r"^(double|float) \w+ ?\(\d|^#location([,;\t][^,;\t\n]*){8}", re.IGNORECASE | re.MULTILINE
)
_EPW_MARK = re.compile(r'^"?data periods', re.IGNORECASE | re.MULTILINE)
_MISSING_DIRECTIONS = (999, 9999, -999, -9999)
_ROW_START = re.compile(r'[\s"]*\d')

_log = logging.getLogger(__name__)


def read_weather_file(path: FilePath, options: ReadOptions | None = None) -> Weather:
    """The year in an EPW file, a `.mos` file or a table of measurements, whatever the file's extension.

    `options.gaps="interpolate"` bridges missing values for up to a day. The other options apply to tables.
    """
    options = options or ReadOptions()
    content = read_bytes(path)
    text = "" if content.startswith(ZIP_MARK) else decode(content, path)
    suffix, location = Path(path).suffix.lower(), _LOCATION.search(text)
    has_place = location is not None and _place(location[2], location[1]) is not None
    is_mos = bool(_MOS_MARK.search(text)) or (suffix == ".mos" and not _EPW_MARK.search(text))
    if not (is_mos or has_place or _EPW_MARK.search(text) or (suffix == ".epw" and location)):
        from .table import read_weather_table  # only tables need pandas

        return read_weather_table(path, options)
    check_size(path, len(content), MAX_WEATHER_BYTES)
    if location is None:
        raise InputError(f"{path} has no LOCATION line, which the sun's position needs. Download it again.")
    if (place := _place(location[2], location[1])) is None:
        raise InputError(f"{path}: its LOCATION must end with latitude, longitude, time zone and elevation.")
    interpolate = options.gaps == "interpolate"
    rows = _mos_year(path, text, interpolate) if is_mos else _epw_year(path, text, location[1], interpolate)
    _wrap_wind_directions(rows, is_mos)
    _cloud_from_infrared(rows)
    columns = {name: complete(rows, name, interpolate) for name in COLUMN_RANGES}
    return Weather(Path(path).name, place[0], place[1], place[2], **columns, weekday_sources=None)


def _number(field: str) -> float:
    """NaN for an empty field. A comma can only be left in a field as a decimal mark."""
    return float(field.strip('" \t\xa0').replace(",", ".") or "nan")


def _place(line: str, separator: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and time zone. A comma in the name shifts them, and more fields may follow."""
    fields = line.rstrip(f'{separator}" \t').split(separator)
    found = []
    for first in {_LATITUDE_FIELD, *range(_LATITUDE_FIELD, len(fields) - 3), max(len(fields) - 4, 0)}:
        try:
            latitude, longitude, offset_h = map(_number, fields[first : first + 3])
        except ValueError:
            continue
        if abs(latitude) <= 90 and abs(longitude) <= 180 and -12 <= offset_h <= 14:
            is_far_from_zone = abs((longitude / 15 - offset_h + 12) % 24 - 12) > 3.5
            may_be_station_number = fields[first].strip('" ').isdigit()
            rank = (is_far_from_zone, may_be_station_number, first < _LATITUDE_FIELD, first)
            found.append((rank, (latitude, longitude, offset_h)))
    return min(found)[1] if found else None


def _parse(path: FilePath, text: str, separator: str | None, fields: dict[str, int]) -> Rows:
    lines, rows = [], []
    for number, line in enumerate(text.split("\n"), start=1):
        if not _ROW_START.match(line):
            continue
        cells = line.split(separator)
        try:
            rows.append([_number(cells[field]) for field in fields.values()])
        except (IndexError, ValueError):
            raise InputError(
                f"{path}, line {number}: this row is cut short or has text for a number. "
                "Mend it, or download the file again."
            ) from None
        lines.append(number)
    if not rows:
        raise InputError(f"{path} has no rows of weather. Download it again.")
    return Rows(path, np.array(lines), dict(zip(fields, np.array(rows).T, strict=True)))


def _mos_year(path: FilePath, text: str, interpolate: bool) -> Rows:
    rows = _parse(path, text, None, {"time_s": 0, **_MOS_FIELDS})
    hours = rows.columns["time_s"] / HOUR_S
    # The year's last instant is its first again, so that row counts only if the first is absent.
    kept = np.flatnonzero((hours != HOURS_PER_YEAR) | (0 not in hours))
    return _in_order(rows.take(kept), np.where(hours == HOURS_PER_YEAR, 0, hours)[kept], interpolate)


def _epw_year(path: FilePath, text: str, separator: str, interpolate: bool) -> Rows:
    rows = _parse(path, text, separator, {"month": 1, "day": 2, "hour": 3, **_EPW_FIELDS})
    rows = rows.take(np.flatnonzero((rows.columns["month"] != 2) | (rows.columns["day"] != 29)))
    month, day, hour = (rows.columns[name] for name in ("month", "day", "hour"))
    valid = np.isin(month, range(1, 13)) & np.isin(hour, range(1, 25))
    index = np.where(valid, month - 1, 0).astype(np.int64)
    valid &= (day >= 1) & (day <= np.array(MONTH_DAYS)[index])
    if not valid.all():
        raise rows.error(np.argmin(valid), "a row must start with year, month, day and an hour from 1 to 24.")
    day_of_year = np.array(MONTH_START_DAYS)[index] + day - 1
    # Hour 1 ends at 01:00, so the year's last row is the one for midnight on 1 January.
    return _in_order(rows, (24 * day_of_year + hour) % HOURS_PER_YEAR, interpolate)


def _in_order(rows: Rows, hour_of_year: Floats, interpolate: bool) -> Rows:
    """A row for each hour of the year. An absent hour has no values, but for the first, which files skip."""
    order = np.argsort(hour_of_year, kind="stable")
    rows, hours = rows.take(order), hour_of_year[order]
    wrong = ~np.isin(hours, range(HOURS_PER_YEAR)) | (np.diff(hours, prepend=-1) == 0)
    absent = np.setdiff1d(range(HOURS_PER_YEAR), hours)
    first, last = (day_name(int(each) // 24 % DAYS_PER_YEAR) for each in np.nan_to_num(hours[[0, -1]]))
    cover = f"The file has {hours.size} hours, from {first} to {last}; a year has {HOURS_PER_YEAR}."
    if wrong.any():
        raise rows.error(np.argmax(wrong), f"this hour is repeated, or is no whole hour of the year. {cover}")
    skips_first_hour = absent.size == 1 and absent[0] <= 1
    if absent.size and not skips_first_hour:
        is_short = np.diff(hours, append=hours[0] + HOURS_PER_YEAR).max() <= MAX_GAP_HOURS + 1
        if not (is_short and interpolate):
            remedy = "Mend it, or pass --gaps interpolate." if is_short else "Use a file of a whole year."
            after = np.flatnonzero(np.diff(hours, prepend=hours[0]) > 1)
            row, side = (after[0], "before") if after.size else (-1, "after")
            raise rows.error(row, f"an hour is missing {side} this row. {cover} {remedy}")
    year = rows.take(np.minimum(np.searchsorted(hours, range(HOURS_PER_YEAR)), hours.size - 1))
    for name in COLUMN_RANGES.keys() | {"infrared_w_m2"}:
        values = year.columns[name]
        values[absent] = np.nan
        if skips_first_hour:
            values[absent] = bridge(name, values, ~np.isnan(values) | np.isnan(values).all())[absent]
    return year


def _wrap_wind_directions(rows: Rows, is_mos: bool) -> None:
    """Some files count on past 360 or below 0, so that interpolation never turns the long way round."""
    degrees = rows.columns["wind_direction_deg"]
    outside, is_code = (degrees < 0) | (degrees > 360), np.isin(degrees, _MISSING_DIRECTIONS)
    if not (is_mos and (outside & ~is_code).any()):
        outside &= ~is_code
    degrees[outside & np.isfinite(degrees)] %= 360


def _cloud_from_infrared(rows: Rows) -> None:
    """Where cloud is missing, take the cover at which the house's sky model gives the file's infrared."""
    infrared_w_m2 = rows.columns["infrared_w_m2"]
    derive = ~is_known(rows, "opaque_cloud_tenths") & (infrared_w_m2 > 0) & (infrared_w_m2 < 1000)
    derive &= is_known(rows, "outdoor_c") & is_known(rows, "dew_point_c")
    if not derive.any():
        return
    # Cloud multiplies the clear sky's radiation by a factor that depends on nothing else.
    clear_k = sky_temperature_k(
        rows.columns["outdoor_c"][derive], rows.columns["dew_point_c"][derive], np.zeros(1)
    )
    gain = infrared_w_m2[derive] / (STEFAN_BOLTZMANN_W_M2_K4 * clear_k**4)
    tenths = np.linspace(0, 10, 101)
    sky_k = sky_temperature_k(np.zeros(1), np.zeros(1), tenths)
    rows.columns["opaque_cloud_tenths"][derive] = np.interp(gain, (sky_k / sky_k[0]) ** 4, tenths)
    _log.warning("%s: cloud cover for %d hours is derived from the infrared.", rows.path, derive.sum())
