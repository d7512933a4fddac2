"""An env's arguments with their files read, so that later edits and other machines cannot change a run."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..envs.billing.contracts import load_contract
from ..envs.core.checks import build
from ..envs.files.load import read_load
from ..envs.files.options import ReadOptions
from ..envs.settings import Randomization
from ..envs.weather.sources import load_weather


def read_options(arguments: Mapping[str, Any]) -> ReadOptions:
    return build(ReadOptions, "read option", arguments.get("read_options") or {})


def with_files_read(arguments: Mapping[str, Any], options: ReadOptions | None = None) -> dict[str, Any]:
    """The same arguments, with each file replaced by what it holds. Built-in names stay names."""
    options, found = options or read_options(arguments), dict(arguments)
    if "contract" in found:
        found["contract"] = load_contract(found["contract"], options)
    if _is_file(found.get("weather"), "brussels", "boptest"):
        found["weather"] = load_weather(found["weather"], options)
    if _is_file(found.get("load")):
        found["load"] = read_load(Path(found["load"]).expanduser(), options)
    if isinstance(found.get("randomize"), Mapping | Randomization):
        drawn = build(Randomization, "randomize setting", found["randomize"])
        if drawn.contracts:
            contracts = [load_contract(one, options) for one in drawn.contracts]
            found["randomize"] = replace(drawn, contracts=contracts)
    return found


def _is_file(value: object, *names: str) -> bool:
    if isinstance(value, str):
        return value not in names and not value.startswith("generated:")
    return isinstance(value, os.PathLike)
