"""The pictures of `simulate`, `compare`, `advise` and `calibrate`."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from ..benchmarks.tuning import Run
from ..envs.adapters.rendering import COOL, MUTED, WARM, draw_week, shade_comfort
from ..envs.core.arrays import Floats
from ..envs.core.calendar import STEPS_PER_DAY, day_name
from ..envs.core.errors import InputError
from ..envs.core.stored import write_whole
from ..envs.env import HeatPumpTariffEnv
from ..envs.household.comfort import checked_limits
from ..envs.household.pmv_table import pmv_table
from ..envs.report import Trace
from ..leaderboard.rendering.plots import convergence_figure, plain
from .destinations import PICTURE_MARK
from .outcomes import COST_NAMES, Comparison

if TYPE_CHECKING:
    from ..agents.identification.calibration import Calibration
    from ..benchmarks.advice.ranking import Advice


def save_figure(figure: Figure, path: Path) -> None:
    kind, content = path.suffix.lower()[1:], io.BytesIO()
    mark: dict[str, Any] = {"metadata": {"Creator": PICTURE_MARK}}
    if kind in ("jpg", "jpeg"):
        mark = {"pil_kwargs": {"comment": PICTURE_MARK}}
    figure.savefig(content, format=kind, dpi=110, **mark)
    try:
        write_whole(path.expanduser(), content.getvalue())
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another file.") from None


def plot_episode(trace: Trace, env: HeatPumpTariffEnv, title: str, path: Path) -> None:
    figure = Figure(figsize=(11, 8), layout="constrained")
    figure.suptitle(plain(title), wrap=True)
    if env.layout.devices:
        draw_week(figure, trace, env.site)
        save_figure(figure, path)
        return
    axes = figure.subplot_mosaic([["zone", "zone"], ["power", "power"], ["pmv", "curve"]])
    days = np.arange(1, len(trace.time_s) + 1) / STEPS_PER_DAY
    limits = checked_limits(env.settings.comfort_limits)

    if limits:
        shade_comfort(axes["zone"], trace.occupied, pmv_table(*env.settings.conditions), limits[0])
    axes["zone"].plot(days, trace.temperature_c, color=WARM, linewidth=0.9, label="zone")
    axes["zone"].set(ylabel="Temperature, °C", xlim=(0, days[-1]))
    axes["zone"].legend(loc="upper right", ncols=2)

    axes["power"].fill_between(days, trace.power_kw, step="pre", color=COOL, alpha=0.6, linewidth=0)
    axes["power"].set(
        xlim=(0, days[-1]), ylim=(0, None), xlabel=f"Days from {day_name(env.episode.start_day)}"
    )
    axes["power"].set_ylabel("Metered power, kW", color=COOL)
    price = axes["power"].twinx()
    price.step(days, trace.price_eur_per_kwh, color="black", linewidth=0.7)
    price.set_ylabel("Price, EUR/kWh")

    sizes = np.sort(np.abs(trace.pmv[trace.occupied]))
    axes["pmv"].plot(sizes, 100 * np.arange(1, len(sizes) + 1) / len(sizes), color=WARM, label="reached")
    if limits:
        corners = [limit.pmv for limit in limits], [100 * limit.share for limit in limits]
        axes["pmv"].plot(*corners, "x", color="black", label="limits: pass above and to the left")
    axes["pmv"].set(xlabel="|PMV|", ylabel="Occupied steps within it, %", xlim=(0, None))
    axes["pmv"].legend(loc="lower right")

    points = axes["curve"].scatter(trace.modulation, trace.power_kw, c=trace.outdoor_c, s=6, cmap="coolwarm")
    axes["curve"].set(xlabel="Modulation", ylabel="Metered power, kW", xlim=(-0.03, 1.03))
    figure.colorbar(points, label="Outdoor, °C")
    save_figure(figure, path)


def best_so_far_eur(run: Run, budget: int) -> Floats:
    """Infinite until an evaluation is feasible, and throughout a lost run."""
    bills_eur = np.full(budget, np.inf)
    for index, evaluation in enumerate(() if run.error else run.evaluations):
        if evaluation.outcome and evaluation.outcome.feasible:
            bills_eur[index] = getattr(evaluation.outcome, evaluation.objective)
    return np.minimum.accumulate(bills_eur)


def plot_convergence(
    runs: Mapping[str, Sequence[Run]], budget: int, comparison: Comparison, title: str, path: Path
) -> None:
    bands = {}
    for name, own in runs.items():
        curves = np.sort([best_so_far_eur(run, budget) for run in own], axis=0)[[0, len(own) // 2, -1]]
        label = name + " (median run: none feasible)" * bool(np.isinf(curves[1]).all())
        bands[label] = np.where(np.isinf(curves), np.nan, curves)
    levels = [
        (name + " (breaks the limits)" * (not one.feasible), comparison.cost_eur(one))
        for name, one in comparison.known.items()
    ]
    title += "\nMedian run, and the range from best to worst"
    save_figure(
        convergence_figure(bands, f"Best feasible {COST_NAMES[comparison.objective]}, EUR", title, levels),
        path,
    )


def plot_advice(advice: "Advice", path: Path) -> None:
    contracts = advice.contracts
    figure = Figure(figsize=(9, 2 + 0.35 * len(contracts)), layout="constrained")
    axes, rows = figure.subplots(), np.arange(len(contracts))
    items = {"fixed_cost_eur": MUTED, "capacity_cost_eur": WARM, "energy_cost_eur": COOL}
    ends_eur = np.zeros(len(contracts))
    for item, colour in items.items():
        amounts_eur = np.array([one.total(item) if one.feasible else 0.0 for one in contracts])
        starts_eur = np.where(amounts_eur < 0, 0, ends_eur)  # negative prices can make energy an income
        axes.barh(rows, amounts_eur, left=starts_eur, color=colour, label=item.partition("_")[0])
        ends_eur = ends_eur + np.maximum(amounts_eur, 0)
    totals = [
        "breaks the comfort limits" if one.bill_eur is None else f"{one.bill_eur:.0f}" for one in contracts
    ]
    for row, end_eur, total in zip(rows, ends_eur, totals, strict=True):
        axes.annotate(total, (end_eur, row), (4, 0), textcoords="offset points", va="center")
    for name, marker in zip(contracts[0].untuned_eur, "xo", strict=True):
        bills_eur = [one.untuned_eur[name] for one in contracts]
        axes.plot(bills_eur, rows, marker, color="black", fillstyle="none", label=f"untuned {name}")
    axes.set_yticks(rows, [plain(one.name[:40]) for one in contracts])
    months = ", ".join(month.month[:3].title() for month in contracts[0].months)
    axes.set(xlabel=f"EUR for {months}", ylim=(len(contracts) - 0.4, -0.6))
    axes.set_title("Each contract with the controller tuned for it")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    save_figure(figure, path)


def plot_calibration(found: "Calibration", path: Path) -> None:
    held, figure = found.held_out, Figure(figsize=(11, 6), layout="constrained")
    figure.suptitle("Each quarter of the log, predicted by a house that was fitted to the other three")
    room, heat = figure.subplots(2, sharex=True)
    days = np.arange(len(held.time_s)) / STEPS_PER_DAY
    room.plot(days, held.room_c, color="black", linewidth=0.8, label="logged")
    label = (
        f"from 24 hours before: RMSE {found.rmse_24h_k:.2f} K, persistence {found.persistence_24h_k:.2f} K"
    )
    room.plot(days, held.predicted_c, color=WARM, linewidth=0.8, label=label)
    room.set_ylabel("Room, °C")
    whole_days = len(days) // STEPS_PER_DAY
    for heat_kw, colour, name in (held.heat_kw, "black", "logged"), (held.predicted_heat_kw, WARM, "needed"):
        means_kw = heat_kw[: whole_days * STEPS_PER_DAY].reshape(whole_days, -1).mean(axis=1)
        heat.stairs(means_kw, baseline=None, color=colour, label=name)
    unit = "kW" if found.week_heat_error is not None else "on an assumed scale"
    heat.set(ylabel=f"Daily heat, {unit}", xlabel="Days of the log", xlim=(0, days[-1]))
    for axes in room, heat:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    save_figure(figure, path)
