"""Result files. An entry is one tuner or controller on one suite: a header line, then a line for each run."""

import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import NoneType
from typing import Any

from ..agents.controller import AGENT_NAMES
from ..envs.core.errors import InputError
from ..envs.core.text import read_text
from .migration import Gaps, migrated

FORMAT_VERSION = 1
SUFFIX = ".jsonl"
MAX_BYTES = 200_000_000
MAX_SEEDS = 1000
HINDSIGHT = "hindsight"
OUTCOME_FIELDS = (
    "bill_eur", "energy_cost_eur", "capacity_cost_eur", "fixed_cost_eur", "energy_kwh", "peak_kw", "pmv_p80",
    "pmv_max", "mean_occupied_c", "starts_per_day", "decision_s", "failed_solves",
)  # fmt: skip

Record = dict[str, Any]
RunKey = tuple[str, str, int]

_VISIBLE = re.compile(r"\S")
_NUMBER, _TEXT = (int, float), (str, NoneType)
_HEADER = {
    "name": str, "kind": str, "about": str, "suite": dict, "versions": dict, "cells": list, "seeds": int,
    "tuner": _TEXT, "controller": dict, "box": dict, "constraints": int,
}  # fmt: skip
_SUITE = {"name": str, "version": int, "budget": int, "seeds": int, "weather_sha256": str}
_RUN = {
    "contract": str, "month": str, "seed": int, "error": _TEXT, "verdict": _TEXT, "tuner_seconds": _NUMBER,
    "cpu_seconds": _NUMBER, "seconds": _NUMBER, "parameters": dict, "outcome": (dict, NoneType),
    "summary": dict, "failure": _TEXT, "trials": list,
}  # fmt: skip
_OUTCOME = dict.fromkeys(OUTCOME_FIELDS, _NUMBER) | {"feasible": bool, "constraints": list}


@dataclass(frozen=True)
class Entry:
    """A checked result file: its `path`, its `header` and its `runs`. The manual lists the keys."""

    path: Path
    header: Record
    runs: list[Record]
    gaps: Gaps = field(default_factory=Gaps)

    @property
    def name(self) -> str:
        return str(self.header["name"])

    @property
    def kind(self) -> str:
        """Which of a suite's protocols made it. A search with hindsight is stored among the controllers."""
        return HINDSIGHT if self.header["controller"].get("agent") == HINDSIGHT else str(self.header["kind"])

    @property
    def is_built_in(self) -> bool:
        """Whether its claims can be simulated without any code of a user."""
        agent = self.header["controller"].get("agent")
        return agent in (*AGENT_NAMES, HINDSIGHT) and not self.header.get("wrappers")

    @property
    def years(self) -> int | None:
        """If it ran only so many of the first scored years."""
        return self.header.get("first_years")

    @property
    def missing(self) -> list[RunKey]:
        """The runs that are still to do."""
        done = {run_key(run) for run in self.runs}
        return [key for key in planned_runs(self.header) if key not in done]


def run_key(run: Mapping[str, Any]) -> RunKey:
    return run["contract"], run["month"], run["seed"]


def objective_of(header: Mapping[str, Any]) -> str:
    """The outcome's field that the entry's trials hold."""
    return str(header["suite"].get("objective", "bill_eur"))


def planned_runs(header: Mapping[str, Any]) -> list[RunKey]:
    return [(contract, month, seed) for contract, month in header["cells"] for seed in range(header["seeds"])]


def as_line(record: Mapping[str, Any]) -> bytes:
    return json.dumps(record, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def entry_files(place: str | os.PathLike[str]) -> list[Path]:
    """The result files in a folder, or the one that is named."""
    path = Path(place).expanduser()
    if not path.exists():
        raise InputError(f"There is no folder {path}. Give the --out of benchmark or evaluate.")
    return sorted(path.glob(f"[!.]*{SUFFIX}")) if path.is_dir() else [path]


def read_entry(path: Path) -> Entry:
    """A last line that was cut off in writing is no run yet. Any other damage is refused."""
    text, line = read_text(path, MAX_BYTES), 1
    decoder = json.JSONDecoder(parse_float=_finite, parse_constant=_finite)
    header, runs, open_keys, end = None, dict[int, Record](), set[RunKey](), 0
    try:
        # Records are found by their brackets, since an editor may have spread one over many lines.
        counted = 0
        while found := _VISIBLE.search(text, end):
            line, counted = line + text.count("\n", counted, found.start()), found.start()
            try:
                record, end = decoder.raw_decode(text, found.start())
            except json.JSONDecodeError:
                _require("\n" not in text[found.start() :], "this is not valid JSON")
                break
            if header is None:
                header = _checked_header(record)
                open_keys = set(planned_runs(header))
                continue
            check_run(record, header)
            _require(run_key(record) in open_keys, "the run is there twice, or is none of the entry's")
            open_keys.remove(run_key(record))
            runs[found.start()] = record
        line = 1
        header, gaps = migrated(header or _checked_header(None), list(runs.values()))
        for start, run in runs.items():
            if not all(_is_inside(trial, header["box"].values()) for trial in run["trials"]):
                line += text.count("\n", 0, start)
                raise ValueError("a trial lies outside the box")
    except (ValueError, RecursionError, OverflowError) as error:
        raise InputError(f"{path}, line {line}: {error}. Restore the file, or move it away.") from None
    return Entry(path, header, list(runs.values()), gaps)


def _is_inside(trial: list[float], ranges: Iterable[list[float]]) -> bool:
    return all(low <= value <= high for value, (low, high) in zip(trial, ranges, strict=False))


def _finite(text: str) -> float:
    _require(math.isfinite(value := float(text)), f"{text} is not a finite number")
    return value


def _checked_header(header: Any) -> Record:
    _require(isinstance(header, dict) and "format_version" in header, "this is not a result file")
    version = header["format_version"]
    _require(
        version == FORMAT_VERSION,
        f"its format_version is {version!r}, but this release reads only {FORMAT_VERSION}",
    )
    _check_fields(header, _HEADER)
    _check_fields(header["suite"], _SUITE)
    for name in ("forecast_steps", "first_years"):
        _require(type(header.get(name)) in (int, NoneType), f"{name} must be a whole number")
    _require(isinstance(header.get("depends_on", {}), dict), "depends_on must be a record")
    _require(header["kind"] in ("tuner", "controller"), "kind must be tuner or controller")
    _require(
        0 < header["seeds"] <= MAX_SEEDS and header["constraints"] >= 0,
        "seeds or constraints is out of range",
    )
    _require(all(_is_row(cell, 2, (str,)) for cell in header["cells"]), "a cell is a contract and a month")
    _require(all(_is_row(ends, 2, _NUMBER) for ends in header["box"].values()), "a range is two numbers")
    return dict(header)


def check_run(run: Any, header: Record) -> None:
    """Raise a ValueError unless an entry with this header may hold the run."""
    _check_fields(run, _RUN)
    _require(isinstance(scored := run.get("years", []), list), "years must be a list")
    for outcome in scored:
        _check_fields(outcome, {"year": int})
    for outcome in scored if run["outcome"] is None else [run["outcome"], *scored]:
        _check_fields(outcome, _OUTCOME | {objective_of(header): _NUMBER})
        _require(
            _is_row(outcome["constraints"], header["constraints"], _NUMBER),
            "the outcome needs one number for each constraint",
        )
    _require(len(run["trials"]) <= header["suite"]["budget"], "the run has more trials than the budget")
    box = header["box"].values()
    _require(isinstance(answers := run.get("answers", []), list), "answers must be a list")
    for answer in (answers := [answer for answer in [run.get("start"), *answers] if answer is not None]):
        _check_fields(answer, {"point": list, "other_years": list})
        _require(
            _is_row(answer["point"], len(box), _NUMBER) and _is_inside(answer["point"], box),
            "an answer must be a point of the box",
        )
    for years in (one.get("other_years", []) for one in (run, *answers)):
        _require(
            _are_rows(years, (0, 1 + header["constraints"])),
            "each of other_years must list the objective and the constraints",
        )
    _require(_are_rows(run.get("training", []), (1, 2)), "each of training must list a year and its score")
    for trial in run["trials"]:
        _require(
            _is_row(trial, len(box) + 1 + header["constraints"], _NUMBER)
            or _is_row(trial, len(box), _NUMBER),
            "a trial must list its parameters, then its bill and constraints",
        )


def _check_fields(record: Any, kinds: Mapping[str, Any]) -> None:
    _require(isinstance(record, dict), "this is not a record")
    for name, kind in kinds.items():
        _require(name in record and isinstance(record[name], kind), f"{name} is missing or of the wrong type")


def _is_row(row: Any, length: int, kinds: tuple[type, ...]) -> bool:
    return isinstance(row, list) and len(row) == length and all(type(value) in kinds for value in row)


def _are_rows(rows: Any, lengths: Iterable[int]) -> bool:
    return isinstance(rows, list) and all(any(_is_row(row, n, _NUMBER) for n in lengths) for row in rows)


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def differences(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> str:
    """Which fields of two records differ, with the values where they are short."""
    found = []
    for key in {**ours, **theirs}:
        here, there = ours.get(key), theirs.get(key)
        if here != there and isinstance(here, dict) and isinstance(there, dict):
            found.append(f"{key} ({differences(here, there)})")
        elif here != there:
            values = f" ({there!r} against {here!r})"
            found.append(key + values * (len(values) < 50))
    return ", ".join(found[:4]) + ", ..." * (len(found) > 4)


def check_same_suite(suite: Mapping[str, Any], entry: Entry, remedy: str) -> None:
    theirs = entry.header["suite"]
    titles = [f"{record['name']} version {record['version']}" for record in (theirs, suite)]
    if titles[0] != titles[1]:
        raise InputError(f"{entry.path} holds results of {titles[0]}, not of {titles[1]}. {remedy}")
    if theirs != suite:
        raise InputError(f"{entry.path} was made with other settings: {differences(suite, theirs)}. {remedy}")
