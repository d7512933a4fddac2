"""Weather from a plain table."""

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.benchmarks.studies.weather_table_cost import as_table, bill_eur
from heatpump_tariff.envs import InputError, load_weather
from heatpump_tariff.envs.files.options import ReadOptions
from heatpump_tariff.envs.weather.reading import read_weather_file

from .writing import write

YEAR = load_weather("brussels")


def measured(year=2023):
    """The built-in year under its times in UTC."""
    times = pd.date_range(f"{year - 1}-12-31 23:00", periods=8760, freq="h", name="time (UTC)")
    return pd.DataFrame({"temp": YEAR.outdoor_c, "wind (m/s)": YEAR.wind_m_s, "GHI": YEAR.global_w_m2}, times)


def read(folder, frame, title=(), **options):
    return read_weather_file(write(folder, [*title, frame.to_csv()]), ReadOptions(**options))


def test_three_columns_are_kept_and_the_rest_is_derived(tmp_path, caplog):
    weather = read(tmp_path, measured())
    for name in ("outdoor_c", "wind_m_s", "global_w_m2"):
        np.testing.assert_allclose(getattr(weather, name), getattr(YEAR, name))
    assert weather.diffuse_w_m2.mean() == pytest.approx(YEAR.diffuse_w_m2.mean(), rel=0.15)
    assert weather.dew_point_c.mean() == pytest.approx(YEAR.dew_point_c.mean(), abs=1.5)
    assert np.corrcoef(weather.opaque_cloud_tenths, YEAR.opaque_cloud_tenths)[0, 1] > 0.5
    assert "Erbs" in caplog.text
    assert "that of Brussels" in caplog.text
    assert "sunshine comes" not in caplog.text


def test_the_layout_of_open_meteo(tmp_path):
    title = [
        "latitude,longitude,elevation,utc_offset_seconds,timezone",
        "51.2,4.4,7.0,7200,Europe/Berlin",
        "",
    ]
    columns = {
        "temperature_2m (°F)": 1.8 * YEAR.outdoor_c + 32,
        "apparent_temperature (°F)": 0,
        "wind_speed_10m (km/h)": 3.6 * YEAR.wind_m_s,
        "shortwave_radiation (W/m²)": YEAR.global_w_m2,
        "relative_humidity_2m (%)": 100,
        "cloud_cover (%)": 70,
    }
    frame = pd.DataFrame(
        columns, pd.date_range("2023-01-01", periods=8760, freq="h", name="time") + pd.Timedelta("1h")
    )
    weather = read(tmp_path, frame, title)
    assert (weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h) == (51.2, 4.4, 1)
    np.testing.assert_allclose([weather.outdoor_c, weather.dew_point_c], [YEAR.outdoor_c] * 2, atol=1e-9)
    np.testing.assert_allclose([weather.wind_m_s, weather.opaque_cloud_tenths], [YEAR.wind_m_s, [7] * 8760])


def test_one_year_of_two_is_chosen_and_faults_in_the_other_do_not_matter(tmp_path):
    frame = pd.concat([measured(2022).assign(temp=1), measured(2023).assign(temp=2)]).astype(object)
    frame.iloc[100, 0] = "broken"
    assert (read(tmp_path, frame).outdoor_c == 2).all()
    assert read(tmp_path, frame, winter=2022).outdoor_c[[0, -1]].tolist() == [2, 1]
    with pytest.raises(InputError, match="line 102: 'broken'"):
        read(tmp_path, frame, year=2022)
    with pytest.raises(InputError, match=r"runs from 2022-01-01 00:00 to 2023-12-31 23:00.*--year 2022"):
        read(tmp_path, frame, year=2024)


def test_sun_from_the_start_of_its_hour_and_a_wrong_zone(tmp_path, caplog):
    frame = measured().assign(GHI=np.roll(YEAR.global_w_m2, -1))
    np.testing.assert_allclose(read(tmp_path, frame, stamps="start").global_w_m2, YEAR.global_w_m2)
    assert "sunshine comes" not in caplog.text
    read(tmp_path, frame)
    assert "hours too early" in caplog.text


@pytest.mark.parametrize(
    ("edit", "message", "options"),
    [
        (lambda frame: frame.rename(columns={"wind (m/s)": "wind"}), "--wind-unit", {"wind_unit": "m/s"}),
        (lambda frame: frame.drop(frame.index[50]), "line 52.*--gaps interpolate", {"gaps": "interpolate"}),
        (lambda frame: frame.drop(columns="GHI"), "holds global sun", None),
        (lambda frame: frame[:2000], "runs from 2023-01-01 00:00 to 2023-03-25.*whole year", None),
    ],
)
def test_refusals_and_their_remedies(tmp_path, edit, message, options):
    with pytest.raises(InputError, match=message):
        read(tmp_path, edit(measured()))
    if options:
        assert read(tmp_path, edit(measured()), **options).wind_m_s[:48] == pytest.approx(YEAR.wind_m_s[:48])


def test_real_measurements(homes_data):
    path = homes_data / "brussels_weather_2024_2025.csv"
    weather = read_weather_file(path, ReadOptions(year=2024))
    noon = pd.read_csv(path, index_col=0).loc["2024-03-01 11:00:00+00:00"]
    found = [column[59 * 24 + 12] for column in (weather.outdoor_c, weather.wind_m_s, weather.global_w_m2)]
    assert found == pytest.approx(
        [noon["temperature_2m"], noon["wind_speed_10m"] / 3.6, noon["shortwave_radiation"]]
    )
    assert (weather.outdoor_c - weather.dew_point_c).mean() < 5  # its humidity column is wrong


@pytest.mark.slow
def test_a_table_of_boptests_year_gives_nearly_its_bill(boptest_data):
    full = load_weather("boptest")
    bills_eur = [bill_eur(weather, "january") for weather in (as_table(full), full)]
    assert bills_eur[0] == pytest.approx(bills_eur[1], rel=0.03)
