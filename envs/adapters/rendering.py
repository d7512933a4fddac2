"""Pictures of an episode, for `render` and for the command line."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..buildings.interface import Episode
from ..core.arrays import Floats
from ..core.calendar import DAY_S, STEPS_PER_DAY, day_name
from ..homes.site import Site
from ..household.comfort import ComfortLimit
from ..household.pmv import comfort_band_c
from ..report import Trace
from ..simulation.score import STEPS_PER_WEEK
from ..simulation.tables import OFFTAKE, Tables

WARM, COOL, MUTED, BAND = "#c0392b", "#1f5f99", "#7f7f7f", "#dcefdc"
DEVICE_COLOURS = {"heating": WARM, "hot_water": "#e69f00", "car": COOL, "battery": "#009e73"}


def shade_comfort(axes: Axes, occupied: NDArray[np.bool_], pmv_table: Floats, limit: ComfortLimit) -> None:
    days = np.arange(len(occupied)) / STEPS_PER_DAY
    low_c, high_c = comfort_band_c(pmv_table, limit.pmv)
    label = f"occupied, |PMV| <= {limit.pmv:g}"
    axes.fill_between(days, low_c, high_c, where=occupied.tolist(), color=BAND, linewidth=0, label=label)


def draw_week(figure: Figure, trace: Trace, site: Site) -> None:
    """The seven days around the meter's peak: each device's power under that peak, and what is in store."""
    first_day = min(int(trace.power_kw.argmax()) // STEPS_PER_DAY - 3, len(trace.time_s) // STEPS_PER_DAY - 7)
    week = slice(start := max(first_day, 0) * STEPS_PER_DAY, start + STEPS_PER_WEEK)
    days = (trace.time_s[week] - trace.time_s[start]) / DAY_S
    power, room, stores = figure.subplots(3, sharex=True, height_ratios=(3, 1, 1))

    devices_kw = {name: getattr(trace, f"{name}_kw")[week] for name in DEVICE_COLOURS}
    parts_kw = {"household and panels": trace.power_kw[week] - sum(devices_kw.values()), **devices_kw}
    above_kw, below_kw = np.zeros((2, len(days)))
    for name, part_kw in parts_kw.items():
        style = {"color": DEVICE_COLOURS.get(name, "#bbbbbb"), "linewidth": 0, "step": "post"}
        higher_kw, lower_kw = above_kw + part_kw.clip(min=0), below_kw + part_kw.clip(max=0)
        power.fill_between(
            days, above_kw, higher_kw, label=name.replace("_", " ") * bool(part_kw.any()), **style
        )
        power.fill_between(days, below_kw, lower_kw, **style)
        above_kw, below_kw = higher_kw, lower_kw
    power.step(days, trace.power_kw[week], where="post", color="black", linewidth=0.6, label="meter")
    power.axhline(
        peak_kw := trace.power_kw.max(), color="black", linestyle="--", label=f"peak, {peak_kw:.1f} kW"
    )
    power.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=7, frameon=False, fontsize=9)
    power.set(ylabel="Power, kW", xlim=(0, days[-1]))

    room.fill_between(days, *site.comfort_band_c, where=trace.occupied[week], color=BAND, linewidth=0)
    room.plot(days, trace.temperature_c[week], color=WARM)
    room.set_ylabel("Rooms, °C", color=WARM)
    stores.set_xlabel(f"Days from {day_name(int(trace.time_s[start] // DAY_S))}")
    lines = (
        (room.twinx(), trace.price_eur_per_kwh, "Price, EUR/kWh", MUTED),
        (stores, trace.tank_c, "Tank, °C", DEVICE_COLOURS["hot_water"]),
        (stores.twinx(), trace.battery_kwh, "Battery, kWh", DEVICE_COLOURS["battery"]),
    )
    for axes, values, label, colour in lines:
        if values is not None and values.any():
            axes.plot(days, values[week], color=colour, linewidth=0.9)
            axes.set_ylabel(label, color=colour)
        else:
            axes.set_yticks([])


class Canvas:
    """One figure for the whole episode, in which each frame only extends the lines."""

    def __init__(
        self, episode: Episode, tables: Tables, limits: Sequence[ComfortLimit], has_devices: bool
    ) -> None:
        figure = Figure(figsize=(8, 4.8), dpi=100)
        self._canvas = FigureCanvasAgg(figure)
        upper, lower = figure.subplots(2, sharex=True)
        figure.subplots_adjust(left=0.08, right=0.9, top=0.93)
        steps = episode.steps_of_year()
        self._days = np.arange(1, episode.steps + 1) / STEPS_PER_DAY
        if limits:
            shade_comfort(upper, tables.occupancy[steps] > 0, tables.pmv, limits[0])
            # Above the axes, where it hides no line.
            upper.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, frameon=False, fontsize=8)
        price_axes = lower.twinx()
        price_axes.step(self._days, tables.prices[OFFTAKE, steps], color=MUTED, linewidth=0.7)
        price_axes.set_ylabel("Price, EUR/kWh", color=MUTED)
        upper.set_title(f"Contract {episode.contract.name}", loc="left", parse_math=False)
        upper.set(ylabel="Zone, °C", xlim=(0, episode.days), ylim=(16, 26))
        lower.set(ylabel="Power, kW", xlabel=f"Days from {day_name(episode.start_day)}", ylim=(0, 4))
        self._lines = {
            "temperature_c": (upper, upper.plot([], [], color=WARM)[0]),
            "power_kw": (
                lower,
                lower.plot([], [], color="black" if has_devices else COOL, drawstyle="steps-pre")[0],
            ),
        }
        if has_devices:
            for name, colour in DEVICE_COLOURS.items():
                (line,) = lower.plot([], [], color=colour, linewidth=0.8, label=name.replace("_", " "))
                self._lines[f"{name}_kw"] = lower, line
            lower.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, frameon=False, fontsize=8)

    def draw(self, trace: Trace) -> NDArray[np.uint8]:
        for name, (axes, line) in self._lines.items():
            values = getattr(trace, name)
            line.set_data(self._days[: len(values)], values)
            low, high = axes.get_ylim()
            axes.set_ylim(np.floor(values.min(initial=low)), np.ceil(values.max(initial=high)))
        self._canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
