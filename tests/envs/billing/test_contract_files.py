import numpy as np
import pytest
from heatpump_tariff.envs import InputError
from heatpump_tariff.envs.billing.contracts import Contract, Formula, Market, load_contract

from ..files.writing import covered, step, write

RATE = "rate_eur_per_kwh = 0.3\n"
FILE = 'file = "p.csv"\n'


@pytest.fixture
def read(tmp_path):
    write(tmp_path, ["time,price (EUR/MWh)", "2024-01-16 00:00,80", "2024-01-16 01:00,-200"], "p.csv")
    return lambda text: load_contract(write(tmp_path, [text], "mine.toml"))


def test_injection_is_optional_and_may_go_by_month(read):
    assert read(RATE).injection_prices_eur_per_kwh() is None
    assert set(read(RATE + "injection_eur_per_kwh = 0.03").injection_prices_eur_per_kwh()) == {0.03}
    contract = read(RATE + "injection_eur_per_kwh = { default = 0.03, june = -0.01 }")
    assert contract.injection_prices_eur_per_kwh()[[step(5, 31), step(6, 1)]].tolist() == [0.03, -0.01]


def test_formulas_on_the_market_agree_with_python(read):
    text = "[market]\nscale = 1.5\n[prices]\nfactor = 1.1\n[injection]\nmarkup_eur_per_kwh = -0.01"
    formulas = {"formula": Formula(1.1), "injection_eur_per_kwh": Formula(1, -0.01)}
    assert read(text) == Contract("mine", market=Market(scale=1.5), **formulas)
    mixed = read(RATE + "[market]\n[injection]\nfactor = 0.9")
    assert mixed == Contract("mine", rate_eur_per_kwh=0.3, injection_eur_per_kwh=Formula(0.9))


@pytest.mark.parametrize(
    ("text", "is_day_ahead"),
    [
        (f"[prices]\n{FILE}factor = 2\n[injection]\n", False),
        (f"[prices]\n{FILE}factor = 2\nday_ahead = true\n[injection]\n", True),
        (f"[prices]\n{FILE}factor = 2\n[injection]\n{FILE}", False),
        (f"[market]\n{FILE}[prices]\nfactor = 2\n[injection]\n", True),
    ],
)
def test_formulas_on_a_file(read, text, is_day_ahead):
    contract = read(text + "markup_eur_per_kwh = -0.01")
    assert np.allclose(covered(contract.prices_eur_per_kwh())[::4], [0.16, -0.4])
    assert np.allclose(covered(contract.injection_prices_eur_per_kwh())[::4], [0.07, -0.21])
    assert contract.is_day_ahead == is_day_ahead


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[prices]\nfactor = 1.1", r"give file = .* add the heading \[market\]"),
        (RATE + "[injection]\nfactor = 1", r"heading \[injection\], give file"),
        (RATE + "injection = 0.03", "injection_eur_per_kwh"),
        (RATE + "[injection]\nrate_eur_per_kwh = 0.03", "injection_eur_per_kwh"),
        (RATE + "injection_eur_per_kwh = 0.03\n[injection]", "not both"),
        (RATE + "injection_eur_per_kwh = 3.2", "looks like cents"),
        (RATE + "[market]", r"Nothing follows \[market\]"),
        ("[market]\nscal = 2\n[prices]", "Did you mean 'scale'"),
        ("[market]\nyear = 2024\n[prices]", "year describes a file"),
        (f"[prices]\n{FILE}day_ahead = 1", "true or false"),
        (RATE + "[market]\n[prices]", "not both"),
    ],
)
def test_mistakes_name_the_file_and_the_remedy(read, text, message):
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        read(text)
