"""Shows the envs' arguments to editors and to `help`."""

import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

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
