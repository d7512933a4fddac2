"""The house as built: the values of BOPTEST's test case and of the IDEAS library at commit f1fdd8b."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats


class Layer(NamedTuple):
    """One material in a wall, with the number of nodes that the library gives it."""

    name: str
    thickness_m: float
    conductivity_w_mk: float
    specific_heat_j_kgk: float
    density_kg_m3: float
    nodes: int


@dataclass(frozen=True)
class Chain:
    """Heat capacities in a row, outermost first, and the conductances between neighbours."""

    names: tuple[str, ...]
    capacities_j_m2k: Floats
    conductances_w_m2k: Floats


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
    return Chain(tuple(names), np.array(capacities), np.array(conductances))


FLOOR_AREA_M2 = 192.0
WINDOW_AREA_M2 = 24.0
WINDOW_AZIMUTH_DEG = 180.0
WALL_AREAS_M2 = {0.0: 43.2, 90.0: 32.4, 180.0: 19.2, 270.0: 32.4}  # by the azimuth they face, 0 north
INTERNAL_WALL_AREA_M2 = 183.6

WALL = slice_layers(
    Layer("wood", 0.009, 0.14, 900, 530, nodes=2),
    Layer("foam", 0.0615, 0.04, 1400, 10, nodes=2),
    Layer("block", 0.1, 0.51, 1000, 1400, nodes=3),
)
ROOF = slice_layers(
    Layer("deck", 0.019, 0.14, 900, 530, nodes=2),
    Layer("glass wool", 0.1118, 0.04, 840, 12, nodes=2),
    Layer("board", 0.01, 0.16, 840, 950, nodes=2),
)
WINDOW = Chain(("outer face", "inner face"), np.array([5961.0, 5961.0]), np.array([6.40]))
INTERNAL_WALL = slice_layers(
    Layer("facing brick", 0.08, 0.75, 840, 1400, nodes=2),
    Layer("rock wool", 0.1, 0.036, 840, 110, nodes=3),
    Layer("brick", 0.14, 0.54, 840, 1400, nodes=3),
    Layer("gypsum", 0.015, 0.6, 840, 975, nodes=2),
)
# Below the insulation, the concrete slab and a metre of soil move so slowly that they are one node.
FLOOR = slice_layers(
    Layer("insulation", 0.2, 0.02, 1470, 30, nodes=4),
    Layer("screed", 0.05, 0.6, 840, 1100, nodes=2),
    Layer("tile", 0.01, 1.4, 840, 2100, nodes=2),
)
SLAB_J_M2K = 0.15 * 840 * 2100
SOIL_J_M2K = 2e6
GROUND_START_C = 11.7
COLD_START_C = 20.0

AIR_J_K = 629e3
INFILTRATION_W_K = 87.35

OCCUPANTS = 5
OCCUPANTS_CONVECTIVE_W = 146.0
OCCUPANTS_RADIANT_W = 219.0

CONDENSER_J_K = 125.5e3
FLOOR_PIPE_J_K = 706.7e3
WATER_FLOW_W_K = 2092.0
PIPE_TO_SCREED_W_K = 1881.0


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


RISING_AIR = Convection(342.0, 1.308)  # over a warm floor or under a cold ceiling
STILL_AIR = Convection(27.84, 1.133)
ALONG_WALLS = Convection(193.8, 1.293)
ALONG_PARTITION = Convection(274.2, 1.293)
ALONG_GLASS = Convection(36.8, 1.293)

FACES = (
    Face("wall inner face", 680.3, 0.1430, 0.0803, 0.1439, ALONG_WALLS, ALONG_WALLS, 230),
    Face("roof inner face", 1246.0, 0.2159, 0.1211, 0.2172, STILL_AIR, RISING_AIR, 230),
    Face("floor inner face", 1211.6, 0.1979, 0.5500, 0.2124, RISING_AIR, STILL_AIR, 640),
    Face("internal outer face", 1142.1, 0.1893, 0.1062, 0.2031, ALONG_PARTITION, ALONG_PARTITION, 270),
    Face("internal inner face", 1094.8, 0.2237, 0.1255, 0.1962, ALONG_PARTITION, ALONG_PARTITION, 270),
    Face("window inner face", 127.2, 0.0301, 0.0169, 0.0272, ALONG_GLASS, ALONG_GLASS, 70),
)  # fmt: skip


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


WALLS = Envelope("wall", WALL, sum(WALL_AREAS_M2.values()), first_node=2, skin_w_k=75.8)
FLAT_ROOF = Envelope("roof", ROOF, FLOOR_AREA_M2, first_node=2, skin_w_k=64.0)
GLAZING = Envelope("window", WINDOW, WINDOW_AREA_M2, first_node=1, skin_w_k=104.9)

OPAQUE_ABSORPTANCE = 0.6
OPAQUE_EMISSIVITY = 0.9
GLASS_LONG_WAVE_W_M2K = 4.60
WALL_SKY_VIEW = 0.3536


class Optics(NamedTuple):
    """The shares of one part of the light that falls on the window."""

    diffuse: float
    beam: tuple[float, ...]  # at each of `BEAM_ANGLES_DEG`


BEAM_ANGLES_DEG = (0, 20, 30, 40, 50, 60, 70, 80, 89)
TRANSMITTED = Optics(0.652, (0.747, 0.745, 0.739, 0.730, 0.707, 0.652, 0.517, 0.263, 0.0))
INTO_OUTER_PANE = Optics(0.0796, (0.064, 0.066, 0.068, 0.071, 0.075, 0.080, 0.086, 0.094, 0.047))
INTO_INNER_PANE = Optics(0.0585, (0.052, 0.053, 0.055, 0.057, 0.058, 0.059, 0.054, 0.041, 0.004))


def ground_loss_w(day: Floats) -> Floats:
    """The heat that leaves the slab's underside, whatever its temperature."""
    return 177.2 + 28.1 * np.cos(2 * np.pi * (day - 156) / 365)
