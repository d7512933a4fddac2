"""The served routes answer as they did, and the client drives them."""

import subprocess
import sys

import gymnasium as gym
import pytest
import requests
from heatpump_tariff.envs.boptest.building import BoptestBuilding

from .answers import assert_as_released

CASE = "bestest_hydronic_heat_pump"
FLAGS = (
    "--weather brussels --host 127.0.0.1 --port 0 --max-tests 4 --idle-s 600 --max-days 100 "
    "--max-horizon-days 100 --max-reply-values 1000000 --max-body-bytes 10000"
)
START_S = 16 * 86_400


@pytest.fixture(scope="module")
def url():
    line = [sys.executable, "-m", "heatpump_tariff", "serve", *FLAGS.split()]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.kill()


@pytest.fixture
def send(url):
    with requests.Session() as http:
        http.trust_env = False  # no proxy between here and loopback
        yield lambda method, path, **body: http.request(method, url + path, json=body or None, timeout=120)


def test_every_route(send):
    testid = send("POST", f"/testcases/{CASE}/select").json()["testid"]
    replies, payloads = {}, {}

    def call(method, route, **body):
        reply = replies[f"{method} {route}"] = send(method, f"/{route}/{testid}", **body).json()
        assert reply["status"] == 200, reply
        return reply["payload"]

    for route in ("inputs", "measurements", "forecast_points"):
        points = call("GET", route)
        payloads[route] = {name: point | {"Description": None} for name, point in points.items()}
    call("PUT", "scenario", electricity_price="dynamic", time_period="peak_heat_day")
    call("PUT", "step", step=900)
    call("PUT", "initialize", start_time=START_S, warmup_period=86_400, final_time=START_S + 86_400)
    payloads |= {route: call("GET", route) for route in ("name", "step", "scenario")}
    call("POST", "advance", oveTSet_u=294.65, oveTSet_activate=1)
    payloads["advance"] = call("POST", "advance", oveHeaPumY_u=0.5, oveHeaPumY_activate=1)
    samples = {"start_time": START_S + 1740, "final_time": START_S + 1800}
    payloads["results"] = call("PUT", "results", point_names=["reaTZon_y", "reaPHeaPum_y"], **samples)
    payloads["forecast"] = call("PUT", "forecast", point_names=["TDryBul"], horizon=3600, interval=1800)
    payloads["kpi"] = call("GET", "kpi") | {"time_rat": None}
    payloads |= {path: send("GET", path.format(testid)).json() for path in ("/testcases", "/status/{}")}
    replies["version"] = send("GET", "/version").json()
    replies["select-async"] = send("POST", f"/testcases/{CASE}/select-async").json()
    payloads["statuses"] = [
        send("PUT", f"/step/{testid}", step=-1).status_code,
        send("POST", f"/submit/{testid}").status_code,
        send("POST", "/testcases/another/select").status_code,
        send("PUT", f"/stop/{testid}").status_code,
        send("GET", f"/name/{testid}").status_code,
    ]
    assert_as_released("served-payloads", payloads)
    envelopes = {route: dict.fromkeys(reply, True) for route, reply in replies.items()}
    assert_as_released("served-envelopes", envelopes)


def test_a_command_on_a_server(url, command):
    result = command("simulate --json --agent baseline --days 1 --backend-timeout-s 120 --backend", url)
    assert_as_released("served-bill", {key: result[key] for key in ("bill_eur", "peak_kw", "pmv_p80")})


def test_driving_the_building_by_hand(url):
    env = gym.make("HeatPumpTariff-v0", days=1)
    env.reset(seed=0)
    building = BoptestBuilding(url, timeout_s=120)
    try:
        building.start(env.unwrapped.episode, 4)
        steps = [building.advance(0.5), building.advance(None)]
        assert_as_released("served-building", {"steps": steps, "history": building.history(["reaTSup_y"])})
    finally:
        building.close()
