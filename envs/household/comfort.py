"""Comfort limits: how much of the occupied time must be how close to neutral."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ..core.checks import check_number
from ..core.errors import InputError


class ComfortConditions(NamedTuple):
    """What PMV depends on beside the operative temperature, which stands for air and surfaces alike."""

    clo: float = 1.0
    met: float = 1.2
    air_speed_m_s: float = 0.1
    """Relative to the body."""
    humidity_percent: float = 50.0


def relative_air_speed_m_s(air_speed_m_s: float, met: float) -> float:
    """ISO 7730 adds the movement of the body, which grows with activity, to that of the air."""
    return round(air_speed_m_s + 0.3 * max(met - 1, 0), 3)


STANDARD_CONDITIONS = ComfortConditions()
HOME_CLOTHING_CLO = (0.8, 0.9, 1.0, 1.1)
HOME_CONDITIONS = tuple(
    ComfortConditions(clo, 1.2, relative_air_speed_m_s(0.1, 1.2)) for clo in HOME_CLOTHING_CLO
)


class ComfortLimit(NamedTuple):
    """At least this `share` of the occupied steps has |PMV| of at most `pmv`.

    Args:
        share: From 0 to 1.
        pmv: On ISO 7730's scale, where 0 is neutral and 1 is slightly cool or slightly warm.
    """

    share: float
    pmv: float

    def __str__(self) -> str:
        return f"{100 * self.share:g} % of |PMV| <= {self.pmv:g}"


# The second limit stops a controller from letting the house go cold for a fifth of the time.
STANDARD_LIMITS = (ComfortLimit(0.8, 0.5), ComfortLimit(1.0, 1.0))


def checked_limits(limits: Iterable[Any]) -> tuple[ComfortLimit, ...]:
    try:
        pairs = [ComfortLimit(*pair) for pair in limits]
    except TypeError:
        raise InputError(
            f"comfort_limits must be pairs of a share and a limit, such as [(0.8, 0.5)], not {limits!r}."
        ) from None
    return tuple(
        ComfortLimit(check_number("A comfort share", share, 0, 1), check_number("A PMV limit", pmv, 0))
        for share, pmv in pairs
    )


def limits_text(limits: Iterable[ComfortLimit]) -> str:
    return " and ".join(map(str, limits)) or "none"
