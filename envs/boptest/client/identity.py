"""Notice a test case that has the name of the twin's house, but another controller or other weather.

The version does not tell: BOPTEST's development builds say `1.0.0-dev` before and after such a change.
"""

import math
import warnings
from collections.abc import Iterable, Mapping

from .connection import Connection
from .errors import BoptestWarning

KNOWN_INPUTS = {
    f"ove{signal}_{part}" for signal in ("HeaPumY", "TSet", "Fan", "Pum") for part in ("u", "activate")
}
SITE_POINTS = ("weaSta_reaWeaLat_y", "weaSta_reaWeaLon_y")
AIRPORT_DEG = (50.90, 4.53)  # where the weather of v0.9.0 was measured, north and east
SITE_TOLERANCE_DEG = 0.02
_ADVICE = "Its bills may not compare with the twin's. The twin follows BOPTEST v0.9.0, so use that version."


def warn_of_other_inputs(connection: Connection, inputs: Iterable[str]) -> None:
    """Warn if the server lists an input that the twin's test case lacks."""
    if unknown := sorted(set(inputs) - KNOWN_INPUTS):
        warnings.warn(
            f"The test case on {connection.address.url} is not the one that the twin models: it has the "
            f"extra inputs {connection.quote(', '.join(unknown))}. {_ADVICE}",
            BoptestWarning,
            stacklevel=2,
        )


def warn_of_other_site(connection: Connection, state: Mapping[str, object]) -> None:
    """Warn if the weather station in a reply to `/initialize` does not stand at Brussels airport."""
    site_deg = [math.degrees(rad) for name in SITE_POINTS if isinstance(rad := state.get(name), int | float)]
    if len(site_deg) == len(SITE_POINTS) and math.dist(site_deg, AIRPORT_DEG) > SITE_TOLERANCE_DEG:
        warnings.warn(
            f"The test case on {connection.address.url} is not the one that the twin models: its weather is "
            f"from {site_deg[0]:.2f} N, {site_deg[1]:.2f} E, not from Brussels airport. {_ADVICE}",
            BoptestWarning,
            stacklevel=2,
        )
