"""Which of a controller's parameters move the bill and the comfort."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..envs.core.errors import InputError
from .task import Task

BASE_POINTS, LEVELS = 6, 3


@dataclass(frozen=True)
class Effect:
    """What a parameter does across its range, averaged over random settings of the others."""

    parameter: str
    bill_span_eur: float
    """The task's objective at the dearest level, minus that at the cheapest."""
    bill_change_eur: float
    """The bill at the high end minus that at the low end."""
    pmv_p80_span: float
    pmv_p80_change: float


def sensitivity(task: Task, seed: int = 0, on_evaluation: Callable[[], None] | None = None) -> list[Effect]:
    """Sweep one parameter at a time from several base points. The largest effect on the bill is first."""
    rng, box, effects = np.random.default_rng([seed, 1]), task.box, []
    bases = [{name: ends.from_unit(rng.random()) for name, ends in box.items()} for _ in range(BASE_POINTS)]
    with task.open() as simulator:
        for name, ends in box.items():
            results = np.zeros((BASE_POINTS, LEVELS, 2))
            for row, base in enumerate(bases):
                for column, level in enumerate(map(ends.from_unit, np.linspace(0, 1, LEVELS).tolist())):
                    evaluation = simulator.evaluate(base | {name: level})
                    if evaluation.outcome is None:
                        raise InputError(f"The sweep failed at {evaluation.parameters}: {evaluation.error}")
                    results[row, column] = evaluation.trial.objective, evaluation.outcome.pmv_p80
                    if on_evaluation:
                        on_evaluation()
            spans = np.ptp(results, axis=1).mean(axis=0).tolist()
            changes = (results[:, -1] - results[:, 0]).mean(axis=0).tolist()
            effects.append(Effect(name, spans[0], changes[0], spans[1], changes[1]))
    return sorted(effects, key=lambda effect: -effect.bill_span_eur)
