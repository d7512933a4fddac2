"""`advise --household`."""

from pathlib import Path

import pytest

from ..benchmarks.advice.households import year_file

QUICK = "advise --household home.toml --agent thermostat --tuner random --budget 1 --years 2 --workers 0"


@pytest.fixture(autouse=True)
def home(scratch):
    text = 'name = "[bold]us"\nheat_kwh = 12000\n[[offers]]\nname = "[red]mine"\nenergy_ct = 5'
    Path("home.toml").write_text(text)


def test_the_terminal_the_json_and_the_page_give_one_answer(printed):
    command = f"{QUICK} --contracts dynamic-2026 --page home.html"
    text, data = printed(command), printed(f"{command} --json")
    assert data["answer"].startswith("[red]mine is cheapest") and "[bold]us" in text
    assert data["answer"] in text and data["answer"] in Path("home.html").read_text(encoding="utf-8")
    defaults = [fact["key"] for fact in data["facts"] if fact["is_default"]]
    assert "heat_kwh" not in defaults and len(defaults) > 10 and all(f"({key})" in text for key in defaults)
    assert all(step["text"] in text for step in data["steps"]) and Path(data["controller_file"]).is_file()
    printed(f"{command} --language nl")
    assert "[red]mine is het goedkoopst" in Path("home.html").read_text(encoding="utf-8")
    assert data["house"]["heat_kwh"] == pytest.approx(12_000, rel=0.03)
    assert [one["wins"] for one in data["controls"]["smart"]["contracts"]] == [2, 0]


@pytest.mark.slow
def test_flags_name_an_export_and_a_year_of_weather(printed):
    Path("homes").mkdir()
    Path("homes/home.toml").write_text("other_use_kwh = 3000\nhot_water_kwh = 0")
    year_file("meter.csv", "load_kw", -10.0)
    command = "advise --household homes/home.toml --agent thermostat --budget 1 --workers 0 --json"
    data = printed(f"{command} --load meter.csv --weather year:7 --contracts sns")
    assert len(data["years"]) == 1 and "sns names no price for solar power" in " ".join(data["assumptions"])
    assert data["controls"]["curve"]["contracts"][0]["bill_eur"] == pytest.approx(12 * 19.6)  # the fee alone


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("advise --page home.html", "--household"),
        (f"{QUICK} --language nl", "--page"),
        ("advise --household none.toml", "none.toml"),
        (f"{QUICK} --load mine.csv", "mine.csv"),
        (f"{QUICK} --weather year:7", "--years counts generated years"),
        (f"{QUICK} --months january", "whole years"),
        (f"{QUICK} --house boptest", "--house does not go with --household"),
        (f"{QUICK} --page home.toml", ".html"),
        (f"{QUICK} --page mine.html", "would overwrite"),
        (f"{QUICK} --out mine.html", "--out"),
    ],
)
def test_a_flag_that_cannot_work_is_refused_and_no_file_is_lost(refused, command, message):
    Path("mine.html").write_text("mine")
    assert message in refused(command) and Path("mine.html").read_text() == "mine"
