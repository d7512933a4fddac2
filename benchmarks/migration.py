"""All that is known about the result files of earlier releases. Every file is read through `migrated`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any

from ..agents.controller import AGENT_NAMES, Controller

_MOST_TRIED = 100_000


@dataclass(frozen=True)
class Gaps:
    """What a file cannot show, so that resuming must find it out by running. Today's files have none."""

    paths: dict[str, str] = field(default_factory=dict)
    """Env arguments that are stored as a path or an address, which says nothing of the content."""
    settings: tuple[str, ...] = ()
    """The suite's fields that its runs depend on, and that it does not record."""
    has_other_seeds: bool = False
    """The first release gave users' tuners other seeds, so an unchanged tuner may give other runs."""
    hides_machine_faults: bool = False
    """A damaged cache or a lack of memory may be stored as an error of the tuner or the agent."""


def migrated(header: Mapping[str, Any], runs: Sequence[Mapping[str, Any]]) -> tuple[dict[str, Any], Gaps]:
    """The header with its box in the order of a trial's numbers, and what it leaves open."""
    order = _box_order(header, runs)
    current = {**header, "box": {name: header["box"][name] for name in order}, "box_order": order}
    if "depends_on" in header:
        return current, Gaps()
    is_first_release, arguments = "box_order" not in header, header["suite"].get("env")
    paths = {
        name: value
        for name, value in (arguments.items() if is_first_release and isinstance(arguments, dict) else ())
        if name in ("load", "backend") and isinstance(value, str) and not value.startswith("sha256:")
    }
    settings = ("guess",) if header["tuner"] == "fixed-guess" else ()
    return current, Gaps(paths, settings, is_first_release, hides_machine_faults=True)


def _box_order(header: Mapping[str, Any], runs: Sequence[Mapping[str, Any]]) -> list[str]:
    """The parameters' names in the order of a trial's numbers. Raises a ValueError if that is not certain."""
    box, stated = header["box"], header.get("box_order")
    if stated is not None:
        if not isinstance(stated, list) or sorted(map(str, stated)) != sorted(box):
            raise ValueError("box_order must list the names of the box")
        return stated
    # Older files have the order only in the keys of their box, which holds while no key has been moved.
    if len(box) < 2 or list(header)[:2] == ["format_version", "name"]:
        return list(box)
    fitting = [
        [name for name in box if all(_fits(run, name, box[name], column, len(box)) for run in runs)]
        for column in range(len(box))
    ]
    agent = header["controller"].get("agent")
    usual = [name for name in Controller(agent).box if name in box] if agent in AGENT_NAMES else []
    if len(usual) == len(box) and all(name in names for name, names in zip(usual, fitting, strict=True)):
        return usual
    tried = list(islice(product(*fitting), _MOST_TRIED))
    orders = [order for order in tried if len(set(order)) == len(box)]
    if len(orders) != 1 or len(tried) == _MOST_TRIED:
        raise ValueError(
            "its keys were reordered, and its trials do not show which number is which parameter"
        )
    return list(orders[0])


def _fits(run: Mapping[str, Any], name: str, ends: Sequence[float], column: int, size: int) -> bool:
    """Whether a column lies in the parameter's range, and has its value in the trial that is the answer."""
    trials, answer = run["trials"], run["outcome"]
    answers = [trial[column] for trial in trials if answer and trial[size : size + 1] == [answer["bill_eur"]]]
    is_answer = not answers or run["parameters"].get(name) in answers
    return is_answer and all(ends[0] <= trial[column] <= ends[1] for trial in trials)
