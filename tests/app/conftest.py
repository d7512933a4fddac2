import json

import pytest
from heatpump_tariff.cli import main


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def printed(capsys):
    def run(command, *more):
        assert main([*command.split(), *map(str, more)]) == 0
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in command else out

    return run


@pytest.fixture
def refused(capsys):
    """The one message of a command that exits with 2."""

    def run(command, *more):
        assert main([*command.split(), *map(str, more)]) == 2
        out, err = capsys.readouterr()
        assert out == "" and err.count("heatpump-tariff:") == 1 and "Traceback" not in err
        return err

    return run
