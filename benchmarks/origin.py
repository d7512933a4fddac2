"""What a result file says about where it came from. Nothing here names a machine or its folders."""

import re
import sys
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from typing import Any

from .. import __version__
from ..agents.controller import Controller
from ..agents.identification.model import load_model

_LIBRARIES = (
    "numpy", "scipy", "numba", "gymnasium", "pythermalcomfort", "scikit-learn", "scikit-optimize", "optuna",
    "cvxpy", "pyscipopt", "daqp",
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
    if isinstance(parameters.get("model"), str) and ":" not in controller.agent:
        model = load_model(parameters.pop("model"))
    return {
        "agent": short_reference(controller.agent),
        "parameters": {
            name: public_text(value) if isinstance(value, str) else value
            for name, value in parameters.items()
        },
        "model": model and asdict(model),
    }
