import pytest
from heatpump_tariff.benchmarks.runner.running import tuner_name
from heatpump_tariff.benchmarks.tuner_names import find_tuner, parse_tuner
from heatpump_tariff.envs import InputError


@pytest.mark.parametrize(
    ("text", "name", "settings"),
    [
        ("config", "config", {}),
        ("config()", "config", {}),
        (
            "penalty-bo(penalty=-1e-3, acquisition='a:b(')",
            "penalty-bo",
            {"penalty": -1e-3, "acquisition": "a:b("},
        ),
        ("copy (1)/mine.py:Mine", "copy (1)/mine.py:Mine", {}),
        ("copy (1)/mine.py:Mine(on=True)", "copy (1)/mine.py:Mine", {"on": True}),
        ("fixed-guess(point={'x':1})", "fixed-guess", {"point": {"x": 1}}),
    ],
)
def test_settings_are_read(text, name, settings):
    assert parse_tuner(text) == (name, settings)


def test_long_settings_are_recorded_whole():
    text = f"fixed-guess(shortlist={[{'x': step} for step in range(500)]})"
    assert tuner_name(text) == text


@pytest.mark.parametrize(
    "brackets",
    ["(3)", "(beta=3", "(beta=print(1))", "(beta=x)", "(beta=1, beta=2)", "(**{'beta': 1})", "(a=1)(b=2)"],
)
def test_anything_but_named_literals_is_refused_and_never_run(brackets, capsys):
    with pytest.raises(InputError, match="cannot be read"):
        parse_tuner(f"config{brackets}")
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("config(betta=3)", "Did you mean 'beta'"),
        ("random(seed=1)", "Choose from: years, race"),
        ("cofnig(beta=3)", "'config'"),
    ],
)
def test_an_unknown_setting_or_tuner_is_named(text, message):
    with pytest.raises(InputError, match=message):
        find_tuner(text)
