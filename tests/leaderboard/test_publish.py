import csv
import shutil
from pathlib import Path

import pytest
from heatpump_tariff.benchmarks.studies.reproduction import write_page
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard import load_board, write_board
from heatpump_tariff.leaderboard.rendering.front import publish
from heatpump_tariff.leaderboard.rendering.view import csv_text, one_line
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]


def test_a_name_stays_text_in_markdown_and_csv(edited, odd_name, tmp_path):
    write_board(
        load_board(edited(name=odd_name, about="<b>x</b>\n# `y` https://z.example")), tmp_path / "out"
    )
    tokens = MarkdownIt().enable("table").parse((tmp_path / "out" / "README.md").read_text())
    cells = [token.children for token in tokens if token.type == "inline"]
    plain = [parts[0].content for parts in cells if [part.type for part in parts] == ["text"]]
    assert plain.count(odd_name) == 2 and "<b>x</b> # `y` https://z.example" in plain
    assert not any(part.type == "html_inline" for parts in cells for part in parts)
    with (tmp_path / "out" / "tuners.csv").open(newline="") as file:
        assert f"'{odd_name}" in [row["name"] for row in csv.DictReader(file)]


@given(st.text(st.sampled_from('=+-@;" \t\r\n\x1b\u202eab')))
def test_no_text_starts_a_formula_or_steers_a_terminal(text):
    assert one_line(text).isprintable()
    assert not any(field.lstrip('" ').startswith(tuple("=+-@")) for field in csv_text(text).split(";"))


@pytest.mark.slow
def test_only_an_earlier_board_is_overwritten(tmp_path):
    board = load_board(suite="quick")
    assert write_board(board, tmp_path) == write_board(board, tmp_path)
    (tmp_path / "README.md").write_text("My notes")
    with pytest.raises(InputError, match="not from a board"):
        write_board(board, tmp_path)
    assert (tmp_path / "README.md").read_text() == "My notes"


def test_a_readme_without_the_markers_is_left_alone(tmp_path):
    (tmp_path / "README.md").write_text("My notes")
    with pytest.raises(InputError, match="has no block"):
        publish(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["My notes"]


@pytest.mark.slow
def test_the_committed_board_is_what_its_results_give(tmp_path):
    shutil.copy(ROOT / "README.md", tmp_path)
    for path in publish(tmp_path):
        committed = (ROOT / path.relative_to(tmp_path)).read_bytes()
        is_same = path.suffix == ".png" or committed == path.read_bytes()  # pictures move with Matplotlib
        assert is_same, f"{path.name} is out of date. docs/results.md has its command."


@pytest.mark.slow
def test_the_reproduction_page_is_what_its_command_gives(boptest_data, tmp_path):
    write_page(tmp_path)
    # From the table of ranges on, the page holds a tuner's answer, which depends on the processor's rounding.
    made, committed = (
        (folder / "reproduction.md").read_text().split("| Ranges |")[0]
        for folder in (tmp_path, ROOT / "docs")
    )
    assert made == committed
    assert (tmp_path / "reproduction.csv").read_text() == (ROOT / "docs" / "reproduction.csv").read_text()
