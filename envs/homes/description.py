"""A home in words, for the commands' output and the leaderboard."""

from ..billing.contracts import load_contract
from ..buildings.house_file import load_house
from ..core.calendar import MONTH_NAMES, day_name, month_index
from ..devices.battery import Battery
from ..devices.car import Car
from ..devices.tank import Tank
from ..household.comfort import checked_limits
from ..household.load import GeneratedLoad
from ..household.occupancy import load_occupancy
from ..household.pmv_table import pmv_table
from ..settings import Settings
from .site import site_of


def describe_home(settings: Settings) -> tuple[str, str]:
    """Two lines: the house with its heat pump, and the household with its contract."""
    house, limits = load_house(settings.house), checked_limits(settings.comfort_limits)
    site = site_of(house, pmv_table(*map(float, settings.conditions)), limits, settings.max_starts_per_day)
    emitter = "floor heating" if site.emitter == "floor" else "radiators"
    starts = f", at most {site.max_starts_per_day:g} starts a day" if site.max_starts_per_day else ""
    building = (
        f"{house.name.removesuffix(f'-{site.emitter}')} house, {house.fabric.heat_loss_w_k:.0f} W/K, "
        f"{emitter} at {site.design_flow_c:g} °C, {site.rated_kw:g} kW heat pump{starts}"
    )
    if settings.start_day is None:
        when = f"in {MONTH_NAMES[month_index(settings.month or 1)].title()}"
    else:
        when = f"from {day_name(settings.start_day)}"
    household = [
        f"Occupancy {load_occupancy(settings.occupancy).name}",
        f"comfortable from {site.comfort_band_c[0]:.1f} °C",
        *_load_parts(settings.load),
        f"{load_contract(settings.contract, settings.options_for_files()).name} {when}",
    ]
    if settings.home is not None:
        building = f"{'Whole home' if settings.whole_home else 'Home'} {settings.home}: {building}"
    return building, ", ".join(household)


def describe_devices(settings: Settings) -> list[str]:
    """One line, or none for a home without devices."""
    parts = []
    if isinstance(tank := settings.tank, Tank):
        parts.append(f"a {tank.litres:g} l tank at {tank.set_point_c:g} °C for {tank.daily_kwh:g} kWh a day")
    if isinstance(car := settings.car, Car):
        parts.append(f"a car that takes {car.weekly_kwh:g} kWh a week at up to {car.charger_kw:g} kW")
    if isinstance(battery := settings.battery, Battery):
        parts.append(f"a {battery.capacity_kwh:g} kWh battery")
    return [f"Devices: {', '.join(parts)}"] if parts else []


def _load_parts(load: object) -> list[str]:
    if not isinstance(load, GeneratedLoad):
        return [] if load is None else ["the given load"]
    parts = [
        f"{load.annual_kwh:,.0f} kWh a year",
        "a car" * load.car,
        f"{load.pv_kw:g} kW of PV" * (load.pv_kw > 0),
    ]
    return [part for part in parts if part]
