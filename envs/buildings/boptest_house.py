"""BOPTEST's house: the values of its test case and of the IDEAS library at commit f1fdd8b."""

from .house import House
from .layered import (
    Chain,
    Convection,
    Envelope,
    Face,
    FloorLoop,
    Glazing,
    Layer,
    LayeredFabric,
    Optics,
    ScrollHeatPump,
    slice_layers,
)

FLOOR_AREA_M2 = 192.0
OCCUPANTS = 5
WALL_AREAS_M2 = {0.0: 43.2, 90.0: 32.4, 180.0: 19.2, 270.0: 32.4}  # by the azimuth they face, 0 north
SLAB_J_M2K = 0.15 * 840 * 2100
SOIL_J_M2K = 2e6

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
WINDOW = Chain(("outer face", "inner face"), (5961.0, 5961.0), (6.40,))
INTERNAL_WALL = slice_layers(
    Layer("facing brick", 0.08, 0.75, 840, 1400, nodes=2),
    Layer("rock wool", 0.1, 0.036, 840, 110, nodes=3),
    Layer("brick", 0.14, 0.54, 840, 1400, nodes=3),
    Layer("gypsum", 0.015, 0.6, 840, 975, nodes=2),
)
FLOOR = slice_layers(
    Layer("insulation", 0.2, 0.02, 1470, 30, nodes=4),
    Layer("screed", 0.05, 0.6, 840, 1100, nodes=2),
    Layer("tile", 0.01, 1.4, 840, 2100, nodes=2),
)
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


GLAZING = Glazing(
    azimuth_deg=180.0,
    long_wave_w_m2k=4.60,
    angles_deg=(0, 20, 30, 40, 50, 60, 70, 80, 89),
    transmitted=Optics(0.652, (0.747, 0.745, 0.739, 0.730, 0.707, 0.652, 0.517, 0.263, 0.0)),
    into_outer_pane=Optics(0.0796, (0.064, 0.066, 0.068, 0.071, 0.075, 0.080, 0.086, 0.094, 0.047)),
    into_inner_pane=Optics(0.0585, (0.052, 0.053, 0.055, 0.057, 0.058, 0.059, 0.054, 0.041, 0.004)),
)
FABRIC = LayeredFabric(
    air_j_k=629e3,
    infiltration_w_k=87.35,
    walls=Envelope("wall", WALL, sum(WALL_AREAS_M2.values()), first_node=2, skin_w_k=75.8),
    wall_areas_m2=tuple(WALL_AREAS_M2.items()),
    roof=Envelope("roof", ROOF, FLOOR_AREA_M2, first_node=2, skin_w_k=64.0),
    window=Envelope("window", WINDOW, 24.0, first_node=1, skin_w_k=104.9),
    glazing=GLAZING,
    partition=INTERNAL_WALL,
    partition_area_m2=183.6,
    floor=FLOOR,
    floor_area_m2=FLOOR_AREA_M2,
    ground_j_m2k=SLAB_J_M2K + SOIL_J_M2K,
    ground_start_c=11.7,
    ground_loss_w=177.2,
    ground_loss_swing_w=28.1,
    faces=FACES,
    absorptance=0.6,
    emissivity=0.9,
    wall_sky_view=0.3536,
    occupants_convective_w=146.0,
    occupants_radiant_w=219.0,
)
FLOOR_LOOP = FloorLoop(
    condenser_j_k=125.5e3, pipe_j_k=706.7e3, flow_w_k=2092.0, pipe_to_screed_w_k=1881.0, design_flow_c=35.0
)
HEAT_PUMP = ScrollHeatPump(
    fan_w=510.2, pump_w=20.5, compressor_loss_w=1094.8, evaporator_air_w_k=3033.0, rated_kw=12.8
)
BOPTEST_HOUSE = House("boptest", FABRIC, FLOOR_LOOP, HEAT_PUMP)
