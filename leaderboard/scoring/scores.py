"""The scoring rule for tuners. docs/leaderboard.md gives its reasons."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...benchmarks.runner.entries import Entry
from ...benchmarks.runner.results import tabulate
from ...benchmarks.suites import Cell, Suite
from .statistics import Floats, are_tied, interval, resampled_means, run_mean

TARGET_REGRET = 0.01
_HALF_CENT_EUR = 0.005


@dataclass(frozen=True, eq=False)
class TunerRuns:
    """One tuner's runs. Arrays are indexed by cell and seed, and the curves then by evaluation."""

    name: str
    best_eur: Floats
    """The best feasible bill so far: infinite until there is one, and throughout a lost run."""
    violation: Floats
    tuner_seconds: Floats
    lost: Floats
    reference_eur: Floats
    baseline_eur: Floats
    """This and the reference are indexed by cell alone."""

    @property
    def paid_eur(self) -> Floats:
        """A household keeps the baseline controller until the tuner has something feasible and cheaper."""
        return np.minimum(self.best_eur, self.baseline_eur[:, None, None])

    @property
    def regret(self) -> Floats:
        """As a share of the reference bill; negative where a run beats it."""
        return self.paid_eur / self.reference_eur[:, None, None] - 1

    def on(self, cells: Sequence[int]) -> "TunerRuns":
        arrays = (value[list(cells)] for value in vars(self).values() if isinstance(value, np.ndarray))
        return TunerRuns(self.name, *arrays)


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


def tuner_runs(entry: Entry, suite: Suite, reference_eur: Floats, baseline_eur: Floats) -> TunerRuns:
    """An entry's runs as arrays. They come from its trials alone, not from the answers that it states."""
    results, cells = tabulate([entry]), {cell: index for index, cell in enumerate(suite.cells)}
    shape = (len(cells), suite.seeds)
    bills_eur = np.full((*shape, suite.budget), np.inf)
    violation, seconds, lost = np.zeros((3, *shape))
    trials, runs = results.trials, results.runs
    trial_at, run_at = (
        (
            np.array([cells[Cell(*pair)] for pair in zip(rows["contract"], rows["month"], strict=True)], int),
            rows["seed"].to_numpy(int),
        )
        for rows in (trials, runs)
    )
    feasible_eur = trials["bill_eur"].where(trials["feasible"], np.inf).to_numpy()
    bills_eur[(*trial_at, trials["evaluation"].to_numpy(int) - 1)] = feasible_eur
    np.add.at(violation, trial_at, trials["violation"].to_numpy())
    seconds[run_at], lost[run_at] = runs["tuner_seconds"], runs["error"].notna()
    bills_eur[lost > 0] = np.inf
    best_eur = np.minimum.accumulate(bills_eur, axis=-1)
    return TunerRuns(entry.name, best_eur, violation, seconds, lost, reference_eur, baseline_eur)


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


def _score(
    tuner: TunerRuns, rank: int, regret: float, ends: tuple[float, float], tied_with: tuple[str, ...]
) -> TunerScore:
    final_eur, reference_eur = tuner.best_eur[..., -1], tuner.reference_eur[:, None]
    on_target = (tuner.best_eur <= (1 + TARGET_REGRET) * reference_eur[..., None]).mean(axis=(0, 1))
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
    )
