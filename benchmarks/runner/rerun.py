"""Run again what a result file describes. No code that a file names is ever run."""

from collections.abc import Mapping
from typing import Any

from ...agents.controller import AGENT_NAMES, Controller
from ...envs.core.errors import InputError
from ..task import Task
from .entries import Entry
from .jobs import Entrant


def is_built_in(entry: Entry) -> bool:
    """Whether the entry can be run again without any code of a user."""
    return entry.header["controller"].get("agent") in AGENT_NAMES and not entry.header.get("wrappers")


def stored_entrant(entry: Entry, parameters: Mapping[str, Any] | None = None) -> Entrant:
    """What runs a built-in entry again, with the `parameters` that a run has tuned."""
    record = entry.header["controller"]
    try:
        controller = Controller(record["agent"], record.get("parameters", {}), record.get("model"))
        controller = controller.with_parameters(parameters or {})
        if "model" in controller.parameters:
            raise InputError("a model must be in the file itself")
    except InputError as error:
        raise InputError(f"{entry.path}: {error}") from None
    return Entrant(
        name=entry.name,
        kind="controller",
        cells=(),
        controller=controller,
        forecast_steps=entry.header.get("forecast_steps"),
        context=bool(entry.header.get("context")),
    )


def month_arguments(task: Task, year: int | None) -> dict[str, Any]:
    """The env's arguments for a home's month in this year."""
    return {**task.env_arguments, "weather": f"year:{year}"}
