"""A built-in agent declares a parameter once. Its signature, checks, `box` and docstring come from that."""

import inspect
import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from types import MappingProxyType, SimpleNamespace
from typing import Any, TypeVar, dataclass_transform

from ..envs.core.checks import check_integer, check_number
from ..envs.core.errors import unknown_name

AgentClass = TypeVar("AgentClass", bound=type)


@dataclass(frozen=True)
class Parameter:
    """One argument of an agent's constructor. If its default is None, it may be None."""

    default: Any
    check: Callable[[str, Any], Any]
    """Takes the name and a value, and returns the value as the agent uses it."""
    help: str
    limits: str = ""
    box: tuple[Any, ...] | None = None
    """The range that tuners search."""
    name: str = ""

    def __get__(self, agent: Any, owner: type) -> Any:
        return self if agent is None else getattr(agent._settings, self.name)

    def checked(self, value: Any) -> Any:
        return None if value is None and self.default is None else self.check(self.name, value)

    def described(self) -> str:
        tuned = self.box and f"Tuned from {self.box[0]:g} to {self.box[1]:g}" + ", by ratios" * (
            "log" in self.box
        )
        text = " ".join([f"{self.name}: {self.help}", *(f"{part}." for part in (self.limits, tuned) if part)])
        return textwrap.fill(text, 106, initial_indent=" " * 4, subsequent_indent=" " * 8)


def number(
    default: float | None,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    box: tuple[Any, ...] | None = None,
    help: str,
) -> Any:
    """A finite number from `low` to `high`."""
    limits = f"From {low:g} to {high:g}" if high < math.inf else f"At least {low:g}" * (low > -math.inf)
    return Parameter(default, partial(check_number, low=low, high=high), help, limits, box)


def whole(default: int, low: int, high: int, *, box: tuple[int, int] | None = None, help: str) -> Any:
    """A whole number from `low` to `high`."""
    check = partial(check_integer, low=low, high=high)
    return Parameter(default, check, help, f"From {low} to {high}", box and (*box, "whole"))


def choice(default: str, names: Sequence[str], *, help: str) -> Any:
    """One of these names."""

    def check(name: str, value: Any) -> Any:
        if value not in names:
            raise unknown_name(name, value, names)
        return value

    return Parameter(default, check, help)


def anything(default: Any, read: Callable[[Any], Any] = lambda value: value, *, help: str) -> Any:
    """Whatever `read` takes. The agent gets what that returns."""
    return Parameter(default, lambda _, value: read(value), help)


def like(other: Any, **changes: Any) -> Any:
    """Another agent's parameter, such as `like(Thermostat.margin_k, default=0.7)`."""
    return replace(other, **changes)


@dataclass_transform(eq_default=False)
def with_parameters(agent_class: AgentClass) -> AgentClass:
    """Give a class the constructor that its `Parameter`s declare, in their order, as a dataclass would.

    The constructor keeps the checked values in `_settings`, where no attribute of a user's subclass can meet
    them, and then calls `reset`. What follows `_: KW_ONLY` must be given by name. The parameters of a base
    class that has no constructor come last.
    """
    declared: dict[str, Parameter] = {}
    kind: Any = inspect.Parameter.POSITIONAL_OR_KEYWORD
    arguments = [inspect.Parameter("self", kind)]
    for owner in (one for one in agent_class.__mro__ if "__init__" not in vars(one)):
        for name, annotation in inspect.get_annotations(owner).items():
            if annotation is KW_ONLY:
                kind = inspect.Parameter.KEYWORD_ONLY
            elif isinstance(found := vars(owner).get(name), Parameter) and name not in declared:
                declared[name] = replace(found, name=name)
                arguments.append(inspect.Parameter(name, kind, default=found.default, annotation=annotation))
    signature = inspect.Signature(arguments, return_annotation=None)

    def __init__(self: Any, *values: Any, **named: Any) -> None:
        given = signature.bind(self, *values, **named).arguments
        checked = {name: one.checked(given.get(name, one.default)) for name, one in declared.items()}
        self._settings = SimpleNamespace(**checked)
        self.reset()

    vars(__init__)["__signature__"] = signature
    lines = [
        inspect.cleandoc(agent_class.__doc__ or ""),
        "",
        "Args:",
        *map(Parameter.described, declared.values()),
    ]
    box = MappingProxyType({name: one.box for name, one in declared.items() if one.box})
    made = {"__init__": __init__, "__doc__": "\n".join(lines), **({"box": box} if box else {})}
    for name, value in (declared | made).items():
        setattr(agent_class, name, value)
    return agent_class
