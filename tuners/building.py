"""How a run builds its tuner, and lets go of it."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from .ranges import Box

Factory = Callable[..., Any]
"""A tuner's class, or anything else that makes a tuner from `(box, n_constraints, seed)`."""


def source_of(factory: Factory) -> Any:
    """The class or function itself, without its settings."""
    return factory.func if isinstance(factory, partial) else factory


def name_of(factory: Factory) -> str:
    """Such as `Config`, or `Config(beta=3)` for a `functools.partial`."""
    source, settings = source_of(factory), factory.keywords if isinstance(factory, partial) else {}
    listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return getattr(source, "__name__", type(source).__name__) + (listed and f"({listed})")


@contextmanager
def built(factory: Factory, box: Box, n_constraints: int, seed: int, budget: int) -> Iterator[Any]:
    """A new tuner that knows its budget. Its `close()`, if it has one, is called however the run ends."""
    is_set = isinstance(factory, partial) and "budget" in factory.keywords
    asks = not is_set and "budget" in inspect.signature(factory).parameters
    tuner = factory(dict(box), n_constraints, seed, **({"budget": budget} if asks else {}))
    if getattr(tuner, "budget", None) is None:
        with suppress(AttributeError):  # a class with slots has no use for it
            tuner.budget = budget
    try:
        yield tuner
    finally:
        if callable(close := getattr(tuner, "close", None)):
            close()
