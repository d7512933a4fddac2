"""The runner among real processes that are killed, compete, or belong to a Dask cluster."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from heatpump_tariff.benchmarks import run_benchmark
from heatpump_tariff.benchmarks.cells import run_seed
from heatpump_tariff.benchmarks.runner.engines import execute
from heatpump_tariff.envs import InputError
from heatpump_tariff.tuners.randomness import TunerSeed

from .small import RUNS, SMALL, saved_runs, untimed

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")]

SLOW_TUNER = """
import os, time
from heatpump_tariff.tuners import Tuner
from neighbour import draw

class Slow(Tuner):
    def ask(self):
        time.sleep(600 if os.environ.get("HELD_SEED") == str(int(self.seed)) else 0.1)
        return self.from_unit(draw(self.generator()))

class Fatal(Slow):
    def ask(self):
        return os._exit(1) if self.seed % 2 else super().ask()
"""
RUNNER = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs start without it
from heatpump_tariff.benchmarks import run_benchmark
from tests.benchmarks.small import SMALL
run_benchmark(SMALL, {"slow": sys.argv[1]}, sys.argv[2], workers=2)
"""


def write_tuner(folder):
    (folder / "neighbour.py").write_text("def draw(rng): return rng.random(4)")
    (folder / "slow.py").write_text(SLOW_TUNER)
    return f"{folder / 'slow.py'}:Slow"


@pytest.fixture(scope="module")
def tuner(tmp_path_factory):
    return write_tuner(tmp_path_factory.mktemp("tuner"))


@pytest.fixture(scope="module")
def expected(tuner, tmp_path_factory):
    results = run_benchmark(SMALL, {"slow": tuner}, tmp_path_factory.mktemp("expected"), workers=0)
    assert results.runs["error"].isna().all()
    return untimed(results.entries["path"][0])


def start_runner(tuner, folder, **variables):
    return subprocess.Popen(
        [sys.executable, "-c", RUNNER, tuner, folder],
        cwd=Path(__file__).parents[2],
        env=os.environ | variables,
        start_new_session=True,
        stderr=subprocess.DEVNULL,
    )


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)], ids=["Ctrl-C", "kill -9"]
)
def test_a_killed_runner_leaves_no_worker_and_resumes(tuner, expected, tmp_path, send, number):
    # This run never ends, so the runner cannot finish before it is killed.
    held = str(int(TunerSeed.of(run_seed(SMALL.cells[0], 1))))
    runner, path = start_runner(tuner, tmp_path, HELD_SEED=held), tmp_path / "slow.jsonl"
    wait_for(lambda: saved_runs(path) >= 1)
    workers = psutil.Process(runner.pid).children()
    send(runner.pid, number)
    assert runner.wait(60) != 0 and workers
    wait_for(lambda: all(map(is_gone, workers)))
    saved = set(path.read_text().split("\n")[:-1])
    assert 1 < len(saved) <= RUNS
    run_benchmark(SMALL, {"slow": tuner}, tmp_path, workers=0)
    assert untimed(path) == expected and saved < set(path.read_text().splitlines())


def test_two_runners_on_one_folder_make_each_run_once(tuner, expected, tmp_path):
    runners = [start_runner(tuner, tmp_path) for _ in range(2)]
    assert [runner.wait(300) for runner in runners] == [0, 0]
    assert untimed(tmp_path / "slow.jsonl") == expected


def test_a_tuner_that_kills_its_process_loses_those_runs_alone(tuner, tmp_path):
    runs = run_benchmark(SMALL, [tuner.replace(":Slow", ":Fatal")], tmp_path, workers=2).runs
    lost = runs["error"].notna()
    assert 0 < lost.sum() < RUNS and runs["error"][lost].str.contains("process died").all()
    assert (runs["evaluations"][~lost] == SMALL.budget).all()


def test_a_worker_that_is_killed_as_for_lack_of_memory_loses_no_run():
    with pytest.raises(InputError, match="No entrant is charged"):
        list(execute([lambda: os.kill(os.getpid(), signal.SIGKILL)], 1, None))


def test_a_dask_cluster_that_loses_a_worker_and_lacks_the_users_file_gives_the_same_results(
    expected, tmp_path
):
    from distributed import Client, LocalCluster

    tuner, killed = write_tuner(tmp_path), []
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:

        def on_progress(done, total):
            if done == 0:  # as on another machine
                (tmp_path / "slow.py").unlink()
                (tmp_path / "neighbour.py").unlink()
            if done == 1:
                killed.append(min(client.run(os.getpid).values()))
                os.kill(killed[0], signal.SIGKILL)

        address = cluster.scheduler_address
        run_benchmark(SMALL, {"slow": tuner}, tmp_path / "out", scheduler=address, on_progress=on_progress)
        assert killed[0] not in client.run(os.getpid, on_error="ignore").values()
    assert untimed(tmp_path / "out" / "slow.jsonl") == expected


def test_a_scheduler_that_has_shut_down_is_named(tmp_path, monkeypatch):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
    monkeypatch.setattr("heatpump_tariff.benchmarks.runner.engines.CONNECT_TIMEOUT_S", 0.5)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        run_benchmark(SMALL, ["random"], tmp_path, scheduler=address)


def test_a_worker_that_grows_is_renewed_without_a_warning(recwarn):
    def grow():
        sys.kept = b"x" * 400_000_000
        time.sleep(1.2)  # loky looks at its memory once a second
        return os.getpid()

    processes = [process for _, process in execute([grow, grow], 1, None)]
    assert len(set(processes)) == 2
    assert [str(warning.message) for warning in recwarn if warning.category is UserWarning] == []
