"""What the built-in tuners share: settings that are declared once, one opening, and no repeated point."""

from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from .base import Trial, Tuner
from .ranges import Range
from .validation import Done, Flag


@dataclass(eq=False)
class BuiltIn(Tuner):
    """A tuner whose settings are keyword-only fields, each with its check in its annotation."""

    box: dict[str, Range]
    n_constraints: int = 0
    seed: int = 0
    _: KW_ONLY
    middle: Flag = False
    """Try the middle of the box second. That guess pays if the ranges were set around good values."""

    def __post_init__(self) -> None:
        super().__init__(self.box, self.n_constraints, self.seed)
        check_settings(self)


def check_settings(settings: Any) -> None:
    """Pass each field of a dataclass through the checks in its annotation."""
    for setting in fields(settings):
        for check in getattr(setting.type, "__metadata__", ()):
            setattr(settings, setting.name, check(setting.name, getattr(settings, setting.name)))


class Proposer(BuiltIn):
    """A built-in tuner that proposes one point at a time."""

    def ask(self) -> dict[str, float]:
        opens = self.middle and len(self.trials) == 1
        return untried(self, self.from_unit([0.5] * len(self.box)) if opens else self._propose())

    @abstractmethod
    def _propose(self) -> dict[str, float]:
        """The method's own next point."""


def untried(tuner: Tuner, point: dict[str, float], trials: Sequence[Trial] | None = None) -> dict[str, float]:
    """The point, or if it was tried, the fewest steps of whole numbers away from it that were not.

    Tried means among `trials`, or else among all of the tuner's.

    Raises:
        Done: The box holds only whole numbers, and all its points were tried.
    """
    ranges = list(tuner.box.values())
    is_whole = [bool(ends.beside(ends[0])) for ends in ranges]
    if not any(is_whole):
        return point
    trials = tuner.trials if trials is None else trials
    if not all(is_whole):  # only a trial with the same continuous values can be met, and long runs have many
        name = list(tuner.box)[is_whole.index(False)]
        trials = [trial for trial in trials if trial.parameters[name] == point[name]]
    tried = {
        tuple(tuner.box[name].nearest(value) for name, value in trial.parameters.items()) for trial in trials
    }
    queue = deque([tuple(point.values())])
    seen = set(queue)
    while queue:
        if (values := queue.popleft()) not in tried:
            return dict(zip(tuner.box, values, strict=True))
        for axis, ends in enumerate(ranges):
            steps = [(*values[:axis], other, *values[axis + 1 :]) for other in ends.beside(values[axis])]
            queue.extend(step for step in steps if step not in seen)
            seen.update(steps)
    if all(is_whole):
        raise Done("Every point of the box has been tried.")
    rng = tuner.generator()
    while tuple((point := tuner.from_unit(rng.random(len(ranges)))).values()) in tried:
        pass
    return point
