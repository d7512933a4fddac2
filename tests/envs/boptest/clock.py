"""Simulated time for the client, so that no test with a short time-out depends on the machine's speed."""

import requests
from heatpump_tariff.envs.boptest.client import connection, lease, simulation

from .scripted import SAY_SILENCE, SILENCE

PATIENCE_S = 120


class Clock:
    """Time passes only while the client sleeps, or waits for a server that has decided to say nothing."""

    def __init__(self, monkeypatch):
        self.now_s, send = 0.0, requests.Session.request

        def request(session, *arguments, timeout, **options):
            reply = send(session, *arguments, timeout=PATIENCE_S, headers={SAY_SILENCE: "1"}, **options)
            if reply.status_code == SILENCE:
                reply.close()
                self.now_s += timeout[1]
                raise requests.ReadTimeout
            return reply

        monkeypatch.setattr(requests.Session, "request", request)
        for module in (connection, lease, simulation):
            monkeypatch.setattr(module, "time", self)

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds
