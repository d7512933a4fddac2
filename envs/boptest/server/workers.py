"""Which tests run, which wait, and which have been left alone for too long."""

import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass

from .limits import Limits
from .session import Session


class BusyError(Exception):
    """No worker is free. BOPTEST would keep the request waiting; this server refuses it at once."""


class UnknownTestError(Exception):
    """No such test: it never existed, was stopped, or expired."""


@dataclass
class _Test:
    used_at_s: float
    session: Session | None = None  # None while queued


class Workers:
    """Tests in order of arrival. The first `max_tests` of them run."""

    def __init__(
        self,
        new_session: Callable[[], Session],
        limits: Limits,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._new_session, self._limits, self._clock_s = new_session, limits, clock_s
        self._tests: dict[str, _Test] = {}

    def select(self, *, may_queue: bool) -> str:
        self._tidy()
        if len(self._tests) >= self._limits.max_tests * (2 if may_queue else 1):
            raise BusyError(
                f"No free worker: this server runs at most {self._limits.max_tests} tests at once. Stop one, "
                f"wait until one has been idle for {self._limits.idle_s:g} s, or raise --max-tests."
            )
        testid = str(uuid.uuid4())
        self._tests[testid] = _Test(self._clock_s())
        self._tidy()
        return testid

    def status(self, testid: str) -> str:
        """As in BOPTEST, asking does not keep a running test alive. It does keep a place in the queue."""
        test = self._find(testid)
        if test.session is not None:
            return "Running"
        test.used_at_s = self._clock_s()
        return "Queued"

    def session(self, testid: str) -> Session:
        test = self._find(testid)
        test.used_at_s = self._clock_s()
        if test.session is None:
            raise BusyError("No free worker yet: this test is queued. Wait until /status says Running.")
        return test.session

    def stop(self, testid: str) -> None:
        self._find(testid)
        del self._tests[testid]
        self._tidy()

    def _find(self, testid: str) -> _Test:
        self._tidy()
        if testid not in self._tests:
            raise UnknownTestError(testid)
        return self._tests[testid]

    def _tidy(self) -> None:
        """Drop the idle tests and start the next in line. Every request does so, which saves a timer."""
        now_s = self._clock_s()
        self._tests = {
            testid: test
            for testid, test in self._tests.items()
            if now_s - test.used_at_s <= self._limits.idle_s
        }
        for test in list(self._tests.values())[: self._limits.max_tests]:
            if test.session is None:
                test.session = self._new_session()
                test.used_at_s = self._clock_s()
