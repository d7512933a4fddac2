"""How a run finds its tuner by name, builds it, and lets go of it."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import partial
from importlib import import_module
from typing import Any

from .adapter import Adapted, AdaptedMinimizer, View
from .base import Tuner
from .minimizer import Minimizer
from .ranges import Box
from .validation import TunerError

Factory = Callable[..., Any]
"""A tuner's class, or anything else that makes a tuner from `(box, n_constraints, seed)`."""

# Each is imported when first asked for, with the libraries behind it.
_BUILT_IN = {
    "config": (".config", "Config"),
    "penalty-bo": (".penalty_bo", "PenaltyBO"),
    "random": (".controls", "RandomSearch"),
    "config-published": (".config", "PublishedConfig"),
    "constrained-ei": (".improvement", "ConstrainedEI"),
    "optuna-tpe": (".optuna_samplers", "OptunaTPE"),
    "fixed-guess": (".controls", "FixedGuess"),
    "config-plain": (".config", "PlainConfig"),
    "trust-region": (".improvement", "TrustRegion"),
    "optuna-gp": (".optuna_samplers", "OptunaGP"),
    "botorch": (".botorch_ei", "BoTorchEI"),
    "cma-es": (".cma_es", "CmaEs"),
    "cobyqa": (".cobyqa", "Cobyqa"),
    "set-point-search": (".controls", "SetPointSearch"),
    "coordinate-search": (".controls", "CoordinateSearch"),
    "cross-year": (".cross_year", "CrossYear"),
    "config-noisy": (".config", "NoisyConfig"),
    "smac": (".smac_racing", "Smac"),
}
# The extra that a tuner needs, and its libraries. Optuna would miss torch only after the random start.
_EXTRAS = {
    "optuna-tpe": ("optuna", ["optuna"]),
    "optuna-gp": ("optuna-gp", ["optuna", "torch"]),
    "botorch": ("botorch", ["botorch"]),
    "cma-es": ("cma", ["cma"]),
    "smac": ("smac", ["smac"]),
}

TUNER_NAMES = tuple(_BUILT_IN)


def tuner_class(name: str) -> type[Tuner]:
    """The class of a built-in tuner, to be built as `cls(box, n_constraints, seed, **settings)`.

    Args:
        name: One of `TUNER_NAMES`.

    Raises:
        TunerError: The name is unknown, or the tuner needs an extra that is not installed.
    """
    if name not in TUNER_NAMES:
        raise TunerError(f"There is no built-in tuner {name!r}. Choose from: {', '.join(TUNER_NAMES)}.")
    extra, libraries = _EXTRAS.get(name, ("", []))
    try:
        for library in libraries:
            import_module(library)
    except ModuleNotFoundError as error:
        raise TunerError(
            f'The tuner {name} needs {error.name}. Install the extra: pip install ".[{extra}]" in a clone.'
        ) from error
    module, attribute = _BUILT_IN[name]
    found: type[Tuner] = getattr(import_module(module, __package__), attribute)
    return found


def source_of(factory: Factory) -> Any:
    """The class or function itself, without its settings."""
    return factory.func if isinstance(factory, partial) else factory


def name_of(factory: Factory) -> str:
    """Such as `Config`, or `Config(beta=3)` for a `functools.partial`."""
    source, settings = source_of(factory), factory.keywords if isinstance(factory, partial) else {}
    listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return getattr(source, "__name__", type(source).__name__) + (listed and f"({listed})")


def view_settings(source: Factory) -> list[str]:
    """The names of `View` that this class leaves to it. One that takes any keyword leaves none."""
    own = inspect.signature(source).parameters
    takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in own.values())
    return [] if takes_any else [setting.name for setting in fields(View) if setting.name not in own]


def _constructed(factory: Factory, box: Box, n_constraints: int, seed: int, budget: int) -> Any:
    """The tuner, inside an adapter if the factory has settings of a `View`."""
    source, settings = source_of(factory), dict(getattr(factory, "keywords", {}))
    if given := {name: settings.pop(name) for name in view_settings(source) if name in settings}:
        view, inner = View(**given), partial(source, *getattr(factory, "args", ()), **settings)
        owns_loop = isinstance(source, type) and issubclass(source, Minimizer)
        build = partial(built, inner, seed=seed, budget=budget if view.race else max(budget // view.years, 1))
        return (AdaptedMinimizer if owns_loop else Adapted)(box, n_constraints, seed, view, build)
    asks = "budget" not in settings and "budget" in inspect.signature(factory).parameters
    return factory(dict(box), n_constraints, seed, **({"budget": budget} if asks else {}))


@contextmanager
def built(factory: Factory, box: Box, n_constraints: int, seed: int, budget: int) -> Iterator[Any]:
    """A new tuner that knows its budget. Its `close()`, if it has one, is called however the run ends."""
    tuner = _constructed(factory, box, n_constraints, seed, budget)
    if getattr(tuner, "budget", None) is None:
        with suppress(AttributeError):  # a class with slots has no use for it
            tuner.budget = budget
    try:
        yield tuner
    finally:
        if callable(close := getattr(tuner, "close", None)):
            close()
