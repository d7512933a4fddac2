"""Tuning tasks, suites, the runner, result files and contract advice."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .task import Evaluation, Task
from .tuning import Run, tune

if TYPE_CHECKING:
    from .advice import advise
    from .contract_ranking import Advice
    from .evaluation import evaluate
    from .references import load_references
    from .results import Results, load_results
    from .runner import run_benchmark
    from .suites import SUITES, Suite

__all__ = [
    "SUITES",
    "Advice",
    "Evaluation",
    "Results",
    "Run",
    "Suite",
    "Task",
    "advise",
    "evaluate",
    "load_references",
    "load_results",
    "run_benchmark",
    "tune",
]

# On first use, as most of them bring pandas.
_MODULES = {
    "advise": "advice",
    "Advice": "contract_ranking",
    "evaluate": "evaluation",
    "load_references": "references",
    "Results": "results",
    "load_results": "results",
    "run_benchmark": "runner",
    "SUITES": "suites",
    "Suite": "suites",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
