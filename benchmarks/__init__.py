"""Tuning tasks, suites, the runner, result files and contract advice."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .task import Evaluation, Task
from .tuning import Run, tune

if TYPE_CHECKING:
    from .evaluation import evaluate
    from .references import load_references
    from .results import Results, load_results
    from .runner import run_benchmark
    from .suites import SUITES, Suite

__all__ = [
    "SUITES",
    "Evaluation",
    "Results",
    "Run",
    "Suite",
    "Task",
    "evaluate",
    "load_references",
    "load_results",
    "run_benchmark",
    "tune",
]

# On first use, as most of them bring pandas.
_MODULES = {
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
