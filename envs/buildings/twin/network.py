"""A house as a network of heat capacities and conductances."""

from itertools import combinations, pairwise

import numpy as np

from ...core.arrays import Floats
from ..house import DESIGN_INDOOR_C, Emitter, Fabric, House, design_heat_kw
from ..layered import Chain, Face, FloorLoop, LayeredFabric

# What the weather imposes on each kind of fabric, in the column order of `boundary_conditions`.
LAYERED_INPUTS = (
    "outdoor_c", "wall_equivalent_c", "roof_equivalent_c", "window_equivalent_c",
    "beam_sun_w", "diffuse_sun_w", "ground_loss_w",
)  # fmt: skip
FACADE_INPUTS = ("north_w_m2", "east_w_m2", "south_w_m2", "west_w_m2")
LUMPED_INPUTS = ("outdoor_c", *FACADE_INPUTS, "ground_c", "always")

FLOOR_HEATING_NODE = "floor insulation/screed"
GROUND_NODE = "floor outer face"

WATER_J_KGK = 4186.0
# At the design load, the water returns 5 K colder than it left, so on average it is half that below the flow.
DESIGN_MEAN_DROP_K = 2.5
# Of the rest of the way from the water to the room, this share lies between the pipes and the screed.
PIPE_SHARE_OF_FLOOR = 0.45


class Network:
    """Named nodes, and for each the watts that it gains per unit of a temperature or an input."""

    def __init__(self, weather_inputs: tuple[str, ...], faces: tuple[Face, ...] = ()) -> None:
        self.faces = faces
        """The surfaces whose convection is not linear. What the network leaves out of it is an input."""
        self.inputs = (
            *weather_inputs,
            "occupied",
            *(extra_convection(face) for face in faces),
            "water_heating_w",
        )
        self.surface_weights: dict[str, float] = {}
        """How much each node counts in the radiant temperature."""
        self.capacities_j_k: dict[str, float] = {}
        self._gains: list[tuple[str, str, float]] = []

    def add_chain(self, name: str, chain: Chain, area_m2: float, first_node: int = 0) -> list[str]:
        nodes = [f"{name} {node}" for node in chain.names[first_node:]]
        self.capacities_j_k.update(
            zip(nodes, np.array(chain.capacities_j_m2k[first_node:]) * area_m2, strict=True)
        )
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
        names = [*self.capacities_j_k, *self.inputs]
        rates = np.zeros((len(names), len(names)))
        for node, source, watts in self._gains:
            rates[names.index(node), names.index(source)] += watts / self.capacities_j_k[node]
        return rates


def assemble(house: House, pump_on: bool) -> Network:
    """The network with the water flowing or at rest. Its first nodes are air, supply and emitter."""
    if isinstance(house.fabric, LayeredFabric) and isinstance(house.emitter, FloorLoop):
        network = _layered(house.fabric, house.emitter, pump_on)
    else:
        assert isinstance(house.fabric, Fabric) and isinstance(house.emitter, Emitter)
        network = _lumped(house.fabric, house.emitter, pump_on)
    network.gain("supply", "water_heating_w", 1.0)
    return network


def _lumped(fabric: Fabric, emitter: Emitter, pump_on: bool) -> Network:
    design_w = 1000 * design_heat_kw(fabric)
    to_room_k = emitter.design_flow_c - DESIGN_INDOOR_C - DESIGN_MEAN_DROP_K
    in_pipes_k = PIPE_SHARE_OF_FLOOR * to_room_k if emitter.kind == "floor" else 0.0
    emitter_w_k = design_w / (to_room_k - in_pipes_k)

    network = Network(LUMPED_INPUTS)
    network.capacities_j_k.update(
        air=1e6 * fabric.air_mj_k,
        supply=WATER_J_KGK * emitter.water_litres,
        emitter=3600 * emitter.lag_h * emitter_w_k,
        floor=1e6 * fabric.floor_mj_k,
        inner=1e6 * fabric.inner_mj_k,
        walls=1e6 * fabric.walls_mj_k,
    )
    network.drive("air", "outdoor_c", "air", fabric.air_outdoors_w_k)
    network.drive("walls", "outdoor_c", "walls", fabric.walls_outdoors_w_k)
    network.drive("floor", "ground_c", "floor", fabric.floor_ground_w_k)
    network.gain("air", "always", fabric.appliances_w)
    network.gain("air", "occupied", fabric.occupants_w)
    for node, share in zip(("air", "floor", "inner", "walls"), fabric.sun_shares, strict=True):
        for facade, aperture_m2 in zip(FACADE_INPUTS, fabric.apertures_m2, strict=True):
            network.gain(node, facade, share * aperture_m2)

    # A surface's conductance to the air stands for its area.
    surfaces = {"floor": fabric.air_floor_w_k, "inner": fabric.air_inner_w_k, "walls": fabric.air_walls_w_k}
    network.surface_weights = surfaces
    network.conduct("emitter", "air", emitter.air_share * emitter_w_k)
    for node, surface_w_k in surfaces.items():
        network.conduct(node, "air", surface_w_k)
        network.conduct(
            node, "emitter", (1 - emitter.air_share) * emitter_w_k * surface_w_k / sum(surfaces.values())
        )
    if pump_on:
        network.conduct("supply", "emitter", design_w / (DESIGN_MEAN_DROP_K + in_pipes_k))
    return network


def _layered(fabric: LayeredFabric, loop: FloorLoop, pump_on: bool) -> Network:
    network = Network(LAYERED_INPUTS, fabric.faces)
    network.capacities_j_k.update(air=fabric.air_j_k, supply=loop.condenser_j_k, pipe=loop.pipe_j_k)
    network.drive("air", "outdoor_c", "air", fabric.infiltration_w_k)
    network.gain("air", "occupied", fabric.occupants_convective_w)

    for element in fabric.envelopes:
        outermost, *_ = network.add_chain(element.name, element.chain, element.area_m2, element.first_node)
        network.drive(outermost, f"{element.name}_equivalent_c", outermost, element.skin_w_k)
    network.add_chain("internal", fabric.partition, fabric.partition_area_m2)
    network.add_chain("floor", fabric.floor, fabric.floor_area_m2)
    network.capacities_j_k[GROUND_NODE] += fabric.ground_j_m2k * fabric.floor_area_m2
    network.gain(GROUND_NODE, "ground_loss_w", -1.0)

    for face in fabric.faces:
        network.surface_weights[face.node] = face.diffuse_sun_share
        network.conduct(face.node, "air", face.nominal_convection_w_k)
        network.gain(face.node, extra_convection(face), -1.0)
        network.gain("air", extra_convection(face), 1.0)
        network.gain(face.node, "beam_sun_w", face.beam_sun_share)
        network.gain(face.node, "diffuse_sun_w", face.diffuse_sun_share)
        network.gain(face.node, "occupied", face.occupants_share * fabric.occupants_radiant_w)
    # A star of conductances to a massless centre equals this mesh between its tips.
    star_w_k = sum(face.long_wave_w_k for face in fabric.faces)
    for first, second in combinations(fabric.faces, 2):
        network.conduct(first.node, second.node, first.long_wave_w_k * second.long_wave_w_k / star_w_k)

    if pump_on:
        network.conduct("supply", "pipe", loop.flow_w_k)
        # The library drives the floor by the supply temperature, but takes that heat out of the pipe.
        network.drive(FLOOR_HEATING_NODE, "supply", FLOOR_HEATING_NODE, loop.pipe_to_screed_w_k)
        network.drive("pipe", FLOOR_HEATING_NODE, "supply", loop.pipe_to_screed_w_k)
    return network


def extra_convection(face: Face) -> str:
    return f"extra convection at {face.node}"


def extra_convection_w(face: Face, face_minus_air_k: Floats) -> Floats:
    """The heat that a face gives to the air beyond what the network's constant conductance carries."""
    warm, cold = face.when_warmer_than_air, face.when_colder_than_air
    size_k = np.abs(face_minus_air_k)
    convection_w = np.where(
        face_minus_air_k > 0,
        warm.coefficient * size_k**warm.exponent,
        -cold.coefficient * size_k**cold.exponent,
    )
    return convection_w - face.nominal_convection_w_k * face_minus_air_k
