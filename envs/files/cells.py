"""What one cell's text says: a number, a date, a clock time or nothing."""

import re
import unicodedata
from typing import NamedTuple

MISSING = frozenset(
    {"", "-", "--", "n/e", "n/a", "#n/a", "na", "nan", "null", "none", "unknown", "unavailable"}
)
MAX_VALUE_LENGTH = 100

_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2014\u2019", "---'", "\u200b\u200e\u200f")
# A euro sign that has been through the wrong code page is any run of odd characters.
_EURO = r"(?:eur|[?\s]|[^\x00-\x7f£¥\d])*"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?){_EURO}(?P<inner_sign>-?)\s*"
    r"(?P<digits>(?:\d{1,3}(?:[ ']\d{3})+|[.,]?\d)[\d.,]*(?:e[-+]?\d+)?)(?P<last_sign>-?)\s*"
    r"(?P<unit>%|°?[ckf]|hz|k?wh?|k?w/m2|(?:€|eur|ct)(?:/[km]wh)?|)",
    re.IGNORECASE,
)
_WITH_POINT = re.compile(r"([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?(e[-+]?\d+)?")
_WITH_COMMA = re.compile(r"([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?(e[-+]?\d+)?")

# English, Dutch, French and German, as far as is needed to tell them apart.
_MONTHS = (
    "jan", "f[eé][bv]", "m(?:ar|aa|rt|är|rz)", "a[pv]r", "m(?:ay|ei|ai)", "jui?n",
    "jui?l", "a(?:ug|o[uû])", "sep", "o[ck]t", "nov", "d[eé][cz]",
)  # fmt: skip
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )?"
_NAME = r"(?P<name>[^\W\d]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DATES = tuple(
    re.compile(_WEEKDAY + pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d?)",
        r"(?P<day>\d\d?)[-/.] ?(?P<either>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        rf"{_DAY}[-/. ]*{_NAME}[-/, ]*(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]+(?P<year>\d{{4}})",
    )
)
_STAMP = re.compile(
    r"(.*?\d)(?:[ T_,]+| at |(?<=\d{8}):)"
    r"(\d\d?(?:[:hu]\d\d| ?[ap]m).*|\d\d?\.\d\d(?:\.\d\d)?|(?<=[T:])\d{4}.*)",
    re.IGNORECASE,
)
_ZONE_OFFSETS_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:hu.]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)? ?"
    rf"(?:(?P<half>[ap])\.?m\.?)? ?\(?(?P<zone>{'|'.join(_ZONE_OFFSETS_H)})? ?"
    r"(?:(?P<sign>[-+])(?P<offset_h>[01]?\d)(?::?(?P<offset_min>[0-5]\d))?)?\)?",
    re.IGNORECASE,
)
_HOURS = re.compile(r"([0-2]?\d(?:[:hu][0-5]\d)?)[hu]? ?- ?([0-2]?\d(?:[:hu][0-5]\d)?)[hu]?", re.IGNORECASE)
_UNTIL = re.compile(r" (?:-|to|tot|bis) ", re.IGNORECASE)
_WORD_START = re.compile(r"(?<=[a-z]{2})(?=[A-Z])(?!(?<=k)W)")  # in DateTo, but not in loadkWh
_LOOSE_PREFIX = re.compile(r"\b([km]) (wh?)\b")  # K Wh is kWh, not Wh
_NAN = float("nan")


class Number(NamedTuple):
    """The value with a point and with a comma as the decimal mark; NaN where that reading is impossible."""

    with_point: float
    with_comma: float
    unit: str


class Date(NamedTuple):
    """Where `either_way` is set, the month may be the day and the day the month."""

    year: int
    month: int
    day: int
    either_way: bool


class Clock(NamedTuple):
    """Seconds since midnight, and the offset from UTC if one is given, else NaN."""

    time_s: float
    offset_s: float


def tidy(text: str) -> str:
    """Without stray spaces, and without the `="..."` or `'` that keeps a spreadsheet from converting it."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS)
    text = " ".join(text.split())
    return text.lstrip("=").strip("\"' ") if text.startswith(('="', '"', "'")) else text


def name_key(name: str) -> str:
    """A column's name without case and punctuation, as lower-case words."""
    key = " ".join(re.findall(r"[^\W_]+|[€%$£]", _WORD_START.sub(" ", name).lower()))
    return _LOOSE_PREFIX.sub(r"\1\2", key)


def parse_number(text: str) -> Number | None:
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    match = _NUMBER.fullmatch(text) if len(text) <= MAX_VALUE_LENGTH else None
    if match is None:
        return None
    signs = match["sign"] + match["inner_sign"] + match["last_sign"]
    digits = match["digits"].lower().replace(" ", "").replace("'", "")
    fits_point, fits_comma = _WITH_POINT.fullmatch(digits), _WITH_COMMA.fullmatch(digits)
    if len(signs) > 1 or not (fits_point or fits_comma):
        return None
    return Number(
        float(signs + digits.replace(",", "")) if fits_point else _NAN,
        float(signs + digits.replace(".", "").replace(",", ".")) if fits_comma else _NAN,
        match["unit"],
    )


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the clock time, which may be empty."""
    match = _STAMP.fullmatch(text) if len(text) <= MAX_VALUE_LENGTH else None
    return (match[1], match[2]) if match else (text, "")


def split_period(text: str) -> tuple[str, str]:
    """The start and the end of "start - end". The end is empty for a single time."""
    if hours := _HOURS.fullmatch(text):
        return hours[1], hours[2]
    start, *end = _UNTIL.split(text, maxsplit=1)
    return start, "".join(end)


def parse_date(text: str) -> Date | None:
    for pattern in _DATES:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            month = parts.get("month") or parts.get("either") or _month_number(parts["name"])
            year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
            return None if month is None else Date(year, int(month), int(parts["day"]), "either" in parts)
    return None


def _month_number(name: str) -> int | None:
    return next((n for n, start in enumerate(_MONTHS, start=1) if re.match(start, name.lower())), None)


def parse_clock(text: str) -> Clock | None:
    match = _CLOCK.fullmatch(text)
    if match is None:
        return None
    hour = int(match["hour"])
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    time_s = 3600 * hour + 60 * int(match["minute"] or 0) + float((match["second"] or "0").replace(",", "."))
    offset_s = 3600 * _ZONE_OFFSETS_H.get((match["zone"] or "").lower(), _NAN)
    if match["sign"]:
        offset_s = int(match["sign"] + "1") * (
            3600 * int(match["offset_h"]) + 60 * int(match["offset_min"] or 0)
        )
    return Clock(time_s, offset_s) if time_s <= 24 * 3600 else None


def kind_of(text: str) -> str:
    """One of "empty", "stamp" (a date with a time), "date", "clock", "number" and "text"."""
    if text.lower() in MISSING:
        return "empty"
    start = split_period(text)[0]
    date, clock = split_stamp(start)
    if parse_date(date) and not (date.isdigit() and not clock):
        return "stamp" if clock else "date"
    if (_HOURS.fullmatch(text) or re.search(r":|\d[hu]\d\d", start, re.IGNORECASE)) and parse_clock(start):
        return "clock"
    return "number" if parse_number(text) else "text"


def holds_value(text: str) -> bool:
    """Whether it is a number or a time."""
    return kind_of(text) not in ("empty", "text")
