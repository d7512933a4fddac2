"""The commands with --backend, on a server that has one worker."""

import json

import pytest
from heatpump_tariff.cli import main

from .scripted import envelope, reply
from .server.running import running_server

# Wide limits, so that a budget of two finds a feasible controller.
EPISODE = ["--start-day", "30", "--days", "1", "--comfort-limits", "1:3"]


@pytest.fixture(scope="module")
def backend():
    with running_server(max_tests=1) as url:
        yield ["--backend", url.replace("//", "//ann:s3cret@"), "--backend-timeout-s", "120"]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([*map(str, arguments), *EPISODE, "--json"])
        out, err = capsys.readouterr()
        assert status == 0, err
        assert "s3cret" not in out + err
        return json.loads(out)

    return run


def test_a_controller_tuned_on_the_twin_is_confirmed_on_a_server(run, backend, tmp_path):
    tuned = run("tune", "--tuner", "random", "--budget", 4, "--out", tmp_path / "tuned.json")
    confirmed = run("simulate", "--agent", tmp_path / "tuned.json", "--no-savings", *backend)
    assert confirmed["env"]["backend"].startswith("http://127.0.0.1:")
    assert confirmed["bill_eur"] == pytest.approx(tuned["best_bill_eur"], rel=0.005)
    assert confirmed["steps"] == 96


def test_tune(run, backend, tmp_path):
    command = ["tune", "--tuner", "random", "--budget", 2]
    served, twin = run(*command, "--out", tmp_path / "tuned.json", *backend), run(*command)
    assert served["best_parameters"] == twin["best_parameters"]
    assert served["best_bill_eur"] == pytest.approx(twin["best_bill_eur"], rel=0.005)
    saved = (tmp_path / "tuned.json").read_text()
    assert "http://127.0.0.1:" in saved
    assert "s3cret" not in saved


@pytest.mark.slow
def test_compare_takes_turns_whatever_the_number_of_workers(run, backend):
    command = ["compare", "--tuners", "random,config", "--budget", 2, "--seeds", 2]
    served, twin = run(*command, "--workers", 4, *backend), run(*command, "--workers", 1)
    bills, twin_bills = (
        [one["best_bill_eur"] for tuner in result["tuners"] for one in tuner["runs"]]
        for result in (served, twin)
    )
    assert len(bills) == 4
    assert bills == pytest.approx(twin_bills, rel=0.005)


@pytest.mark.parametrize("command", ["simulate", "tune", "compare"])
def test_a_failing_server_gives_one_message_and_gets_its_worker_back(service, capsys, command):
    service.fail("advance", reply(*envelope(500, "Failed to advance simulation")))
    assert main([command, *EPISODE, "--backend", service.url.replace("//", "//ann:s3cret@")]) == 2
    out, err = capsys.readouterr()
    assert "/advance answered 500: Failed to advance simulation" in err
    assert "s3cret" not in out + err
    assert not service.tests
