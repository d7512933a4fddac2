"""The pictures of the board's README. `compare` draws its convergence plot here too."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import PercentFormatter, ScalarFormatter

from ...benchmarks.protocols.base import CONTROL, Row
from ...benchmarks.protocols.controllers import ByMonths, ControllerScore
from ...benchmarks.protocols.controllers.rows import best_row, first_years
from ...benchmarks.protocols.controllers.unseen_years import ENOUGH_WITHIN
from ...benchmarks.protocols.regret import CONTROLS, TunerRuns, TunerScore
from ...benchmarks.tuner_names import parse_tuner
from ...envs.core.arrays import Floats
from .view import View, one_line

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777"
LINEAR_BELOW_PERCENT = 1.0
MOST_BANDS = 7  # more than so many hide each other
_GREY, _INK = COLOURS[-1], "#222222"
_DASHES = "solid", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 2, 1, 2))


def tuner_styles(names: Iterable[str]) -> dict[str, tuple[str, int]]:
    """Each tuner's colour, and the number of its dash pattern. The controls are grey."""
    colours = COLOURS[:-1]
    names = list(names)
    controls = [name for name in names if name.startswith(tuple(CONTROLS))]
    styles = {name: (_GREY, at % len(_DASHES)) for at, name in enumerate(controls)}
    learners = (name for name in names if name not in styles)
    return styles | {
        name: (colours[at % len(colours)], at // len(colours) % len(_DASHES))
        for at, name in enumerate(learners)
    }


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def _label(name: str) -> str:
    """Matplotlib hides labels that start with an underscore."""
    return " " + plain(one_line(name, 60))


def _row_label(row: Row) -> str:
    return _label(one_line(row.name, 30) + f" ({CONTROL})" * (row.role == CONTROL))


def convergence_figure(
    bands: Mapping[str, Floats], quantity: str, title: str, levels: Iterable[tuple[str, float]] = ()
) -> Figure:
    """Each tuner's low, middle and high curve against evaluations, with a dashed line at each level."""
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes = figure.subplots()
    styles = tuner_styles(bands)
    for name, (low, middle, high) in bands.items():
        evaluations, (colour, dash) = np.arange(1, len(middle) + 1), styles[name]
        axes.step(
            evaluations, middle, where="post", color=colour, linestyle=_DASHES[dash], label=_label(name)
        )
        if len(bands) <= MOST_BANDS:
            axes.fill_between(evaluations, low, high, step="post", color=colour, alpha=0.12, linewidth=0)
    for (name, level), style in zip(levels, cycle(("--", ":"))):
        axes.axhline(level, color=COLOURS[-1], linestyle=style, label=_label(name))
    axes.set(xlabel="Evaluations", ylabel=quantity, xmargin=0)
    axes.set_title(plain(title), fontsize=10, wrap=True)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def regret_figure(tuners: Sequence[TunerRuns]) -> Figure:
    figure = convergence_figure(
        {one.name: 100 * one.convergence() for one in tuners},
        "Regret, % (linear below 1)",
        "Interquartile mean of the runs"
        + ", and the range of their middle half" * (len(tuners) <= MOST_BANDS),
    )
    (axes,) = figure.axes
    axes.set_yscale("symlog", linthresh=LINEAR_BELOW_PERCENT)
    axes.yaxis.set_major_formatter(ScalarFormatter())
    axes.set_yticks([tick for tick in (0, 0.5, 1, 2, 5, 10, 20, 50, 100) if tick <= axes.get_ylim()[1]])
    axes.set_ylim(bottom=min(axes.dataLim.ymin, 0))
    return figure


def ranking_figure(scores: Sequence[TunerScore]) -> Figure:
    figure = Figure(figsize=(8, 0.9 + 0.32 * len(scores)), layout="constrained")
    axes = figure.subplots()
    styles = tuner_styles(score.name for score in scores)
    for position, score in enumerate(scores):
        colour = styles[score.name][0]
        axes.hlines(
            position, 100 * score.regret_low, 100 * score.regret_high, colour, linewidth=9, alpha=0.45
        )
        axes.plot(100 * score.regret, position, "|", color=colour, markersize=14, markeredgewidth=2)
    axes.set_yticks(range(len(scores)), list(map(_row_label, scores)))
    axes.set(
        xlabel="Regret averaged over the budget, %, with its 95 % interval", ylim=(len(scores) - 0.5, -0.5)
    )
    axes.set_xlim(left=min(axes.get_xlim()[0], 0))
    axes.grid(axis="x", alpha=0.25)
    return figure


def savings_figure(view: View) -> Figure:
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes, styles = figure.subplots(), tuner_styles(view.savings_eur)
    for name, points in view.savings_eur.items():
        (colour, dash), (counts, savings_eur) = styles[name], zip(*points, strict=True)
        axes.plot(counts, savings_eur, marker=".", color=colour, linestyle=_DASHES[dash], label=_label(name))
    axes.set(xlabel="Evaluations", ylabel="Saving against the start, EUR a month", xticks=counts)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def overview_figure(view: View) -> Figure:
    """How well each tuner does, and what each controller saves."""
    protocol = view.suite.protocol("controller")
    groups = _controller_bars(view, protocol) if isinstance(protocol, ByMonths) and view.comparisons else {}
    figure = Figure(
        figsize=(12.5 if groups else 8, 4.8), layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1)
    )
    panels: Any = figure.subfigures(1, 2, width_ratios=(1.25 if view.runs else 1, 1)) if groups else [figure]
    if view.runs:
        _draw_targets(panels[0].subplots(), view)
    else:
        _draw_recommendations(panels[0].subplots(), view)
    if groups and isinstance(protocol, ByMonths):
        sizes = list(map(len, groups.values()))
        stack = panels[1].subplots(len(groups), sharex=True, squeeze=False, height_ratios=sizes)[:, 0]
        for axes, (title, bars) in zip(stack, groups.items(), strict=True):
            _draw_bars(axes, bars, title, ("Saving\n%", "Months\nin limits") if axes is stack[-1] else None)
        stack[-1].set_xlabel(f"Saving against {protocol.quoted[0]}, %,\nwith its 95 % interval")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color("#bbbbbb")
        axes.tick_params(color="#bbbbbb")
    return figure


def _draw_targets(axes: Axes, view: View) -> None:
    """Of the shipped entries with one tuner, only the best is drawn."""
    tuners = {one.name: one.header["tuner"] or "" for one in view.board.entries}
    best = {parse_tuner(tuners[row.name])[0] if row.role else row: row.name for row in reversed(view.scores)}
    curves = {runs.name: runs.targets_reached() for runs in view.runs if runs.name in best.values()}
    styles, budget = tuner_styles(curves), view.suite.budget
    rows = {score.name: score for score in view.scores}
    top = max(0.1, *(1.04 * curve[-1] for curve in curves.values()))
    names = sorted(curves, key=lambda name: curves[name][-1])
    heights = _spread_out([curves[name][-1] for name in names], top / max(18, len(names)), top)
    for name, height in zip(names, heights, strict=True):
        colour, dash = styles[name]
        width = 2.6 if name == view.scores[0].name else 1.5
        axes.plot(
            range(1, budget + 1), curves[name], color=colour, linestyle=_DASHES[dash], lw=width, clip_on=False
        )
        axes.annotate(
            _row_label(rows[name]),
            (budget, curves[name][-1]),
            (1.05 * budget, height),
            color=colour,
            va="center",
            fontweight="bold" if width > 2 else "normal",
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.5, "relpos": (0, 0.5), "shrinkA": 0},
        )
    axes.set(xlabel="Evaluations", xlim=(0, budget), ylim=(0, top))
    axes.set_ylabel("Targets reached (20 % to 0.5 % above the best known)", fontsize=9)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=" %"))
    axes.set_title(
        f"Tuners on {view.suite.name}: higher and sooner is better", loc="left", fontweight="bold", pad=12
    )
    axes.grid(alpha=0.2)


def _spread_out(heights: Sequence[float], gap: float, top: float) -> list[float]:
    """Rising heights, moved until they are `gap` apart and below `top`."""
    steps = gap * np.arange(len(heights))
    lifted = np.maximum.accumulate(np.array(heights) - steps)
    return list((np.minimum(lifted, top - steps[-1]) + steps).tolist())


class _Bar(NamedTuple):
    row: Row
    savings: tuple[float, float, float]
    """The figure, and the ends of its interval."""
    held: str
    """How often the limits hold."""
    holds_enough: bool


def _controller_bars(view: View, protocol: ByMonths) -> dict[str, list[_Bar]]:
    """By title. Those that ran fewer years stand apart, beside the best of the others on the same months."""

    def bar(row: ControllerScore) -> _Bar:
        savings = 100 * row.saving, 100 * row.saving_low, 100 * row.saving_high
        holds_enough = row.feasible_cells >= protocol.enough_within * row.cells
        return _Bar(row, savings, f"{row.feasible_cells}/{row.cells}", holds_enough)

    groups, drawn = dict[str, list[_Bar]](), set[str]()
    for part in (part for part in view.comparisons if part.cells == view.comparisons[0].cells):
        best = best_row([row for row in part.rows if row.name in drawn])
        title = f"Controllers in {first_years(part.years)}" if part.years else "Controllers"
        groups[title] = [bar(row) for row in part.rows if row is best or row.name not in drawn]
        drawn |= {row.name for row in part.rows}
    return groups


def _draw_recommendations(axes: Axes, view: View) -> None:
    bars = [
        _Bar(
            row,
            (row.saving_eur, row.saving_low_eur, row.saving_high_eur),
            f"{100 * row.held_share:.0f} %",
            row.held_share >= ENOUGH_WITHIN,
        )
        for row in view.scores
    ]
    _draw_bars(axes, bars, f"Tuners on {view.suite.name}", ("Saving\nEUR", "Months\nin limits"))
    axes.set_xlabel("Saving against the start in unseen years,\nEUR a month, with its 95 % interval")


def _draw_bars(axes: Axes, bars: Sequence[_Bar], title: str, headings: tuple[str, str] | None) -> None:
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "annotation_clip": False}
    for heading, right in zip(headings or (), (36, 90), strict=False):
        axes.annotate(heading, (1, 0), (right, -6), "axes fraction", va="top", **place)
    place |= {"xycoords": axes.get_yaxis_transform(), "va": "center"}
    for position, (row, (saving, low, high), held, holds_enough) in enumerate(bars):
        colour = "#cccccc" if not holds_enough else _GREY if row.role == CONTROL else COLOURS[0]
        axes.barh(position, saving, 0.62, color=colour if row.rank else "white", edgecolor=colour)
        axes.hlines(position, low, high, _INK, linewidth=1)
        axes.annotate(f"{saving:.1f}", (1, position), (36, 0), **place)
        axes.annotate(held, (1, position), (90, 0), color=_INK if holds_enough else COLOURS[1], **place)
    axes.set_yticks(range(len(bars)), [_row_label(bar.row) for bar in bars])
    axes.axvline(0, color=_INK, linewidth=0.8)
    axes.set_ylim(len(bars) - 0.5, -0.5)
    axes.set_title(title, loc="left", fontweight="bold", pad=12)
