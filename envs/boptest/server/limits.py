"""What one server is willing to do."""

from dataclasses import dataclass

from ...core.checks import check_integer, check_number


@dataclass(frozen=True)
class Limits:
    """A request beyond one of these is refused at once, and changes nothing."""

    max_tests: int = 16
    """Tests that run at once. As many again may wait in the queue of select-async."""
    idle_s: float = 900.0
    """Seconds without a request after which a test is removed."""
    max_days: int = 400
    """Simulated days from one initialize to the next, warm-up included."""
    max_horizon_days: int = 400
    """How far a forecast may look ahead."""
    max_body_bytes: int = 65_536
    """Size of a request's body."""
    max_reply_values: int = 5_000_000
    """Numbers in one reply of /results or /forecast, times included."""

    def __post_init__(self) -> None:
        check_integer("max_tests", self.max_tests, 1)
        check_number("idle_s", self.idle_s, 0.001)
        check_integer("max_days", self.max_days, 1, 3660)
        check_integer("max_horizon_days", self.max_horizon_days, 1, 3660)
        check_integer("max_body_bytes", self.max_body_bytes, 1)
        check_integer("max_reply_values", self.max_reply_values, 1)
