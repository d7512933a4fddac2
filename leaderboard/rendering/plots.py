"""The pictures of the board's README. `compare` draws its convergence plot here too."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ...envs.core.arrays import Floats
from ..scoring.scores import TunerRuns, TunerScore, convergence
from .text import one_line

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777"
LINEAR_BELOW_PERCENT = 1.0


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def _label(name: str) -> str:
    """Matplotlib hides labels that start with an underscore."""
    return " " + plain(one_line(name, 60))


def convergence_figure(
    bands: Mapping[str, Floats], quantity: str, title: str, levels: Iterable[tuple[str, float]] = ()
) -> Figure:
    """Each tuner's low, middle and high curve against evaluations, with a dashed line at each level."""
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes = figure.subplots()
    for (name, (low, middle, high)), colour in zip(bands.items(), cycle(COLOURS)):
        evaluations = np.arange(1, len(middle) + 1)
        axes.step(evaluations, middle, where="post", color=colour, label=_label(name))
        axes.fill_between(evaluations, low, high, step="post", color=colour, alpha=0.12, linewidth=0)
    for (name, level), style in zip(levels, cycle(("--", ":"))):
        axes.axhline(level, color=COLOURS[-1], linestyle=style, label=_label(name))
    axes.set(xlabel="Evaluations", ylabel=quantity, xmargin=0)
    axes.set_title(plain(title), fontsize=10, wrap=True)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def regret_figure(tuners: Sequence[TunerRuns], scores: Sequence[TunerScore]) -> Figure:
    by_name = {one.name: one for one in tuners}
    figure = convergence_figure(
        {score.name: 100 * convergence(by_name[score.name]) for score in scores},
        "Regret, % (linear below 1)",
        "Interquartile mean of the runs, and the range of their middle half",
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
    for position, score in enumerate(scores):
        colour = COLOURS[position % len(COLOURS)]
        axes.hlines(
            position, 100 * score.regret_low, 100 * score.regret_high, colour, linewidth=9, alpha=0.45
        )
        axes.plot(100 * score.regret, position, "|", color=colour, markersize=14, markeredgewidth=2)
    axes.set_yticks(range(len(scores)), [_label(score.name) for score in scores])
    axes.set(
        xlabel="Regret averaged over the budget, %, with its 95 % interval", ylim=(len(scores) - 0.5, -0.5)
    )
    axes.set_xlim(left=min(axes.get_xlim()[0], 0))
    axes.grid(axis="x", alpha=0.25)
    return figure
