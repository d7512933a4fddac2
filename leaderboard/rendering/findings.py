"""The board's sentences. Each is made from the scores, so that none can go out of date."""

from collections.abc import Iterable, Iterator, Sequence

from ...benchmarks.suites import Cell, Suite
from ..scoring.board import Board, Part
from ..scoring.controllers import Comparison, ControllerScore
from ..scoring.scores import TunerScore
from ..scoring.yardsticks import THERMOSTAT
from .tables import part_text
from .text import counted, listed

FIXED_GUESS, RANDOM, HEATING_CURVE = "fixed-guess", "random", "heating-curve"
# Other people's optimisers behind our interface, and the methods that this package implements itself.
OUTSIDERS = "optuna-gp", "optuna-tpe", "botorch", "cma-es", "cobyqa", "penalty-bo"
OURS = "trust-region", "constrained-ei", "config", "config-plain", "config-published"


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def _first(scores: Sequence[TunerScore]) -> str:
    names = [score.name for score in scores if score.rank == 1]
    return f"{listed(names)} {'are tied for first' if len(names) > 1 else 'ranks first'}"


def _against_outsiders(scores: Sequence[TunerScore]) -> Iterator[str]:
    ours, theirs = (next((one for one in scores if one.name in names), None) for names in (OURS, OUTSIDERS))
    if ours and theirs:
        if ours.name in theirs.tied_with:
            verdict = f"Our best tuner, {ours.name}, is tied with the best outsider, {theirs.name}"
        elif ours.regret < theirs.regret:
            verdict = f"Our best tuner, {ours.name}, beats the best outsider, {theirs.name}"
        else:
            verdict = f"An outsider wins: our best tuner, {ours.name}, loses to {theirs.name}"
        yield (
            f"{verdict}, with a regret of {_percent(ours.regret)} against {_percent(theirs.regret)} and "
            f"{ours.tuner_seconds:.2f} s of its own time a run against {theirs.tuner_seconds:.2f} s."
        )


def leaders(scores: Sequence[TunerScore]) -> Iterator[str]:
    """Who leads, and where the outsiders stand."""
    if scores:
        yield f"{_first(scores)}."
    yield from _against_outsiders(scores)


def absent_outsiders(board: Board) -> Iterator[str]:
    """A win over the outsiders counts only for those that have run."""
    present = {entry.name for entry in board.entries}
    if board.suite.homes and present & set(OUTSIDERS) and (absent := sorted(set(OUTSIDERS) - present)):
        yield f"These outsiders have no entry on this suite yet: {listed(absent)}."


def parts(suite: Suite, found: Iterable[Part], whole: Sequence[TunerScore]) -> Iterator[str]:
    ranked = {score.name for score in whole}
    for part in found:
        only = [row.name for row in part.rows if row.name not in ranked]
        yield " ".join(
            [
                f"{listed(only)} ran on only a part, where only large differences can show. "
                f"On {part_text(suite, part)}, {_first(part.rows)}.",
                *_against_outsiders(part.rows),
            ]
        )


def fixed_guess(scores: Sequence[TunerScore]) -> Iterator[str]:
    """The control for tuners."""
    ranks = {score.name: score.rank for score in scores}
    if FIXED_GUESS not in ranks or RANDOM not in ranks:
        return
    said = f"{FIXED_GUESS} is a control that always proposes the same setting."
    if ranks[FIXED_GUESS] == 1:
        yield f"{said} No tuner beats it, so these tasks can be guessed and say little about tuning."
    elif ranks[FIXED_GUESS] < ranks[RANDOM]:
        yield f"{said} It beats random search, so a good guess goes a long way here."
    elif ranks[FIXED_GUESS] == ranks[RANDOM]:
        yield f"{said} It is tied with random search."
    else:
        yield f"{said} It ranks below random search, so a tuner has to search."


def best_controller(suite: Suite, rows: Sequence[ControllerScore]) -> Iterator[str]:
    best = next((row for row in rows if row.rank), None)
    if not (suite.homes and best and best.saving_vs_thermostat is not None):
        return
    facts = [f"keeps all limits in {best.feasible_cells} of {best.cells} months"]
    if best.name != THERMOSTAT:
        less = "less" if best.saving_vs_thermostat >= 0 else "more"
        facts.append(f"costs {_percent(abs(best.saving_vs_thermostat))} {less} than a tuned thermostat")
    if best.above_hindsight is not None:
        facts.append(f"lies {_percent(best.above_hindsight)} above hindsight")
    yield f"In unseen years the best controller is {best.name}. It {listed(facts)}."
    for row in rows:
        if row.name == HEATING_CURVE and row is not best and (row.saving_vs_thermostat or 0) > 0:
            yield (
                f"A plain {row.name}, with no model and no prices, already saves "
                f"{_percent(row.saving_vs_thermostat or 0)} against that thermostat."
            )


def thermostat(board: Board, cells: Sequence[Cell], rows: Sequence[ControllerScore]) -> Iterator[str]:
    """The control for controllers."""
    said = f"{THERMOSTAT} is a control with no model and no prices."
    if board.suite.homes:
        own = board.references.loc[[tuple(cell) for cell in cells]].dropna(subset="thermostat_eur")
        if len(own):
            excess = (own["thermostat_eur"] / own["reference_eur"] - 1).mean()
            yield (
                f"{said} Tuned at length on the tuners' own month, it costs {_percent(abs(excess))} "
                f"{'more' if excess >= 0 else 'less'} than the best known setting of "
                f"{board.suite.controller.agent}."
            )
        return
    control = next((row for row in rows if row.name == THERMOSTAT), None)
    other = next((row for row in rows if row.name != THERMOSTAT), None)
    if control is None:
        return
    said += f" Tuned, it saves {_percent(control.saving_vs_baseline)} of the baseline's bill"
    if other is None:
        yield f"{said}."
        return
    is_most = control.saving_vs_baseline > other.saving_vs_baseline / 2 > 0
    moral = " So most of the saving needs no MPC." * is_most
    yield f"{said}, against {_percent(other.saving_vs_baseline)} for {other.name}.{moral}"


def tuner_caveats(scores: Sequence[TunerScore]) -> Iterator[str]:
    """Where the publication's CONFIG stands, and what the table's figures leave out."""
    for score in scores:
        better = [one.name for one in scores if one.rank < score.rank and one.name not in score.tied_with]
        if score.name == "config" and better:
            yield f"CONFIG (config) loses to {listed(better)}."
    for score in scores:
        ties = [other.name for other in scores if other.rank > score.rank and other.name in score.tied_with]
        if ties:
            yield f"{score.name} ranks above {listed(ties)}, but that may be chance."
        if score.lost_runs:
            yield f"{score.name} lost {score.lost_runs} of its {score.runs} runs to errors."
    if below := sum(score.runs_below_reference for score in scores):
        runs = sum(score.runs for score in scores)
        yield f"{below:,} of {runs:,} runs beat the best cost known, so their final regret is negative."


def caveats(board: Board, comparisons: Sequence[Comparison]) -> Iterator[str]:
    for entry in board.given:
        if entry.missing:
            yield (
                f"{entry.name} is not ranked, as it lacks {counted(len(entry.missing), 'run')}. "
                "To finish it, repeat the command that made it."
            )
    payer = (
        "the dearer of the baseline's and the thermostat's cost"
        if board.suite.homes
        else "the baseline's bill"
    )
    for row in {row.name: row for one in reversed(comparisons) for row in one.rows}.values():
        if row.lost_cells:
            yield f"{row.name} failed in {counted(row.lost_cells, 'month')}, and pays {payer} there."
        if row.longer_forecast_steps:
            yield (
                f"{row.name} sees a forecast of {row.longer_forecast_steps} steps, which is longer than the "
                "suite's, so it has an advantage over the others."
            )
        if row.months_below_hindsight:
            yield (
                f"{row.name} is cheaper than hindsight in {counted(row.months_below_hindsight, 'month')}, "
                "where that search has missed a better schedule."
            )
