"""The yardstick `hindsight`: a searched schedule for each month that scores the controllers."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from ....agents.episode import Outcome
from ....envs.core.arrays import Floats
from ....envs.core.errors import InputError
from ....envs.env import HeatPumpTariffEnv
from ...entries import HINDSIGHT, Entry, Record
from ...task import Evaluation, Task, reset_for
from ..base import Basis, Claim, Score
from ..jobs import Entrant, Job, stored_task
from .months import is_within_limits
from .rows import ControllerScore
from .unseen_years import UnseenYears, years_record
from .whole_homes import WholeHomeMonths


class Searched(UnseenYears):
    """The half of a protocol that stores each month's schedule, and checks a claim by replaying it."""

    @abstractmethod
    def search(self, job: Job, year: int) -> tuple[Outcome, str]:
        """The best schedule that is found for one month: its outcome, and the schedule as text."""

    @abstractmethod
    def replayed(self, task: Task, year: int, text: str) -> Outcome:
        """What a stored schedule gives. Text that is no schedule raises an InputError."""

    def header(self, entrant: Entrant) -> Record:
        return {"kind": "controller", "controller": {"agent": HINDSIGHT, "parameters": {}, "model": None}}

    def run(self, job: Job) -> Record:
        found = {year: self.search(job, year) for year in self.years(job)}
        record = years_record({year: outcome for year, (outcome, _) in found.items()}, job.task.objective)
        return record | {"years": [one | {"schedule": found[one["year"]][1]} for one in record["years"]]}

    def simulate(self, task: Task, claims: Sequence[Claim]) -> list[Evaluation]:
        def evaluation(claim: Claim) -> Evaluation:
            try:
                outcome = self.replayed(task, cast(int, claim.year), str(claim.figures.get("schedule")))
            except InputError as error:
                return Evaluation({}, None, f"its schedule: {error}")
            return Evaluation({}, outcome, None, task.objective)

        return list(map(evaluation, claims))

    def score(self, basis: Basis, entry: Entry) -> Score:
        score = super().score(basis, entry)
        return replace(score, row=replace(cast(ControllerScore, score.row), decision_s=None), is_ranked=False)


@dataclass(frozen=True)
class HindsightSearch(Searched):
    """The cheapest speeds of the heating that a search finds within the limits."""

    def search(self, job: Job, year: int) -> tuple[Outcome, str]:
        from ...hindsight import hindsight

        found = hindsight(_in_year(job.task, year), self._cheapest_speeds(job, year))
        return found.outcome, found.text

    def replayed(self, task: Task, year: int, text: str) -> Outcome:
        from ...hindsight import replay

        return replay(_in_year(task, year), text)

    def _cheapest_speeds(self, job: Job, year: int) -> list[Floats]:
        """The schedule of the cheapest rival that keeps the limits in that month, if there is one."""
        kept = [
            (month[job.suite.objective], entry, run)
            for entry in job.entrant.rivals
            for run in entry.runs
            for month in self.stated(run)
            if (run["contract"], month["year"]) == (job.cell.contract, year) and is_within_limits(month)
        ]
        if not kept:
            return []
        _, entry, run = min(kept, key=lambda rival: rival[0])
        task = stored_task(job.suite, entry, run)
        with task.open() as simulator:
            simulator.run(task.controller.with_parameters(run["parameters"]), year)
            return [cast(HeatPumpTariffEnv, simulator.env.unwrapped).trace().modulation]


@dataclass(frozen=True)
class WholeHomeHindsight(Searched, WholeHomeMonths):
    """The seven actions with the lowest score that a search finds. It starts from no rival's schedule."""

    def search(self, job: Job, year: int) -> tuple[Outcome, str]:
        from ...hindsight.whole_home import search

        seed, options = reset_for(year)
        found = search(HeatPumpTariffEnv(**job.task.env_arguments), seed=seed, options=options)
        return found.outcome, found.text

    def replayed(self, task: Task, year: int, text: str) -> Outcome:
        from ...hindsight.whole_home import replay

        seed, options = reset_for(year)
        return replay(HeatPumpTariffEnv(**task.env_arguments), text, seed=seed, options=options)


def _in_year(task: Task, year: int) -> Record:
    return {**task.env_arguments, "weather": f"year:{year}"}
