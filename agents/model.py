"""All that an MPC agent knows of the house, identified from its operation."""

from dataclasses import asdict, dataclass, fields
from functools import cache
from pathlib import Path

from ..envs.errors import InputError, check_number
from ..envs.files.text import FilePath
from .predictor import Predictor
from .stored import read_stored, record_from, write_stored

BUILT_IN_FILE = Path(__file__).parent / "data" / "model.json"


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
class Model:
    predictor: Predictor
    power: PowerModel

    def __post_init__(self) -> None:
        object.__setattr__(self, "predictor", record_from(Predictor, "predictor", self.predictor))
        object.__setattr__(self, "power", record_from(PowerModel, "power model", self.power))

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
