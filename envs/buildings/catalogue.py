"""The built-in houses: BOPTEST's, and twelve typical Belgian ones."""

from ..devices.heat_pump import HeatPump
from .boptest_house import BOPTEST_HOUSE
from .house import Emitter, Fabric, House, design_heat_kw

TYPICAL_OVERSIZING = 1.43  # rated output over heat loss: the median at heatpumpmonitor.org

# Sums over the zones of the nine-state models of Reynders (2015), as published in modesto by KU Leuven and
# VITO. "Renovated" is their third building period after a full renovation, and "recent" their well-insulated
# fifth. The walls' outer conductance is the one that gives the two zones' total loss.
# Each row has the capacities and conductances of `Fabric` in its order, then apertures and sun shares.
_FABRICS = {
    "detached-renovated": (
        3.5, 16, 78, 36, 179, 470, 36, 1730, 540, 144, (4.0, 4.5, 5.6, 4.8), (0.04, 0.14, 0.50, 0.32),
    ),
    "detached-recent": (
        3.9, 12, 94, 29, 278, 470, 21, 2780, 850, 56, (5.3, 4.8, 6.6, 3.9), (0.04, 0.11, 0.56, 0.29),
    ),
    "semi-detached-renovated": (
        2.7, 11, 55, 28, 145, 200, 10, 1190, 325, 110, (3.7, 3.8, 4.3, 3.5), (0.04, 0.10, 0.58, 0.28),
    ),
    "semi-detached-recent": (
        3.4, 9, 63, 21, 233, 350, 16, 1980, 605, 40, (6.3, 3.9, 6.5, 5.0), (0.05, 0.12, 0.57, 0.26),
    ),
    "terraced-renovated": (
        2.4, 7, 108, 16, 125, 130, 21, 1330, 230, 74, (2.7, 3.0, 2.8, 3.1), (0.03, 0.08, 0.75, 0.14),
    ),
    "terraced-recent": (
        2.9, 6, 84, 13, 185, 215, 10, 1860, 395, 25, (6.1, 5.1, 5.6, 4.8), (0.04, 0.09, 0.73, 0.14),
    ),
}  # fmt: skip
FABRICS = {
    name: Fabric(**dict(zip(Fabric.__dataclass_fields__, row, strict=False)))  # type: ignore[arg-type]
    for name, row in _FABRICS.items()
}
EMITTERS = {
    "radiators": Emitter(kind="radiators", design_flow_c=48.0, lag_h=0.75, air_share=0.7),
    "floor": Emitter(kind="floor", design_flow_c=35.0, lag_h=3.5, air_share=0.5),
}


def pump_size_kw(fabric: Fabric, oversizing: float = TYPICAL_OVERSIZING) -> float:
    """The rated output that an installer would fit, to the half kW."""
    return round(2 * oversizing * design_heat_kw(fabric)) / 2


HOUSES = {BOPTEST_HOUSE.name: BOPTEST_HOUSE} | {
    f"{name}-{kind}": House(f"{name}-{kind}", fabric, emitter, HeatPump(rated_kw=pump_size_kw(fabric)))
    for name, fabric in FABRICS.items()
    for kind, emitter in EMITTERS.items()
}
HOUSE_NAMES = tuple(HOUSES)
