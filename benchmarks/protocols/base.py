"""What a scoring rule is: it runs an entrant on a problem, lists the claims to check, and scores entries."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

from numpy.typing import ArrayLike

from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError
from ..cells import Cell, ProblemSet
from ..entries import Entry, Record, run_key
from ..task import Evaluation, Task
from .jobs import Entrant, Job

CONTROL, OURS, OUTSIDER = "control", "ours", "outsider"


class Claim(NamedTuple):
    """One simulated month that a run's record states."""

    what: str
    """What a fault's sentence calls it."""
    parameters: Mapping[str, Any]
    figures: Record
    """Fields of the outcome, with its `constraints`. Empty for an episode that is said to have failed."""
    year: int | None = None
    """If it is not the cell's own."""
    is_scored: bool = True
    """Whether it moves a score. Half of a sample is drawn from those that do."""


@dataclass(frozen=True, kw_only=True)
class Row:
    """An entry's line in a table. A subclass adds the figures, and the board fills in these fields."""

    rank: int = 0
    """Entries that share a rank are all tied with each other. It is 0 for an entry that is not ranked."""
    name: str = ""
    tied_with: tuple[str, ...] = ()
    best_place: int = 0
    """1 more than the number of entries that clearly beat it."""
    worst_place: int = 0
    role: str = ""
    """For a shipped entry: "control", "ours" or "outsider"."""

    def with_score(self, score: float, low: float, high: float) -> Self:
        """The row with its score and the ends of that score's interval."""
        return self

    @property
    def marks(self) -> list[str]:
        """What stands in brackets after the name."""
        return [CONTROL] * (self.role == CONTROL)

    @property
    def flags(self) -> list[str]:
        """Sentences on what looks like a breach of the rules, but does not prove one."""
        return []

    @property
    def caveats(self) -> list[str]:
        """Sentences on what the figures leave out."""
        return self.flags


@dataclass(frozen=True, kw_only=True)
class PlainRow(Row):
    """A row with the score and its interval."""

    score: float = 0.0
    score_low: float = 0.0
    score_high: float = 0.0

    def with_score(self, score: float, low: float, high: float) -> Self:
        return replace(self, score=score, score_low=low, score_high=high)


class Column(NamedTuple):
    """A column of a table: it shows a row's `field`, times `scale`, in the format `form`."""

    heading: str
    field: str
    meaning: str = ""
    form: str = ".2f"
    scale: float = 1
    to: str = ""
    """The field with a range's other end. An entry that is not ranked shows no range."""
    of: str = ""
    """The field with the total that the figure is a part of."""

    def text(self, row: Row) -> str:
        values = [getattr(row, name) for name in (self.field, self.to or self.of) if name]
        if None in values or (self.to and not row.rank):
            return "-"
        if isinstance(values[0], bool):
            return "yes" if values[0] else "no"
        texts = [format(self.scale * value, self.form) for value in values]
        return " of ".join(texts) if self.of else " to ".join(dict.fromkeys(texts))


PLACES = Column(
    "Possible\nplaces", "best_place",
    "The places that chance leaves open: below all entries that clearly beat it, and above all that it "
    "clearly beats. The test allows for the number of pairs in the table. Entries that share a rank, which "
    "is marked with =, cannot be told apart.", "d", to="worst_place",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Score:
    """What a protocol makes of an entry. From it the board finds the rank, the interval and the ties.

    Args:
        values: A list for each cell, with a number for each of its runs. Lower is better.
        row: The figures that the protocol's columns show.
        summary: Makes the score from the values of all runs and from `beside`, along their last axis.
        beside: Further arrays of the shape of `values`, which are resampled with it.
        tier: An entry in a lower tier comes first, whatever the scores are.
        lost: The number of lost runs. An entry shares no rank with one that lost fewer.
        is_ranked: False for a yardstick, which is shown above the others.
        curves: The regret after each evaluation, for the board's plots.
    """

    values: ArrayLike
    row: Row = PlainRow()
    summary: Callable[..., Floats] = lambda values: values.mean(axis=-1)
    beside: tuple[Floats, ...] = ()
    tier: float = 0
    lost: int = 0
    is_ranked: bool = True
    curves: Any = None


@dataclass(frozen=True, eq=False)
class Basis:
    """What one table is scored on. Only frozen data is offered, so that no newcomer moves another's score."""

    suite: ProblemSet
    cells: tuple[Cell, ...]
    seeds: int
    references: Mapping[Cell, Record]
    """The rows of `load_references`. A private suite has none."""
    shipped: Callable[[str], Entry | None]
    """The suite's shipped entry of this name."""
    years: int | None = None
    """If only so many of the first scored years count."""

    def runs(self, entry: Entry) -> list[list[Record]]:
        """The entry's records: a list for each of the cells, with one for each seed."""
        runs = {run_key(run): run for run in entry.runs}
        return [[runs[*cell, seed] for seed in range(self.seeds)] for cell in self.cells]

    def reference(self, cell: Cell) -> Record:
        """The cell's row of `load_references`."""
        if cell not in self.references:
            raise InputError(
                f"{self.suite.name} has no reference bills, which the usual protocols score against. "
                "Give it a protocol of your own, or read its results with load_results."
            )
        return self.references[cell]


class Protocol(ABC):
    """A scoring rule. Write `run`, `claims` and `score`, and name it in a suite's `protocols`.

    Make it a frozen dataclass: its fields then belong to the suite's settings, so that runs with other
    values are never mixed. examples/own_protocol.py is a whole one.
    """

    columns: ClassVar[tuple[Column, ...]] = (
        Column("Score", "score", "The mean over the runs. Lower is better."),
        Column("95 %\ninterval", "score_low", "How far it might move in other runs.", to="score_high"),
        PLACES,
    )
    pools_seeds: ClassVar[bool] = False
    """Whether `score` gives one value for each cell, so that entries with fewer seeds are ranked too."""

    @abstractmethod
    def run(self, job: Job) -> Record:
        """Make one run, perhaps in another process, and give its record as plain data.

        Any key may be left out, and others may be added. `outcome` is an `outcome_record`, `parameters` the
        answer, and `error` says why the entrant lost the run. What is raised stops the whole benchmark.
        """

    @abstractmethod
    def claims(self, suite: ProblemSet, header: Record, run: Record) -> Iterable[Claim]:
        """The simulated months that a record states. Verifying and resuming simulate them again."""

    @abstractmethod
    def score(self, basis: Basis, entry: Entry) -> Score:
        """Score a finished entry on the cells and seeds of `basis`."""

    def header(self, entrant: Entrant) -> Record:
        """What the rule adds to an entry's header."""
        return {}

    def replay(self, job: Job, saved: Record) -> Record | None:
        """The keys of a record that can be made again without simulating, given the `saved` one's figures."""
        return None

    def simulate(self, task: Task, claims: Sequence[Claim]) -> list[Evaluation]:
        """What the months of one run's claims really give."""
        with task.open() as simulator:
            return [simulator.evaluate(claim.parameters, claim.year) for claim in claims]

    def most_years(self, suite: ProblemSet) -> int:
        """How many years score a run, if a slow entrant may run only the first of them."""
        return 1

    def misfit(self, suite: ProblemSet, entry: Entry) -> str | None:
        """What keeps an entry from being scored at all, such as years of its own choice."""
        return None

    def faults(self, suite: ProblemSet, entry: Entry, run: Record) -> Iterable[str]:
        """The rules that a built-in entry's run breaks, as far as that shows without simulating."""
        return ()

    def role(self, entry: Entry) -> str:
        """Whether a shipped entry is a control, ours or an outsider."""
        return ""

    def introduction(self, suite: ProblemSet) -> str:
        """The rule in a few sentences, for the board. By default, the class's docstring."""
        return " ".join((type(self).__doc__ or "").split())

    def headlines(self, basis: Basis, rows: Sequence[Any]) -> Iterable[str]:
        """What a ranked table shows above all. Each sentence is made from the rows, so none goes stale."""
        return ()

    def notes(self, basis: Basis, rows: Sequence[Any]) -> Iterable[str]:
        """What else the table shows."""
        return ()


def listed(names: Sequence[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    return f"{100 * share:.1f} %"
