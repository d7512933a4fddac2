"""All that an MPC agent knows of the house, identified from its operation."""

from dataclasses import asdict, dataclass, fields
from functools import cache
from pathlib import Path

from ...envs.core.checks import check_number, record_from
from ...envs.core.errors import InputError
from ...envs.core.stored import read_stored, write_stored
from ...envs.core.text import FilePath
from .predictor import Predictor

BUILT_IN_FILE = Path(__file__).parents[1] / "data" / "model.json"
MAX_RUNNING_HEAT, MAX_HEAT_PER_K = 0.5, 0.08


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
        write_stored(path, "model", asdict(self))


def load_model(model: FilePath | Model | None = None) -> Model:
    """The model in this file, or without one the built-in model of the twin."""
    if model is None:
        return _built_in()
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | Path):
        raise InputError(f"model must be a file or a Model, not {model!r}.")
    content = read_stored(model, "model")
    try:
        return record_from(Model, "model", content)
    except InputError as error:
        raise InputError(f"{model}: {error}") from None


@cache
def _built_in() -> Model:
    return load_model(BUILT_IN_FILE)
