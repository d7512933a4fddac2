"""A bare client that shows the server's replies as they are."""

from contextlib import contextmanager

import numpy as np
import requests

CASE = "bestest_hydronic_heat_pump"
DAY_S = 86_400
POWER = ["reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y"]


def modulation(value):
    return {"oveHeaPumY_u": value, "oveHeaPumY_activate": 1}


class Caller:
    def __init__(self, url):
        self.url, self.testid = url, None
        self.http = requests.Session()
        self.http.trust_env = False  # no proxy between here and loopback

    def request(self, method, path, **options):
        return self.http.request(method, self.url + path, timeout=30, **options)

    def select(self, route="select"):
        self.testid = self.request("POST", f"/testcases/{CASE}/{route}").json()["testid"]
        return self

    def send(self, method, route, **options):
        return self.request(method, f"/{route}/{self.testid}", **options)

    def call(self, method, route, **body):
        reply = self.send(method, route, json=body or None)
        assert reply.status_code == 200, reply.text
        envelope = reply.json()
        assert envelope.keys() == {"status", "message", "payload"}
        assert envelope["status"] == 200
        return envelope["payload"]

    def refusal(self, method, route, status=400, **options):
        """The message of a request that must be refused."""
        reply = self.send(method, route, **options)
        envelope = reply.json()
        assert (reply.status_code, envelope["status"], envelope["payload"]) == (status, status, None)
        return envelope["message"]

    def start(self, day, warmup_days=7, step_s=900):
        self.call("PUT", "step", step=step_s)
        return self.call("PUT", "initialize", start_time=day * DAY_S, warmup_period=warmup_days * DAY_S)

    def advance(self, **inputs):
        return self.call("POST", "advance", **inputs)

    def kpis(self):
        """Those that the house determines."""
        kpis = self.call("GET", "kpi")
        return {name: kpis[name] for name in ("ener_tot", "cost_tot", "emis_tot", "tdis_tot", "pele_tot")}

    def results(self, names, from_s=0, until_s=1e9):
        return _arrays(self.call("PUT", "results", point_names=names, start_time=from_s, final_time=until_s))

    def forecast(self, names, horizon_s, interval_s=900):
        return _arrays(
            self.call("PUT", "forecast", point_names=names, horizon=horizon_s, interval=interval_s)
        )


def _arrays(payload):
    return {name: np.array(values) for name, values in payload.items()}


@contextmanager
def selected(url, route="select"):
    caller = Caller(url).select(route)
    with caller.http:
        try:
            yield caller
        finally:
            caller.send("PUT", "stop")
