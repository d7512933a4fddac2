"""The house as a network of heat capacities and conductances, and its exact step over 300 s."""

from itertools import combinations, pairwise

import numpy as np
from scipy.linalg import expm

from ...core.arrays import Floats
from . import construction as house

SUBSTEP_S = 300

# What the weather and the occupants impose, in the column order of `exterior.boundary_conditions`.
BOUNDARY = (
    "outdoor_c",
    "wall_equivalent_c",
    "roof_equivalent_c",
    "window_equivalent_c",
    "beam_sun_w",
    "diffuse_sun_w",
    "ground_loss_w",
    "occupied",
)
EXTRA_CONVECTION = tuple(f"extra convection at {face.node}" for face in house.FACES)
INPUTS = (*BOUNDARY, *EXTRA_CONVECTION, "water_heating_w")

FLOOR_HEATING_NODE = "floor insulation/screed"
GROUND_NODE = "floor outer face"


class Network:
    """Named nodes, and for each the watts that it gains per unit of a temperature or an input."""

    def __init__(self) -> None:
        self.capacities_j_k: dict[str, float] = {}
        self._gains: list[tuple[str, str, float]] = []

    def add_chain(self, name: str, chain: house.Chain, area_m2: float, first_node: int = 0) -> list[str]:
        nodes = [f"{name} {node}" for node in chain.names[first_node:]]
        self.capacities_j_k.update(zip(nodes, chain.capacities_j_m2k[first_node:] * area_m2, strict=True))
        for pair, conductance in zip(pairwise(nodes), chain.conductances_w_m2k[first_node:], strict=True):
            self.conduct(*pair, conductance * area_m2)
        return nodes

    def gain(self, node: str, source: str, watts_per_unit: float) -> None:
        self._gains.append((node, source, watts_per_unit))

    def drive(self, node: str, hot: str, cold: str, conductance_w_k: float) -> None:
        """Heat `node` in proportion to the difference between two temperatures."""
        self.gain(node, hot, conductance_w_k)
        self.gain(node, cold, -conductance_w_k)

    def conduct(self, first: str, second: str, conductance_w_k: float) -> None:
        self.drive(first, second, first, conductance_w_k)
        self.drive(second, first, second, conductance_w_k)

    def rates_per_s(self) -> Floats:
        """The matrix A in dz/dt = A z, where z is the nodes followed by the inputs, which hold still."""
        names = [*self.capacities_j_k, *INPUTS]
        rates = np.zeros((len(names), len(names)))
        for node, source, watts in self._gains:
            rates[names.index(node), names.index(source)] += watts / self.capacities_j_k[node]
        return rates


def assemble(pump_on: bool) -> Network:
    """Build the network from the construction."""
    network = Network()
    network.capacities_j_k.update(air=house.AIR_J_K, supply=house.CONDENSER_J_K, pipe=house.FLOOR_PIPE_J_K)
    network.drive("air", "outdoor_c", "air", house.INFILTRATION_W_K)
    network.gain("air", "occupied", house.OCCUPANTS_CONVECTIVE_W)

    for element in (house.WALLS, house.FLAT_ROOF, house.GLAZING):
        outermost, *_ = network.add_chain(element.name, element.chain, element.area_m2, element.first_node)
        network.drive(outermost, f"{element.name}_equivalent_c", outermost, element.skin_w_k)
    network.add_chain("internal", house.INTERNAL_WALL, house.INTERNAL_WALL_AREA_M2)
    network.add_chain("floor", house.FLOOR, house.FLOOR_AREA_M2)
    network.capacities_j_k[GROUND_NODE] += (house.SLAB_J_M2K + house.SOIL_J_M2K) * house.FLOOR_AREA_M2
    network.gain(GROUND_NODE, "ground_loss_w", -1.0)

    for face, extra_convection in zip(house.FACES, EXTRA_CONVECTION, strict=True):
        network.conduct(face.node, "air", face.nominal_convection_w_k)
        network.gain(face.node, extra_convection, -1.0)
        network.gain("air", extra_convection, 1.0)
        network.gain(face.node, "beam_sun_w", face.beam_sun_share)
        network.gain(face.node, "diffuse_sun_w", face.diffuse_sun_share)
        network.gain(face.node, "occupied", face.occupants_share * house.OCCUPANTS_RADIANT_W)
    # A star of conductances to a massless centre equals this mesh between its tips.
    star_w_k = sum(face.long_wave_w_k for face in house.FACES)
    for first, second in combinations(house.FACES, 2):
        network.conduct(first.node, second.node, first.long_wave_w_k * second.long_wave_w_k / star_w_k)

    network.gain("supply", "water_heating_w", 1.0)
    if pump_on:
        network.conduct("supply", "pipe", house.WATER_FLOW_W_K)
        # The library drives the floor by the supply temperature, but takes that heat out of the pipe.
        network.drive(FLOOR_HEATING_NODE, "supply", FLOOR_HEATING_NODE, house.PIPE_TO_SCREED_W_K)
        network.drive("pipe", FLOOR_HEATING_NODE, "supply", house.PIPE_TO_SCREED_W_K)
    return network


NODES = tuple(assemble(pump_on=False).capacities_j_k)
SOURCES = (*NODES, *INPUTS)
RESULTS = (*NODES, "operative_c", "mean_supply_c")


def transition(pump_on: bool) -> Floats:
    """How much each of `SOURCES` (rows) at a sub-step's start adds to each of `RESULTS` (columns)."""
    size = len(SOURCES)
    # One more state integrates the supply temperature, which jumps within minutes of a start.
    rates = np.pad(assemble(pump_on).rates_per_s(), (0, 1))
    rates[size, NODES.index("supply")] = 1 / SUBSTEP_S
    exact = expm(rates * SUBSTEP_S)[:, :size]
    total_share = sum(face.diffuse_sun_share for face in house.FACES)
    radiant = sum(face.diffuse_sun_share * exact[NODES.index(face.node)] for face in house.FACES)
    operative = (exact[NODES.index("air")] + radiant / total_share) / 2
    return np.ascontiguousarray(np.vstack([exact[: len(NODES)], operative, exact[size]]).T)


def extra_convection_w(face: house.Face, face_minus_air_k: Floats) -> Floats:
    """The heat that a face gives to the air beyond what the network's constant conductance carries."""
    warm, cold = face.when_warmer_than_air, face.when_colder_than_air
    size_k = np.abs(face_minus_air_k)
    convection_w = np.where(
        face_minus_air_k > 0,
        warm.coefficient * size_k**warm.exponent,
        -cold.coefficient * size_k**cold.exponent,
    )
    return convection_w - face.nominal_convection_w_k * face_minus_air_k
