"""The flags that several commands share, and what they stand for."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from ..envs.core.errors import InputError
from ..envs.files.options import ReadOptions

if TYPE_CHECKING:
    from ..agents.controller import Controller
    from ..benchmarks.task import Task
    from ..envs.billing.contracts import Contract

Json = Annotated[bool, Parameter(name="--json", help="Print the result as JSON alone.")]
Workers = Annotated[
    int | None, Parameter(help="How many processes to use; all cores by default. 0 runs in this one.")
]
ReadFlags = Annotated[ReadOptions | None, Parameter(name="*", group="Reading your files")]


@Parameter(name="*", group="Environment")
@dataclass(frozen=True, kw_only=True)
class WorldFlags:
    """The env's arguments that do not pick the episode. None leaves the env's default."""

    home: int | None = None
    """A drawn home by its number: house, occupants, load, contract, month, limits and noise. Other
    flags replace its parts. Homes 0 to 99 are kept for scoring, so develop on those from 1000 up."""
    house: str | None = None
    """A built-in house or a TOML file; boptest by default."""
    occupancy: str | None = None
    """When people are home: a pattern's name, or times such as "mon-fri 18:00-08:00; sat-sun"."""
    weather: str | None = None
    """brussels (built in, the default), boptest, year:N, generated:SEED, or a file: .epw, .mos or a table
    of measurements."""
    meter: str | None = None
    """all (compressor, fan and pump, the default) or compressor."""
    load: str | None = None
    """A file with the rest of the household's load, generated:SEED, or none."""
    warmup_days: int | None = None
    """Days under the baseline controller before the episode; 7 by default."""
    comfort_limits: str | None = None
    """SHARE:LIMIT pairs, each meaning that this share of occupied steps has |PMV| within the limit;
    0.8:0.5,1:1 by default."""
    max_starts_per_day: float | None = None
    """A limit on the compressor's mean starts a day, as one more constraint."""
    clo: float | None = None
    """Clothing; 1.0 by default."""
    met: float | None = None
    """Activity; 1.2 by default."""
    air_speed_m_s: float | None = None
    """The air's speed relative to the body, for PMV; 0.1 by default."""
    humidity_percent: float | None = None
    """Relative humidity, for PMV; 50 by default."""
    comfort_weight: float | None = None
    """EUR per occupied hour and unit of |PMV| above the limit. It moves the reward, not the bill."""
    forecast_steps: int | None = None
    """The forecast's length in quarter-hours; 36 by default."""
    forecast_error_k: float | None = None
    """The standard deviation of the outdoor forecast's error, 9 hours ahead."""
    forecast_error_sun: float | None = None
    """The same for the sun, as a share of it."""
    sensor_noise_k: float | None = None
    """The standard deviation of the zone sensor's noise."""
    context: bool | None = None
    """Add to the observation what a policy must know about a home that it has not seen."""
    flat_info: bool | None = None
    """Give the env's info the same numeric keys at every step."""

    def given(self) -> dict[str, Any]:
        """The flags that were set, fit for a result file."""
        from ..envs.boptest import redact

        values = {name: value for name, value in asdict(self).items() if value is not None}
        return values | ({"backend": redact(values["backend"])} if "backend" in values else {})

    def arguments(self, read: ReadOptions | None, contracts: Sequence["Contract"] = ()) -> dict[str, Any]:
        """The arguments for `gym.make`, with the files already read, so that their notices appear once."""
        from ..benchmarks.inputs import with_files_read

        values = {name: value for name, value in asdict(self).items() if value is not None}
        if "comfort_limits" in values:
            pairs = values["comfort_limits"].split(",")
            values["comfort_limits"] = [
                _pair("--comfort-limits", pair, "SHARE:LIMIT", "0.8:0.5") for pair in pairs
            ]
        for name in ("load", "tank", "car", "battery"):
            if values.get(name) == "none":
                values[name] = None
        if "whole_home" in values:
            if "home" in values:
                raise InputError("Give --home or --whole-home, not both. They are different draws.")
            values |= {"home": values["whole_home"], "whole_home": True}
        if values.get("randomize") == "winter":
            values["randomize"] = True
        return with_files_read(values, read, contracts)


@Parameter(name="*", group="Environment")
@dataclass(frozen=True, kw_only=True)
class EnvFlags(WorldFlags):
    contract: str | None = None
    """A built-in contract's name or a TOML file; ddd by default."""
    month: str | None = None
    """A name or a number; january by default."""
    start_day: int | None = None
    """Instead of a month: the first day, 0 for 1 January."""
    days: int | None = None
    """The episode's length."""
    initial_temperature_c: float | None = None
    """Move the warmed-up house to this temperature."""
    backend: str | None = None
    """twin (the default), or the URL of a BOPTEST server."""
    backend_timeout_s: float | None = None
    """How long to wait for the server."""
    randomize: Literal["winter", "homes"] | None = None
    """Run the first training episode that the env draws with seed 0: in winter, or in a development home."""
    whole_home: int | None = None
    """A whole home by its number, with hot water and perhaps a car and a battery. It is judged by its score.
    Develop on those from 1000 up."""
    tank: str | None = None
    """A TOML file with a [tank] section, or none."""
    car: str | None = None
    """A TOML file with a [car] section, or none."""
    battery: str | None = None
    """A TOML file with a [battery] section, or none."""
    reward: str | None = None
    """bill, score or cost. With the last two the score counts, and comfort must hold in each week."""
    load_forecast: str | None = None
    """perfect, or learned from the past, which is the default in a whole home."""
    airing: bool | None = None
    """Let people lower blinds and open windows when it is too warm."""
    command: str | None = None
    """speed (the default), or offset: the heat pump takes an offset to its own heating curve."""

    def given(self) -> dict[str, Any]:
        """The flags that were set, and the default contract unless something else chooses one."""
        return (
            super().given()
            if self.home is not None or self.whole_home is not None or self.randomize
            else {"contract": "ddd"} | super().given()
        )


@Parameter(name="*", group="Controller")
@dataclass(frozen=True, kw_only=True)
class AgentFlags:
    agent: str = "simplified-mpc"
    """baseline, thermostat, heating-curve, qp-mpc, simplified-mpc, miqp-mpc, tariff-mpc, home-mpc, a
    controller file, module:Class or file.py:Class."""
    settings: Annotated[list[str] | None, Parameter(name="--set", consume_multiple=True)] = None
    """NAME=VALUE for any of the agent's parameters."""
    solver: str | None = None
    """fast (the default), fast-daqp, or any solver that CVXPY has."""
    model: str | None = None
    """A model file from identify, instead of the built-in model."""
    trust: bool = False
    """Let a controller file run the code that it names."""

    def controller(self) -> "Controller":
        return self._changed(self._loaded())

    def task(self, env_arguments: dict[str, Any], ranges: Sequence[str] | None = None) -> "Task":
        """Tune the agent's box, except what --set fixes. A file's tuned values are tuned anew."""
        from ..benchmarks.task import Task

        loaded = self._loaded()
        kept = {name: value for name, value in loaded.parameters.items() if name not in loaded.box}
        named = (split_named("--range", text, "t_occupied=19:22") for text in ranges or ())
        ends = {name: _range(text) for name, text in named}
        task = Task(env_arguments, self._changed(replace(loaded, parameters=kept, installation=None)), ends)
        return replace(task, objective=task.usual_objective)

    def _loaded(self) -> "Controller":
        from ..agents.controller import load_controller

        return load_controller(self.agent, trust=self.trust)

    def _changed(self, controller: "Controller") -> "Controller":
        from ..agents.identification.model import load_model

        named = (split_named("--set", text, "u_max=0.9") for text in self.settings or ())
        parameters = {name: _value(text) for name, text in named}
        if self.solver is not None and (self.solver != "fast" or "solver" in controller.arguments()):
            parameters["solver"] = self.solver
        if self.model is not None:
            controller = replace(controller, model=load_model(self.model))
        return controller.with_parameters(parameters)


@Parameter(name="*", group="Controller")
@dataclass(frozen=True, kw_only=True)
class EpisodeAgentFlags(AgentFlags):
    agent: Annotated[str, Parameter(show_default=False)] = ""
    """A built-in name such as pi, home-mpc or home-rules, a controller file, module:Class or file.py:Class.
    The default is simplified-mpc, and home-manager in a home with devices."""

    def for_episode(self, env_arguments: dict[str, Any]) -> AgentFlags:
        """With the default agent filled in."""
        from ..envs.homes.drawn import resolve_settings

        default = "home-manager" if resolve_settings(env_arguments).has_devices else AgentFlags.agent
        return replace(self, agent=self.agent or default)


Ranges = Annotated[
    list[str] | None,
    Parameter(
        name="--range",
        group="Controller",
        consume_multiple=True,
        help="NAME=LOW:HIGH to tune within. Add :log for a logarithmic scale, or :whole for whole numbers.",
    ),
]


def split_names(flag: str, text: str) -> list[str]:
    """The entries of a comma-separated list. A comma inside brackets, as in config(a=1, b=2), stays."""
    names, depth = [""], 0
    for piece in re.findall(r"""(?<=[=(\[{:, ])(?:'[^']*'|"[^"]*")|.""", text, re.DOTALL):
        depth = max(depth + (piece == "(") - (piece == ")"), 0)
        if piece == "," and depth == 0:
            names.append("")
        else:
            names[-1] += piece
    names = [name.strip() for name in names if name.strip()]
    if not names or len(set(names)) < len(names):
        raise InputError(f"{flag} needs different names with commas between them, not {text!r}.")
    return names


def named_tuners(text: str) -> dict[str, str]:
    """The tuners of --tuners by their names. NAME=TUNER gives one another name."""
    from ..benchmarks.runner.running import tuner_name

    named: dict[str, str] = {}
    for entry in split_names("--tuners", text):
        match = re.fullmatch(r"((?:[^=/\\(]|\([^=()]*\))+)=(.+)", entry)
        name, tuner = (match[1].strip(), match[2].strip()) if match else (tuner_name(entry), entry)
        if name in named:
            raise InputError(f"Two entries would be named {name!r}. Rename one, as in other={tuner}.")
        named[name] = tuner
    return named


def split_named(flag: str, text: str, example: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"{flag} needs a name and a value, as in {example}, not {text!r}.")
    return name.strip(), value.strip()


def _pair(flag: str, text: str, shape: str, example: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"{flag} needs {shape}, as in {example}, not {text!r}.") from None
    return first, second


def _range(text: str) -> tuple[Any, ...]:
    parts = text.split(":")
    marks = [part for part in parts[2:] if part in ("log", "whole")]
    ends = ":".join(parts[:2]) if marks == parts[2:] else text
    return (*_pair("--range", ends, "NAME=LOW:HIGH", "t_occupied=19:22"), *marks)


def _value(text: str) -> object:
    for number in (int, float):
        try:
            if math.isfinite(value := number(text)):
                return value
        except (ValueError, OverflowError):
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
