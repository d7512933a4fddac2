"""Every failure that BOPTEST documents becomes a typed error with the server's words."""

import pickle
import socket

import pytest
from gymnasium.error import ResetNeeded
from heatpump_tariff.envs.boptest import (
    BadReplyError,
    ConnectionLostError,
    ExpiredError,
    RefusedError,
    ServerFailedError,
    TimedOutError,
)
from heatpump_tariff.envs.boptest.client.building import BoptestBuilding

from .episodes import episode, play
from .scripted import ENDLESS, NO_ROUTE, drop_after, drop_before, envelope, hang_before, reply

TRACEBACK = "Traceback (most recent call last):\n" + '  File "fmi.pyx"\n' * 300 + "FMUException: step failed"
INVALID_ID = {"errors": [{"value": "x", "msg": "Invalid testid: x", "param": "testid", "location": "params"}]}
STEP_FAILURES = {
    "bad value": (envelope(400, "Invalid value 2 for input"), RefusedError, "Invalid value 2"),
    "unknown input": ((400, {"message": "Unknown arguments: ove"}), RefusedError, "Unknown arguments: ove"),
    "missing key": (envelope(400, "Bad Request", "'step'"), RefusedError, "Bad Request: 'step'"),
    "wrong method": ((405, {"message": "The method is not allowed"}), RefusedError, "405: The method"),
    "unknown route": (NO_ROUTE, RefusedError, "404: .*Cannot find"),
    "bad key": ((401, "Unauthorized"), RefusedError, "Unauthorized\nCheck the credentials"),
    "redirect": ((308, "Moved"), RefusedError, "give the final URL"),
    "expired": ((400, INVALID_ID), ExpiredError, "Invalid testid: x\nThe test has expired"),
    "other errors": ((400, {"errors": [{"msg": "Invalid value"}]}), RefusedError, "400: Invalid value"),
    "solver": (
        envelope(500, "Failed to advance.", TRACEBACK),
        ServerFailedError,
        "(?s)Failed to.*step failed$",
    ),
    "malformed": ((500, "Unexpected token N in JSON"), ServerFailedError, "Unexpected token N"),
    "silent worker": ((500, "Timeout for request 7"), TimedOutError, "Timeout for request 7"),
    "gateway": ((504, "Gateway Time-out"), TimedOutError, "Gateway Time-out"),
    "empty": ((503, ""), ServerFailedError, r"503: \(nothing\)"),
    "terminal codes": ((500, "\x1b[2Jgone"), ServerFailedError, r"500: \[2Jgone"),
    "period over": (envelope(200, "End of test case scenario", {}), BadReplyError, "End of test case"),
    "not JSON": ((200, "<html>Sign in</html>"), BadReplyError, "Sign in"),
}


@pytest.mark.parametrize(("answer", "error", "words"), STEP_FAILURES.values(), ids=STEP_FAILURES)
def test_a_failed_step_is_typed_invents_nothing_and_reset_recovers(server, make_env, answer, error, words):
    env = make_env(server.url)
    undisturbed = play(env, 2)
    server.fail("advance", reply(*answer))
    with pytest.raises(error, match=words) as caught:
        env.step([0.5])
    assert f"POST {server.url}/advance" in str(caught.value)
    assert len(str(caught.value)) < 1500
    assert not server.tests
    with pytest.raises(ResetNeeded):
        env.step([0.5])
    assert play(env, 2) == undisturbed


@pytest.mark.parametrize("route", ["step", "initialize", "forecast", "results"])
def test_a_failure_on_any_other_route_does_likewise(server, make_env, route):
    env = make_env(server.url)
    undisturbed = play(env, 1)
    server.fail(route, reply(*envelope(500, f"Failed: {TRACEBACK}")))
    with pytest.raises(ServerFailedError, match=f"(?s)/{route} answered 500.*step failed") as caught:
        play(env, 1)
    assert not server.tests
    assert play(env, 1) == undisturbed
    copy = pickle.loads(pickle.dumps(caught.value))  # as when it leaves a worker process
    assert (type(copy), str(copy), copy.status) == (ServerFailedError, str(caught.value), 500)


def whole_run(url, timeout_s):
    building = BoptestBuilding(url, timeout_s=timeout_s)
    building.start(episode(), 4)
    building.advance(1.0)
    building.close()


ROUTES = "version name testcases select-async status inputs step initialize forecast advance results"


@pytest.mark.parametrize("route", ROUTES.split())
def test_every_call_ends_by_its_time_out_and_names_its_route(service, route, clock):
    service.fail(route, hang_before)
    with pytest.raises(TimedOutError, match=f"/{route} gave no reply within 0.3 s"):
        whole_run(service.url, 0.3)
    assert clock.now_s == pytest.approx(0.3)
    assert service.routes().count(route) == 1
    assert not service.tests


@pytest.mark.parametrize("fault", [hang_before, lambda serve: ENDLESS], ids=["silence", "no end"])
def test_a_time_out_holds_on_the_real_clock(service, fault):
    service.fail("version", fault)  # the first call, so that no healthy one has to be quick
    with pytest.raises(TimedOutError, match="/version"):
        BoptestBuilding(service.url, timeout_s=0.2)


def test_a_port_that_nothing_listens_on(clock):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionLostError, match=r"/version failed: .*refused.*Is a server running"):
            BoptestBuilding(f"http://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize("route", ["step", "initialize", "forecast", "results"])
def test_calls_that_can_be_repeated_survive_broken_connections(server, make_env, route, clock):
    env = make_env(server.url)
    undisturbed = play(env, 2)
    server.fail(route, drop_before, drop_after, reply(502, "Bad Gateway"))
    assert play(env, 2) == undisturbed
    assert not server.faults[route]


def test_select_is_never_repeated(service):
    service.fail("select-async", drop_after)
    with pytest.raises(ConnectionLostError, match="stays until it expires"):
        BoptestBuilding(service.url)
    assert len(service.tests) == 1
