"""Finds the house, or the device, that a name, a TOML file or a table of the same keys stands for."""

import logging
import os
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import InputError, unknown_name
from ..core.stored import check_format_version, read_toml
from ..core.text import FilePath
from ..devices.battery import Battery
from ..devices.car import Car
from ..devices.heat_pump import HeatPump
from ..devices.tank import Tank
from .boptest_house import BOPTEST_HOUSE
from .catalogue import EMITTERS, HOUSE_NAMES, HOUSES, pump_size_kw
from .house import EMITTER_KINDS, Emitter, Fabric, House

Part = TypeVar("Part", bound=Fabric | Emitter | HeatPump | Tank | Car | Battery)
Device = Tank | Car | Battery

DEVICE_KINDS: dict[str, type[Device]] = {"tank": Tank, "car": Car, "battery": Battery}
DEFAULT_BASE = "semi-detached-renovated-radiators"
_TOTALS = ("heat_loss_w_k", "heat_capacity_mj_k")
_KEYS = (
    "format_version",
    "name",
    "caution",
    "base",
    *_TOTALS,
    "fabric",
    "emitter",
    "heat_pump",
    *DEVICE_KINDS,
)
LEAST_SIZING, MOST_SIZING = 0.25, 10.0  # of the heat pump, against the design heat load


def load_house(house: FilePath | House | Mapping[str, Any]) -> House:
    """Find or read a house.

    Args:
        house: One of `HOUSE_NAMES`, a TOML file as in docs/model.md, a dict with that file's keys, or a
            `House`.

    Returns:
        The `House`. An impossible one raises an `InputError` that names the key.
    """
    if isinstance(house, House):
        return house
    if isinstance(house, Mapping):
        return _from_table(house, "house")
    if not isinstance(house, str | os.PathLike):
        raise InputError(f"house must be a name, a TOML file or a House, not {house!r}.")
    if isinstance(house, str) and house in HOUSES:
        return HOUSES[house]
    path = Path(house).expanduser()
    if not path.suffix and not path.is_file():
        raise InputError(f"{unknown_name('house', os.fspath(house), HOUSE_NAMES)} Or give a TOML file.")
    table = read_toml(path)
    if "caution" in table:
        _warn_once(f"{path}: {table['caution']!a}")
    try:
        return _from_table(table, path.stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def devices_of(house: object) -> dict[str, Any]:
    """The sections for devices in a house's file or table."""
    if isinstance(house, str | os.PathLike) and house not in HOUSES and Path(house).expanduser().is_file():
        return {
            name: read_device(name, house)
            for name in DEVICE_KINDS
            if name in read_toml(Path(house).expanduser())
        }
    return {name: house[name] for name in DEVICE_KINDS if name in house} if isinstance(house, Mapping) else {}


def read_device(name: str, device: Any) -> Any:
    """The section of this name if `device` is a TOML file, and else `device` as it is."""
    if not isinstance(device, str | os.PathLike):
        return device
    table = read_toml(path := Path(device).expanduser())
    try:
        check_format_version(table.get("format_version", 1))
        if name not in table:
            raise InputError(f"It has no heading [{name}].")
        for key in table:
            if key not in _KEYS:
                raise _misplaced(key, _KEYS)
        _changed(DEVICE_KINDS[name](), table, name)  # now, so that an error names the file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return table[name]


def load_device(name: str, device: object, base: Device | None) -> Device | None:
    """The "tank", "car" or "battery". A dict or a file changes only its own keys of the home's `base`."""
    kind, device = DEVICE_KINDS[name], read_device(name, device)
    if device is None or isinstance(device, kind):
        return device
    if not isinstance(device, Mapping):
        raise InputError(f"{name} must be a {kind.__name__}, a dict, a TOML file or None, not {device!r}.")
    return _changed(base or kind(), {name: device}, name)


@cache
def _warn_once(message: str) -> None:
    logging.getLogger(__name__).warning("%s", message)


def _from_table(table: Mapping[str, Any], default_name: str) -> House:
    check_format_version(table.get("format_version", 1))
    for key in table:
        if key not in _KEYS:
            raise _misplaced(key, _KEYS)
    name, base = table.get("name", default_name), _base(table)
    if not (isinstance(base.fabric, Fabric) and isinstance(base.emitter, Emitter)):
        if fixed := [key for key in (*_TOTALS, "fabric", "emitter") if key in table]:
            raise InputError(
                f"{fixed[0]} cannot be changed in BOPTEST's house, only [heat_pump]. Choose another base."
            )
        if "heat_pump" not in table:
            return replace(base, name=name)
        inverter = HeatPump(rated_kw=BOPTEST_HOUSE.heat_pump.rated_kw)
        return _sized(replace(base, name=name, heat_pump=_changed(inverter, table, "heat_pump")))

    fabric = _changed(base.fabric, table, "fabric")
    if "heat_loss_w_k" in table:
        fabric = fabric.with_heat_loss(table["heat_loss_w_k"])
    if "heat_capacity_mj_k" in table:
        fabric = fabric.with_heat_capacity(table["heat_capacity_mj_k"])
    kind = _section(table, "emitter").get("kind", base.emitter.kind)
    if kind not in EMITTER_KINDS:
        raise unknown_name("kind under [emitter]", kind, EMITTER_KINDS)
    heat_pump = _changed(HeatPump(rated_kw=min(max(pump_size_kw(fabric), 1), 60)), table, "heat_pump")
    return _sized(House(name, fabric, _changed(EMITTERS[kind], table, "emitter"), heat_pump))


def _base(table: Mapping[str, Any]) -> House:
    if "base" in table:
        if table["base"] not in HOUSE_NAMES:
            raise unknown_name("base", table["base"], HOUSE_NAMES)
        return HOUSES[table["base"]]
    missing = [key for key in _TOTALS if key not in table]
    if missing and len(_section(table, "fabric")) < len(fields(Fabric)):
        raise InputError(
            f'It needs {" and ".join(missing)}, or a built-in house such as base = "{DEFAULT_BASE}".'
        )
    return HOUSES[DEFAULT_BASE]


def _section(table: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    section = table.get(name, {})
    if not isinstance(section, Mapping):
        raise InputError(f"{name} must be the heading [{name}] with keys under it, not {section!r}.")
    return section


def _changed(part: Part, table: Mapping[str, Any], name: str) -> Part:
    section, valid = _section(table, name), tuple(entry.name for entry in fields(part))
    try:
        for key in section:
            if key not in valid:
                raise _misplaced(key, valid)
        return replace(part, **section)
    except InputError as error:
        raise InputError(f"Under [{name}]: {error}") from None


def _misplaced(key: str, valid: tuple[str, ...]) -> InputError:
    if key in _KEYS:
        return InputError(f"{key} belongs above the first heading in brackets.")
    parts = {"fabric": Fabric, "emitter": Emitter, "heat_pump": HeatPump, **DEVICE_KINDS}
    if headings := [f"[{name}]" for name, part in parts.items() if key in vars(part)["__dataclass_fields__"]]:
        return InputError(f"{key} belongs under the heading {' or '.join(headings)}.")
    return unknown_name("key", key, valid)


def _sized(house: House) -> House:
    sizing = house.heat_pump.rated_kw / house.design_heat_kw
    if not LEAST_SIZING <= sizing <= MOST_SIZING:
        raise InputError(
            f"rated_kw is {house.heat_pump.rated_kw:g}, but the house needs {house.design_heat_kw:.1f} kW at "
            "-8 C. Give the heat pump's heat output, not its electric power, and check heat_loss_w_k."
        )
    return house
