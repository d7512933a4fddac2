"""A client of BOPTEST's REST API, behind `gym.make("HeatPumpTariff-v0", backend=URL)`."""

from .client.address import redact
from .client.errors import (
    BadReplyError,
    BoptestError,
    BoptestWarning,
    ConnectionLostError,
    ExpiredError,
    NoFreeWorkerError,
    RefusedError,
    ServerFailedError,
    TimedOutError,
    WrongServerError,
)

__all__ = [
    "BadReplyError",
    "BoptestError",
    "BoptestWarning",
    "ConnectionLostError",
    "ExpiredError",
    "NoFreeWorkerError",
    "RefusedError",
    "ServerFailedError",
    "TimedOutError",
    "WrongServerError",
    "redact",
]
