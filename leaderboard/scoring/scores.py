"""The scoring rule for tuners. docs/leaderboard.md gives its reasons."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...benchmarks.runner.entries import Entry
from ...benchmarks.runner.results import held_share
from ...benchmarks.suites import Cell, Suite
from .statistics import Floats, are_tied, interval, resampled_means, run_mean

TARGET_REGRET = 0.01
TARGETS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)  # the regrets that `targets_reached` counts
# In a drawn home the baseline often breaks the limits, and may then cost less than the reference.
FALLBACK_REGRET = 0.5
_HALF_CENT_EUR = 0.005


@dataclass(frozen=True, eq=False)
class TunerRuns:
    """One tuner's runs. Arrays are indexed by cell and seed, and the curves then by evaluation."""

    name: str
    best_eur: Floats
    """The best feasible objective so far: infinite until there is one, and throughout a lost run."""
    violation: Floats
    tuner_seconds: Floats
    lost: Floats
    reference_eur: Floats
    baseline_eur: Floats
    """This, the reference and the fallback are indexed by cell alone."""
    fallback_eur: Floats | None = None
    """What a run pays until it has something feasible and cheaper; the baseline's bill by default."""
    held: Floats | None = None
    """The share of other years in which a run's answer keeps the limits; NaN where that is not known."""

    @property
    def paid_eur(self) -> Floats:
        """What the household pays after each evaluation."""
        fallback_eur = self.baseline_eur if self.fallback_eur is None else self.fallback_eur
        return np.minimum(self.best_eur, fallback_eur[:, None, None])

    @property
    def regret(self) -> Floats:
        """As a share of the reference bill; negative where a run beats it."""
        return self.paid_eur / self.reference_eur[:, None, None] - 1

    def on(self, cells: Sequence[int], seeds: int | None = None) -> "TunerRuns":
        """The runs in the cells at these places, with only the first `seeds`."""
        arrays = {name: one[list(cells)] for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return TunerRuns(
            self.name, **{name: one[:, :seeds] if one.ndim > 1 else one for name, one in arrays.items()}
        )


@dataclass(frozen=True)
class TunerScore:
    """A row of the tuners' table. Regrets and savings are shares, so 0.01 is 1 %."""

    rank: int
    name: str
    regret: float
    regret_low: float
    regret_high: float
    final_regret: float
    feasible_share: float
    saving_vs_baseline: float
    evaluations_to_target: int | None
    """By when half of the runs are within 1 % of the reference; None if they never are."""
    target_share: float
    violation_pmv: float
    tuner_seconds: float
    runs: int
    lost_runs: int
    runs_below_reference: int
    tied_with: tuple[str, ...]
    held_share: float | None = None
    """How often an answer keeps the limits in the suite's other years; None if the suite has none."""


def tuner_runs(entry: Entry, suite: Suite, references: pd.DataFrame) -> TunerRuns:
    """An entry's runs as arrays. Scores come from its trials alone, not from the answers that it states."""
    cells = [Cell(*cell) for cell in entry.header["cells"]]
    shape, size = (len(cells), entry.header["seeds"]), len(entry.header["box"])
    costs_eur, limits = np.full((*shape, suite.budget), np.inf), len(suite.task(cells[0]).limits)
    violation, seconds, lost, held = np.zeros((4, *shape))
    for run in entry.runs:
        at = cells.index(Cell(run["contract"], run["month"])), run["seed"]
        seconds[at], lost[at], held[at] = run["tuner_seconds"], run["error"] is not None, held_share(run)
        for number, trial in enumerate(run["trials"]):
            cost_eur, *constraints = trial[size:] or [math.inf]
            violation[at] += sum(max(value, 0.0) for value in constraints[:limits])
            if not lost[at] and max(constraints, default=0) <= 0:
                costs_eur[at][number] = cost_eur
    own = references.loc[[tuple(cell) for cell in cells]]
    reference_eur, baseline_eur = own["reference_eur"].to_numpy(), own["baseline_eur"].to_numpy()
    fallback_eur = (1 + FALLBACK_REGRET) * reference_eur if suite.homes else baseline_eur
    best_eur = np.minimum.accumulate(costs_eur, axis=-1)
    held[np.isinf(best_eur[..., -1])] = math.nan
    return TunerRuns(
        entry.name, best_eur, violation, seconds, lost, reference_eur, baseline_eur, fallback_eur, held
    )


def rank_tuners(tuners: Sequence[TunerRuns]) -> list[TunerScore]:
    """Best first. A tuner shares a leader's rank if it is tied with that leader and lost no more runs."""
    regrets = {tuner.name: tuner.regret.mean(axis=-1) for tuner in tuners}
    means = {one.name: float(run_mean(regrets[one.name].ravel(), one.lost.ravel())) for one in tuners}
    resampled = {one.name: resampled_means(regrets[one.name], one.lost) for one in tuners}
    order = sorted(tuners, key=lambda tuner: (means[tuner.name], tuner.name))
    rows: list[TunerScore] = []
    for position, tuner in enumerate(order, start=1):
        others = (other.name for other in order if other is not tuner)
        tied_with = tuple(name for name in others if are_tied(resampled[tuner.name], resampled[name]))
        leader = rows[rows[-1].rank - 1] if rows else None
        joins = leader and leader.name in tied_with and tuner.lost.sum() <= leader.lost_runs
        rank = rows[-1].rank if joins else position
        rows.append(_score(tuner, rank, means[tuner.name], interval(resampled[tuner.name]), tied_with))
    return rows


def convergence(tuner: TunerRuns) -> Floats:
    """After each evaluation: the runs' lower quartile of regret, interquartile mean, and upper quartile."""
    regret = tuner.regret.reshape(-1, tuner.regret.shape[-1]).T
    low, high = np.quantile(regret, [0.25, 0.75], axis=-1)
    return np.stack([low, run_mean(regret, tuner.lost.ravel()), high])


def targets_reached(tuner: TunerRuns) -> Floats:
    """After each evaluation: the share of all pairs of a run and one of `TARGETS` that have been reached."""
    regret = tuner.best_eur / tuner.reference_eur[:, None, None] - 1
    return np.asarray((regret[..., None] <= np.array(TARGETS)).mean(axis=(0, 1, 3)))


def _score(
    tuner: TunerRuns, rank: int, regret: float, ends: tuple[float, float], tied_with: tuple[str, ...]
) -> TunerScore:
    final_eur, reference_eur = tuner.best_eur[..., -1], tuner.reference_eur[:, None]
    on_target = (tuner.best_eur <= (1 + TARGET_REGRET) * reference_eur[..., None]).mean(axis=(0, 1))
    held = np.empty(0) if tuner.held is None else tuner.held[~np.isnan(tuner.held)]
    return TunerScore(
        rank,
        tuner.name,
        regret,
        *ends,
        final_regret=float(run_mean(tuner.regret[..., -1].ravel(), tuner.lost.ravel())),
        feasible_share=float((final_eur < math.inf).mean()),
        saving_vs_baseline=float((1 - tuner.paid_eur[..., -1] / tuner.baseline_eur[:, None]).mean()),
        evaluations_to_target=int(np.argmax(on_target >= 0.5)) + 1 if on_target[-1] >= 0.5 else None,
        target_share=float(on_target[-1]),
        violation_pmv=float(tuner.violation.mean()),
        tuner_seconds=float(tuner.tuner_seconds.mean()),
        runs=final_eur.size,
        lost_runs=int(tuner.lost.sum()),
        runs_below_reference=int((final_eur < reference_eur - _HALF_CENT_EUR).sum()),
        tied_with=tied_with,
        held_share=float(held.mean()) if held.size else None,
    )
