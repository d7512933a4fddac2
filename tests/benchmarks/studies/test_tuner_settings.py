import json
import re
from pathlib import Path

from heatpump_tariff.benchmarks.studies import tuner_settings
from heatpump_tariff.leaderboard.scoring.board import SHIPPED

PAGE = Path(__file__).parents[3] / "docs" / "tuners.md"


def test_every_tuner_has_four_different_candidates():
    for contest in tuner_settings.CONTESTS.values():
        assert {len(set(candidates)) for candidates in contest.candidates.values()} == {4}


def test_the_tuned_entries_have_the_settings_that_the_table_chose():
    chosen = re.findall(r"^\| `([\w-]+)` \| [\d.]+ `(\S+)` \|", PAGE.read_text(), re.MULTILINE)
    shipped = {}
    for path in (SHIPPED / "homes").glob("*-tuned.jsonl"):
        with path.open() as file:
            header = json.loads(file.readline())
        shipped[header["name"]] = header["tuner"]
    assert shipped == {f"{name}-tuned": f"{name}(middle=True,{settings})" for name, settings in chosen} != {}
    assert all(settings in tuner_settings.CONTESTS["homes"].candidates[name] for name, settings in chosen)
