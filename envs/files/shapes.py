"""Data in other shapes than a row for each time, brought into that shape."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ..core.calendar import DAY_S, HOUR_S
from .cells import holds_value, kind_of, name_key, parse_clock, split_period

Row = dict[str, Any]
Facts = dict[tuple[str, ...], Any]

_FEWEST_SLOTS = 23  # the hours of the day on which the clock goes forward
_NUMBERED_SLOT = re.compile(r"(?:[^\W\d]+ )?[^\W\d]*(\d{1,3}) ?[abh]?")
_MAX_SPREAD = 100  # quarter-hours of the day on which the clock goes back
_FIRST_UNIX_TIME_S = 9e8


def json_rows(text: str) -> tuple[list[list[Any]], list[Row]]:
    """What JSON or JSON Lines say of the whole file, as pairs of a name and a value, and their rows."""
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        content = [json.loads(line) for line in text.split("\n") if line.strip()]
    facts, rows = _flattened(content, "value")
    return [[path[-1], value] for path, value in facts.items() if path], rows


def _flattened(node: Any, name: str) -> tuple[Facts, list[Row]]:
    """The single values in `node` by their paths, and the longest table in it, at whatever depth."""
    if isinstance(node, list):
        return {}, [row for item in node for row in _rows_of(item, name)]
    if not isinstance(node, dict):
        return {(): node}, []
    if {"columns", "data"} <= node.keys():
        rows = [dict(zip(map(str, node["columns"]), row, strict=True)) for row in node["data"]]
        return {}, [
            {"time": time} | row for time, row in zip(node.get("index", ()), rows, strict=False)
        ] or rows
    if node and all(map(_is_series, node.values())):
        times = dict.fromkeys(time for column in node.values() for time in column)
        node = {time: {key: column.get(time) for key, column in node.items()} for time in times}
    if node and holds_value(next(iter(node))):
        key = "time" if kind_of(next(iter(node))) != "date" else "date"
        return {}, [{key: time} | row for time, item in node.items() for row in _rows_of(item, "value")]
    facts, tables = Facts(), {}
    for key, child in node.items():
        own, rows = _flattened(child, key)
        facts |= {(key, *path): value for path, value in own.items()}
        if rows:
            tables[key] = rows
    return facts, _joined(tables) if tables else []


def _is_series(node: Any) -> bool:
    """Whether it maps times to single values."""
    first = next(iter(node.items()), None) if isinstance(node, dict) else None
    return first is not None and holds_value(first[0]) and not isinstance(first[1], dict | list)


def _rows_of(item: Any, name: str) -> list[Row]:
    """An item of a list is one row, unless it holds rows with times of their own."""
    if isinstance(item, list) and not any(isinstance(cell, dict | list) for cell in item):
        return [{f"column {number}": cell for number, cell in enumerate(item, start=1)}]
    facts, rows = _flattened(item, name)
    own = {" ".join(path) or name: value for path, value in facts.items()}
    if rows and any(map(_is_time, rows[0].values())):
        return [row | {key: value for key, value in own.items() if key not in row} for row in rows]
    listed = rows if len(rows) <= _MAX_SPREAD else []
    return [own | {f"{key} {at}": row[key] for at, row in enumerate(listed, start=1) for key in row}]


def _is_time(value: Any) -> bool:
    if isinstance(value, str):
        return kind_of(value) in ("stamp", "date", "clock")
    return isinstance(value, int | float) and value > _FIRST_UNIX_TIME_S


def _joined(tables: dict[str, list[Row]]) -> list[Row]:
    """Lists of single values are columns. Tables with the same columns follow each other, by key."""
    longest = max(tables.values(), key=lambda rows: (len(rows), len(rows[0])))
    if len(longest[0]) == 1:
        columns = [rows for rows in tables.values() if len(rows) == len(longest) and len(rows[0]) == 1]
        return [{key: row[key] for row in parts for key in row} for parts in zip(*columns, strict=True)]
    alike = {key: rows for key, rows in tables.items() if rows[0].keys() == longest[0].keys()}
    label = "type" if len(alike) > 1 else "series"
    return [row | {label: f"{key} {row.get(label, '')}"} for key, rows in alike.items() for row in rows]


def with_a_time_in_each_row(cells: pd.DataFrame, head: list[list[str]]) -> pd.DataFrame:
    """A table with a day in each row gets a row for each time. Others are returned as they are.

    Columns of numbers beside the day's times, such as its mean, are left out.
    """
    found = ((at, slots) for at, row in enumerate(head) if (slots := _slot_starts_s(row)))
    at, slots = next(found, (0, {}))
    if not slots or at + 1 == len(head):
        return cells
    others = [c for c in range(cells.shape[1]) if c not in slots]
    labels = [c for c in others if all(kind_of(row[c]) != "number" for row in head[at + 1 : at + 8])]
    days = cells.iloc[at + 1 :]
    days = days.loc[days[labels].map(kind_of).isin(("date", "stamp")).any(axis="columns")]
    if days.empty:
        return cells
    clocks = [f"{start_s // HOUR_S:02.0f}:{start_s % HOUR_S // 60:02.0f}" for start_s in slots.values()]
    values = days[list(slots)].to_numpy().ravel()
    rows = np.column_stack([days[labels].to_numpy().repeat(len(slots), axis=0), clocks * len(days), values])
    header = [*(head[at][c] for c in labels), "time", "value"]
    body = pd.DataFrame(rows, days.index.repeat(len(slots)), dtype=object)[values != ""]
    top = pd.DataFrame(
        [*(list(filter(None, row)) for row in head[:at]), header], cells.index[: at + 1], dtype=object
    )
    return pd.concat([top, body]).fillna("")


def _slot_starts_s(row: list[str]) -> dict[int, float]:
    """If this header divides a day, by clock times or by numbers, when each of those columns starts."""
    if len(row) <= _FEWEST_SLOTS or "date" in (kinds := list(map(kind_of, row))):
        return {}
    clocks = {c: parse_clock(split_period(row[c])[0]) for c, kind in enumerate(kinds) if kind == "clock"}
    if len(times_s := {c: clock.time_s for c, clock in clocks.items() if clock}) >= _FEWEST_SLOTS:
        first_s, second_s, *_, last_s = times_s.values()
        are_ends = (second_s == 2 * first_s and last_s % DAY_S == 0) or DAY_S in times_s.values()
        early_s = are_ends * min(filter(None, times_s.values()))
        return {c: (time_s - early_s) % DAY_S for c, time_s in times_s.items()}
    numbers = {
        c: int(slot[1]) for c, cell in enumerate(row) if (slot := _NUMBERED_SLOT.fullmatch(name_key(cell)))
    }
    order = list(numbers.values())
    per_hour = round(len(set(order)) / 24)
    if per_hour not in (1, 2, 4) or order[0] > 1 or not set(np.diff(order)) <= {0, 1} or "stamp" in kinds:
        return {}
    if abs(len(set(order)) - 24 * per_hour) > per_hour:
        return {}
    return {c: (number - order[0]) * HOUR_S / per_hour % DAY_S for c, number in numbers.items()}
