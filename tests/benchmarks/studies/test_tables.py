import pytest
from heatpump_tariff.benchmarks.studies.tables import markdown_table, publish, study_parser
from heatpump_tariff.envs import InputError

PLACE = "<!-- table: costs -->\nold\n<!-- end -->\n"
OTHER = "<!-- table: other -->\nkept\n<!-- end -->\n"


def test_figures_are_aligned_to_the_right_and_a_bar_stays_text():
    table = markdown_table(["Agent", "|PMV|"], [["a|b", "-0.5"], ["`pi`", 2], ["3 homes", ""]])
    assert table.splitlines()[:3] == [r"| Agent | \|PMV\| |", "|---|--:|", r"| a\|b | -0.5 |"]


def test_a_row_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError):
        markdown_table(["a", "b"], [[1]])


def test_a_table_replaces_its_own_place_and_only_on_request(tmp_path, capsys):
    (page := tmp_path / "page.md").write_text(f"Before.\n{PLACE}Between.\n{OTHER}")
    publish("costs", r"new \1", study_parser("").parse_args([]).write)
    assert r"new \1" in capsys.readouterr().out and "old" in page.read_text()
    publish("costs", r"new \1", study_parser("").parse_args(["--write", str(tmp_path)]).write)
    assert page.read_text() == "Before.\n" + PLACE.replace("old", r"new \1") + f"Between.\n{OTHER}"


@pytest.mark.parametrize("text", [OTHER, PLACE * 2, f"<!-- table: costs -->\nProse.\n{OTHER}"])
def test_without_exactly_one_place_nothing_is_written_and_the_figures_are_not_lost(text, tmp_path, capsys):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(InputError, match="table: costs"):
        publish("costs", "new", tmp_path)
    assert page.read_text() == text and "new" in capsys.readouterr().out
