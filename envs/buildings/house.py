"""A house as a frozen value: its fabric, its emitter and its heat pump. docs/model.md gives the sources."""

from dataclasses import dataclass, replace

from ..core.checks import Checked, check_number, within
from ..core.errors import InputError, unknown_name
from ..devices.heat_pump import HeatPump
from .layered import FloorLoop, LayeredFabric, ScrollHeatPump

DESIGN_INDOOR_C, DESIGN_OUTDOOR_C = 20.0, -8.0
EMITTER_KINDS = ("radiators", "floor")


@dataclass(frozen=True, kw_only=True)
class Fabric(Checked):
    """A building as four heat capacities, in MJ/K, and the conductances that join them, in W/K.

    The air exchanges heat with the ground floor, the inner mass (inner walls and upper floors) and the outer
    walls, which include the roof. `air_outdoors_w_k` is the loss through ventilation, leaks and windows.
    """

    air_mj_k: float = within(0.1, 50)
    floor_mj_k: float = within(0.1, 500)
    inner_mj_k: float = within(0.1, 1000)
    walls_mj_k: float = within(0.1, 1000)
    air_outdoors_w_k: float = within(1, 3000)
    air_floor_w_k: float = within(10, 10_000)
    floor_ground_w_k: float = within(0, 1000)
    air_inner_w_k: float = within(10, 30_000)
    air_walls_w_k: float = within(10, 10_000)
    walls_outdoors_w_k: float = within(1, 10_000)
    apertures_m2: tuple[float, ...] = within(0, 100)
    """The watts gained for each W/m2 of sun on the north, east, south and west facades."""
    sun_shares: tuple[float, ...] = within(0, 1)
    """Where that sun lands: the air, the ground floor, the inner mass and the outer walls."""
    appliances_w: float = within(0, 3000, default=250.0)
    """The heat from appliances, at all times."""
    occupants_w: float = within(0, 3000, default=200.0)
    """The heat from people, while they are home."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(sum(self.sun_shares) - 1) > 1e-6:
            raise InputError(f"sun_shares must add up to 1, not to {sum(self.sun_shares):g}.")

    @property
    def heat_loss_w_k(self) -> float:
        """The steady loss to the outdoor air. The ground floor loses to the ground besides."""
        return self.air_outdoors_w_k + 1 / (1 / self.air_walls_w_k + 1 / self.walls_outdoors_w_k)

    @property
    def heat_capacity_mj_k(self) -> float:
        return self.air_mj_k + self.floor_mj_k + self.inner_mj_k + self.walls_mj_k

    def with_heat_loss(self, heat_loss_w_k: float) -> "Fabric":
        """The same building with every path to the outside scaled alike."""
        scale = check_number("heat_loss_w_k", heat_loss_w_k, 30, 1500) / self.heat_loss_w_k
        # A lower loss is better insulation, which leaves the walls' inner surface as it is.
        air_walls_w_k = self.air_walls_w_k * max(scale, 1)
        through_walls_w_k = scale * (self.heat_loss_w_k - self.air_outdoors_w_k)
        return replace(
            self,
            air_outdoors_w_k=scale * self.air_outdoors_w_k,
            floor_ground_w_k=scale * self.floor_ground_w_k,
            air_walls_w_k=air_walls_w_k,
            walls_outdoors_w_k=1 / (1 / through_walls_w_k - 1 / air_walls_w_k),
        )

    def with_heat_capacity(self, heat_capacity_mj_k: float) -> "Fabric":
        """The same building with its floor, inner mass and walls scaled alike."""
        total_mj_k = check_number("heat_capacity_mj_k", heat_capacity_mj_k, self.air_mj_k + 5, 1000)
        scale = (total_mj_k - self.air_mj_k) / (self.heat_capacity_mj_k - self.air_mj_k)
        return replace(
            self,
            floor_mj_k=scale * self.floor_mj_k,
            inner_mj_k=scale * self.inner_mj_k,
            walls_mj_k=scale * self.walls_mj_k,
        )


@dataclass(frozen=True, kw_only=True)
class Emitter(Checked):
    """Radiators or floor heating, sized to hold 20 C at -8 C outdoors with water at `design_flow_c`.

    Its arguments are the fields below, whose names carry their units.
    """

    kind: str
    """Either "radiators" or "floor"."""
    design_flow_c: float = within(27, 70)
    water_litres: float = within(10, 3000, default=60.0)
    """In the heat pump, the pipes and any buffer tank."""
    lag_h: float = within(0.1, 12)
    """The time constant with which the radiators or the screed cool down."""
    air_share: float = within(0.05, 1)
    """The share of their heat that goes to the air. The rest radiates to the room's surfaces."""

    def __post_init__(self) -> None:
        if self.kind not in EMITTER_KINDS:
            raise unknown_name("emitter kind", self.kind, EMITTER_KINDS)
        super().__post_init__()


@dataclass(frozen=True)
class House:
    """All that the twin knows of a building. `load_house` gives the built-in ones and reads TOML files.

    Change one with `dataclasses.replace`, as in `replace(house, heat_pump=HeatPump(rated_kw=8))`.

    Args:
        name: One line of text.
        fabric: The walls, floors and air.
        emitter: The radiators or the floor heating.
        heat_pump: What heats their water.
    """

    name: str
    fabric: Fabric | LayeredFabric
    emitter: Emitter | FloorLoop
    heat_pump: HeatPump | ScrollHeatPump

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"A house's name must be one line of text, not {self.name!r}.")
        kinds = (LayeredFabric, FloorLoop) if self.is_layered else (Fabric, Emitter)
        for part, kind in zip(("fabric", "emitter"), kinds, strict=True):
            if not isinstance(getattr(self, part), kind):
                raise InputError(f"This house's {part} must be of the class {kind.__name__}.")
        if not isinstance(self.heat_pump, HeatPump | ScrollHeatPump):
            raise InputError("A house's heat_pump must be of the class HeatPump.")
        if (
            isinstance(self.heat_pump, HeatPump)
            and self.heat_pump.hottest_flow_c < self.emitter.design_flow_c
        ):
            raise InputError(
                f"design_flow_c is {self.emitter.design_flow_c:g}, but the heat pump's water stays below its "
                f"hottest_flow_c of {self.heat_pump.hottest_flow_c:g}. Lower the first or raise the second."
            )

    def __hash__(self) -> int:
        return hash((self.name, self.fabric))

    @property
    def is_layered(self) -> bool:
        """Whether this is BOPTEST's kind of building."""
        return isinstance(self.fabric, LayeredFabric)

    @property
    def design_heat_kw(self) -> float:
        """The heat that holds 20 C against -8 C outdoor air, with no sun and nobody home."""
        return design_heat_kw(self.fabric)


def design_heat_kw(fabric: Fabric | LayeredFabric) -> float:
    return fabric.heat_loss_w_k * (DESIGN_INDOOR_C - DESIGN_OUTDOOR_C) / 1000
