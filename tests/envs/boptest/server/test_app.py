"""Routes, body formats, and requests that must be refused without a trace."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from .calling import CASE, DAY_S, Caller, modulation, selected

JSON = {"Content-Type": "application/json"}
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def test_a_client_can_tell_the_service_dialect_by_reading_alone(url):
    caller = Caller(url)
    assert "heatpump-tariff" in caller.request("GET", "/version").json()["payload"]["version"]
    assert caller.request("GET", "/name").status_code == 404
    for path in ("/testcases", "/testcases/ibpsa"):
        assert caller.request("GET", path).json() == [{"testcaseid": CASE}]


@pytest.mark.parametrize(
    ("method", "path"),
    [("POST", "bestest_air/select"), ("POST", f"acme/{CASE}/select"), ("GET", "acme")],
)
def test_another_test_case_is_not_found(url, method, path):
    reply = Caller(url).request(method, f"/testcases/{path}")
    assert reply.status_code == 404
    assert CASE in reply.text


@pytest.mark.parametrize("namespace", ["", "ibpsa/"])
@pytest.mark.parametrize("route", ["select", "select-async", "select-true"])
def test_a_test_runs_from_select_to_stop(url, namespace, route):
    caller = Caller(url)
    caller.testid = caller.request("POST", f"/testcases/{namespace}{CASE}/{route}").json()["testid"]
    assert caller.send("GET", "status").json() == "Running"
    assert caller.call("GET", "name") == {"name": CASE}
    assert caller.call("GET", "step") == 3600
    assert caller.advance()["time"] == 3600
    assert caller.send("PUT", "stop").text == "OK"
    for method, name in (("GET", "status"), ("POST", "advance"), ("PUT", "stop")):
        reply = caller.send(method, name)
        (error,) = reply.json()["errors"]
        assert reply.status_code == 400
        assert error.pop("msg").startswith("Invalid testid")
        assert error == {"value": caller.testid, "param": "testid", "location": "params"}


def test_forms_do_what_json_does(url, case):
    requests = [
        ("PUT", "initialize", {"start_time": DAY_S, "warmup_period": 3600}),
        ("PUT", "step", {"step": 900}),
        ("PUT", "scenario", {"electricity_price": "dynamic"}),
        ("POST", "advance", {"oveHeaPumY_u": 0.25, "oveHeaPumY_activate": True}),
        ("PUT", "results", {"point_names": ["reaTZon_y"], "start_time": 0, "final_time": 1e9}),
        ("PUT", "forecast", {"point_names": ["TDryBul", "LowerSetp[1]"], "horizon": 3600, "interval": 900}),
    ]
    with selected(url) as other:
        for method, route, body in requests:
            assert other.send(method, route, data=body).json()["payload"] == case.call(method, route, **body)


def test_infinity_asks_for_all_results(case):
    case.advance()
    body = {"point_names": "reaTZon_y", "start_time": float("-inf"), "final_time": float("inf")}
    for data in (body, json.dumps(body)):  # a form, and JSON with a bare Infinity
        assert len(case.send("PUT", "results", data=data).json()["payload"]["time"]) == 121


@pytest.mark.parametrize("headers", [{}, FORM])
def test_json_is_read_under_any_label(case, headers):
    assert case.send("PUT", "step", data='{"step": 600}', headers=headers).json()["payload"] == {"step": 600}


BAD_REQUESTS = [
    ("POST", "advance", '{"oveHeaPumY_u": NaN}', "finite"),
    ("POST", "advance", '{"oveHeaPumY_u": Infinity}', "finite"),
    ("POST", "advance", '{"oveHeaPumY_u": "nan"}', "finite"),
    ("POST", "advance", '{"oveHeaPumY_u": 1e999}', "finite"),
    ("POST", "advance", '{"oveHeaPumY_u": 1' + "0" * 400 + "}", "finite"),
    ("POST", "advance", '{"oveHeaPumY_u": [1]}', "finite"),
    ("POST", "advance", '{"oveHeaPumY_u": 0.9, "oveTSet_activate": 0.5}', "0 or 1"),
    ("POST", "advance", '{"oveHeaPumY_u": 0.9, "oveBoi_u": 1}', "oveBoi_u"),
    ("POST", "advance", '{"oveHeaPumY_u": 0.9', "malformed"),
    ("POST", "advance", "[0.9]", "object"),
    ("POST", "advance", "[" * 50_000, "malformed"),
    ("POST", "advance", b"\xff\xfe", "malformed"),
    ("PUT", "step", '{"step": 0}', "at least 30 s"),
    ("PUT", "step", '{"step": -900}', "at least 30 s"),
    ("PUT", "step", '{"step": 29}', "at least 30 s"),
    ("PUT", "step", '{"step": true}', "finite"),
    ("PUT", "step", "{}", "lacks step"),
    ("PUT", "initialize", '{"start_time": 0}', "lacks warmup_period"),
    ("PUT", "initialize", '{"start_time": -1, "warmup_period": 0}', "start_time"),
    ("PUT", "initialize", '{"start_time": 1e300, "warmup_period": 0}', "start_time"),
    ("PUT", "initialize", '{"start_time": 0, "warmup_period": "a week"}', "a week"),
    ("PUT", "initialize", '{"start_time": 900, "warmup_period": 0, "final_time": 600}', "final_time"),
    ("PUT", "scenario", '{"electricity_price": "dynamic", "time_period": "may"}', "peak_heat_day"),
    ("PUT", "scenario", '{"electricity_price": ["dynamic"], "time_period": "peak_heat_day"}', "constant"),
    ("PUT", "scenario", '{"time_period": "peak_heat_day", "solar_uncertainty": "huge"}', "medium"),
    ("PUT", "scenario", '{"time_period": "peak_heat_day", "seed": -1}', "seed"),
    ("PUT", "results", '{"point_names": ["reaQBoi_y"], "start_time": 0, "final_time": 1}', "reaQBoi_y"),
    ("PUT", "results", '{"point_names": [{}], "start_time": 0, "final_time": 1}', "list of names"),
    ("PUT", "results", '{"point_names": [], "start_time": "nan", "final_time": 1}', "finite"),
    ("PUT", "forecast", '{"point_names": ["rain"], "horizon": 0, "interval": 900}', "rain"),
    ("PUT", "forecast", '{"point_names": ["TDryBul"], "horizon": 900, "interval": 0}', "interval"),
    ("PUT", "forecast", '{"point_names": ["TDryBul"], "horizon": -1, "interval": 900}', "horizon"),
    ("PUT", "forecast", '{"point_names": [], "horizon": 900, "interval": 1e-320}', "--max-reply-values"),
    ("POST", "submit", "{}", "dashboard"),
]


def test_bad_requests_are_refused_and_change_nothing(url, case):
    with selected(url) as undisturbed:
        for caller in (case, undisturbed):
            caller.start(day=10)
            caller.advance(**modulation(0.3))
        for method, route, body, words in BAD_REQUESTS:
            assert words in case.refusal(method, route, data=body, headers=JSON), body[:80]
        for body in ("oveHeaPumY_u=nan", "oveHeaPumY_u=1&oveHeaPumY_u=0", "no fields"):
            case.refusal("POST", "advance", data=body, headers=FORM)
        assert case.advance() == undisturbed.advance()
        assert case.kpis() == undisturbed.kpis()
        assert case.call("GET", "scenario") == undisturbed.call("GET", "scenario")


def test_no_value_makes_the_server_fail(case):
    good_bodies = {
        ("POST", "advance"): modulation(0.5)
        | {"oveTSet_u": 294, "oveTSet_activate": 1, "ovePum_u": 1, "ovePum_activate": 1},
        ("PUT", "step"): {"step": 900},
        ("PUT", "initialize"): {"start_time": 9000, "warmup_period": 900, "final_time": 18_000},
        ("PUT", "scenario"): {
            "electricity_price": "dynamic",
            "time_period": None,
            "solar_uncertainty": "low",
            "seed": 1,
        },
        ("PUT", "results"): {"point_names": ["reaCOP_y"], "start_time": 0, "final_time": 1e5},
        ("PUT", "forecast"): {"point_names": ["TDryBul"], "horizon": 900, "interval": 900},
    }
    scalars = st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()

    @given(scalars | st.floats().map(str) | st.lists(scalars, max_size=2))
    def try_everywhere(value):
        for (method, route), body in good_bodies.items():
            for key in body:
                assert case.send(method, route, json=body | {key: value}).status_code in (200, 400)

    try_everywhere()


def test_a_refusal_is_logged_for_clients_that_ignore_it(case, caplog):
    message = case.refusal("PUT", "step", json={"step": 0})
    assert f"Refused PUT /step: {message}" in caplog.messages


def test_tests_at_once_equal_tests_alone(url):
    def episode(index):
        with selected(url) as caller:
            caller.start(day=20 * index, step_s=300 * (index + 1))
            return [caller.advance(**modulation(index / 4)) for _ in range(12)], caller.kpis()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(episode, range(4))) == [episode(index) for index in range(4)]
