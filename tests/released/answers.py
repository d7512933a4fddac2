"""Compares what a program gives today with what it gave on the release."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd

SAMPLES = Path(__file__).parent / "samples"
RECORDING = bool(os.environ.get("RECORD_RELEASE"))
TIMINGS = ["tuner_seconds", "cpu_seconds", "seconds", "decision_s"]
_LONGEST_LIST = 12


def assert_as_released(name, value, *, keys_only=False):
    """Everything that the release gave must still be there. New keys and fields are welcome.

    With `keys_only`, values need only be of the same kind, which suits timings and sentences.
    """
    now = _kinds(plain(value, summarise=False)) if keys_only else plain(value)
    assert list(_losses(released(name, now), now, name)) == []


def released(name, now):
    """The stored answer. A recording run stores `now` if there is none yet, and never replaces one."""
    path = SAMPLES / "answers" / f"{name}.json"
    if RECORDING and not path.exists():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in now.items())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    return json.loads(path.read_text(encoding="utf-8"))


def sample(name, write):
    """The path of a file or folder that the release wrote, by calling `write(path)` in a recording run."""
    path = SAMPLES / name
    if RECORDING and not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path)
    return path


def plain(value, summarise=True):
    """As JSON would hold it. A long array becomes a few figures that move if any entry does."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, pd.DataFrame):
        value = value.to_dict("list")
    if isinstance(value, Mapping):
        return {str(key): plain(item, summarise) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.size > _LONGEST_LIST and summarise:
        numbers = value.astype(float).ravel()
        known = np.flatnonzero(~np.isnan(numbers))
        mean, late_mean = numbers[known].mean(), np.average(numbers[known], weights=known - known[0] + 1)
        figures = {"known": len(known), "first": known[0], "mean": mean, "late_mean": late_mean}
        return plain({"shape": value.shape, **figures})
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item, summarise) for item in value]
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.8g}")
    return value.name if isinstance(value, Path) else value


def _kinds(value, path=""):
    """For example {".runs[].seed": "number"}. None stands for any kind."""
    if isinstance(value, dict):
        kind, parts = "object", [(f"{path}.{key}", item) for key, item in value.items()]
    elif isinstance(value, list):
        kind, parts = "list", [(f"{path}[]", item) for item in value]
    else:
        kind, parts = {bool: "boolean", int: "number", float: "number", str: "text"}.get(type(value)), []
    found = {path: kind}
    for place, item in parts:
        for key, inner in _kinds(item, place).items():
            found[key] = found.get(key) or inner
    return found


def _losses(then, now, place):
    if place.rpartition("/")[2] in TIMINGS:  # at any depth, they need only be there
        return
    if isinstance(then, dict) and isinstance(now, dict):
        for key, item in then.items():
            yield from _losses(item, now[key], f"{place}/{key}") if key in now else [f"{place}/{key} is gone"]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from _losses(*pair, f"{place}/{index}")
    elif isinstance(then, float) and isinstance(now, float | int):
        # Result files round to four decimals, and another processor may tip the last one.
        if not math.isclose(then, now, rel_tol=1e-5, abs_tol=2e-4):
            yield f"{place} was {then}, and is {now}"
    elif then is not None and then != now:
        yield f"{place} was {then!r}, and is {now!r}"
