"""Weather years from EnergyPlus (`.epw`) and Modelica (`.mos`) files, read without pandas."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.calendar import HOUR_S, HOURS_PER_YEAR, MONTH_DAYS, MONTH_START_DAYS
from ..core.errors import InputError
from ..core.text import FilePath, read_text
from ..files.options import ReadOptions
from .year import COLUMN_RANGES, Weather

__all__ = ["read_weather_file"]

MAX_WEATHER_BYTES = 20_000_000
MAX_GAP_HOURS = 24
STEFAN_BOLTZMANN_W_M2_K4 = 5.670374e-8
ZERO_C_IN_K = 273.15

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
_ROW_START = re.compile(r'[\s"]*\d')

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Rows:
    """Rows of numbers, with the line of the file that each came from."""

    path: FilePath
    lines: Integers
    columns: dict[str, Floats]

    def take(self, which: Integers) -> "_Rows":
        return _Rows(self.path, self.lines[which], {name: self.columns[name][which] for name in self.columns})

    def error(self, row: int | np.integer, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")


def read_weather_file(path: FilePath, options: ReadOptions | None = None) -> Weather:
    """The year in an `.epw` or `.mos` file, at the place and in the time zone of its LOCATION line.

    Of `options`, only `gaps="interpolate"` applies: it bridges missing values for up to a day.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".epw", ".mos"):
        raise InputError(f"{path} is not a weather file. Give one that ends in .epw or .mos.")
    text = read_text(path, MAX_WEATHER_BYTES)
    location = _LOCATION.search(text)
    if location is None:
        raise InputError(f"{path} has no LOCATION line, which the sun's position needs. Download it again.")
    separator = location[1]
    latitude_deg, longitude_deg, utc_offset_h = _place(path, location[2], separator)
    rows = _epw_year(path, text, separator) if suffix == ".epw" else _mos_year(path, text)
    _cloud_from_infrared(rows)
    interpolate = options is not None and options.gaps == "interpolate"
    columns = {name: _complete(rows, name, interpolate) for name in COLUMN_RANGES}
    return Weather(Path(path).name, latitude_deg, longitude_deg, utc_offset_h, **columns)


def _number(field: str) -> float:
    """NaN for an empty field. A comma can only be left in a field as a decimal mark."""
    return float(field.strip('" \t\xa0').replace(",", ".") or "nan")


def _place(path: FilePath, line: str, separator: str) -> list[float]:
    """Latitude, longitude and time zone, counted from the end because a place name may hold a comma."""
    try:
        numbers = [_number(field) for field in line.rstrip(f'{separator}" \t').split(separator)[-4:]]
    except ValueError:
        numbers = []
    if len(numbers) < 4 or np.isnan(numbers).any():
        raise InputError(f"{path}: its LOCATION must end with latitude, longitude, time zone and elevation.")
    return numbers[:3]


def _parse(path: FilePath, text: str, separator: str | None, fields: dict[str, int]) -> _Rows:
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
    return _Rows(path, np.array(lines), dict(zip(fields, np.array(rows).T, strict=True)))


def _mos_year(path: FilePath, text: str) -> _Rows:
    rows = _parse(path, text, None, {"time_s": 0, **_MOS_FIELDS})
    # Some files close the year with a row at its last instant, which is the first again.
    rows = rows.take(np.flatnonzero(rows.columns["time_s"] != HOURS_PER_YEAR * HOUR_S))
    return _in_order(rows, rows.columns["time_s"] / HOUR_S)


def _epw_year(path: FilePath, text: str, separator: str) -> _Rows:
    rows = _parse(path, text, separator, {"month": 1, "day": 2, "hour": 3, **_EPW_FIELDS})
    rows = rows.take(np.flatnonzero((rows.columns["month"] != 2) | (rows.columns["day"] != 29)))
    month, day, hour = (rows.columns[name] for name in ("month", "day", "hour"))
    valid = np.isin(month, range(1, 13)) & np.isin(hour, range(1, 25))
    index = np.where(valid, month - 1, 0).astype(np.int64)
    valid &= (day >= 1) & (day <= np.array(MONTH_DAYS)[index])
    if not valid.all():
        raise rows.error(np.argmin(valid), "a row must start with year, month, day and an hour from 1 to 24.")
    day_of_year = np.array(MONTH_START_DAYS)[index] + day - 1
    year = _in_order(rows, 24 * day_of_year + hour - 1)
    # Hour 1 ends at 01:00, so the year's last row is the one for midnight on 1 January.
    return year.take(np.roll(np.arange(HOURS_PER_YEAR), 1))


def _in_order(rows: _Rows, hour_of_year: Floats) -> _Rows:
    order = np.argsort(hour_of_year, kind="stable")
    wrong = np.flatnonzero(hour_of_year[order] != np.arange(order.size))
    need = "A weather file needs one row for each hour of one whole year"
    if wrong.size:
        raise rows.error(order[wrong[0]], f"an hour is missing or repeated here. {need}.")
    if order.size != HOURS_PER_YEAR:
        raise InputError(f"{rows.path} has {order.size} hours. {need} ({HOURS_PER_YEAR}).")
    return rows.take(order)


def _is_known(rows: _Rows, name: str) -> Flags:
    low, high = COLUMN_RANGES[name]
    return (rows.columns[name] >= low) & (rows.columns[name] <= high)


def _cloud_from_infrared(rows: _Rows) -> None:
    """Where cloud is missing, take the cover at which the house's sky model gives the file's infrared."""
    infrared_w_m2 = rows.columns["infrared_w_m2"]
    derive = ~_is_known(rows, "opaque_cloud_tenths") & (infrared_w_m2 > 0) & (infrared_w_m2 < 1000)
    derive &= _is_known(rows, "outdoor_c") & _is_known(rows, "dew_point_c")
    if not derive.any():
        return
    outdoor_k = rows.columns["outdoor_c"][derive] + ZERO_C_IN_K
    dew_point_k = np.minimum(rows.columns["dew_point_c"][derive] + ZERO_C_IN_K, outdoor_k)
    clear_emissivity = 0.787 + 0.764 * np.log(dew_point_k / ZERO_C_IN_K)
    gain = infrared_w_m2[derive] / (clear_emissivity * STEFAN_BOLTZMANN_W_M2_K4 * outdoor_k**4)
    tenths = np.linspace(0, 10, 101)
    gains = 1 + 0.0224 * tenths - 0.0035 * tenths**2 + 0.00028 * tenths**3
    rows.columns["opaque_cloud_tenths"][derive] = np.interp(gain, gains, tenths)
    _log.warning("%s: cloud cover for %d hours is derived from the infrared.", rows.path, derive.sum())


def _complete(rows: _Rows, name: str, interpolate: bool) -> Floats:
    values, known = rows.columns[name], _is_known(rows, name)
    if known.all():
        return values
    hours = np.flatnonzero(known)
    longest = np.diff(hours, append=hours[0] + HOURS_PER_YEAR).max() - 1 if hours.size else HOURS_PER_YEAR
    if longest > MAX_GAP_HOURS or not interpolate:
        missing = np.flatnonzero(~known)
        first = missing[np.argmin(rows.lines[missing])]
        remedy = "Mend the file, or pass --gaps interpolate."
        if longest > MAX_GAP_HOURS:
            remedy = f"A gap of {longest} hours is too long to interpolate: use another file."
        raise rows.error(
            first,
            f"{name} is {values[first]:g}, which marks a missing value or is impossible "
            f"(hours like this: {missing.size}). {remedy}",
        )
    is_angle = name == "wind_direction_deg"
    points = np.exp(1j * np.radians(values[known])) if is_angle else values[known]
    bridged = np.interp(np.arange(HOURS_PER_YEAR), hours, points, period=HOURS_PER_YEAR)
    return np.where(known, values, np.angle(bridged, deg=True) % 360 if is_angle else bridged.real)
