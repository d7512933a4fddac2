"""Each limit at its edge, and the prices that a server may lack."""

import time
from functools import partial

import pytest
from heatpump_tariff.envs.boptest.server import tables
from heatpump_tariff.envs.boptest.server.limits import Limits
from heatpump_tariff.envs.boptest.server.workers import UnknownTestError, Workers
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files import downloads

from .calling import CASE, DAY_S, Caller, selected
from .running import running_server

SPOT = "PriceElectricPowerHighlyDynamic"


@pytest.fixture(scope="module")
def tight_url():
    limits = Limits(max_tests=1, max_days=3, max_horizon_days=2, max_body_bytes=200, max_reply_values=1000)
    with running_server(limits=limits) as url:
        yield url


@pytest.fixture
def tight(tight_url):
    with selected(tight_url) as caller:
        yield caller


def test_a_full_server_refuses_select_and_queues_select_async(tight_url, tight):
    def refused(route):
        reply = tight.request("POST", f"/testcases/{CASE}/{route}")
        return reply.status_code == 503 and "No free worker" in reply.json()["message"]

    assert refused("select")
    with selected(tight_url, "select-async") as gave_up:
        assert gave_up.send("GET", "status").json() == "Queued"
    with selected(tight_url, "select-async") as waiting:
        assert refused("select-async")
        assert "queued" in waiting.refusal("POST", "advance", status=503)
        tight.send("PUT", "stop")
        assert waiting.send("GET", "status").json() == "Running"
        assert waiting.advance()["time"] == 3600


def test_simulated_time(tight):
    tight.start(day=10, warmup_days=1, step_s=DAY_S)
    assert [tight.advance()["time"] for _ in range(2)] == [11 * DAY_S, 12 * DAY_S]
    for method, route, body in (
        ("POST", "advance", {}),
        ("PUT", "step", {"step": 3 * DAY_S + 300}),
        ("PUT", "initialize", {"start_time": 10 * DAY_S, "warmup_period": 4 * DAY_S}),
        ("PUT", "scenario", {"time_period": "peak_heat_day", "electricity_price": "dynamic"}),
    ):
        assert "--max-days" in tight.refusal(method, route, json=body)
    assert tight.forecast([], 0)["time"] == 12 * DAY_S
    assert tight.call("GET", "scenario")["electricity_price"] == "constant"
    tight.start(day=12, warmup_days=0)
    assert tight.advance()["time"] == 12 * DAY_S + 900


def test_horizon(tight):
    assert len(tight.forecast(["TDryBul"], 2 * DAY_S)["time"]) == 193
    body = {"point_names": ["TDryBul"], "horizon": 2 * DAY_S + 1, "interval": 900}
    assert "--max-horizon-days" in tight.refusal("PUT", "forecast", json=body)


def test_reply_size(tight):
    tight.start(day=1)
    assert len(tight.results(["reaTZon_y"], 0, 499 * 30)["time"]) == 500
    body = {"point_names": ["reaTZon_y"], "start_time": 0, "final_time": 500 * 30}
    assert "--max-reply-values" in tight.refusal("PUT", "results", json=body)
    body = {"point_names": ["TDryBul"], "horizon": 500, "interval": 1}
    assert "--max-reply-values" in tight.refusal("PUT", "forecast", json=body)


def test_body_size(tight):
    body = b'{"step": 600}'
    for too_large in (body.ljust(201), iter([body, b" " * 188])):  # the second states no length
        assert "--max-body-bytes" in tight.refusal("PUT", "step", status=413, data=too_large)
    assert tight.call("GET", "step") == 3600
    assert tight.send("PUT", "step", data=body.ljust(200)).status_code == 200


def test_an_idle_test_expires_and_frees_its_worker():
    with running_server(max_tests=1, idle_s=0.05) as url:
        caller = Caller(url).select()
        expired = caller.testid
        time.sleep(0.1)
        assert "expired after 0.05 s" in caller.send("POST", "advance").json()["errors"][0]["msg"]
        assert caller.select().testid != expired


def test_requests_keep_a_test_alive_and_status_only_a_place_in_the_queue():
    now_s = 0
    workers = Workers(object, Limits(max_tests=1, idle_s=10), clock_s=lambda: now_s)
    running, queued = workers.select(may_queue=True), workers.select(may_queue=True)
    session = workers.session(running)
    for now_s in (9, 18):  # noqa: B007  (the clock reads it)
        assert workers.session(running) is session
        assert workers.status(queued) == "Queued"
    now_s = 27
    assert (workers.status(running), workers.status(queued)) == ("Running", "Queued")
    now_s = 29
    assert workers.status(queued) == "Running"
    with pytest.raises(UnknownTestError):
        workers.status(running)


def test_an_abandoned_place_in_the_queue_never_takes_a_worker():
    now_s = 0
    workers = Workers(object, Limits(max_tests=1, idle_s=10), clock_s=lambda: now_s)
    for _ in range(2):
        workers.select(may_queue=True)
    now_s = 11
    assert workers.status(workers.select(may_queue=False)) == "Running"


@pytest.mark.parametrize("limit", [{"max_tests": 0}, {"idle_s": float("nan")}, {"max_days": 10**9}])
def test_a_senseless_limit_is_named(limit):
    with pytest.raises(InputError, match=next(iter(limit))):
        Limits(**limit)


@pytest.mark.parametrize("folder_is_named", [False, True])
def test_missing_spot_prices_are_refused_with_the_remedy(monkeypatch, tmp_path, folder_is_named):
    monkeypatch.setattr(downloads, "cache_folder", lambda: tmp_path)
    (tmp_path / "prices.csv").write_text("cut short")
    monkeypatch.setenv("HEATPUMP_TARIFF_DATA", str(tmp_path) if folder_is_named else "")
    if not folder_is_named:
        monkeypatch.setattr(tables, "boptest_file", partial(pytest.fail, "it would download"))
    with running_server() as url, selected(url) as caller:
        assert SPOT not in caller.call("GET", "forecast_points")
        for route, body in (
            ("scenario", {"electricity_price": "highly_dynamic"}),
            ("forecast", {"point_names": [SPOT], "horizon": 0, "interval": 900}),
        ):
            assert "HEATPUMP_TARIFF_DATA" in caller.refusal("PUT", route, json=body)
        caller.advance()
        assert caller.kpis()["cost_tot"] == pytest.approx(0.2535 * caller.kpis()["ener_tot"])
