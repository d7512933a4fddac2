"""What a year of weather does to the outside of a layered house.

Wind and fourth-power radiation only act on light outer skins, which hardly feel the room. So the skins
are simulated once, against a room at a fixed temperature, and the stepping kernel stays linear.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.calendar import DAY_S
from ...core.jit.compiled import kernel
from ...weather import sun as solar
from ...weather.sun import ZERO_C_IN_K
from ...weather.year import COLUMN_RANGES, Weather
from ..layered import Envelope, LayeredFabric, Optics
from .physics import COLD_START_C, SUBSTEP_S

ROOM_C = 21.0
GROUND_LOSS_PEAK_DAY = 156
STEFAN_BOLTZMANN_W_M2K4 = 5.670374e-8
# Natural convection is this factor times the cube root of the temperature difference, in W/m2K.
VERTICAL_FACTORS = (1.31, 1.31)  # when warmer than the air, when colder
ROOF_FACTORS = (1.509, 0.76)


class Exposure(NamedTuple):
    """What the outer face of one element meets in each sub-step."""

    outdoor_c: Floats
    surroundings_c: Floats
    wind_w_m2k: Floats
    outer_sun_w_m2: Floats
    inner_sun_w_m2: Floats
    natural_factors: tuple[float, float]
    emissivity: float  # for the fourth-power law
    long_wave_w_m2k: float  # for glass, which the library linearises


def layered_inputs(fabric: LayeredFabric, weather: Weather, time_s: Floats) -> dict[str, Floats]:
    """The network's `LAYERED_INPUTS` at `time_s`, the middle of every sub-step of the year."""
    glazing = fabric.glazing
    now = {column: weather.at(column, time_s) for column in COLUMN_RANGES}
    outdoor_c, global_w_m2 = now["outdoor_c"], now["global_w_m2"]
    sun = solar.sun_direction(time_s, weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h)
    sky = solar.perez_sky(sun, global_w_m2, now["diffuse_w_m2"])
    sky_k = solar.sky_temperature_k(outdoor_c, now["dew_point_c"], now["opaque_cloud_tenths"])
    walls_see_k4 = (
        fabric.wall_sky_view * sky_k**4 + (1 - fabric.wall_sky_view) * (outdoor_c + ZERO_C_IN_K) ** 4
    )
    windward_w_m2k, leeward_w_m2k = 3.26 * now["wind_m_s"] ** 0.89, 3.55 * now["wind_m_s"] ** 0.617
    no_sun = np.zeros_like(time_s)

    def light_w_m2(azimuth_deg: float | None) -> tuple[Floats, Floats]:
        facing = solar.cos_incidence(sun, azimuth_deg)
        beam = facing * now["direct_normal_w_m2"]
        if azimuth_deg is None:
            return beam, solar.diffuse_on_roof_w_m2(sky, facing)
        return beam, solar.diffuse_on_wall_w_m2(sky, facing, global_w_m2)

    def opaque(azimuth_deg: float | None) -> Exposure:
        absorbed = fabric.absorptance * np.add(*light_w_m2(azimuth_deg))
        if azimuth_deg is None:
            surroundings_k, wind, factors = sky_k, windward_w_m2k, ROOF_FACTORS
        else:
            off_wind_deg = np.abs((now["wind_direction_deg"] - azimuth_deg + 180) % 360 - 180)
            wind = np.where(off_wind_deg > 100, leeward_w_m2k, windward_w_m2k)
            surroundings_k, factors = np.sqrt(np.sqrt(walls_see_k4)), VERTICAL_FACTORS
        surroundings_c = surroundings_k - ZERO_C_IN_K
        return Exposure(outdoor_c, surroundings_c, wind, absorbed, no_sun, factors, fabric.emissivity, 0.0)

    beam_w_m2, diffuse_w_m2 = light_w_m2(glazing.azimuth_deg)
    incidence_deg = np.degrees(np.arccos(solar.cos_incidence(sun, glazing.azimuth_deg)))

    def share_w_m2(optics: Optics) -> tuple[Floats, Floats]:
        beam_share = np.interp(incidence_deg, glazing.angles_deg, optics.beam)
        return beam_share * beam_w_m2, optics.diffuse * diffuse_w_m2

    walls = {azimuth_deg: opaque(azimuth_deg) for azimuth_deg, _ in fabric.wall_areas_m2}
    glass = walls[glazing.azimuth_deg]._replace(
        outer_sun_w_m2=np.add(*share_w_m2(glazing.into_outer_pane)),
        inner_sun_w_m2=np.add(*share_w_m2(glazing.into_inner_pane)),
        emissivity=0.0,
        long_wave_w_m2k=glazing.long_wave_w_m2k,
    )
    inner_pane_w = fabric.window.area_m2 * glass.inner_sun_w_m2
    transmitted_beam_w_m2, transmitted_diffuse_w_m2 = share_w_m2(glazing.transmitted)
    return {
        "outdoor_c": outdoor_c,
        "wall_equivalent_c": np.sum(
            [
                area_m2
                / fabric.walls.area_m2
                * equivalent_temperature_c(fabric, fabric.walls, walls[azimuth_deg])
                for azimuth_deg, area_m2 in fabric.wall_areas_m2
            ],
            axis=0,
        ),
        "roof_equivalent_c": equivalent_temperature_c(fabric, fabric.roof, opaque(None)),
        "window_equivalent_c": equivalent_temperature_c(fabric, fabric.window, glass)
        + inner_pane_w / fabric.window.skin_w_k,
        "beam_sun_w": fabric.window.area_m2 * transmitted_beam_w_m2,
        "diffuse_sun_w": fabric.window.area_m2 * transmitted_diffuse_w_m2,
        "ground_loss_w": fabric.ground_loss_w
        + fabric.ground_loss_swing_w * np.cos(2 * np.pi * (time_s / DAY_S - GROUND_LOSS_PEAK_DAY) / 365),
    }


def equivalent_temperature_c(fabric: LayeredFabric, element: Envelope, exposure: Exposure) -> Floats:
    """The temperature that, behind the element's constant skin conductance, gives the skin's true flow."""
    chain, first = element.chain, element.first_node
    room_w_m2k = fabric.room_w_k(element) / element.area_m2
    nodes_c = np.full((len(exposure.outdoor_c) + 1, len(chain.names)), COLD_START_C)
    inward_w_m2k = np.append(chain.conductances_w_m2k, room_w_m2k)
    _simulate_chain(
        np.array(chain.capacities_j_m2k), inward_w_m2k, exposure, nodes_c, np.empty(len(chain.names))
    )
    skin_c, inside_c = nodes_c[1:, first - 1], nodes_c[1:, first]
    inflow_w = chain.conductances_w_m2k[first - 1] * element.area_m2 * (skin_c - inside_c)
    equivalent_c: Floats = inside_c + inflow_w / element.skin_w_k
    return equivalent_c


@kernel
def _simulate_chain(
    capacities_j_m2k: Floats, inward_w_m2k: Floats, exposure: Exposure, nodes_c: Floats, coupling: Floats
) -> None:
    """Fill each row of `nodes_c` from the one before, by implicit Euler and the Thomas algorithm."""
    last = len(capacities_j_m2k) - 1
    for substep in range(len(nodes_c) - 1):
        before, after = nodes_c[substep], nodes_c[substep + 1]
        outdoor_c, surroundings_c = exposure.outdoor_c[substep], exposure.surroundings_c[substep]
        excess_k = before[0] - outdoor_c
        natural_w_m2k = exposure.natural_factors[0 if excess_k > 0 else 1] * abs(excess_k) ** (1 / 3)
        wind_w_m2k = exposure.wind_w_m2k[substep]
        air_w_m2k = math.sqrt(natural_w_m2k * natural_w_m2k + wind_w_m2k * wind_w_m2k)
        face_k, surroundings_k = before[0] + ZERO_C_IN_K, surroundings_c + ZERO_C_IN_K
        squares_k2 = face_k * face_k + surroundings_k * surroundings_k  # `**` is slow to compile
        black_w_m2k = STEFAN_BOLTZMANN_W_M2K4 * squares_k2 * (face_k + surroundings_k)
        radiation_w_m2k = exposure.emissivity * black_w_m2k + exposure.long_wave_w_m2k

        # Going inwards, all that lies outside a node reduces to one conductance and one source.
        outward_w_m2k = air_w_m2k + radiation_w_m2k
        source_w_m2 = air_w_m2k * outdoor_c + radiation_w_m2k * surroundings_c
        source_w_m2 += exposure.outer_sun_w_m2[substep]
        for node in range(last + 1):
            if node == last:
                source_w_m2 += exposure.inner_sun_w_m2[substep]
            storage_w_m2k = capacities_j_m2k[node] / SUBSTEP_S
            total_w_m2k = outward_w_m2k + storage_w_m2k + inward_w_m2k[node]
            after[node] = (source_w_m2 + storage_w_m2k * before[node]) / total_w_m2k
            coupling[node] = inward_w_m2k[node] / total_w_m2k
            outward_w_m2k = inward_w_m2k[node] * (1 - coupling[node])
            source_w_m2 = inward_w_m2k[node] * after[node]
        inner_c = ROOM_C
        for node in range(last, -1, -1):
            after[node] += coupling[node] * inner_c
            inner_c = after[node]
