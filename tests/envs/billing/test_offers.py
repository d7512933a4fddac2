import numpy as np
import pytest
from heatpump_tariff.envs import InputError
from heatpump_tariff.envs.billing.contracts import CONTRACT_CODES, CONTRACTS_2026, GRID_AREAS, load_contract


def test_the_released_contracts_keep_their_hashes():
    assert [load_contract(code).sha256[:12] for code in CONTRACT_CODES] == [
        "80ab9310561d", "7a02165e7b5b", "422145e517fb", "57ed66b6a4a6", "8a44f3eda599", "41a4c7ec5da6",
        "ccf3452be1e6", "7663175d980e", "122d77b633ce", "739422f2b2aa", "db9f5479757d", "e235b9ece8b4",
    ]  # fmt: skip


@pytest.mark.parametrize("offer", CONTRACTS_2026)
def test_an_area_changes_only_the_grids_charges(offer):
    imewo, limburg = load_contract(offer), load_contract(f" {offer}:Limburg")
    assert (imewo.name, limburg.name) == (offer, f"{offer}:limburg")
    assert imewo.sha256 == load_contract(f"{offer}:imewo").sha256
    assert np.allclose(limburg.prices_eur_per_kwh() - imewo.prices_eur_per_kwh(), 0.0575 - 0.0554)
    assert np.array_equal(limburg.injection_prices_eur_per_kwh(), imewo.injection_prices_eur_per_kwh())
    assert (12 * limburg.capacity_eur_per_kw, limburg.minimum_peak_kw) == pytest.approx((51.99, 2.5))
    assert "April 2026, in Fluvius Limburg" in limburg.notes([5])[0]
    assert len({load_contract(f"{offer}:{area}").sha256 for area in GRID_AREAS}) == 8


@pytest.mark.parametrize("offer", CONTRACTS_2026)
def test_the_levies_of_august_lower_every_price_of_offtake_alike(offer):
    april, august = load_contract(f"{offer}:west"), load_contract(f"{offer}-08:west")
    assert np.allclose(
        april.prices_eur_per_kwh() - august.prices_eur_per_kwh(), 0.050329 + 0.002042 - 0.04876
    )
    assert np.array_equal(april.injection_prices_eur_per_kwh(), august.injection_prices_eur_per_kwh())
    assert "The levies are those of August 2026." in august.notes([0])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dynamic-2026:limbourg", "Did you mean 'limburg'"),
        ("fixed-2026:", "Unknown grid area"),
        ("dynamic-2025", "Did you mean 'dynamic-2026'"),
        ("ddd:limburg", "Unknown contract"),
    ],
)
def test_unknown_names_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_contract(name)
