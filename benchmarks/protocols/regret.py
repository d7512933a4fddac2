"""The scoring rule for tuners: how soon they find a cheap setting within the limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ...envs.core.arrays import Floats
from ..cells import ProblemSet
from ..entries import Entry, Record
from ..tuner_names import parse_tuner
from .base import CONTROL, OURS, OUTSIDER, PLACES, Basis, Column, Row, Score, counted, listed, percent
from .own_month import InOwnMonth, feasible_eur, held_share

TARGET_REGRET = 0.01
TARGETS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)  # the regrets that `targets_reached` counts
# In a drawn home the baseline often breaks the limits, and may then cost less than the reference.
FALLBACK_REGRET = 0.5
_HALF_CENT_EUR = 0.005

CONTROLS = {
    "coordinate-search": "is told which parameter is the set point, and moves one parameter at a time",
    "set-point-search": "starts from a guess, and moves nothing but the set point",
    "random": "draws each setting at random",
    "fixed-guess": "always proposes the same setting",
    "defaults": "only chooses between the start and the agent's defaults",
    "shortlist": "races the start and seven fixed settings in three years",
}
# The methods that this package implements itself. penalty-bo runs on scikit-optimize, but with our penalty.
OUR_TUNERS = (
    "cross-year", "trust-region", "constrained-ei", "config", "config-plain", "config-published",
    "config-noisy", "penalty-bo",
)  # fmt: skip
OUTSIDERS = "optuna-gp", "optuna-tpe", "botorch", "cma-es", "cobyqa"


def tuner_role(entry: Entry) -> str:
    tuner = parse_tuner(entry.header["tuner"] or "")[0]
    return CONTROL if tuner in CONTROLS else OURS if tuner in OUR_TUNERS else OUTSIDER


@dataclass(frozen=True, kw_only=True)
class TunerScore(Row):
    """A row of the tuners' table. Regrets and savings are shares, so 0.01 is 1 %."""

    regret: float = 0.0
    regret_low: float = 0.0
    regret_high: float = 0.0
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
    tied_with: tuple[str, ...] = ()
    held_share: float | None = None
    """How often an answer keeps the limits in the suite's other years; None if the suite has none."""
    runs_at_reference: int = 0
    """The runs with a trial that is the very setting of the shipped reference."""

    def with_score(self, score: float, low: float, high: float) -> Self:
        return replace(self, regret=score, regret_low=low, regret_high=high)

    @property
    def marks(self) -> list[str]:
        return super().marks + ["flagged"] * bool(self.runs_at_reference)

    @property
    def flags(self) -> list[str]:
        return [
            f"{self.name} is flagged: in {self.runs_at_reference} of its {self.runs} runs a trial equals the "
            "shipped reference, which a search is most unlikely to hit."
        ] * bool(self.runs_at_reference)

    @property
    def caveats(self) -> list[str]:
        lost = f"{self.name} lost {self.lost_runs} of its {self.runs} runs to errors."
        return self.flags + [lost] * bool(self.lost_runs)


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

    def convergence(self) -> Floats:
        """After each evaluation: the lower quartile of regret, the `run_mean`, and the upper quartile."""
        regret = self.regret.reshape(-1, self.regret.shape[-1]).T
        low, high = np.quantile(regret, [0.25, 0.75], axis=-1)
        return np.stack([low, run_mean(regret, self.lost.ravel()), high])

    def targets_reached(self) -> Floats:
        """After each evaluation: the share of all pairs of a run and one of `TARGETS` that are reached."""
        regret = self.best_eur / self.reference_eur[:, None, None] - 1
        return np.asarray((regret[..., None] <= np.array(TARGETS)).mean(axis=(0, 1, 3)))

    def score(self, runs_at_reference: int = 0) -> Score:
        """The `run_mean` of the regret, averaged over the budget."""
        final_eur, reference_eur = self.best_eur[..., -1], self.reference_eur[:, None]
        on_target = (self.best_eur <= (1 + TARGET_REGRET) * reference_eur[..., None]).mean(axis=(0, 1))
        held = np.empty(0) if self.held is None else self.held[~np.isnan(self.held)]
        row = TunerScore(
            name=self.name,
            final_regret=float(run_mean(self.regret[..., -1].ravel(), self.lost.ravel())),
            feasible_share=float((final_eur < math.inf).mean()),
            saving_vs_baseline=float((1 - self.paid_eur[..., -1] / self.baseline_eur[:, None]).mean()),
            evaluations_to_target=int(np.argmax(on_target >= 0.5)) + 1 if on_target[-1] >= 0.5 else None,
            target_share=float(on_target[-1]),
            violation_pmv=float(self.violation.mean()),
            tuner_seconds=float(self.tuner_seconds.mean()),
            runs=final_eur.size,
            lost_runs=int(self.lost.sum()),
            runs_below_reference=int((final_eur < reference_eur - _HALF_CENT_EUR).sum()),
            held_share=float(held.mean()) if held.size else None,
            runs_at_reference=runs_at_reference,
        )
        return Score(self.regret.mean(axis=-1), row, run_mean, (self.lost,), lost=row.lost_runs, curves=self)


def interquartile_mean(values: Floats) -> Floats:
    """The mean of the middle half along the last axis. A value that straddles a quartile counts in part."""
    count = values.shape[-1]
    weights = np.diff(np.clip(np.arange(count + 1), count / 4, 3 * count / 4))
    return np.asarray((np.sort(values, axis=-1) * weights).sum(axis=-1) / weights.sum())


def run_mean(values: Floats, lost: Floats) -> Floats:
    """The interquartile mean (Agarwal et al., arXiv 2108.13264), plus each lost run's excess over it in full.

    The interquartile mean alone ignores the worst quarter, so an entry could lose those runs for free.
    """
    middle = interquartile_mean(values)
    if not lost.any():
        return middle
    return np.asarray(middle + (lost * np.maximum(values - middle[..., None], 0)).mean(axis=-1))


def _columns(fallback: str, *middle: Column) -> tuple[Column, ...]:
    return (
        Column(
            "Regret\n%", "regret",
            "How far the lowest cost so far lies above the best one known, averaged over all evaluations. "
            f"Lower is better. Only settings within the limits count, and {fallback}. The figure is the mean "
            "of the middle half of the runs, and a run that was lost to an error counts in full.", scale=100,
        ),
        Column(
            "95 %\ninterval", "regret_low", "How far the regret might move with other problems and seeds.",
            scale=100, to="regret_high",
        ),
        PLACES,
        Column("Final\n%", "final_regret", "The regret after the last evaluation.", scale=100),
        Column(
            "Feasible\n%", "feasible_share", "The share of runs that found a setting within the limits.",
            ".0f", 100,
        ),
        *middle,
        Column(
            "Violation\n|PMV|", "violation_pmv",
            "The discomfort that the search caused: how far its evaluations exceeded the comfort limits, "
            "summed over a run. PMV is a comfort scale on which 0 is neutral, -1 slightly cool and 1 "
            "slightly warm.",
        ),
        Column(
            "Own\ntime s", "tuner_seconds",
            "The CPU time that the tuner itself took in a run, on the machine that made the entry.",
        ),
    )  # fmt: skip


@dataclass(frozen=True)
class Regret(InOwnMonth):
    """A cell is one contract in one month, in BOPTEST's house.

    An evaluation simulates that month with one setting of the controller, and a tuner seeks the lowest bill.
    """

    columns: ClassVar[tuple[Column, ...]] = _columns(
        "a run pays the baseline controller's bill until it finds a cheaper one",
        Column(
            "Saving\n%", "saving_vs_baseline",
            "How much lower a run's final bill is than the baseline controller's, averaged over the runs.",
            ".1f", 100,
        ),
        Column(
            "To\n1 %", "evaluations_to_target",
            "The number of evaluations until half of the runs are within 1 % of the best bill known. A dash "
            "means that they never are.", "d",
        ),
    )  # fmt: skip

    def fallback_eur(self, reference: Record) -> float:
        """What a run pays until it has something cheaper within the limits."""
        return float(reference["baseline_eur"])

    def score(self, basis: Basis, entry: Entry) -> Score:
        """From the trials alone, and not from the answers that the entry states."""
        references, box = list(map(basis.reference, basis.cells)), entry.header["box"]
        shape, limits = (len(basis.cells), basis.seeds), len(basis.suite.task(basis.cells[0]).limits)
        costs_eur = np.full((*shape, basis.suite.budget), np.inf)
        violation, seconds, lost, held, at_reference = np.zeros((5, *shape))
        for cell, runs in enumerate(basis.runs(entry)):
            best_known = [references[cell]["parameters"][name] for name in box]
            for run in runs:
                at, figures = (cell, run["seed"]), [row[len(box) :] for row in run["trials"]]
                seconds[at], lost[at], held[at] = (
                    run["tuner_seconds"],
                    run["error"] is not None,
                    held_share(run),
                )
                violation[at] = sum(max(value, 0.0) for row in figures for value in row[1 : 1 + limits])
                at_reference[at] = any(row[: len(box)] == best_known for row in run["trials"])
                if not lost[at]:
                    costs_eur[at][: len(figures)] = list(map(feasible_eur, figures))
        best_eur = np.minimum.accumulate(costs_eur, axis=-1)
        held[np.isinf(best_eur[..., -1])] = math.nan
        known_eur = [
            (one["reference_eur"], one["baseline_eur"], self.fallback_eur(one)) for one in references
        ]
        reference_eur, baseline_eur, fallback_eur = np.array(known_eur).T
        return TunerRuns(
            entry.name, best_eur, violation, seconds, lost, reference_eur, baseline_eur, fallback_eur, held
        ).score(int(at_reference.sum()))

    def role(self, entry: Entry) -> str:
        return tuner_role(entry)

    def headlines(self, basis: Basis, rows: Sequence[TunerScore]) -> Iterator[str]:
        best = {row.role: row for row in reversed(rows)}
        tuner = next((row for row in rows if row.role in (OURS, OUTSIDER)), None)
        if tuner and (control := best.get(CONTROL)):
            is_beaten = tuner.regret < control.regret and control.name not in tuner.tied_with
            yield _contest("Controls aside, the best tuner", tuner, "the best control", control) + (
                " So these runs do not show that a clever search beats a simple one."
            ) * (not is_beaten)
        if OURS in best and OUTSIDER in best:
            ours, theirs = best[OURS], best[OUTSIDER]
            entered = [name for name in OUTSIDERS if basis.shipped(name)]
            untuned = [name for name in entered if not basis.shipped(f"{name}-tuned")]
            yield _contest("Our best tuner", ours, "the best outsider", theirs) + (
                f" The outsider{'s' * (len(untuned) > 1)} {listed(untuned)} also ran, "
                "but did not get the same start and choice of settings."
            ) * (0 < len(untuned) < len(entered))
            # An entry with fewer seeds is not among the rows, and may be the stronger outsider.
            for entry in filter(None, (basis.shipped(f"{name}-tuned") for name in entered)):
                if (seeds := entry.header["seeds"]) < basis.seeds:
                    yield (
                        f"That leaves out the outsider {entry.name}, which ran with only "
                        f"{counted(seeds, 'seed')}. See the table for that part."
                    )

    def notes(self, basis: Basis, rows: Sequence[TunerScore]) -> Iterator[str]:
        tuners = [row for row in rows if row.role in (OURS, OUTSIDER)]
        for row in rows:
            if row.role == CONTROL and row.name in CONTROLS:
                apart = [one.regret > row.regret for one in tuners if one.name not in row.tied_with]
                yield (
                    f"{row.name} is a control that {CONTROLS[row.name]}. It clearly beats {sum(apart)} of "
                    f"{counted(len(tuners), 'shipped tuner')}, and clearly loses to {apart.count(False)}."
                )
        # A win over the outsiders counts only for those that have run.
        if tuners and (absent := [name for name in OUTSIDERS if not basis.shipped(name)]):
            yield f"These outsiders have no entry on this suite: {listed(absent)}."
        if below := sum(row.runs_below_reference for row in rows):
            runs = counted(sum(row.runs for row in rows), "run")
            yield f"{below:,} of {runs} beat the best cost known, so their final regret is negative."


@dataclass(frozen=True)
class HomeRegret(Regret):
    """The same in drawn homes, where the fallback is a multiple of the reference."""

    columns: ClassVar[tuple[Column, ...]] = _columns(
        f"until a run has a good one its regret is {100 * FALLBACK_REGRET:.0f} %",
        Column(
            "Within\n1 %", "target_share",
            "The share of runs, in %, that end within 1 % of the best cost known.", ".0f", 100,
        ),
        Column(
            "Holds\n%", "held_share",
            "How often a run's answer also stays within the limits in five other years of weather, prices "
            "and noise. This does not count for the rank.", ".0f", 100,
        ),
    )  # fmt: skip

    def fallback_eur(self, reference: Record) -> float:
        return (1 + FALLBACK_REGRET) * float(reference["reference_eur"])

    def introduction(self, suite: ProblemSet) -> str:
        return (
            "Each home has its own house, heat pump, household, contract and winter month. A tuner sets the "
            f"{len(suite.task(suite.cells[0]).box)} parameters of {suite.controller.agent} for the lowest "
            "cost of heating within the home's limits on comfort and on starts. An evaluation simulates the "
            "month with one setting."
        )


def _contest(title: str, row: TunerScore, other_title: str, other: TunerScore) -> str:
    verdict = "beats" if row.regret < other.regret else "loses to"
    return (
        f"{title}, {row.name}, {'cannot be told from' if other.name in row.tied_with else verdict} "
        f"{other_title}, {other.name}, with a regret of {percent(row.regret)} against "
        f"{percent(other.regret)}."
    )
