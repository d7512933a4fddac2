"""The `serve` command."""

import signal
import sys

import pytest
from heatpump_tariff.commands.serve import serve
from heatpump_tariff.envs.boptest.server.hosting import listen
from heatpump_tariff.envs.core.errors import InputError

from .calling import CASE, Caller
from .running import server_process


@pytest.mark.slow
def test_it_serves_on_loopback_with_its_flags_until_ctrl_c(case):
    with server_process("--weather", "generated:1", "--max-tests", "1") as (process, url):
        assert url.startswith("http://127.0.0.1:")
        caller = Caller(url).select()
        assert caller.advance()["weaSta_reaWeaTDryBul_y"] != case.advance()["weaSta_reaWeaTDryBul_y"]
        assert caller.request("POST", f"/testcases/{CASE}/select").status_code == 503
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 0
    assert "No free worker" in errors
    assert "Traceback" not in errors


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(InputError, match=r"pip install \"\.\[serve\]\""):
        serve(port=0)


def test_a_port_in_use_is_named():
    with listen("127.0.0.1", 0) as taken, pytest.raises(InputError, match="another --port"):
        serve(port=taken.getsockname()[1])


@pytest.mark.parametrize("flag", [{"port": 70_000}, {"host": ""}, {"weather": "mars"}])
def test_a_bad_flag_is_named(flag):
    with pytest.raises(InputError, match=next(iter(flag))):
        serve(**{"port": 0} | flag)
