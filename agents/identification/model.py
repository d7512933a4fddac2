"""All that an MPC agent knows of the house, identified from its operation."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, asdict, dataclass, fields
from functools import cache
from pathlib import Path

from ...envs.core.checks import check_number, record_from
from ...envs.core.errors import InputError
from ...envs.core.stored import read_stored, write_stored
from ...envs.core.text import FilePath
from .predictor import Predictor

BUILT_IN_FILE = Path(__file__).parents[1] / "data" / "model.json"
MAX_RUNNING_HEAT, MAX_HEAT_PER_K = 0.5, 0.08
MAX_MODES = 10


@dataclass(frozen=True)
class PowerModel:
    """The draw at modulation u > 0: `running_kw + u x (full_speed_kw + full_speed_kw_per_k x outdoor C)`."""

    running_kw: float
    full_speed_kw: float
    full_speed_kw_per_k: float
    auxiliary_kw: float
    """Fan and pump, on top of that."""

    def __post_init__(self) -> None:
        for field in fields(self):
            check_number(f"The power model's {field.name}", getattr(self, field.name))

    def fixed_kw(self, meter: str) -> float:
        """What running at all costs on this meter."""
        return self.running_kw + (self.auxiliary_kw if meter == "all" else 0.0)


@dataclass(frozen=True)
class HeatModel:
    """The heat at modulation u > 0, as a share of that at full speed and 0 C outdoors:
    `running + u x (1 - running + per_k x outdoor C)`. With the power model, this gives the efficiency.
    """

    running: float
    per_k: float
    predictor: Predictor
    """It takes that heat in place of the modulation."""

    def __post_init__(self) -> None:
        check_number("The heat model's running", self.running, 0, MAX_RUNNING_HEAT)
        check_number("The heat model's per_k", self.per_k, 0, MAX_HEAT_PER_K)
        object.__setattr__(self, "predictor", record_from(Predictor, "heat predictor", self.predictor))


@dataclass(frozen=True)
class Model:
    """What an MPC knows of a house. `load_model` reads one, and the `identify` command fits one to a log.

    Args:
        predictor: The ARX model of the temperature in C.
        power: The heat pump's draw in kW.
        heat: The heat that a speed gives, with an ARX model on that heat.
    """

    predictor: Predictor
    power: PowerModel
    heat: HeatModel | None = None
    """For `tariff-mpc`. Without it, the heat is taken to be the modulation in any weather."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "predictor", record_from(Predictor, "predictor", self.predictor))
        object.__setattr__(self, "power", record_from(PowerModel, "power model", self.power))
        if self.heat is not None:
            object.__setattr__(self, "heat", record_from(HeatModel, "heat model", self.heat))

    def save(self, path: FilePath) -> None:
        """Write the model as a JSON file."""
        write_stored(path, "model", asdict(self))


@dataclass(frozen=True)
class Modes:
    """The temperature in C is `constant_c` plus a mode for each pole, from the fastest to the slowest.

    In each step, a mode moves by `1 - pole` of the way to the sum of its weights times the inputs: the heat
    of a `HeatModel`, the outdoor temperature in C, the sun in W/m2, and 1 while people are home.
    """

    poles: tuple[float, ...]
    heat: tuple[float, ...]
    outdoor: tuple[float, ...]
    sun: tuple[float, ...]
    occupied: tuple[float, ...]
    constant_c: float
    noise_k: float
    """The standard deviation of the sensor's noise."""

    def __post_init__(self) -> None:
        check_number("The modes' constant_c", self.constant_c)
        check_number("The modes' noise_k", self.noise_k, 0)
        for name in ("poles", "heat", "outdoor", "sun", "occupied"):
            values, ends = getattr(self, name), (0, 0.99999) if name == "poles" else ()
            if not isinstance(values, tuple | list) or not 0 < len(values) == len(self.poles) <= MAX_MODES:
                raise InputError(f"The modes' {name} must be a list of 1 to {MAX_MODES} numbers, one a pole.")
            checked = tuple(check_number(f"Each of the modes' {name}", value, *ends) for value in values)
            object.__setattr__(self, name, checked)


@dataclass(frozen=True)
class Draw:
    """The heat pump's draw in kW while it gives the heat h of a `HeatModel`, with its water's temperature:
    `fixed_kw + h x (kw + kw_per_outdoor_k x outdoor C + kw_per_room_k x (room C - 20) + kw_per_heat x h
    + kw_per_recent_heat x recent heat)`.

    No sensor reads the water. It is the hotter, the more heat it gets now and has had of late.
    """

    fixed_kw: float
    kw: float
    kw_per_outdoor_k: float
    kw_per_room_k: float = 0.0
    kw_per_heat: float = 0.0
    kw_per_recent_heat: float = 0.0
    pole: float = 0.0
    """In each step, the recent heat moves by `1 - pole` of the way to the heat."""

    def __post_init__(self) -> None:
        for field in fields(self):
            ends = (0, 0.99999) if field.name == "pole" else ()
            check_number(f"The draw's {field.name}", getattr(self, field.name), *ends)


@dataclass(frozen=True)
class HomeModel(Model):
    """A model from a noisy sensor, which also holds the modes for a state estimator."""

    _: KW_ONLY
    modes: Modes
    draw: Draw | None = None
    """For `home-tariff-mpc`. Without it, the efficiency is that of the straight lines in `power`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "modes", record_from(Modes, "modes", self.modes))
        if self.draw is not None:
            object.__setattr__(self, "draw", record_from(Draw, "draw", self.draw))


def model_from(values: object) -> Model:
    """A model from itself or from its stored fields."""
    has_modes = isinstance(values, Mapping) and "modes" in values
    return record_from(HomeModel if has_modes else Model, "model", values)


def load_model(model: FilePath | Model | None = None) -> Model:
    """The `Model` in this JSON file. Without a file, it is the built-in model of BOPTEST's house."""
    if model is None:
        return _built_in()
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | Path):
        raise InputError(f"model must be a file or a Model, not {model!r}.")
    content = read_stored(model, "model")
    try:
        return model_from(content)
    except InputError as error:
        raise InputError(f"{model}: {error}") from None


@cache
def _built_in() -> Model:
    return load_model(BUILT_IN_FILE)
