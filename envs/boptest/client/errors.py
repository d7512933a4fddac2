"""What can go wrong between us and a BOPTEST server."""


class BoptestError(RuntimeError):
    """A server did not do what was asked. The message names the route and quotes the server."""

    status: int | None = None
    """The reply's HTTP code, where the server reported the failure itself."""


class ConnectionLostError(BoptestError):
    """The server cannot be reached, or the connection broke before its reply."""


class TimedOutError(BoptestError):
    """No reply came in time. The server may still be working on the request."""


class WrongServerError(BoptestError):
    """The server is not BOPTEST, or lacks our test case or one of its points."""


class NoFreeWorkerError(BoptestError):
    """Other runs hold every worker, or the server's only simulation."""


class ExpiredError(BoptestError):
    """The server no longer knows our test: it sat idle too long, or was stopped."""


class RefusedError(BoptestError):
    """The server rejected the request (HTTP 3xx or 4xx)."""


class ServerFailedError(BoptestError):
    """The server or its solver failed (HTTP 5xx)."""


class BadReplyError(BoptestError):
    """A reply claims success but cannot be right, such as a clock that jumped or a missing value."""


class BoptestWarning(UserWarning):
    """The run goes on, but needs a look.

    The server's test case is not the twin's, the energy does not add up, or a worker was not released.
    """
