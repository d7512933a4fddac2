"""Figures as people type them: 14.000 kWh, 20,5 °C or 22u30."""

import datetime
import json
import math
import re
import tomllib
from typing import NamedTuple

from ....envs.core.calendar import HOUR_S
from ....envs.core.checks import check_number
from ....envs.core.errors import InputError
from ....envs.files.cells import kind_of, parse_clock, parse_number, tidy

LEAST_YEARLY_KWH = 50.0
# What may stand beside a figure, by the ending of its key.
_UNITS = {
    "_kwh": "kwh",
    "_kw": "kwp?",
    "_c": "°? ?c|°|graden",
    "_ct": "(c€|ct|c|(euro)?cents?)( ?/ ?kwh)?",
    "_litres": "l|lit(re|er)s?",
    "_hour": "h|u|uur",
    "_eur_per_mwh": "(€|euro?)( ?/ ?mwh)?",
    "_eur_per_litre": "(€|euro?)( ?/ ?l)?",
    "_eur_per_year": "(€|euro?)( ?/ ?(year|jaar))?",
}
_BARE_VALUE = re.compile(
    r"""^([ \t]*\w+[ \t]*=[ \t]*)([^\s\[{"'#“„\u2018][^#\n]*?)(?=[ \t\r]*(#|$))""", re.MULTILINE
)


class Figure(NamedTuple):
    """The range of a key, and what to say of a figure outside it."""

    low: float
    high: float
    hint: str = ""

    def read(self, key: str, value: object) -> float:
        """A text may have a decimal point or comma, as long as only one reading is possible."""
        readings = _readings(key, value) if isinstance(value, str | datetime.time) else [value]
        possible, faults = [], []
        for reading in readings:
            try:
                possible.append(self._checked(key, reading))
            except InputError as error:
                faults.append(f"{error} {self.hint}".strip())
        if not possible:
            raise InputError(faults[-1])
        if len(possible) > 1:
            raise InputError(
                f"{key} is {value!r}, which may be {possible[0]:g} or {possible[1]:g}. Write one."
            )
        return possible[0]

    def _checked(self, key: str, value: object) -> float:
        number = check_number(key, value)
        if key.endswith(("_kwh", "_litres")) and 0 < number < LEAST_YEARLY_KWH < self.high / 10:
            raise InputError(
                f"{key} is read as {number:g}, which is too little for a year. If its point marks "
                f"thousands, leave that out: {1000 * number:.0f}."
            )
        return check_number(key, number, self.low, self.high)


def _readings(key: str, value: str | datetime.time) -> list[object]:
    unit = next((unit for ending, unit in _UNITS.items() if key.endswith(ending)), "")
    text = re.sub(rf"(?i)^({unit})(?![a-z]) ?| ?({unit})$", "", tidy(str(value)))
    if key.endswith("_hour"):
        text = re.sub(r"^(\d\d?)\.([0134][05])$", r"\1:\2", text)  # 22.30
        if kind_of(text) == "clock" and (clock := parse_clock(text)):
            return [clock.time_s / HOUR_S % 24]
    if not re.fullmatch(r"[-+]?[\d.,' ]+", text) or (number := parse_number(text)) is None:
        raise InputError(f"{key} must be a number in the unit that its name ends with, not {value!r}.")
    return [*sorted({one for one in (number.with_point, number.with_comma) if not math.isnan(one)})]


def with_quotes(text: str) -> str:
    """A TOML text in which values that TOML would refuse, such as 20,5, are in quotes."""

    def quoted(line: re.Match[str]) -> str:
        try:
            tomllib.loads(line[0])
        except tomllib.TOMLDecodeError:
            return line[1] + json.dumps(line[2], ensure_ascii=False)
        return line[0]

    return _BARE_VALUE.sub(quoted, text)
