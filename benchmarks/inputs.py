"""An env's arguments with their files read, so that later edits and other machines cannot change a run."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..envs.billing.contracts import Contract, load_contract
from ..envs.buildings.catalogue import HOUSE_NAMES
from ..envs.buildings.house_file import DEVICE_KINDS, devices_of, load_house, read_device
from ..envs.core.arrays import Floats
from ..envs.core.checks import build
from ..envs.files.load import read_load, read_net_load
from ..envs.files.options import ReadOptions
from ..envs.homes.drawn import resolve_settings
from ..envs.settings import Randomization
from ..envs.weather.sources import load_weather


def read_options(arguments: Mapping[str, Any]) -> ReadOptions:
    return build(ReadOptions, "read option", arguments.get("read_options") or {})


@dataclass(frozen=True, eq=False)
class LoadFile:
    """Both readings of a load file with injection, for a suite in which only some contracts pay for that."""

    offtake_kw: Floats
    net_kw: Floats

    def under(self, contract: Contract) -> Floats:
        return self.offtake_kw if contract.injection_eur_per_kwh is None else self.net_kw


def with_files_read(
    arguments: Mapping[str, Any], options: ReadOptions | None = None, contracts: Collection[Contract] = ()
) -> dict[str, Any]:
    """The same arguments, with each file replaced by what it holds. Built-in names stay names.

    `contracts` are those that the load will be billed under, if the arguments do not say.
    """
    options, found = options or read_options(arguments), dict(arguments)
    if "contract" in found:
        found["contract"] = load_contract(found["contract"], options)
    if _is_file(found.get("weather"), "brussels", "boptest"):
        found["weather"] = load_weather(found["weather"], options)
    if _is_file(found.get("house"), *HOUSE_NAMES):
        found = devices_of(found["house"]) | found | {"house": load_house(found["house"])}
    found |= {name: read_device(name, found[name]) for name in DEVICE_KINDS if name in found}
    if _is_file(found.get("load")):
        contracts = contracts or [load_contract(resolve_settings(found).contract, options)]
        found["load"] = _read_load(Path(found["load"]).expanduser(), options, contracts)
    if isinstance(found.get("randomize"), Mapping | Randomization):
        drawn = build(Randomization, "randomize setting", found["randomize"])
        if drawn.contracts:
            contracts = [load_contract(one, options) for one in drawn.contracts]
            found["randomize"] = replace(drawn, contracts=contracts)
    return found


def _read_load(path: Path, options: ReadOptions, contracts: Collection[Contract]) -> Floats | LoadFile:
    is_paid = {contract.injection_eur_per_kwh is not None for contract in contracts}
    if len(is_paid) == 1:
        return (read_net_load if True in is_paid else read_load)(path, options)
    return LoadFile(read_load(path, options), read_net_load(path, options))


def _is_file(value: object, *names: str) -> bool:
    if isinstance(value, str):
        return value not in names and not value.startswith(("generated:", "year:"))
    return isinstance(value, os.PathLike)
