"""The parts of a house that is described layer by layer, as BOPTEST's is. `boptest_house` has the values."""

from dataclasses import dataclass
from typing import NamedTuple


class Layer(NamedTuple):
    """One material in a wall, with the number of nodes that the IDEAS library gives it."""

    name: str
    thickness_m: float
    conductivity_w_mk: float
    specific_heat_j_kgk: float
    density_kg_m3: float
    nodes: int


class Chain(NamedTuple):
    """Heat capacities in a row, outermost first, and the conductances between neighbours."""

    names: tuple[str, ...]
    capacities_j_m2k: tuple[float, ...]
    conductances_w_m2k: tuple[float, ...]


def slice_layers(*layers: Layer) -> Chain:
    """The library's grid: nodes lie on the faces of equal slices, and take half of each slice they touch."""
    names, capacities, conductances = ["outer face"], [0.0], []
    for layer, following in zip(layers, [*layers[1:], None], strict=True):
        slices = layer.nodes - 1
        slice_m = layer.thickness_m / slices
        half_capacity = slice_m * layer.specific_heat_j_kgk * layer.density_kg_m3 / 2
        names += [f"{layer.name} {index}" for index in range(1, slices)]
        names.append(f"{layer.name}/{following.name}" if following else "inner face")
        for _ in range(slices):
            capacities[-1] += half_capacity
            capacities.append(half_capacity)
            conductances.append(layer.conductivity_w_mk / slice_m)
    return Chain(tuple(names), tuple(capacities), tuple(conductances))


class Convection(NamedTuple):
    """Natural convection at an indoor face: `coefficient * difference_k ** exponent` watts."""

    coefficient: float
    exponent: float


class Face(NamedTuple):
    """A surface that the room sees."""

    node: str
    long_wave_w_k: float  # to a massless node that stands for all the other faces
    diffuse_sun_share: float  # also its weight in the radiant temperature
    beam_sun_share: float
    occupants_share: float
    when_warmer_than_air: Convection
    when_colder_than_air: Convection
    nominal_convection_w_k: float  # the part that the linear network carries


class Envelope(NamedTuple):
    """An element between the room and the weather.

    Its light outer skin is simulated once for the year. The network starts at `first_node`, and meets
    the skin as an equivalent temperature behind `skin_w_k`.
    """

    name: str
    chain: Chain
    area_m2: float
    first_node: int
    skin_w_k: float


class Optics(NamedTuple):
    """The shares of one part of the light that falls on the window."""

    diffuse: float
    beam: tuple[float, ...]  # at each of the glazing's `angles_deg`


class Glazing(NamedTuple):
    azimuth_deg: float
    long_wave_w_m2k: float
    angles_deg: tuple[float, ...]
    transmitted: Optics
    into_outer_pane: Optics
    into_inner_pane: Optics


@dataclass(frozen=True, kw_only=True)
class LayeredFabric:
    """One zone with a flat roof and one window."""

    air_j_k: float
    infiltration_w_k: float
    walls: Envelope
    wall_areas_m2: tuple[tuple[float, float], ...]
    """Pairs of the azimuth that a wall faces, 0 for north, and its area."""
    roof: Envelope
    window: Envelope
    glazing: Glazing
    partition: Chain
    partition_area_m2: float
    floor: Chain
    floor_area_m2: float
    ground_j_m2k: float
    """The slab and the soil below the floor's insulation move so slowly that they are one node."""
    ground_start_c: float
    ground_loss_w: float
    """The yearly mean of the heat that leaves the slab's underside, whatever its temperature."""
    ground_loss_swing_w: float
    faces: tuple[Face, ...]
    absorptance: float
    emissivity: float
    wall_sky_view: float
    occupants_convective_w: float
    occupants_radiant_w: float

    def __hash__(self) -> int:
        return hash((self.air_j_k, self.infiltration_w_k))  # all its numbers would slow each reset

    @property
    def envelopes(self) -> tuple[Envelope, Envelope, Envelope]:
        return self.walls, self.roof, self.window

    def room_w_k(self, element: Envelope) -> float:
        """The conductance between an element's inner face and the room."""
        face = next(face for face in self.faces if face.node == f"{element.name} inner face")
        return face.long_wave_w_k + face.nominal_convection_w_k

    @property
    def heat_loss_w_k(self) -> float:
        """The steady loss to the outdoor air."""
        loss_w_k = self.infiltration_w_k
        for element in self.envelopes:
            layers_w_m2k = element.chain.conductances_w_m2k[element.first_node :]
            path_w_k = element.skin_w_k, self.room_w_k(element), *(w * element.area_m2 for w in layers_w_m2k)
            loss_w_k += 1 / sum(1 / part for part in path_w_k)
        return loss_w_k


@dataclass(frozen=True, kw_only=True)
class FloorLoop:
    """Floor heating in the screed of a layered floor."""

    condenser_j_k: float
    pipe_j_k: float
    flow_w_k: float
    pipe_to_screed_w_k: float
    design_flow_c: float
    kind: str = "floor"


@dataclass(frozen=True, kw_only=True)
class ScrollHeatPump:
    """A heat pump whose fan, pump and compressor loss are the same at every speed."""

    fan_w: float
    pump_w: float
    compressor_loss_w: float
    """Drawn at any speed, and delivered to the water."""
    evaporator_air_w_k: float
    rated_kw: float
    """The heat at full speed, 7 C air and 35 C water. It describes the compressor, and does not scale it."""
    lowest_speed: float = 0.0
