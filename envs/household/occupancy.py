"""When people are home."""

from ..core.arrays import Flags, Floats
from ..core.calendar import hour_of, weekday_of

LEAVE_HOUR, RETURN_HOUR = 7, 20


def is_occupied(time_s: Floats) -> Flags:
    """The occupants are out from 07:00 to 20:00 on Monday to Friday."""
    hour = hour_of(time_s)
    return (weekday_of(time_s) >= 5) | (hour < LEAVE_HOUR) | (hour >= RETURN_HOUR)
