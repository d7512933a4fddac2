"""Credentials reach the server, and nothing else."""

import base64
import logging
import traceback

import pytest
from heatpump_tariff.envs.boptest import BoptestError, redact
from heatpump_tariff.envs.boptest.client.building import BoptestBuilding
from heatpump_tariff.envs.core.errors import InputError
from hypothesis import given
from hypothesis import strategies as st

from .episodes import episode
from .scripted import drop_before, hang_before, reply

PASSWORD = "s3cret/word"
TOKEN = base64.b64encode(f"ann:{PASSWORD}".encode()).decode()


def with_login(url):
    return url.replace("//", "//ann:s3cret%2Fword@")


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("twin", "twin"),
        ("http://localhost:8000", "http://localhost:8000"),
        ("https://ann:pw@boptest.example/api", "https://boptest.example/api"),
        ("http://key@[::1]:80/", "http://[::1]:80/"),
        ("http://ann:p/w@d@localhost", "http://localhost"),
        ("ann:pw@localhost:8000", "localhost:8000"),
        ("http://localhost/?key=pw#pw", "http://localhost/"),
        ("http://localhost/?key=p@w", "http://<hidden>"),
    ],
)
def test_redact(url, shown):
    assert redact(url) == shown


@given(st.text(":/@?#%[] x", max_size=6))
def test_no_part_of_a_password_survives(middle):
    assert "Q" not in redact(f"http://ann:Q{middle}Q@localhost:8000/api")


@pytest.mark.parametrize(
    "url",
    [
        "localhost:8000",
        "ftp://ann:s3cret@localhost",
        "http://",
        "http://ann:s3cret@localhost:port",
        "http://localhost:0",
        "http://local..host",
        "http://ann:s3cret/word@localhost",
        "http://ann:s3cret#word@localhost",
        "http://ann:[s3cret]@localhost",
        "http://s3cret%0A@localhost",
        "http://localhost/?key=s3cret",
        None,
    ],
)
def test_a_malformed_url_is_refused_before_any_request(url, monkeypatch):
    monkeypatch.setattr("requests.Session.request", lambda *_, **__: pytest.fail("A request was made."))
    with pytest.raises(InputError, match="backend must be") as caught:
        BoptestBuilding(url)
    assert "s3cret" not in "".join(traceback.format_exception(caught.value))


def test_a_login_is_sent_as_basic_and_a_lone_key_as_it_is(service):
    BoptestBuilding(with_login(service.url)).close()
    assert {request.authorization for request in service.log} == {f"Basic {TOKEN}"}
    service.log.clear()
    BoptestBuilding(service.url.replace("//", "//my-key@") + "/").close()
    assert {request.authorization for request in service.log} == {"my-key"}


@pytest.mark.parametrize(
    "fault", [reply(401, f"Not {PASSWORD}, nor Basic {TOKEN}"), drop_before, hang_before]
)
def test_errors_and_logs_hold_no_credentials(service, fault, caplog, clock):
    caplog.set_level(logging.DEBUG)
    building = BoptestBuilding(with_login(service.url), timeout_s=0.5)
    service.fail("initialize", *[fault] * 4)
    with pytest.raises(BoptestError, match=f"PUT {service.url}/initialize") as caught:
        building.start(episode(), 4)
    shown = "".join(traceback.format_exception(caught.value)) + caplog.text + repr(vars(building))
    assert "/inputs: 200" in shown
    assert "s3cret" not in shown
    assert TOKEN not in shown
