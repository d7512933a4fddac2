"""Tuning tasks, suites, the runner, result files and contract advice."""

from .task import Evaluation, Task
from .tuning import Run, tune

__all__ = ["Evaluation", "Run", "Task", "tune"]
