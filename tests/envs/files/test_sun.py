"""Our sun and sky against pvlib's. The twin keeps the simpler formulas of BOPTEST's model."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from heatpump_tariff.envs import load_weather
from heatpump_tariff.envs.weather import derived, sun

YEAR = load_weather("brussels")
TIME_S = np.arange(8760) * 3600.0 - 1800


def position(latitude_deg, longitude_deg, utc_offset_h):
    times = pd.Timestamp("2019-01-01", tz="UTC") + pd.to_timedelta(TIME_S - 3600 * utc_offset_h, unit="s")
    return pvlib.solarposition.get_solarposition(times, latitude_deg, longitude_deg)


@pytest.mark.parametrize("place", [(50.9, 4.53, 1), (39.76, -104.86, -7), (-33.9, 151.2, 10)])
def test_the_suns_position(place):
    zenith, azimuth = np.radians(position(*place)[["zenith", "azimuth"]].to_numpy().T)
    theirs = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)
    apart_deg = np.degrees(np.arccos(np.sum(np.multiply(sun.sun_direction(TIME_S, *place), theirs), axis=0)))
    assert apart_deg.max() < 1.1


@pytest.mark.parametrize("azimuth_deg", [0, 90, 180, 270])
def test_the_perez_sky_on_a_wall(azimuth_deg):
    """Both get our position and the same clearness, which IDEAS takes from global and not from direct sun."""
    ours = sun.sun_direction(TIME_S, 50.9, 4.53, 1)
    zenith_deg, day = np.degrees(np.arccos(ours.up)), (ours.up > 0.1) & (YEAR.diffuse_w_m2 > 0)
    sky = sun.perez_sky(ours, YEAR.global_w_m2, YEAR.diffuse_w_m2)
    found = sun.diffuse_on_wall_w_m2(sky, sun.cos_incidence(ours, azimuth_deg), np.zeros(8760))[day]

    def theirs(direct_w_m2):
        angles_deg = zenith_deg, np.degrees(np.arctan2(ours.east, ours.north))
        air_mass = pvlib.atmosphere.get_relative_airmass(zenith_deg, "kasten1966")
        return pvlib.irradiance.perez(
            90, azimuth_deg, YEAR.diffuse_w_m2, direct_w_m2, 1367, *angles_deg, air_mass
        )[day]

    same = theirs(YEAR.global_w_m2 - YEAR.diffuse_w_m2)
    np.testing.assert_allclose(found, same, atol=0.2)
    assert found.sum() == pytest.approx(theirs(YEAR.direct_normal_w_m2).sum(), rel=0.07)


def test_the_split_of_global_sun():
    height = sun.sun_direction(TIME_S, 50.9, 4.53, 1).up
    theirs = pvlib.irradiance.erbs(YEAR.global_w_m2, np.degrees(np.arccos(height)), np.arange(8760) // 24 + 1)
    diffuse_w_m2, day = derived.diffuse_sun_w_m2(YEAR.global_w_m2, height), height > 0.1
    np.testing.assert_allclose(diffuse_w_m2[day], theirs["dhi"][day], rtol=0.02)
    direct_w_m2 = derived.direct_normal_w_m2(YEAR.global_w_m2, diffuse_w_m2, height)
    np.testing.assert_allclose(direct_w_m2[day], theirs["dni"][day], atol=10)


def test_dew_point_and_cloud_at_known_points():
    assert derived.dew_point_from_humidity_c(np.array([20.0]), np.array([50.0])) == pytest.approx(
        9.3, abs=0.1
    )
    height = sun.sun_direction(TIME_S, 50.9, 4.53, 1).up
    for share, tenths in ((1, 0), (1 - 0.75 * 0.5**3.4, 5), (0.25, 10)):
        global_w_m2 = share * np.maximum(910 * height - 30, 0)
        np.testing.assert_allclose(derived.cloud_tenths(global_w_m2, height), tenths, atol=1e-6)
