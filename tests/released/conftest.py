"""Programs written against release 0.1.0 (commit d1763c9), and files that it stored.

These tests pass on that commit too, and everything in samples/ that a program wrote was written by it.
When one fails, mend the package and not the test. docs/development.md says how to add one.
"""

import importlib.util
import json
import shutil

import pytest
from heatpump_tariff.cli import main

from .answers import RECORDING, SAMPLES


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    """Each program runs in a folder of its own, beside the user's code."""
    if RECORDING and importlib.util.find_spec("heatpump_tariff.moved"):
        pytest.exit("RECORD_RELEASE needs the Python of an environment that has the release installed.", 2)
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLES / "mine.py", tmp_path)


@pytest.fixture
def command(capsys):
    """Runs a command line that must succeed, and gives its JSON or its text."""

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert status == 0, err
        return json.loads(out) if "--json" in line else out

    return run
