from .advice.by_month import advise
from .advice.household.advising import advise_household
from .advice.household.answer import HouseholdAdvice
from .advice.page.rendering import household_page
from .advice.ranking import Advice
from .problems import Problem, problem
from .protocols.base import Claim, Protocol, Score
from .protocols.jobs import Job, outcome_record
from .references.stored import load_references
from .runner.evaluation import evaluate
from .runner.results import Results, load_results
from .runner.running import run_benchmark
from .solver_problems import recorded_problems
from .suites import SUITES, Suite
from .task import Evaluation, Task
from .tuning import Run, tune
from .years import over_years

__all__ = [
    "SUITES",
    "Advice",
    "Claim",
    "Evaluation",
    "HouseholdAdvice",
    "Job",
    "Problem",
    "Protocol",
    "Results",
    "Run",
    "Score",
    "Suite",
    "Task",
    "advise",
    "advise_household",
    "evaluate",
    "household_page",
    "load_references",
    "load_results",
    "outcome_record",
    "over_years",
    "problem",
    "recorded_problems",
    "run_benchmark",
    "tune",
]
