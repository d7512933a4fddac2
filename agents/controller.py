"""A controller as plain data: which agent, with which parameters and model. It is saved as JSON."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import gymnasium

from ..envs.core.checks import record_from
from ..envs.core.errors import InputError, unknown_name
from ..envs.core.stored import read_stored, write_stored
from ..envs.core.text import FilePath
from .built_in import install
from .episode import Agent, as_agent
from .identification.model import Model, load_model, model_from
from .installation import Circumstances, Installation, circumstances_of, installation_of
from .loading import is_reference, load_object

_BUILT_IN = {
    "baseline": (".rules.baseline", "Baseline"),
    "qp-mpc": (".mpc.simplified", "QpMPC"),
    "simplified-mpc": (".mpc.simplified", "SimplifiedMPC"),
    "miqp-mpc": (".mpc.miqp", "MiqpMPC"),
    "tariff-mpc": (".mpc.tariff.controller", "TariffMPC"),
    "thermostat": (".rules.thermostat", "Thermostat"),
    "heating-curve": (".rules.heating_curve", "HeatingCurve"),
    "learned": (".learned", "Learned"),
    "home-mpc": (".mpc.home.controller", "HomeMPC"),
    "home-tariff-mpc": (".mpc.home_tariff.controller", "HomeTariffMPC"),
    "pi": (".rules.pi", "PI"),
    "as-installed": (".whole_home.controllers", "AsInstalled"),
    "home-rules": (".whole_home.controllers", "HomeRules"),
    "home-manager": (".whole_home.controllers", "HomeManager"),
    "whole-home-mpc": (".whole_home.mpc.controller", "WholeHomeMPC"),
    "ppo": (".whole_home.ppo", "PPO"),
}
AGENT_NAMES = tuple(_BUILT_IN)


@dataclass(frozen=True)
class Controller:
    """An agent as plain data, which can be saved, tuned and built.

    For example `Controller("simplified-mpc", {"t_occupied": 20}).build()`.
    """

    agent: str
    """A built-in name, `module:Name` or `file.py:Name`. The name may be a class, a function or a policy."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """Arguments for the class: numbers, text or booleans."""
    model: Model | None = None
    """For a class with a `model` argument; with None, a built-in agent gets that of the env's house."""
    tuned_for: Mapping[str, Any] = field(default_factory=dict)
    """A record of the task and the result, for readers. It changes nothing."""
    installation: Installation | None = None
    """The house that `for_env` set it up for. An env that runs it tells it of its own house instead."""
    circumstances: Circumstances | None = None
    """When people are home there, and the contract's terms. Only a `LiveController` reads them."""

    def __post_init__(self) -> None:
        if not isinstance(self.agent, str) or not (self.agent in _BUILT_IN or is_reference(self.agent)):
            raise InputError(
                f"{unknown_name('agent', self.agent, AGENT_NAMES)} "
                "Or give a controller file, module:Class or file.py:Class."
            )
        for name in ("parameters", "tuned_for"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(
                    f"A controller's {name} must map names to values, not {getattr(self, name)!r}."
                )
        if self.model is not None:
            object.__setattr__(self, "model", model_from(self.model))
        if self.circumstances is not None:
            object.__setattr__(
                self, "circumstances", record_from(Circumstances, "circumstances", self.circumstances)
            )
        if self.installation is not None:
            installation = record_from(Installation, "installation", self.installation)
            object.__setattr__(
                self, "installation", replace(installation, model=self.model or installation.model)
            )

    @property
    def box(self) -> dict[str, tuple[Any, ...]]:
        """The agent's tunable parameters with their ranges; empty if it has none."""
        return dict(getattr(self._source(), "box", {}))

    @property
    def needs_context(self) -> bool:
        """Whether the agent's class says that it needs an env with `context=True`."""
        return getattr(self._source(), "needs_context", False) is True

    def with_parameters(self, parameters: Mapping[str, Any]) -> "Controller":
        """A copy with these parameters added or replaced."""
        return replace(self, parameters={**self.parameters, **parameters})

    def for_env(self, env: gymnasium.Env[Any, Any]) -> "Controller":
        """A copy that holds this env's `Installation`, for saving. A house or model that it has stays."""
        if self.installation is not None:
            return self
        found, model = installation_of(env), self.model
        if self.agent not in _BUILT_IN:
            wants_model = model is None and hasattr(self._source(), "install")
            found = replace(found, model=found.model if wants_model else None)
        else:
            if "model" in self.arguments() and model is None and self.parameters.get("model") is None:
                model = found.model
            found = replace(found, model=None)
        return replace(self, model=model, installation=found, circumstances=circumstances_of(env))

    def build(self, meter: str = "all") -> Agent:
        """A new agent. A class with a `meter` argument is told which meter bills it."""
        source, accepted = self._source(), self.arguments()
        arguments = dict(self.parameters)
        takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in accepted.values())
        for name in arguments:
            if name not in accepted and not takes_any:
                if not accepted:
                    raise InputError(f"{self.agent} takes no parameters, but was given {name!r}.")
                raise unknown_name(
                    f"{self.agent} parameter", name, [key for key in accepted if key != "model"]
                )
        if self.model is not None:
            if "model" not in accepted:
                raise InputError(f"{self.agent} takes no model.")
            arguments["model"] = self.model
        if "meter" in accepted:
            arguments.setdefault("meter", meter)
        for name, argument in accepted.items():
            is_named = argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
            if is_named and argument.default is argument.empty and name not in arguments:
                raise InputError(f"{self.agent} needs a value for {name}: give --set {name}=VALUE.")
        agent = as_agent(source(**arguments) if isinstance(source, type) else source)
        if self.installation is not None:
            install(agent, self.installation)
        return agent

    def save(self, path: FilePath) -> None:
        """Write the file. It holds the model and the defaults too, so a later release cannot change them.

        Call `for_env` first, so that it knows its house. Otherwise an MPC without a model gets BOPTEST's.
        """
        accepted, model = self.arguments(), self.model
        defaults = {
            name: argument.default
            for name, argument in accepted.items()
            if name != "meter" and type(argument.default) in (int, float, str, bool)
        }
        parameters = defaults | dict(self.parameters)
        if "model" in accepted and (self.agent in _BUILT_IN or "model" in parameters):
            model = load_model(model or parameters.get("model"))
            parameters.pop("model", None)
        content: dict[str, Any] = {
            "agent": self.agent,
            "parameters": parameters,
            "tuned_for": dict(self.tuned_for),
        }
        if self.installation is not None:  # the file holds a model once
            content["installation"] = asdict(self.installation) | ({"model": None} if model else {})
        if self.circumstances is not None:
            content["circumstances"] = asdict(self.circumstances)
        write_stored(path, "controller", content | {"model": model and asdict(model)})

    def _source(self) -> Any:
        if self.agent not in _BUILT_IN:
            return load_object(self.agent)
        module, name = _BUILT_IN[self.agent]
        return getattr(import_module(module, __package__), name)

    def arguments(self) -> Mapping[str, inspect.Parameter]:
        """What the agent's constructor takes."""
        source = self._source()
        if not isinstance(source, type) or source.__init__ is object.__init__:  # type: ignore[misc]
            return {}
        return inspect.signature(source).parameters


def load_controller(name: FilePath, *, trust: bool = False) -> Controller:
    """The controller in a file, or the agent of this name with its default parameters.

    Args:
        name: A file that `Controller.save` wrote, one of `AGENT_NAMES`, `module:Name` or `file.py:Name`.
        trust: Whether a file may name a user's own class, whose code then runs when it is built.
    """
    text = os.fspath(name)
    path = Path(text).expanduser()
    if text in _BUILT_IN or not (path.is_file() or (path.suffix and not is_reference(text))):
        return Controller(text)
    if path.suffix == ".py":
        raise InputError(f"Say which class or function of {text} to use: {text}:Name.")
    if path.suffix in (".zip", ".pkl", ".pickle", ".pt"):
        raise InputError(
            f"{text} may hold pickled code, which is never loaded for you. Load it in a file of your own "
            "(policy = PPO.load(...)), and give that: mine.py:policy."
        )
    content = read_stored(path, "controller")
    try:
        controller = record_from(Controller, "controller", content)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    if controller.agent not in _BUILT_IN and not trust:
        raise InputError(f"{text} would run the code in {controller.agent!r}. If you trust it, add --trust.")
    return controller
