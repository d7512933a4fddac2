"""Where the sun is and what reaches a surface, by the formulas of the IDEAS library. Angles in radians."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import DAY_S, HOUR_S

SOLAR_CONSTANT_W_M2 = 1367.0
GROUND_REFLECTANCE = 0.2
ZERO_C_IN_K = 273.15

# Perez et al. (1990): the upper edges of the clearness classes, and for each class the weights of
# (1, brightness, zenith angle) in the circumsolar and the horizon factor.
CLEARNESS_EDGES = (1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2)
CIRCUMSOLAR_WEIGHTS = np.array([
    (-0.008, 0.130, 0.330, 0.568, 0.873, 1.133, 1.060, 0.678),
    (0.588, 0.683, 0.487, 0.187, -0.392, -1.237, -1.600, -0.327),
    (-0.062, -0.151, -0.221, -0.295, -0.362, -0.412, -0.359, -0.250),
])  # fmt: skip
HORIZON_WEIGHTS = np.array([
    (-0.060, -0.019, 0.055, 0.109, 0.226, 0.288, 0.264, 0.156),
    (0.072, 0.066, -0.064, -0.152, -0.462, -0.823, -1.127, -1.377),
    (-0.022, -0.029, -0.026, -0.014, 0.001, 0.056, 0.131, 0.251),
])  # fmt: skip


class SunDirection(NamedTuple):
    """The unit vector that points at the sun."""

    east: Floats
    north: Floats
    up: Floats


class DiffuseSky(NamedTuple):
    """The diffuse light on the horizontal in W/m2, split by where in the sky it comes from."""

    uniform_w_m2: Floats
    circumsolar_normal_w_m2: Floats
    horizon_w_m2: Floats


def sun_direction(
    time_s: Floats, latitude_deg: float, longitude_deg: float, utc_offset_h: float
) -> SunDirection:
    """The sun's position at `time_s` after 1 January 00:00, local standard time."""
    day = time_s / DAY_S
    orbit = np.pi * (day - 80) / 182
    equation_of_time_s = 60 * (9.87 * np.sin(2 * orbit) - 7.53 * np.cos(orbit) - 1.5 * np.sin(orbit))
    solar_time_s = time_s + (longitude_deg / 15 - utc_offset_h) * HOUR_S + equation_of_time_s
    hour_angle = 2 * np.pi * (solar_time_s / DAY_S - 0.5)
    sin_declination = -np.sin(np.radians(23.45)) * np.cos(2 * np.pi * (day + 10) / 365.25)
    cos_declination = np.sqrt(1 - sin_declination**2)
    sin_latitude, cos_latitude = np.sin(np.radians(latitude_deg)), np.cos(np.radians(latitude_deg))
    towards_meridian = cos_declination * np.cos(hour_angle)
    return SunDirection(
        east=-cos_declination * np.sin(hour_angle),
        north=cos_latitude * sin_declination - sin_latitude * towards_meridian,
        up=sin_latitude * sin_declination + cos_latitude * towards_meridian,
    )


def cos_incidence(sun: SunDirection, azimuth_deg: float | None) -> Floats:
    """On a wall that faces `azimuth_deg` from north, or on a flat roof for None; 0 from behind."""
    if azimuth_deg is None:
        return np.maximum(sun.up, 0.0)
    azimuth = np.radians(azimuth_deg)
    facing: Floats = np.maximum(sun.east * np.sin(azimuth) + sun.north * np.cos(azimuth), 0.0)
    return facing


def perez_sky(sun: SunDirection, global_w_m2: Floats, diffuse_w_m2: Floats) -> DiffuseSky:
    """Split diffuse light by the Perez model. Clearness comes from global over diffuse, as in IDEAS."""
    zenith = np.arccos(sun.up)
    above_horizon = np.minimum(zenith, np.pi / 2)
    air_mass = 1 / (np.cos(above_horizon) + 0.15 * (93.9 - np.degrees(above_horizon)) ** -1.253)
    brightness = np.minimum(1.0, diffuse_w_m2 * air_mass / SOLAR_CONSTANT_W_M2)
    zenith_term = 1.041 * zenith**3
    clearness = (global_w_m2 / np.maximum(diffuse_w_m2, 1e-4) + zenith_term) / (1 + zenith_term)
    sky_class = np.searchsorted(CLEARNESS_EDGES, clearness)
    terms = np.stack([np.ones_like(zenith), brightness, zenith])
    circumsolar = np.maximum(0.0, (CIRCUMSOLAR_WEIGHTS[:, sky_class] * terms).sum(axis=0))
    horizon = (HORIZON_WEIGHTS[:, sky_class] * terms).sum(axis=0)
    return DiffuseSky(
        uniform_w_m2=diffuse_w_m2 * (1 - circumsolar),
        circumsolar_normal_w_m2=diffuse_w_m2 * circumsolar / np.maximum(sun.up, np.cos(np.radians(85))),
        horizon_w_m2=diffuse_w_m2 * horizon,
    )


def diffuse_on_roof_w_m2(sky: DiffuseSky, cos_incidence: Floats) -> Floats:
    """Diffuse light on a flat roof."""
    return sky.uniform_w_m2 + sky.circumsolar_normal_w_m2 * cos_incidence


def diffuse_on_wall_w_m2(sky: DiffuseSky, cos_incidence: Floats, global_w_m2: Floats) -> Floats:
    """Diffuse light on a wall, which sees half the sky and half the ground."""
    from_sky = sky.uniform_w_m2 / 2 + sky.circumsolar_normal_w_m2 * cos_incidence + sky.horizon_w_m2
    return from_sky + GROUND_REFLECTANCE / 2 * global_w_m2


def sky_temperature_k(outdoor_c: Floats, dew_point_c: Floats, opaque_cloud_tenths: Floats) -> Floats:
    """The temperature of a black body that radiates like the sky."""
    dew_point_k = np.minimum(dew_point_c, outdoor_c) + ZERO_C_IN_K
    clear_sky_emissivity = 0.787 + 0.764 * np.log(dew_point_k / ZERO_C_IN_K)
    cloud_factor = np.polyval([0.00028, -0.0035, 0.0224, 1.0], opaque_cloud_tenths)
    sky_k: Floats = (outdoor_c + ZERO_C_IN_K) * (clear_sky_emissivity * cloud_factor) ** 0.25
    return sky_k
