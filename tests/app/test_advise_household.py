"""`advise --household`."""

from pathlib import Path

import pytest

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
    assert data["house"]["heat_kwh"] == pytest.approx(12_000, rel=0.03)
    assert [one["wins"] for one in data["controls"]["smart"]["contracts"]] == [2, 0]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("advise --page home.html", "--household"),
        ("advise --household none.toml", "none.toml"),
        (f"{QUICK} --load generated:1", "[meter]"),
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
