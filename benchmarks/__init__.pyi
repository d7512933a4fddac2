from .advice.by_month import advise
from .advice.household.advising import advise_household
from .advice.household.answer import HouseholdAdvice
from .advice.page.rendering import household_page
from .advice.ranking import Advice
from .problems import Problem, problem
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
    "Evaluation",
    "HouseholdAdvice",
    "Problem",
    "Results",
    "Run",
    "Suite",
    "Task",
    "advise",
    "advise_household",
    "evaluate",
    "household_page",
    "load_references",
    "load_results",
    "over_years",
    "problem",
    "recorded_problems",
    "run_benchmark",
    "tune",
]
