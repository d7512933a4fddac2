"""The env's arguments as data that JSON can hold, and back. Minari and others save an env by its spec."""

import base64
import inspect
import os
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from ..billing.contracts import Contract, Formula, Market, Window
from ..buildings.boptest_house import BOPTEST_HOUSE
from ..buildings.house import Emitter, Fabric, House
from ..buildings.layered import ScrollHeatPump
from ..core.checks import record_from, stored_fields
from ..core.errors import InputError, unknown_name
from ..devices.battery import Battery
from ..devices.car import Car
from ..devices.heat_pump import HeatPump
from ..devices.tank import Tank
from ..files.options import ReadOptions
from ..household.load import GeneratedLoad
from ..household.occupancy import Occupancy
from ..settings import Randomization
from ..weather.year import Weather

KIND = "__kind__"  # the key that marks a dict as standing for something else
# Only these are ever built from a spec, which may come from a stranger's data set.
_CLASSES: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        Contract, Formula, Market, Window, House, Fabric, Emitter, HeatPump, ScrollHeatPump,
        GeneratedLoad, Occupancy, Randomization, ReadOptions, Weather, Tank, Car, Battery,
    )
}  # fmt: skip
_CONSTANTS = {"boptest-fabric": BOPTEST_HOUSE.fabric, "boptest-floor": BOPTEST_HOUSE.emitter}


def as_plain(value: Any) -> Any:
    """Data from which `from_plain` makes an equal argument. A path stays a path, so its file must be kept."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "f":
        # As text, since JSON has no NaN, and each wrapper would copy a list of a year's steps.
        return {KIND: "array", "float64": base64.b64encode(value.astype("<f8").tobytes()).decode()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: as_plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_plain(part) for part in value]
    for name, kind in _CLASSES.items():
        if isinstance(value, kind):
            return {KIND: name} | as_plain(stored_fields(value))
    return next(({KIND: name} for name, constant in _CONSTANTS.items() if value == constant), value)


def from_plain(value: Any, is_field: bool = False) -> Any:
    """Build what `as_plain` took apart, and leave all else as it is. A frozen class's fields get tuples."""
    if type(value) is list:
        return (tuple if is_field else list)(from_plain(part, is_field) for part in value)
    if type(value) is not dict:
        return value
    parts = {key: from_plain(part, is_field or KIND in value) for key, part in value.items()}
    if KIND not in parts:
        return parts
    name = str(parts.pop(KIND))
    if name in _CLASSES:
        return record_from(_CLASSES[name], name, parts)
    if name in _CONSTANTS:
        return _CONSTANTS[name]
    if name != "array":
        raise unknown_name("kind of argument in the env's spec", name, [*_CLASSES, *_CONSTANTS, "array"])
    try:
        return np.frombuffer(base64.b64decode(parts["float64"], validate=True), "<f8").copy()
    except (KeyError, TypeError, ValueError):
        raise InputError("An array in the env's spec is damaged.") from None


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
