"""The scoring rule for tuners in whole homes: what their answers cost in years that they never saw."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ...agents.controller import AGENT_NAMES
from ...envs.core.arrays import Floats
from ..cells import Cell, ProblemSet
from ..entries import Entry, Record
from ..origin import digest
from ..task import Evaluation
from ..tuning import round_point
from .base import CONTROL, OURS, OUTSIDER, PLACES, Basis, Claim, Column, Protocol, Row, Score, counted, listed
from .jobs import Job, ending_record, four_digits
from .own_month import figures_of
from .regret import CONTROLS, tuner_role

_TO_BEAT = "coordinate-search", "shortlist", "defaults"
# The start, and an answer that has not changed, are simulated once in a process.
_known: dict[str, list[list[float]]] = {}
_MOST_KNOWN = 1000


@dataclass(frozen=True, kw_only=True)
class RecommendationScore(Row):
    """A row of the tuners' table in whole homes. Amounts are in EUR a month, as means over the homes."""

    score_eur: float
    """The mean of `scores_eur`, which ranks."""
    scores_eur: tuple[float, ...]
    """The score of the answer after each of `checkpoints`, which count simulated months."""
    checkpoints: tuple[int, ...]
    start_eur: float
    saving_eur: float = 0.0
    """`start_eur` minus `score_eur`. The next two are the ends of its interval."""
    saving_low_eur: float = 0.0
    saving_high_eur: float = 0.0
    final_saving_eur: float
    held_share: float
    """The share of the scored months in which all limits hold."""
    above_best_eur: float | None
    """What the last answer leaves above the best known; None where that is not known."""
    tuner_seconds: float
    seeds: int
    runs: int
    lost_runs: int
    disqualified_runs: int

    def with_score(self, score: float, low: float, high: float) -> Self:
        return replace(self, saving_eur=0 - score, saving_low_eur=0 - high, saving_high_eur=0 - low)

    @property
    def marks(self) -> list[str]:
        return super().marks + ["disqualified"] * bool(self.disqualified_runs)

    @property
    def flags(self) -> list[str]:
        return [
            f"{self.name} is disqualified: in {self.disqualified_runs} of its {self.runs} runs it simulated "
            "outside its budget."
        ] * bool(self.disqualified_runs)

    @property
    def caveats(self) -> list[str]:
        lost = self.lost_runs - self.disqualified_runs
        return self.flags + [f"{self.name} lost {lost} of its {self.runs} runs to errors."] * bool(lost)


@dataclass(frozen=True)
class Recommendations(Protocol):
    """A tuner's answers after a quarter, half and all of its budget, each simulated in the other years.

    A run's record has three `answers`, each null or a `point` with its `other_years`, and the run of seed 0
    has the same for the `start`. No score rests on the trials, so `training` keeps only each one's year and
    score.
    """

    pools_seeds: ClassVar[bool] = True
    columns: ClassVar[tuple[Column, ...]] = (
        Column(
            "Score\nEUR", "score_eur",
            "What a month costs with the tuner's answers, in years that it never saw, with a price on each "
            "broken limit. It is the mean of its three answers, and a missing one counts as the start. Lower "
            "is better.",
        ),
        Column("Saving\nEUR", "saving_eur", "How much lower that is than the score of the start, a month."),
        Column(
            "95 %\ninterval", "saving_low_eur", "How far that saving might move in other homes.",
            to="saving_high_eur",
        ),
        PLACES,
        Column("Final\nEUR", "final_saving_eur", "The saving of the last answer alone."),
        Column(
            "Left\nEUR", "above_best_eur",
            "How far the last answer lies above the best setting that a long search found. No rank depends "
            "on it.",
        ),
        Column(
            "Holds\n%", "held_share", "The share of the scored months in which all limits hold.", ".0f", 100
        ),
        Column("Seeds", "seeds", "The number of runs in each home.", "d"),
        Column(
            "Own\ntime s", "tuner_seconds",
            "The CPU time that the tuner itself took in a run, on the machine that made the entry.",
        ),
    )  # fmt: skip

    def run(self, job: Job) -> Record:
        counts = checkpoints(job.suite)
        run = job.tune(checkpoints=counts)
        points = [run.recommendations[count] for count in counts]
        record = ending_record(run) | {"training": list(map(_training_month, run.evaluations))}
        if run.own_episodes:
            points = [None] * len(points)
            error = f"Disqualified: it simulated {counted(run.own_episodes, 'episode')} outside its budget."
            record |= {"error": error, "disqualified": True}
        if job.seed == 0:
            record["start"] = _scored(job.suite, job.cell, _start(job.suite, job.cell))
        answers = [point and _scored(job.suite, job.cell, point) for point in points]
        return record | {"answers": answers, "parameters": points[-1] or {}}

    def claims(self, suite: ProblemSet, header: Record, run: Record) -> Iterator[Claim]:
        names = ["the start", *(f"its answer after {count}" for count in checkpoints(suite))]
        answers = [run.get("start"), *run.get("answers", ())]
        for at, (name, answer) in enumerate(zip(names, answers, strict=False)):
            if answer and answer not in answers[:at]:
                parameters = dict(zip(header["box"], answer["point"], strict=True))
                for year, numbers in zip(suite.other_years, answer["other_years"], strict=False):
                    yield Claim(f"{name} in year {year}", parameters, figures_of(numbers, "score_eur"), year)

    def misfit(self, suite: ProblemSet, entry: Entry) -> str | None:
        years = len(suite.other_years)
        for run in entry.runs:
            if len(answers := run.get("answers", ())) != 3 and (answers or not run["error"]):
                return "a run does not have three answers"
            if any(one and len(one["other_years"]) != years for one in (run.get("start"), *answers)):
                return "an answer lacks some of the scored years"
        return None

    def faults(self, suite: ProblemSet, entry: Entry, run: Record) -> Iterator[str]:
        start = list(_start(suite, Cell(run["contract"], run["month"])).values())
        if run.get("start") and run["start"]["point"] != start:
            yield "its start is not the suite's."
        if len(run.get("training", ())) > suite.budget:
            yield "it has more training months than the budget."

    def score(self, basis: Basis, entry: Entry) -> Score:
        """Each home's value is its mean over the seeds, less its start's: tests are paired over homes."""
        runs = replace(basis, seeds=min(basis.seeds, entry.header["seeds"])).runs(entry)
        homes = [_months(basis.suite, cell, own) for cell, own in zip(basis.cells, runs, strict=True)]
        start, answers = (np.array(part) for part in zip(*homes, strict=True))
        start_eur, scores_eur = start[..., 0].mean(axis=1), answers[..., 0].mean(axis=(1, 3))
        final_eur, every = float(scores_eur[:, -1].mean()), [run for own in runs for run in own]
        best_eur = [
            basis.references[cell]["reference_eur"] for cell in basis.cells if cell in basis.references
        ]
        row = RecommendationScore(
            score_eur=float(scores_eur.mean()),
            scores_eur=tuple(scores_eur.mean(axis=0).tolist()),
            checkpoints=checkpoints(basis.suite),
            start_eur=float(start_eur.mean()),
            final_saving_eur=float(start_eur.mean() - final_eur),
            held_share=float(answers[..., 1].mean()),
            above_best_eur=final_eur - float(np.mean(best_eur)) if len(best_eur) == len(homes) else None,
            tuner_seconds=float(np.mean([run["tuner_seconds"] for run in every])),
            seeds=len(runs[0]),
            runs=len(every),
            lost_runs=sum(run["error"] is not None for run in every),
            disqualified_runs=sum(bool(run.get("disqualified")) for run in every),
        )
        values = (answers[..., 0] - start[:, None, None, :, 0]).mean(axis=(1, 2, 3))[:, None]
        return Score(values, row, tier=bool(row.disqualified_runs), lost=row.lost_runs)

    def role(self, entry: Entry) -> str:
        return tuner_role(entry)

    def introduction(self, suite: ProblemSet) -> str:
        return (
            "Each home has its own house, heat pump, hot water, household, contract and month, and perhaps a "
            f"car and a battery. A tuner sets the {len(suite.task(suite.cells[0]).box)} parameters of "
            f"{suite.controller.agent}, always from the same cautious start. An evaluation simulates the "
            f"month in a training year of its choice. What it recommends after "
            f"{listed(list(map(str, checkpoints(suite))))} months is simulated in "
            f"{len(suite.other_years)} other years."
        )

    def headlines(self, basis: Basis, rows: Sequence[RecommendationScore]) -> Iterator[str]:
        if not (ours := next((row for row in rows if row.role == OURS), None)):
            return
        yield (
            f"Our best tuner, {ours.name}, saves {ours.saving_eur:.2f} EUR a month against the start, and "
            f"its answers keep all limits in {100 * ours.held_share:.0f} % of the months."
        )
        for control in (row for row in rows if row.role == CONTROL and row.name in _TO_BEAT):
            yield (
                f"In a paired test over homes, it {_verdict(ours, control)} the control {control.name}, "
                f"which saves {control.saving_eur:.2f} EUR."
            )
        verdicts: dict[str, list[str]] = {}
        for row in (row for row in rows if row.role == OUTSIDER):
            verdicts.setdefault(_verdict(ours, row), []).append(row.name)
        if verdicts:
            parts = [f"{verdict} {listed(names)}" for verdict, names in verdicts.items()]
            yield f"Of the outsiders, it {'; it '.join(parts)}."

    def notes(self, basis: Basis, rows: Sequence[RecommendationScore]) -> Iterator[str]:
        for row in rows:
            if row.role == CONTROL and row.name in CONTROLS:
                yield f"{row.name} is a control that {CONTROLS[row.name]}."


def checkpoints(suite: ProblemSet) -> tuple[int, ...]:
    """After how many months a tuner is asked for its answer."""
    return tuple(max(suite.budget // part, 1) for part in (4, 2, 1))


def _verdict(row: RecommendationScore, other: RecommendationScore) -> str:
    if other.name in row.tied_with:
        return "cannot be told from"
    return "beats" if row.score_eur < other.score_eur else "loses to"


def _start(suite: ProblemSet, cell: Cell) -> dict[str, float]:
    task = suite.task(cell)
    return round_point(task.box, suite.start(task, cell, 0), task.digits)


def _training_month(evaluation: Evaluation) -> list[float]:
    year, outcome = evaluation.training_year or 0, evaluation.outcome
    return [year] if outcome is None else [year, round(outcome.score_eur, 2)]


def _scored(suite: ProblemSet, cell: Cell, parameters: Mapping[str, float]) -> Record:
    """A point with its score and constraints in each of the other years. A month that fails has none."""
    task = suite.task(cell)
    key = digest(task, suite.other_years, parameters)
    if key not in _known or task.controller.agent not in AGENT_NAMES:
        with task.open() as simulator:
            outcomes = [simulator.evaluate(parameters, year).outcome for year in suite.other_years]
        if len(_known) >= _MOST_KNOWN:
            _known.clear()
        _known[key] = [
            [round(one.score_eur, 3), *map(four_digits, one.constraints)] if one else [] for one in outcomes
        ]
    return {"point": list(parameters.values()), "other_years": _known[key]}


def _months(suite: ProblemSet, cell: Cell, runs: Sequence[Record]) -> tuple[Floats, Floats]:
    """The start's months by year, and the answers' by seed, checkpoint and year: a score, and if it held."""
    # A run whose process died has no record of the start.
    stated = runs[0].get("start") or _scored(suite, cell, _start(suite, cell))
    start = [(year[0], max(year[1:]) <= 0) if year else (np.nan, False) for year in stated["other_years"]]

    def months(answer: Record | None) -> list[tuple[float, bool]]:
        pairs = zip((answer or stated)["other_years"], start, strict=True)
        return [
            (year[0], max(year[1:]) <= 0) if year else (start_eur, False) for year, (start_eur, _) in pairs
        ]

    return np.array(start), np.array([list(map(months, run.get("answers") or [None] * 3)) for run in runs])
