import json
import re
from pathlib import Path

from heatpump_tariff.benchmarks.studies import tuner_settings
from heatpump_tariff.benchmarks.tuner_names import find_tuner
from heatpump_tariff.leaderboard.scoring.board import SHIPPED

PAGE = Path(__file__).parents[3] / "docs" / "tuners.md"


def test_every_tuner_has_four_different_candidates():
    for contest in tuner_settings.CONTESTS.values():
        assert {len(set(candidates)) for candidates in contest.candidates.values()} == {4}


def winners(suite):
    """By the page's table, whose settings must be among the study's candidates."""
    contest = tuner_settings.CONTESTS[suite]
    table = PAGE.read_text().partition(f"<!-- table: {contest.table} -->")[2].partition("<!-- end -->")[0]
    chosen = dict(re.findall(r"^\| `([\w-]+)` \| [-\d.]+ `(\S+)` \|", table, re.MULTILINE))
    assert chosen and all(settings in contest.candidates[name] for name, settings in chosen.items())
    return {name: f"{name}({contest.shared}{settings})" for name, settings in chosen.items()}


def shipped(path):
    with path.open() as file:
        return json.loads(file.readline())["tuner"]


def test_the_tuned_entries_have_the_settings_that_the_table_chose():
    entries = {
        path.stem.removesuffix("-tuned"): shipped(path) for path in SHIPPED.glob("homes/*-tuned.jsonl")
    }
    assert entries == winners("homes")


def test_the_entries_in_whole_homes_have_the_settings_that_the_table_chose():
    chosen, folder = winners("whole-homes"), SHIPPED / "whole-homes"
    names = tuner_settings.CONTESTS["whole-homes"].candidates
    for name in (name for name in names if (folder / f"{name}.jsonl").exists()):
        entered, winner = (
            find_tuner(text)({"x": (0, 1)}) if name == "cross-year" else text
            for text in (shipped(folder / f"{name}.jsonl"), chosen[name])
        )
        assert repr(entered) == repr(winner)  # cross-year has its winner as its defaults
