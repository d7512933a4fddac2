"""One reused HTTP connection, which turns every failure into a typed error."""

import json
import logging
import time
from typing import Any

import requests

from .address import Address
from .errors import (
    BadReplyError,
    BoptestError,
    ConnectionLostError,
    ExpiredError,
    RefusedError,
    ServerFailedError,
    TimedOutError,
)

CONNECT_TIMEOUT_S = 10.0
RETRY_PAUSES_S = (0.0, 0.2, 1.0)  # the first loss is usually just an idle connection that the server closed
LONGEST_QUOTE = 1200
WORKER_LOG_ADVICE = "The worker's log shows whether it has crashed: docker compose logs worker"
WEB_ROUTES = ("status", "stop")  # the routes of a test that a service answers without its worker

_log = logging.getLogger(__name__)


class Connection:
    """Sends requests to one server, and keeps its credentials out of every message."""

    def __init__(self, address: Address) -> None:
        self.address = address
        self._session = requests.Session()
        # Proxies and certificates are looked up once, as doing so for each request costs as much as the call.
        settings = self._session.merge_environment_settings(address.url, {}, None, None, None)
        self._session.proxies, self._session.verify = settings["proxies"], settings["verify"]
        self._session.trust_env = False
        if address.authorization:
            self._session.headers["Authorization"] = address.authorization

    def close(self) -> None:
        self._session.close()

    def call(
        self, method: str, route: str, timeout_s: float, body: object = None, test_id: str | None = None
    ) -> Any:
        """The parsed reply. POST is sent once; other methods are repeated if the connection breaks."""
        deadline = time.monotonic() + timeout_s
        for pause_s in () if method == "POST" else RETRY_PAUSES_S:
            try:
                return self._call_once(method, route, timeout_s, deadline, body, test_id)
            except ConnectionLostError as error:
                if time.monotonic() + 2 * pause_s >= deadline:
                    raise
                _log.info("%s Trying again.", error)
                time.sleep(pause_s)
        return self._call_once(method, route, timeout_s, deadline, body, test_id)

    def payload(
        self, method: str, route: str, timeout_s: float, body: object = None, test_id: str | None = None
    ) -> dict[str, Any]:
        """The object inside BOPTEST's envelope."""
        reply = self.call(method, route, timeout_s, body, test_id)
        if not isinstance(reply, dict) or not isinstance(reply.get("payload"), dict) or not reply["payload"]:
            raise BadReplyError(f"{self.name(method, route)} answered with no data: {self.quote(reply)}")
        payload: dict[str, Any] = reply["payload"]
        return payload

    def name(self, method: str, route: str) -> str:
        return f"{method} {self.address.url}/{route}"

    def quote(self, reply: object) -> str:
        """The server's own words, made safe to print. A traceback keeps its last lines."""
        text = self.address.hide_secrets(_words(reply))
        text = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text).strip()
        if len(text) > LONGEST_QUOTE:
            text = f"{text[: LONGEST_QUOTE // 3]} [...] {text[-2 * LONGEST_QUOTE // 3 :]}"
        return text or "(nothing)"

    def _call_once(
        self, method: str, route: str, timeout_s: float, deadline: float, body: object, test_id: str | None
    ) -> Any:
        name = self.name(method, route)
        url = f"{self.address.url}/{route}" + (f"/{test_id}" if test_id else "")
        try:
            status, content = self._exchange(method, url, body, deadline)
        except requests.RequestException as error:
            if not isinstance(error, requests.ReadTimeout) and time.monotonic() < deadline:
                raise ConnectionLostError(
                    f"{name} failed: {self.quote(_first_cause(error))}. Is a server running at that URL?"
                ) from None
            needs_worker = test_id is not None and route not in WEB_ROUTES
            raise TimedOutError(
                f"{name} gave no reply within {timeout_s:g} s."
                + (f" A worker that has died never replies. {WORKER_LOG_ADVICE}\n" if needs_worker else " ")
                + "If the server is only slow, raise backend_timeout_s."
            ) from None
        _log.debug("%s: %d, %d bytes", name, status, len(content))
        try:
            reply = json.loads(content)
        except (ValueError, RecursionError):
            reply = content.decode(errors="replace")
        if status >= 300:
            raise _failure(name, status, _words(reply), self.quote(reply), self.address)
        return reply

    def _exchange(self, method: str, url: str, body: object, deadline: float) -> tuple[int, bytes]:
        left_s = max(deadline - time.monotonic(), 1e-3)
        timeout = (min(left_s, CONNECT_TIMEOUT_S), left_s)
        # A followed redirect would turn a POST into a GET, or send it twice.
        with self._session.request(
            method, url, json=body, timeout=timeout, allow_redirects=False, stream=True
        ) as response:
            parts = []
            for part in response.iter_content(16_384):
                if time.monotonic() > deadline:  # `timeout` limits only silence, not a reply without end
                    raise requests.ReadTimeout
                parts.append(part)
            return response.status_code, b"".join(parts)


def _failure(name: str, status: int, words: str, quote: str, address: Address) -> BoptestError:
    kind: type[BoptestError] = RefusedError if status < 500 else ServerFailedError
    advice = ""
    if status == 400 and "Invalid testid" in words:
        kind = ExpiredError
        advice = (
            "\nThe test has expired or was stopped: BOPTEST drops one that is idle for 15 minutes "
            "(its BOPTEST_TIMEOUT). Call reset() for a new one."
        )
    elif status == 500 and words.startswith("Timeout for request"):
        kind, advice = TimedOutError, f"\nThe test's worker did not answer. {WORKER_LOG_ADVICE}"
    elif status == 504:
        kind = TimedOutError
    elif status == 502:  # a proxy lost its own connection
        kind = ConnectionLostError
    elif status == 401 and (address.authorization or "").startswith("Basic "):
        advice = (
            "\nCheck the credentials in the URL. USER:PASSWORD is for a proxy, which must strip the "
            "Authorization header, because BOPTEST reads any such header as an API key. "
            "Without a proxy, leave the credentials out, or give an API key as KEY@HOST."
        )
    elif status in (401, 403):
        advice = "\nCheck the credentials in the URL."
    elif status < 400:
        advice = "\nRedirects are not followed: give the final URL, which may be https."
    error = kind(f"{name} answered {status}: {quote}{advice}")
    error.status = status
    return error


def _words(reply: object) -> str:
    """The text of an error body: an envelope, a bare message, a list of errors or plain text."""
    if isinstance(reply, dict):
        if isinstance(errors := reply.get("errors"), list):
            return "; ".join(
                str(item.get("msg", item) if isinstance(item, dict) else item) for item in errors
            )
        if isinstance(message := reply.get("message"), str):
            detail = reply.get("payload")
            return f"{message}: {detail}" if isinstance(detail, str) and detail not in message else message
    return str(reply)


def _first_cause(error: BaseException) -> BaseException:
    """The socket's own error, from under the layers of requests and urllib3."""
    while cause := error.__cause__ or error.__context__:
        if not isinstance(cause, OSError) and not type(cause).__module__.startswith(("urllib3", "http")):
            break  # an exception of the caller's, being handled when ours was raised
        error = cause
    return error
