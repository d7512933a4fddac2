"""Shows the envs' arguments to editors, to `help` and to tools that save an env's spec."""

import inspect
import os
from collections.abc import Callable, Mapping
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from .buildings.house import House
from .buildings.house_file import house_as_data
from .household.load import GeneratedLoad
from .settings import Randomization

Arguments = ParamSpec("Arguments")
Env = TypeVar("Env")


def with_arguments_of(
    settings: Callable[Arguments, object],
) -> Callable[[Callable[Concatenate[Env, ...], None]], Callable[Concatenate[Env, Arguments], None]]:
    """Put the fields of `settings` in the place of an `__init__`'s `**arguments`.

    The `__init__` itself still gets only what its caller gave. That is how a `home` knows which parts to fill
    in.
    """

    def decorate(init: Callable[Concatenate[Env, ...], None]) -> Callable[Concatenate[Env, Arguments], None]:
        own, fields = inspect.signature(init), inspect.signature(settings).parameters
        named = [one for one in own.parameters.values() if one.kind is not one.VAR_KEYWORD]
        added = [one for name, one in fields.items() if name not in own.parameters]
        cast(Any, init).__signature__ = own.replace(parameters=[*named, *added])
        return init

    return decorate


def plain_argument(value: Any) -> Any:
    """The same argument as data that JSON can hold, where it has such a form."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, GeneratedLoad):
        return str(value)
    if isinstance(value, House) and (not value.is_layered or isinstance(house_as_data(value), str)):
        return house_as_data(value)
    if isinstance(value, Randomization):
        return plain_argument(vars(value))
    if isinstance(value, Mapping):
        return {key: plain_argument(part) for key, part in value.items()}
    if isinstance(value, list | range) or type(value) is tuple:
        return [plain_argument(part) for part in value]
    return value.item() if isinstance(value, np.generic) else value
