"""Time moves one step at a time, and no reply is taken on trust."""

import numpy as np
import pytest
from heatpump_tariff.envs.boptest import BadReplyError, ConnectionLostError, RefusedError, TimedOutError
from heatpump_tariff.envs.boptest.client.building import BoptestBuilding
from heatpump_tariff.envs.core.errors import InputError

from .episodes import episode, play
from .scripted import DROP, drop_after, drop_before, edit, hang_after, hang_before, normally, reply
from .toy_case import BASELINE_MODULATION, DAY_S, FULL_MEAN_KW

pytestmark = pytest.mark.usefixtures("clock")


@pytest.fixture
def building(server):
    building = BoptestBuilding(server.url)
    building.start(episode(), 4)
    yield building
    building.close()


def steps_taken(server):
    return (server.case.time_s - DAY_S) / 900


def gateway_fails_after(serve):
    serve()
    return 502, "Bad Gateway"


@pytest.mark.parametrize(
    "faults",
    [
        [drop_before, normally, drop_after],
        [drop_before, drop_before, drop_after],
        [reply(502, "Bad Gateway"), gateway_fails_after],
        [hang_after],
    ],
)
def test_lost_advances_leave_the_run_as_it_was(server, make_env, faults):
    env = make_env(server.url, backend_timeout_s=0.5)
    undisturbed = play(env, 4)
    server.fail("advance", *faults)
    assert play(env, 4) == undisturbed
    assert not server.faults["advance"]
    assert steps_taken(server) == 4


def test_an_advance_that_runs_after_its_connection_broke_is_not_sent_again(server, building):
    waiting = []
    server.fail("advance", lambda serve: waiting.append(serve) or DROP)
    server.fail("forecast", normally, normally, lambda serve: waiting.pop()() and serve())
    assert building.advance(1.0)[1] == pytest.approx(FULL_MEAN_KW)
    assert server.routes().count("advance") == steps_taken(server) == 1


def test_an_advance_that_timed_out_is_not_sent_again(server, make_env):
    env = make_env(server.url, backend_timeout_s=0.3)
    server.fail("advance", hang_before)
    with pytest.raises(TimedOutError, match="/advance"):
        play(env, 1)
    assert server.routes().count("advance") == 1


def test_resending_has_an_end(server, building):
    server.fail("advance", *[drop_before] * 5)
    with pytest.raises(ConnectionLostError, match="/advance"):
        building.advance(1.0)
    assert (server.routes().count("advance"), steps_taken(server)) == (3, 0)


def test_nothing_is_resent_while_the_clock_cannot_be_read(server, building):
    server.fail("advance", drop_after)
    server.fail("forecast", *[drop_before] * 4)
    with pytest.raises(ConnectionLostError, match="/advance"):
        building.advance(1.0)
    assert steps_taken(server) == 1


@pytest.mark.parametrize("faults", [[], [drop_after]])
def test_a_stranger_who_moves_the_clock_is_noticed(server, building, faults):
    server.case.post_advance({})
    server.fail("advance", *faults)
    with pytest.raises(BadReplyError, match="clock reads 88200 s, not 87300 s"):
        building.advance(1.0)


def test_the_end_of_a_scenario_is_an_error(server, building):
    server.case.end_s = DAY_S
    with pytest.raises(BadReplyError, match="no data"):
        building.advance(1.0)


@pytest.mark.parametrize(
    ("route", "fault", "words"),
    [
        ("initialize", edit(time=0), "clock reads 0 s"),
        ("initialize", edit(reaTZon_y="warm"), "warm for reaTZon_y"),
        ("forecast", edit(TDryBul=lambda values: values[:-1]), "values for TDryBul"),
        ("forecast", edit(HGloHor=lambda values: [None, *values[1:]]), "values for HGloHor"),
        ("forecast", edit(time=lambda values: [value + 900 for value in values]), "times from 87300 s"),
        ("advance", edit(reaTZon_y=None), "None for reaTZon_y"),
        ("advance", edit(reaTZon_y=float("nan")), "nan for reaTZon_y"),
        ("advance", edit(oveHeaPumY_u=0.25), "applied 0.25, not our 0.5"),
        ("results", edit(reaPFan_y="none"), "values for reaPFan_y"),
        ("results", edit(time=[]), "values for time"),
        ("results", edit(time=lambda values: [value - 30 for value in values]), "86370 to 87270 s"),
        ("results", edit(time=lambda values: [values[0], *values[-2:0:-1], values[-1]]), "out of order"),
    ],
)
def test_a_reply_that_cannot_be_right_is_refused(service, route, fault, words):
    building = BoptestBuilding(service.url)
    service.fail(route, fault)
    with pytest.raises(BadReplyError, match=words):
        building.start(episode(), 4)
        building.advance(0.5)
    assert not service.tests


@pytest.mark.parametrize("kind", [float, np.float64, np.float32])
def test_overrides_arrive_exactly_and_can_be_released(server, building, kind):
    for modulation in map(kind, (1, 0, 0.123456789)):
        _, compressor_kw, auxiliary_kw = building.advance(modulation)
        assert building.history(["oveHeaPumY_u"])["oveHeaPumY_u"][-1] == float(modulation)
        assert (compressor_kw > 0) == (auxiliary_kw > 0) == (modulation > 0)
    assert building.advance(None)[1] == pytest.approx(BASELINE_MODULATION * FULL_MEAN_KW)


@pytest.mark.parametrize("modulation", [float("nan"), float("inf"), -0.1, 1.1, "1"])
def test_a_modulation_that_the_server_would_clip_or_swallow_is_never_sent(server, building, modulation):
    with pytest.raises(InputError, match="modulation"):
        building.advance(modulation)
    assert "advance" not in server.routes()
    assert building.advance(1)[1] == pytest.approx(FULL_MEAN_KW)


@pytest.mark.slow
def test_a_thousand_steps_share_one_connection_and_cost_the_same_each(service):
    building = BoptestBuilding(service.url)
    building.start(episode(days=11), 36)
    service.log.clear()
    service.reply_bytes.clear()
    for _ in range(1000):
        building.advance(0.5)
    assert service.routes() == ["advance", "results"] * 1000
    assert service.connections == 1
    assert sum(service.reply_bytes[-200:]) < 1.05 * sum(service.reply_bytes[:200])

    # The same history is 2 MB in one reply, on which this server would now hang.
    service.largest_reply = 1_000_000
    points = ["reaTZon_y", "reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y", "oveHeaPumY_u"]
    history = building.history([*points, "time", "reaTZon_y"])
    assert sum(service.reply_bytes[2000:]) > 1_500_000
    assert history.keys() == {"time", *points}
    np.testing.assert_array_equal(history["time"], DAY_S + 30 * np.arange(30_001))
    np.testing.assert_array_equal(history["reaTZon_y"], service.case.samples["reaTZon_y"])
    building.close()


def test_a_mistake_in_a_history_request_keeps_the_episode(building):
    for points in ("reaTZon_y", [], ["time"]):
        with pytest.raises(InputError, match="list of BOPTEST's names"):
            building.history(points)
    with pytest.raises(RefusedError, match="Invalid point name reaTZone"):
        building.history(["reaTZone"])
    assert building.history(["reaTZon_y"])["time"].tolist() == [DAY_S]
    assert building.advance(1.0)[1] == pytest.approx(FULL_MEAN_KW)
