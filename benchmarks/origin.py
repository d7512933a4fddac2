"""What a result file says about where it came from. Nothing here names a machine or its folders."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, asdict, fields, is_dataclass
from datetime import date, time
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..agents.controller import Controller
from ..agents.identification.model import load_model
from ..envs.core.checks import stored_fields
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


def public_text(text: str, most: int = _MAX_TEXT) -> str:
    """Text fit for a file that gets published: paths are cut to their last part, and URLs lose their host."""
    return _CREDENTIALS_AND_HOST.sub("...", _FOLDERS.sub("", text[: 4 * most]))[:most]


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
        value = stored_fields(value)
    if isinstance(value, Mapping):
        return {key: content_record(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return list(map(content_record, value))
    if isinstance(value, date | time):
        return value.isoformat()
    return "sha256:" + hashlib.sha256(np.asarray(value, dtype="<f8").tobytes()).hexdigest()


def digest(*values: Any) -> str:
    """A hash of all that a run with these values depends on. A saved run answers for its own digest only.

    The rule is that everything counts, so that a new field cannot be forgotten: every field of a dataclass,
    and the content of every array and of every file that a value names. Left out are only labels, which are
    declared as `field(compare=False)`, and fields at their default, so that adding one spoils no saved run.
    """
    return hashlib.sha256(json.dumps(_decisive(values)).encode()).hexdigest()


def changed_fields(value: Any) -> dict[str, Any]:
    """The fields of a dataclass that are no labels, and are not at their default."""
    found = {}
    for field in fields(value):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.compare and _decisive(own := getattr(value, field.name)) != _decisive(default):
            found[field.name] = own
    return found


def _decisive(value: Any) -> Any:
    with suppress(OSError, ValueError, RuntimeError):  # most texts are no file's name
        if isinstance(value, str | os.PathLike) and (path := Path(value).expanduser()).is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    if isinstance(value, Controller):  # a user's code is the same in another folder
        return _decisive(changed_fields(value) | {"agent": short_reference(value.agent), "tuned_for": None})
    if is_dataclass(value) and not (isinstance(value, type) or hasattr(value, "sha256")):
        return [type(value).__name__, _decisive(changed_fields(value))]
    if isinstance(value, Mapping):
        return {str(key): _decisive(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_decisive, value))
    try:
        return content_record(value.item() if isinstance(value, np.generic) else value)
    except (TypeError, ValueError):  # code, or a path with no file: only running it shows what it does
        return getattr(value, "__qualname__", type(value).__qualname__)
