import dataclasses
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from heatpump_tariff.envs.billing.contracts import CONTRACT_CODES, Contract, Window, load_contract
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.options import ReadOptions

from .files.writing import SAMPLES, covered, step, write

EXAMPLE = Path(__file__).parents[2] / "examples" / "data" / "contract.toml"
# November's day and night rates, the capacity rate and the fixed fee.
PUBLISHED = {
    "ddd": (0.307, 0.270, 3.35, 11.2), "dds": (0.297, 0.297, 3.35, 11.2),
    "dnd": (0.329, 0.292, 0, 19.6), "dns": (0.319, 0.319, 0, 19.6),
    "sdd": (0.278, 0.253, 3.35, 11.2), "sds": (0.270, 0.270, 3.35, 11.2),
    "snd": (0.300, 0.275, 0, 19.6), "sns": (0.292, 0.292, 0, 19.6),
    "sdd1": (0.307, 0.270, 3.35, 11.2), "sds1": (0.297, 0.297, 3.35, 11.2),
    "snd1": (0.329, 0.292, 0, 19.6), "sns1": (0.319, 0.319, 0, 19.6),
}  # fmt: skip


def from_text(folder, text, **options):
    return load_contract(write(folder, [text], "mine.toml"), ReadOptions(**options))


@pytest.mark.parametrize("code", CONTRACT_CODES)
def test_built_in_figures(code):
    contract = load_contract(code)
    day, night, capacity, fixed = PUBLISHED[code]
    prices = contract.prices_eur_per_kwh()
    friday = prices[[step(11, 1, hour) for hour in (6.75, 7, 21.75, 22)]]
    assert friday.tolist() == [night, day, day, night]
    assert set(prices[step(11, 2) : step(11, 4)]) == {night}
    assert (contract.name, contract.capacity_eur_per_kw, contract.fixed_eur) == (code, capacity, fixed)
    assert contract.minimum_peak_kw == 0
    cuts = {"dd": [0.0124, 0.0218, 0.0366, 0], "ds": [0.0137, 0.0241, 0.0402, 0]}.get(
        code[0] + code[2], [0] * 4
    )
    mondays = np.array([step(12, 2), step(1, 7), step(2, 4), step(7, 1)])
    assert night - prices[mondays] == pytest.approx(cuts)
    assert day - prices[mondays + 48] == pytest.approx(cuts)


def test_notes_follow_the_months():
    ddd = load_contract("ddd")
    assert ddd.notes([10]) == load_contract("sdd").notes(range(12)) == []
    assert ["inferred" in note for note in ddd.notes([11, 0, 5])] == [True, False]
    assert "November" in ddd.notes([5])[0]


def test_a_contract_is_a_frozen_value():
    contract = load_contract(" DDD ")
    assert contract is load_contract("ddd") is load_contract(contract)
    copy = pickle.loads(pickle.dumps(contract))
    assert len({copy, contract}) == 1
    assert contract != dataclasses.replace(contract, minimum_peak_kw=2.5)
    assert len(pickle.dumps(contract)) < 2000
    with pytest.raises(ValueError, match="read-only"):
        copy.prices_eur_per_kwh()[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        contract.fixed_eur = 0


def test_python_and_toml_agree():
    day = Window(0.278, days="Monday - Friday", hours="7-22")
    charges = {"capacity_eur_per_kw": 3.35, "fixed_eur": 11.2}
    assert Contract("sdd", rate_eur_per_kwh=0.253, windows=[day], **charges) == load_contract("sdd")
    nights = [Window(0.253, "mon-fri", "22:00-07:00"), Window([0.253] * 12, ["sat", "sun"])]
    assert Contract("sdd", windows=[day, *nights], **charges) == load_contract("sdd")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_example_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "c.toml").write_text(f"# Café\n{EXAMPLE.read_text()}", encoding=encoding, newline="\r\n")
    contract = load_contract(str(tmp_path / "c.toml"))
    prices = contract.prices_eur_per_kwh()
    assert prices[[step(1, 1, 3), step(1, 1, 8), step(1, 1, 12), step(2, 1, 18)]].tolist() == [
        0.22,
        0.36,
        0.28,
        0.33,
    ]
    assert (contract.name, contract.minimum_peak_kw) == ("three-rate", 2.5)


def test_a_price_series_beside_the_contract(tmp_path):
    shutil.copy(SAMPLES / "belpex.csv", tmp_path)
    contract = from_text(tmp_path, '[prices]\nfile = "belpex.csv"\nfactor = 2\nmarkup_eur_per_kwh = 0.001')
    assert contract.name == "mine"
    assert covered(contract.prices_eur_per_kwh())[::4] == pytest.approx([0.172, 0.2055, -0.0072, 2.5025])
    assert pickle.loads(pickle.dumps(contract)) == contract


def test_a_series_names_the_flag_and_the_key_and_the_key_wins(tmp_path):
    write(tmp_path, ["time,price", "2024-01-16 00:00,8", "2024-01-16 01:00,9"], "p.csv")
    text = '[prices]\nfile = "p.csv"\n'
    with pytest.raises(InputError, match=r"p\.csv, line 2.*--price-unit.*key price_unit under \[prices\]"):
        from_text(tmp_path, text)
    assert covered(from_text(tmp_path, text, price_unit="ct/kWh").prices_eur_per_kwh())[0] == 0.08
    contract = from_text(tmp_path, text + 'price_unit = "EUR/MWh"', price_unit="ct/kWh")
    assert covered(contract.prices_eur_per_kwh())[0] == 0.008


RATE = "rate_eur_per_kwh = 0.3\n"
WINDOW = f"[[windows]]\n{RATE}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RATE + "capacty_eur_per_kw = 3", "Did you mean 'capacity_eur_per_kw'"),
        (RATE + "fixed_fee = 3", "Did you mean 'fixed_eur'"),
        ("rate = 0.3", "Did you mean 'rate_eur_per_kwh'"),
        (RATE + WINDOW + 'huors = "7-22"', "Did you mean 'hours'"),
        ('[prices]\nfile = "p.csv"\nmarkup = 0.1', "Did you mean 'markup_eur_per_kwh'"),
        ("rate_eur_per_kwh = { default = 0.3, janury = 0.2 }", "Did you mean 'january'"),
        (RATE + WINDOW + "fixed_eur = 3", "Move it above"),
        ("rate_eur_per_kwh = { january = 0.2 }", "no rate for february"),
        ("rate_eur_per_kwh = [0.3, 0.2]", "12 rates"),
        ("rate_eur_per_kwh = 30.7", "in EUR/kWh"),
        ("rate_eur_per_kwh = 0,3", "line 1.*decimal point"),
        ('rate_eur_per_kwh = "0.3"', "finite number"),
        (RATE + "fixed_eur = nan", "finite number"),
        (RATE + "minimum_peak_kw = -1", "at least 0"),
        (RATE + "name = 5", "name must be"),
        ("", "needs either"),
        ("format_version = 2\nnew_key = 1", "Upgrade"),
        (RATE + "[windows]\n" + RATE, "double brackets"),
        (RATE + '[[windows]]\ndays = "sat"', "needs rate_eur_per_kwh"),
        (WINDOW + 'days = "mon-sat"', "No window covers Sunday 00:00"),
        (RATE + WINDOW + 'days = "fri-mon"\n' + WINDOW + 'hours = "9-10"', "1 and 2 both cover Monday 09:00"),
        (RATE + WINDOW + 'hours = "07:10-22:00"', "quarter-hours"),
        (RATE + WINDOW + 'days = "mo-fr"', "Unknown day"),
        ('prices = "p.csv"', r"heading \[prices\]"),
        ('[prices]\nfile = "absent.csv"', "Cannot read"),
    ],
)
def test_mistakes_name_the_file_and_the_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        from_text(tmp_path, text)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: load_contract("dddd"), "Did you mean 'ddd'"),
        (lambda: load_contract(None), "a code, a TOML file or a Contract"),
        (lambda: Contract("x", series_eur_per_kwh=np.zeros(24)), "35040"),
        (lambda: Contract("x", series_eur_per_kwh=np.zeros(35_040), rate_eur_per_kwh=0.3), "not both"),
    ],
)
def test_wrong_arguments(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(("rate", "is_noticed"), [(4.45, False), (53.4, True)])
def test_a_yearly_capacity_rate_gets_a_notice(tmp_path, caplog, rate, is_noticed):
    (tmp_path / "mine.toml").write_text(f"rate_eur_per_kwh = 0.3\ncapacity_eur_per_kw = {rate}")
    assert load_contract(tmp_path / "mine.toml").capacity_eur_per_kw == rate
    assert ("yearly rate" in caplog.text) == is_noticed
