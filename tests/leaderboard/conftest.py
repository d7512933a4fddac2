import json
from functools import cache

import pytest
from heatpump_tariff.leaderboard import load_board
from heatpump_tariff.leaderboard.rendering.view import View
from heatpump_tariff.leaderboard.scoring.board import SHIPPED

ODD_NAME = '=1+1 </script><img src=x onerror="window.hit=1"> [a](b) | [red]$\\frac{ *x*'


@pytest.fixture
def edited(tmp_path):
    """Makes a user's entry out of a shipped one. `change` gets its header and its runs."""

    def make(source="quick/random", change=lambda header, runs: None, **fields):
        header, *runs = map(json.loads, (SHIPPED / f"{source}.jsonl").read_text().splitlines())
        header |= {"name": "mine"} | fields
        change(header, runs)
        (folder := tmp_path / "results").mkdir(exist_ok=True)
        (folder / "mine.jsonl").write_text("".join(json.dumps(line) + "\n" for line in (header, *runs)))
        return folder

    return make


@pytest.fixture(scope="session")
def shipped():
    """Gives the view of a suite's shipped board, which takes seconds to read and score."""
    return cache(lambda suite: View(load_board(suite=suite)))


@pytest.fixture
def odd_name():
    return ODD_NAME
