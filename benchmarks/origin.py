"""What a result file says about where it came from. Nothing here names a machine or its folders."""

import hashlib
import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, fields, is_dataclass
from datetime import date, time
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..agents.controller import Controller
from ..agents.identification.model import load_model
from ..envs.core.text import read_bytes

_LIBRARIES = (
    "numpy", "scipy", "numba", "gymnasium", "pythermalcomfort", "scikit-learn", "scikit-optimize", "optuna",
    "cvxpy", "pyscipopt", "daqp", "botorch", "torch", "cma",
)  # fmt: skip
_FOLDERS = re.compile(r"""(?<![\w.:/\\])(?:[A-Za-z]:|~)?[/\\]+(?:[^/\\\n'"]+[/\\]+)+""")
_CREDENTIALS_AND_HOST = re.compile(r"(?<=://)[^\s/'\"]+")
_MAX_TEXT = 500


def versions() -> dict[str, str]:
    found = {"heatpump-tariff": __version__, "python": "{}.{}".format(*sys.version_info)}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def public_text(text: str) -> str:
    """Text fit for a file that gets published: paths are cut to their last part, and URLs lose their host."""
    return _CREDENTIALS_AND_HOST.sub("...", _FOLDERS.sub("", text[: 4 * _MAX_TEXT]))[:_MAX_TEXT]


def short_reference(reference: str) -> str:
    """`mine.py:Mine` for `any/folder/mine.py:Mine`."""
    return re.split(r"[/\\]", reference)[-1]


def controller_record(controller: Controller) -> dict[str, Any]:
    parameters, model = dict(controller.parameters), controller.model
    if isinstance(parameters.get("model"), str | os.PathLike) and ":" not in controller.agent:
        model = load_model(parameters.pop("model"))
    return {
        "agent": short_reference(controller.agent),
        "parameters": {name: _public_value(value) for name, value in parameters.items()},
        "model": model and asdict(model),
    }


def _public_value(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return Path(value).name
    if isinstance(value, str):
        return Path(value).name if os.path.exists(value) else public_text(value)  # noqa: PTH110 (never raises)
    return value.item() if isinstance(value, np.generic) else value


def content_record(value: Any) -> Any:
    """An env argument as plain data, in which a hash of the content stands for every file and array."""
    if isinstance(value, os.PathLike):
        return "sha256:" + hashlib.sha256(read_bytes(value)).hexdigest()
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "sha256"):
        return f"sha256:{value.sha256}"
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: content_record(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return list(map(content_record, value))
    if isinstance(value, date | time):
        return value.isoformat()
    return "sha256:" + hashlib.sha256(np.asarray(value, dtype="<f8").tobytes()).hexdigest()
