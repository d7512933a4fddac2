"""Pictures of an episode, for `render` and for the command line."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..buildings.interface import Episode
from ..core.arrays import Floats
from ..core.calendar import STEPS_PER_DAY, day_name
from ..household.comfort import ComfortLimit
from ..household.pmv import comfort_band_c
from ..report import Trace
from ..simulation.tables import OFFTAKE, Tables

WARM, COOL, MUTED, BAND = "#c0392b", "#1f5f99", "#7f7f7f", "#dcefdc"


def shade_comfort(axes: Axes, occupied: NDArray[np.bool_], pmv_table: Floats, limit: ComfortLimit) -> None:
    days = np.arange(len(occupied)) / STEPS_PER_DAY
    low_c, high_c = comfort_band_c(pmv_table, limit.pmv)
    label = f"occupied, |PMV| <= {limit.pmv:g}"
    axes.fill_between(days, low_c, high_c, where=occupied.tolist(), color=BAND, linewidth=0, label=label)


class Canvas:
    """One figure for the whole episode, in which each frame only extends the lines."""

    def __init__(self, episode: Episode, tables: Tables, limits: Sequence[ComfortLimit]) -> None:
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
        self._lines = (
            upper.plot([], [], color=WARM)[0],
            lower.plot([], [], color=COOL, drawstyle="steps-pre")[0],
        )
        self._axes = upper, lower

    def draw(self, trace: Trace) -> NDArray[np.uint8]:
        for axes, line, values in zip(
            self._axes, self._lines, (trace.temperature_c, trace.power_kw), strict=True
        ):
            line.set_data(self._days[: len(values)], values)
            low, high = axes.get_ylim()
            axes.set_ylim(np.floor(values.min(initial=low)), np.ceil(values.max(initial=high)))
        self._canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
