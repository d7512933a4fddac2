"""Finding the dialect, taking a worker, and giving it back whatever happens."""

import copy
import gc
import multiprocessing
import pickle
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import pytest
from gymnasium.error import ResetNeeded
from heatpump_tariff.envs.boptest import (
    BadReplyError,
    BoptestError,
    BoptestWarning,
    ExpiredError,
    NoFreeWorkerError,
    RefusedError,
    TimedOutError,
    WrongServerError,
)
from heatpump_tariff.envs.boptest.client.building import BoptestBuilding
from heatpump_tariff.envs.core.errors import InputError

from .episodes import episode, play
from .scripted import NO_ROUTE, ScriptedServer, edit, envelope, hang_before, normally, reply

pytestmark = pytest.mark.usefixtures("clock")

POINT_ROUTES = ["inputs", "measurements", "forecast_points"]


def test_opening_a_single_server_only_reads(single):
    single.case.post_advance({})
    BoptestBuilding(single.url).close()
    assert single.routes() == ["version", "name", *POINT_ROUTES]
    assert {request.method for request in single.log} == {"GET"}
    assert (single.case.time_s, single.case.step_s) == (3600, 3600)


@pytest.mark.parametrize("version", ["0.3.1", "0.9.0", "1.0.0-dev"])
def test_a_service_is_known_by_its_routes_whatever_its_version(version):
    with ScriptedServer("service", version) as server:
        BoptestBuilding(server.url).close()
    assert server.routes() == [
        "version",
        "name",
        "testcases",
        "select-async",
        "status",
        *POINT_ROUTES,
        "stop",
    ]


@pytest.mark.parametrize(
    ("dialect", "route", "fault", "error", "words"),
    [
        ("service", "version", reply(*NO_ROUTE), WrongServerError, "not a BOPTEST server"),
        ("service", "version", reply(200, "<html>A router</html>"), WrongServerError, "A router"),
        ("single", "version", reply(200, {"version": "0.2.0"}), WrongServerError, "v0.4.0 or later"),
        ("single", "version", edit(version=None), WrongServerError, "names no version"),
        ("single", "name", edit(name="bestest_air"), WrongServerError, "offers bestest_air"),
        ("single", "name", reply(403, "Forbidden"), RefusedError, "credentials"),
        ("single", "forecast_points", reply(*NO_ROUTE), WrongServerError, "v0.4.0 or later"),
        ("service", "version", reply(401, "Unauthorized"), RefusedError, "credentials"),
        ("service", "testcases", reply(401, "Unauthorized"), RefusedError, "credentials"),
        ("service", "testcases", reply(404, "Not Found"), WrongServerError, "no test cases yet"),
        ("service", "testcases", reply(200, [{"testcaseid": "air"}]), WrongServerError, "offers air"),
        ("service", "testcases", reply(200, "hello"), BadReplyError, "hello"),
        ("service", "select-async", reply(404, "Not Found"), RefusedError, "Not Found"),
        ("service", "select-async", reply(503, "Full"), NoFreeWorkerError, "no free worker.*Full"),
        ("service", "select-async", reply(200, {"testid": "../x"}), BadReplyError, "select-async"),
        ("service", "status", reply(200, '"Lost"'), BadReplyError, "Lost"),
        ("service", "inputs", edit(oveHeaPumY_u=None), WrongServerError, "lacks the point oveHeaPumY_u"),
        ("single", "measurements", edit(reaPFan_y=None), WrongServerError, "lacks the point reaPFan_y"),
        ("service", "measurements", edit(reaTZon_y={"Unit": "degC"}), WrongServerError, "in degC, not in K"),
        ("service", "forecast_points", edit(HGloHor=None), WrongServerError, "lacks the point HGloHor"),
    ],
)
def test_construction_that_fails_halfway_holds_nothing(dialect, route, fault, error, words):
    with ScriptedServer(dialect) as server:
        server.fail(route, fault)
        with pytest.raises(error, match=words) as caught:  # which keeps the half-made building alive
            BoptestBuilding(server.url)
        assert not server.tests, caught.value
        BoptestBuilding(server.url).close()


@pytest.mark.parametrize("timeout_s", [0, -1, float("nan"), float("inf"), "2"])
def test_a_bad_time_out_is_refused(service, timeout_s):
    with pytest.raises(InputError, match="backend_timeout_s"):
        BoptestBuilding(service.url, timeout_s=timeout_s)
    assert not service.log


def test_a_full_server_says_so_by_the_deadline_and_keeps_no_queued_test(service, make_env, clock):
    first = make_env(service.url)
    held = list(service.tests)
    service.log.clear()
    with pytest.raises(NoFreeWorkerError, match=r"no free worker: /status was still Queued after 2 s"):
        make_env(service.url, backend_timeout_s=2)
    assert 2 <= clock.now_s < 3
    assert list(service.tests) == held
    assert set(service.routes()[4:]) == {"status", "stop"}
    assert len(play(first, 1)) == 2


def test_a_job_that_crashes_while_loading_points_to_the_log_and_names_the_test(service, caplog):
    service.workers = 0
    with pytest.raises(NoFreeWorkerError, match="docker compose logs worker") as caught:
        BoptestBuilding(service.url, timeout_s=0.3)
    test_id = re.search(r"\(test (\S+)\)", str(caught.value))[1]
    assert f"curl -X PUT {service.url}/stop/{test_id}" in caplog.text


def test_a_killed_worker_points_to_the_log(service):
    service.fail("inputs", hang_before)
    with pytest.raises(TimedOutError, match="docker compose logs worker"):
        BoptestBuilding(service.url, timeout_s=0.3)


def revive_after_the_stop(service):
    """As a worker does that was loading the model: it misses the stop, and then lists the test as Running."""

    def stop(serve):
        (test_id,) = service.tests
        service.fail("status", normally, normally, lambda poll: service.revive(test_id) or poll())
        return serve()

    service.workers = 0
    service.fail("stop", stop)


def test_a_test_that_comes_back_after_a_time_out_is_stopped_again(service, caplog):
    revive_after_the_stop(service)
    with pytest.raises(NoFreeWorkerError):
        BoptestBuilding(service.url, timeout_s=0.3)
    assert service.routes().count("stop") == 2
    assert not service.tests
    assert not caplog.text


def test_a_test_that_comes_back_after_ctrl_c_is_stopped_again(service):
    revive_after_the_stop(service)
    child = start_child(service, "", watch_s=60)
    service.wait_for("status")
    child.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in child.communicate(timeout=120)[1]
    assert service.routes().count("stop") == 2
    assert not service.tests


def test_a_password_that_reaches_boptest_is_explained(service):
    service.fail("testcases", *[reply(401, "Unauthorized")] * 2)
    with pytest.raises(RefusedError, match="proxy, which must strip the Authorization header"):
        BoptestBuilding(service.url.replace("//", "//ann:s3cret@"))
    with pytest.raises(RefusedError, match=r"credentials in the URL\.$"):
        BoptestBuilding(service.url.replace("//", "//s3cret@"))


def test_a_worker_that_comes_free_in_time_is_taken(service):
    first = BoptestBuilding(service.url)
    (held,) = service.tests
    service.fail("status", normally, normally, lambda serve: service.tests.pop(held) and serve())
    second = BoptestBuilding(service.url)
    assert service.routes().count("status") == 1 + 3
    first.close()
    second.close()


def test_a_vector_env_needs_a_worker_for_each_copy(service):
    arguments = {"vectorization_mode": "sync", "backend": service.url, "backend_timeout_s": 0.4, "days": 1}
    with pytest.raises(NoFreeWorkerError):
        gym.make_vec("HeatPumpTariff-v0", 2, start_day=0, **arguments)
    gc.collect()
    assert not service.tests
    service.workers = 2
    envs = gym.make_vec("HeatPumpTariff-v0", 2, start_day=0, **arguments)
    envs.reset()
    assert list(envs.step([[0.0], [1.0]])[4]["power_kw"] > 0) == [False, True]
    envs.close()
    assert not service.tests


def test_two_envs_never_share_a_single_server(single, make_env):
    first = make_env(single.url)
    undisturbed = play(first, 2)
    single.log.clear()
    for spelling in (single.url, single.url.replace("127.0.0.1", "ann:pw@LOCALHOST") + "/"):
        with pytest.raises(NoFreeWorkerError, match="one simulation for all callers"):
            make_env(spelling)
    assert {request.method for request in single.log} == {"GET"}
    with ScriptedServer("single") as other:
        BoptestBuilding(other.url).close()
    first.close()
    assert play(make_env(single.url), 2) == undisturbed


def test_a_lock_that_cannot_be_written_is_explained(single, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    with pytest.raises(BoptestError, match="needs a lock file"):
        BoptestBuilding(single.url)


def test_an_expired_test_is_named_and_reset_takes_a_new_one(service, make_env):
    env = make_env(service.url)
    undisturbed = play(env, 2)
    (old_id,) = service.tests
    service.idle_s = -1
    with pytest.raises(ExpiredError, match=r"expired.*Call reset\(\)"):
        env.step([0.5])
    service.idle_s = 900
    with pytest.raises(ResetNeeded):
        env.step([0.5])
    assert play(env, 2) == undisturbed
    assert list(service.tests) not in ([], [old_id])


def test_expiry_between_episodes_goes_unnoticed(service, make_env):
    env = make_env(service.url)
    undisturbed = play(env, 2)
    service.tests.clear()
    assert play(env, 2) == undisturbed


def test_close_twice_is_harmless_and_start_opens_again(service):
    building = BoptestBuilding(service.url)
    building.close()
    building.close()
    assert service.routes().count("stop") == 1
    with pytest.raises(BoptestError, match="No episode is running"):
        building.advance(1.0)
    building.start(episode(), 4)
    assert len(service.tests) == 1
    building.close()


def test_an_env_that_is_dropped_frees_its_worker_at_once(service):
    env = gym.make("HeatPumpTariff-v0", backend=service.url, start_day=0, days=1)
    play(env, 2)
    del env
    assert not service.tests


@pytest.mark.parametrize("fault", [hang_before, reply(*envelope(500, "Redis is down"))])
def test_a_failed_stop_warns_with_the_id(service, fault):
    building = BoptestBuilding(service.url, timeout_s=0.3)
    service.fail("stop", fault)
    with pytest.warns(BoptestWarning, match=f"Test {next(iter(service.tests))} may hold its worker"):
        building.close()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickle.dumps])
def test_an_env_on_a_server_cannot_be_copied(service, make_env, duplicate):
    env = make_env(service.url)
    env.reset()
    with pytest.raises(InputError, match="cannot be pickled or copied"):
        duplicate(env)
    assert env.step([1.0])[4]["power_kw"] > 0


def start_child(server, ending, watch_s=0.1):
    script = (
        "import sys, time\n"
        "from heatpump_tariff.envs.boptest.client.building import BoptestBuilding\n"
        "from heatpump_tariff.envs.buildings.interface import Episode\n"
        "from heatpump_tariff.envs.boptest.client import lease\n"
        f"lease.LONGEST_WATCH_S, lease.STOP_TIMEOUT_S = {watch_s}, 60\n"
        "building = BoptestBuilding(sys.argv[1], timeout_s=240)\n"
        "building.start(Episode(None, 0, 1, 0, None), 1)\n"
        "building.advance(1.0)\n"
    )
    return subprocess.Popen(
        [sys.executable, "-c", script + ending, server.url],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs ignore it
    )


@pytest.mark.parametrize(("ending", "code"), [("building.close()", 0), ("", 0), ("1 / 0", 1)])
def test_a_process_that_ends_leaves_no_test(service, ending, code):
    child = start_child(service, ending)
    errors = child.communicate(timeout=120)[1]
    assert child.returncode == code, errors
    assert service.routes()[-2:] == ["results", "stop"]
    assert not service.tests


def slow_reply(serve):
    answer = serve()
    time.sleep(0.3)
    return answer


@pytest.mark.parametrize(
    ("route", "fault"),
    [("select-async", slow_reply), ("status", hang_before), ("advance", hang_before), ("results", None)],
    ids=["while selecting", "while queued", "in a step", "in the user's code"],
)
def test_ctrl_c_leaves_no_test(service, route, fault):
    service.fail(route, *filter(None, [fault]))
    child = start_child(service, "time.sleep(60)")
    service.wait_for(route)
    time.sleep(0.1)
    child.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in child.communicate(timeout=120)[1]
    assert "stop" in service.routes()
    assert not service.tests


def test_sigterm_still_kills_and_leaves_no_test(service):
    service.fail("advance", hang_before)
    child = start_child(service, "")
    service.wait_for("advance")
    child.terminate()
    child.communicate(timeout=120)
    assert child.returncode == -signal.SIGTERM
    assert not service.tests


@pytest.mark.parametrize("handler", [signal.SIG_DFL, print])
def test_sigterm_is_borrowed_only_while_it_is_free_and_needed(service, handler):
    before = signal.signal(signal.SIGTERM, handler)
    try:
        building = BoptestBuilding(service.url)
        assert (signal.getsignal(signal.SIGTERM) is handler) == (handler is print)
        building.close()
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.slow
def test_an_async_vector_env_on_too_few_workers_fails_and_leaves_no_test(service):
    script = (
        "import sys, gymnasium, pytest\n"
        "from tests.envs.boptest.clock import Clock\n"
        "Clock(pytest.MonkeyPatch())\n"
        "gymnasium.make_vec('heatpump_tariff:HeatPumpTariff-v0', 2, 'async', backend=sys.argv[1], "
        "backend_timeout_s=0.5)"
    )
    command, root = [sys.executable, "-c", script, service.url], Path(__file__).parents[3]
    child = subprocess.run(command, cwd=root, capture_output=True, timeout=300)
    assert child.returncode == 1
    assert b"no free worker" in child.stderr
    assert not service.tests


def test_another_process_is_locked_out_until_the_first_is_killed(single):
    child = start_child(single, "time.sleep(60)")
    try:
        single.wait_for("results")
        with pytest.raises(NoFreeWorkerError):
            BoptestBuilding(single.url)
    finally:
        child.kill()
        child.communicate()
    BoptestBuilding(single.url).close()


KEPT = []


def in_fork(function):
    child = multiprocessing.get_context("fork").Process(target=function)
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_a_multiprocessing_child_that_never_closes_leaves_no_test(service):
    in_fork(lambda: KEPT.append(BoptestBuilding(service.url)))
    assert "select-async" in service.routes()
    assert not service.tests


def test_a_fork_can_neither_step_nor_release_its_parents_test(server):
    building = BoptestBuilding(server.url)
    building.start(episode(), 4)

    def meddle():
        with pytest.raises(InputError, match="another process"):
            building.advance(1.0)
        building.close()

    in_fork(meddle)
    with pytest.raises(NoFreeWorkerError):
        BoptestBuilding(server.url, timeout_s=0.3)
    assert building.advance(1.0)[1] > 0
    building.close()
