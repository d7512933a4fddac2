"""The built-in tuners by name. Each is imported when first asked for, with the libraries behind it."""

from importlib import import_module

from .base import Tuner
from .errors import TunerError

_BUILT_IN = {
    "config": (".config", "Config"),
    "penalty-bo": (".penalty_bo", "PenaltyBO"),
    "random": (".random_search", "RandomSearch"),
    "config-published": (".config_published", "PublishedConfig"),
    "constrained-ei": (".constrained_ei", "ConstrainedEI"),
    "optuna-tpe": (".optuna_tpe", "OptunaTPE"),
    "fixed-guess": (".fixed_guess", "FixedGuess"),
    "config-plain": (".config", "PlainConfig"),
    "trust-region": (".trust_region", "TrustRegion"),
    "optuna-gp": (".optuna_gp", "OptunaGP"),
    "botorch": (".botorch_ei", "BoTorchEI"),
    "cma-es": (".cma_es", "CmaEs"),
    "cobyqa": (".cobyqa", "Cobyqa"),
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
    module, attribute = _BUILT_IN[name]
    found: type[Tuner] = getattr(import_module(module, __package__), attribute)
    return found
