"""Programs written against the two releases that call themselves 0.1.0, and files that they stored.

The first is commit d1763c9. The second, 0e04494, added drawn homes, and what is new in it lies in the folders
named homes. Every answer and every file in samples/ that a program wrote was written by the release itself.
When a test fails, mend the package and not the test. docs/development.md says how to add one.
"""

import json
import shutil
from pathlib import Path

import heatpump_tariff
import pytest
from heatpump_tariff.cli import main

from .answers import RECORDING, SAMPLES

if RECORDING and Path(heatpump_tariff.__file__).is_relative_to(Path(__file__).parents[2]):
    pytest.exit("RECORD_RELEASE needs the Python of an environment that has the release installed.", 2)


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    """Each program runs in a folder of its own, beside the user's code."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLES / "mine.py", tmp_path)
    shutil.copy(SAMPLES / "homes" / "ours.py", tmp_path)


@pytest.fixture
def command(capsys):
    """Runs a command line that must succeed, and gives its JSON or its text."""

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert status == 0, err
        return json.loads(out) if "--json" in line else out

    return run
