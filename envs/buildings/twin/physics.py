"""A house as the two records that kernels work on: its `PHYSICS`, which never changes, and its `STATE`.

Every house has records of the same type, so a new house compiles nothing.
"""

from dataclasses import asdict, fields
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from ...core.arrays import Floats, Records, new_records, record_type
from ...core.errors import InputError
from ...devices.heat_pump import HeatPump
from ..house import House
from ..layered import LayeredFabric, ScrollHeatPump
from .network import GROUND_NODE, LUMPED_INPUTS, Network, assemble, extra_convection_w

SUBSTEP_S = 300
COLD_START_C = 20.0

# A sub-step yields a row of temperatures: two that are read out, and then those of the network's nodes.
OPERATIVE, MEAN_SUPPLY, AIR, SUPPLY, EMITTER = range(5)
FIRST_NODE = AIR
NARROW, WIDE = 8, 24  # the lengths of that row which the kernel knows
WEATHER_INPUTS, MAX_FACES = len(LUMPED_INPUTS), 6
NARROW_NODES = NARROW - FIRST_NODE
NARROW_SOURCES = NARROW_NODES + WEATHER_INPUTS + 1
TABLE_REACH_K, TABLE_POINTS_PER_K = 32, 16
_DIFFERENCES_K = np.linspace(-TABLE_REACH_K, TABLE_REACH_K, 2 * TABLE_REACH_K * TABLE_POINTS_PER_K + 1)

# What one unit of each source at a sub-step's start adds to that row at its end.
_WEIGHTS = {
    "from_nodes": (WIDE - FIRST_NODE, WIDE),
    "from_weather": (WEATHER_INPUTS, WIDE),
    "from_occupants": (WIDE,),
    "from_convection": (MAX_FACES, WIDE),
    "from_water": (WIDE,),
}
_PUMP_FIELDS = dict.fromkeys(entry.name for kind in (HeatPump, ScrollHeatPump) for entry in fields(kind))
PHYSICS = record_type(
    *((name, float, (2, *shape)) for name, shape in _WEIGHTS.items()),  # with the pump off, and on
    # The weights of nodes, weather and occupants again, packed into few cache lines for a narrow house.
    ("narrow_weights", float, (2, NARROW_SOURCES, NARROW)),
    ("substep_s", float),
    ("node_count", int),
    ("face_count", int),
    ("has_inverter", int),
    ("supply_k_per_w", float),  # how much the heat pump's heat raises the mean supply temperature
    *((name, float) for name in _PUMP_FIELDS),
    ("face_nodes", int, (MAX_FACES,)),
    ("extra_convection_w", float, (MAX_FACES, len(_DIFFERENCES_K))),
    ("capacities_kwh_k", float, (WIDE,)),
)
STATE = record_type(
    ("temperatures_c", float, (WIDE,)),
    # BOPTEST's PI controller
    ("integral_k", float),
    ("last_rise_k", float),
    # The heat pump in the last sub-step
    ("modulation", float),
    ("running", int),
    ("running_s", float),
    ("full_speed_s", float),
    ("compressor_w", float),  # with the backup heater
    ("auxiliary_w", float),
    ("condenser_w", float),  # with the backup heater
    ("shade", float),  # the share of the sun that blinds keep out
)


@lru_cache(maxsize=64)
def discretise(house: House, substep_s: float = SUBSTEP_S) -> Records:
    """The house's `PHYSICS` for sub-steps of this length, as an array of one record. Callers share it."""
    physics, networks = new_records(PHYSICS), [assemble(house, pump_on) for pump_on in (False, True)]
    nodes, faces = list(networks[0].capacities_j_k), networks[0].faces
    if FIRST_NODE + len(nodes) > WIDE or len(faces) > MAX_FACES:
        raise InputError(f"A house may have {WIDE - FIRST_NODE} nodes and {MAX_FACES} faces at the most.")
    record = physics[0]
    for pump_on, network in enumerate(networks):
        weights = np.pad(transition(network, substep_s), ((0, 0), (0, WIDE - FIRST_NODE - len(nodes))))
        parts = np.split(weights, np.cumsum([len(nodes), WEATHER_INPUTS, 1, len(faces)]))
        for name, rows in zip(_WEIGHTS, parts, strict=True):
            record[name][pump_on].reshape(-1, WIDE)[: len(rows)] = rows
        if len(nodes) == NARROW_NODES:
            record["narrow_weights"][pump_on] = weights[:NARROW_SOURCES, :NARROW]
    for index, face in enumerate(faces):
        record["face_nodes"][index] = FIRST_NODE + nodes.index(face.node)
        record["extra_convection_w"][index] = extra_convection_w(face, _DIFFERENCES_K)
    counts = {"substep_s": substep_s, "node_count": len(nodes), "face_count": len(faces)}
    for name, value in (counts | asdict(house.heat_pump)).items():
        record[name] = value
    record["supply_k_per_w"] = record["from_water"][1, MEAN_SUPPLY]
    record["capacities_kwh_k"] = capacities_kwh_k(house)
    record["has_inverter"] = isinstance(house.heat_pump, HeatPump)
    return physics


def transition(network: Network, substep_s: float) -> Floats:
    """The exact sub-step. Rows are nodes and inputs at its start, and columns temperatures at its end."""
    nodes = list(network.capacities_j_k)
    size = len(nodes) + len(network.inputs)
    # One more state integrates the supply temperature, which jumps within minutes of a start.
    rates = np.pad(network.rates_per_s(), (0, 1))
    rates[size, nodes.index("supply")] = 1 / substep_s
    exact = expm(rates * substep_s)[:, :size]
    radiant = sum(weight * exact[nodes.index(node)] for node, weight in network.surface_weights.items())
    operative = (exact[nodes.index("air")] + radiant / sum(network.surface_weights.values())) / 2
    return np.vstack([operative, exact[size], exact[: len(nodes)]]).T


@lru_cache(maxsize=64)
def temperature_names(house: House) -> tuple[str, ...]:
    """What each of a state's `temperatures_c` is."""
    return ("operative", "mean supply", *assemble(house, pump_on=False).capacities_j_k)


@lru_cache(maxsize=64)
def capacities_kwh_k(house: House) -> Floats:
    """The heat that each of a state's `temperatures_c` stores in the house."""
    nodes, capacities = assemble(house, pump_on=False).capacities_j_k, np.zeros(WIDE)
    for at, (name, capacity_j_k) in enumerate(nodes.items(), start=FIRST_NODE):
        capacities[at] = 0.0 if name == GROUND_NODE else capacity_j_k / 3.6e6
    return capacities


def cold_state(house: House) -> Records:
    """The `STATE` before the warm-up, as an array of one record. BOPTEST starts its house like this."""
    state, names = new_records(STATE), temperature_names(house)
    state["temperatures_c"][0, : len(names)] = COLD_START_C
    if isinstance(house.fabric, LayeredFabric):
        state["temperatures_c"][0, names.index(GROUND_NODE)] = house.fabric.ground_start_c
    return state
