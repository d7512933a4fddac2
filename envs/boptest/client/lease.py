"""Sole use of one simulation: a worker of a service, or the whole of a single-dialect server."""

import contextlib
import ipaddress
import logging
import re
import socket
import threading
import time
import warnings
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout
from platformdirs import user_cache_path

from . import termination
from .address import Address
from .connection import WORKER_LOG_ADVICE, Connection
from .errors import (
    BadReplyError,
    BoptestError,
    BoptestWarning,
    ConnectionLostError,
    ExpiredError,
    NoFreeWorkerError,
    RefusedError,
    TimedOutError,
    WrongServerError,
)

TEST_CASE = "bestest_hydronic_heat_pump"
STOP_TIMEOUT_S = 5.0
LONGEST_POLL_S = 0.5
# A test that was stopped before it ran is watched for a quarter of the time-out, within these bounds.
SHORTEST_WATCH_S, LONGEST_WATCH_S, WATCH_POLL_S = 0.7, 5.0, 0.1

_log = logging.getLogger(__name__)


class Lease:
    """Takes a simulation on a server and gives it back. It can be acquired again after its release."""

    def __init__(self, connection: Connection, timeout_s: float) -> None:
        self.connection = connection
        self.timeout_s = timeout_s
        self.version = ""
        self.test_id: str | None = None
        self._has_run = False
        self._watch_s = 0.0
        self._lock: BaseFileLock | None = None

    @property
    def held(self) -> bool:
        return self.test_id is not None or self._lock is not None

    @property
    def single(self) -> bool:
        return self._lock is not None

    @property
    def serves_twin(self) -> bool:
        """Whether the server is `heatpump-tariff serve`."""
        return "heatpump-tariff" in self.version

    def acquire(self) -> None:
        """Only GETs are sent until the dialect is known. After a failure, the caller must `release`."""
        self.version = self._version()
        name = self._single_test_case()
        if name is None:
            self._require_test_case(self._service_test_cases())
            termination.watch(self._release_mid_call)
            self._wait_for_worker()
        else:
            self._require_test_case([name])
            self._lock = _lock_address(self.connection.address)

    def release(self) -> None:
        """Stop the test or unlock the server. If that fails, a warning names the test."""
        test_id, lock = self.test_id, self._lock
        try:
            if test_id is not None:
                self._stop(test_id)
                if not (self._has_run or self.serves_twin):
                    self._stop_again_if_revived(test_id)
        except ExpiredError:
            pass  # it is gone, as we wanted
        except BoptestError as error:
            message = f"Test {test_id} may hold its worker until it expires. {error}"
            warnings.warn(message, BoptestWarning, stacklevel=2)
        finally:
            self.test_id = self._lock = None
            termination.unwatch(self._release_mid_call)
            self.connection.close()
            if lock is not None:
                lock.release()

    def _stop(self, test_id: str) -> None:
        self.connection.call("PUT", "stop", min(self.timeout_s, STOP_TIMEOUT_S), test_id=test_id)

    def _stop_again_if_revived(self, test_id: str) -> None:
        """A worker that is loading the model misses the stop, and lists the test as Running when it is done.

        Nothing tells such a test from one that was still in the queue, which stays stopped.
        """
        deadline = time.monotonic() + self._watch_s
        stopped_again = False
        try:
            while not stopped_again and (left_s := deadline - time.monotonic()) > 0:
                time.sleep(min(WATCH_POLL_S, left_s))
                with contextlib.suppress(BoptestError):  # the id is invalid for as long as it stays stopped
                    if self.connection.call("GET", "status", SHORTEST_WATCH_S, test_id=test_id) == "Running":
                        self._stop(test_id)
                        stopped_again = True
        finally:  # also after a second Ctrl-C
            if not stopped_again:
                _log.warning(
                    "Test %s was stopped before it ran. If a worker was loading it, it will come back and "
                    "hold that worker for 15 minutes. To free the worker then: curl -X PUT %s/stop/%s",
                    test_id, self._url, test_id,
                )  # fmt: skip

    def _release_mid_call(self) -> None:
        """For a signal handler, which may have interrupted the connection at any point."""
        self.connection = Connection(self.connection.address)
        self.release()

    def _version(self) -> str:
        try:
            version = self.connection.payload("GET", "version", self.timeout_s).get("version")
        except (RefusedError, BadReplyError) as error:
            if error.status not in (None, 404, 405):
                raise
            raise WrongServerError(
                f"{self._url} is not a BOPTEST server of v0.4.0 or later. {error}"
            ) from None
        if not isinstance(version, str):
            raise WrongServerError(f"{self._url} is not a BOPTEST server: /version names no version.")
        return version.strip()

    def _single_test_case(self) -> str | None:
        """None on a service, which has `/name` only for a test. The version does not tell the dialect."""
        try:
            return str(self.connection.payload("GET", "name", self.timeout_s).get("name"))
        except RefusedError as error:
            if error.status != 404:
                raise
            return None

    def _service_test_cases(self) -> list[str]:
        try:
            cases = self.connection.call("GET", "testcases", self.timeout_s)
        except RefusedError as error:
            if error.status != 404:
                raise
            raise WrongServerError(
                f"{self._url} has no test cases yet. Let its `provision` container finish. {error}"
            ) from None
        if not isinstance(cases, list) or not all(isinstance(case, dict) for case in cases):
            raise self._bad_reply("GET", "testcases", cases)
        return [str(case.get("testcaseid")) for case in cases]

    def _require_test_case(self, names: list[str]) -> None:
        if TEST_CASE not in names:
            offered = self.connection.quote(", ".join(names))
            raise WrongServerError(f"{self._url} offers {offered}. Start it with the test case {TEST_CASE}.")

    def _wait_for_worker(self) -> None:
        """Nothing but status and stop may go to a queued test: any other request is lost, and hangs."""
        deadline = time.monotonic() + self.timeout_s
        self._has_run = False
        self._watch_s = min(max(self.timeout_s / 4, SHORTEST_WATCH_S), LONGEST_WATCH_S)
        self._select()
        pause_s = 0.02
        while True:
            try:
                status = self.connection.call("GET", "status", self.timeout_s, test_id=self.test_id)
            except BoptestError:
                self._watch_s = 0.0  # a server that gives no status cannot be watched
                raise
            if status == "Running":
                self._has_run = True
                return
            if status != "Queued":
                raise self._bad_reply("GET", "status", status)
            left_s = deadline - time.monotonic()
            if left_s <= 0:
                raise NoFreeWorkerError(
                    f"{self._url} has no free worker: /status was still Queued after {self.timeout_s:g} s "
                    f"(test {self.test_id}). Each open env needs a worker: close another env, give the "
                    "server more workers, or raise backend_timeout_s. A test also stays Queued if its job "
                    f"fails while it loads the model. {WORKER_LOG_ADVICE}"
                )
            time.sleep(min(pause_s, left_s))
            pause_s = min(2 * pause_s, LONGEST_POLL_S)

    def _select(self) -> None:
        """Queue a test. Only the reply holds the id that can stop it, so a thread shields it from Ctrl-C."""
        failures: list[Exception] = []
        done = threading.Event()

        def select() -> None:
            try:
                self.test_id = self._new_test_id()
            except Exception as error:
                failures.append(error)
            done.set()

        try:
            threading.Thread(target=select, name="boptest-select", daemon=True).start()
            done.wait()
        finally:
            done.wait(STOP_TIMEOUT_S)
        if failures:
            raise failures.pop()

    def _new_test_id(self) -> str:
        route = f"testcases/{TEST_CASE}/select-async"  # plain select blocks for ever on a busy server
        try:
            reply = self.connection.call("POST", route, self.timeout_s)
        except (ConnectionLostError, TimedOutError) as error:
            raise type(error)(f"{error} If it made a test, that one stays until it expires.") from None
        except BoptestError as error:
            if error.status not in (429, 503):
                raise
            raise NoFreeWorkerError(f"{self._url} has no free worker. {error}") from None
        test_id = reply.get("testid") if isinstance(reply, dict) else None
        if not isinstance(test_id, str) or not re.fullmatch(r"[\w-]+", test_id):
            raise self._bad_reply("POST", route, reply)
        return test_id

    def _bad_reply(self, method: str, route: str, reply: Any) -> BadReplyError:
        name, words = self.connection.name(method, route), self.connection.quote(reply)
        return BadReplyError(f"{name} gave an answer that BOPTEST does not: {words}")

    @property
    def _url(self) -> str:
        return self.connection.address.url


def _lock_address(address: Address) -> BaseFileLock:
    """The operating system drops the lock with its process, so a crash leaves none behind."""
    host = address.host
    with contextlib.suppress(OSError, ValueError):  # behind a proxy, the name need not resolve here
        host = socket.gethostbyname(host)
    with contextlib.suppress(ValueError):
        host = "localhost" if ipaddress.ip_address(host).is_loopback else host
    name = re.sub(r"[^\w.-]", "_", f"{host}-{address.port}{address.path}")
    path = user_cache_path("heatpump-tariff", appauthor=False) / "locks" / f"{name}.lock"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path, thread_local=False)
        lock.acquire(blocking=False)
    except Timeout:
        raise NoFreeWorkerError(
            f"{address.url} has no free worker: it runs one simulation for all callers, and another env is "
            "using it. Close that env, or start a second server."
        ) from None
    except OSError as error:
        raise BoptestError(
            f"{address.url} needs a lock file, and {path} cannot be written ({error.strerror}). "
            "Make that folder writable, or set XDG_CACHE_HOME to one that is."
        ) from None
    return lock
