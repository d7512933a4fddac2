"""Controls: tuners without a model. What they reach on a benchmark is what a method there must beat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .base import Array, Tuner
from .built_in import BuiltIn, untried
from .minimizer import Function, Minimizer
from .ranges import Box, checked_point
from .validation import Count, Done, Positive, Share, TunerError

# Measured on development homes. Over the whole range of `t_occupied`, which is 5 K:
_SLOPE = 1.15  # the comfort limit's excess falls by this much, in PMV
_PRICE = 0.63  # and the cost rises by this share of itself
# The same for each kelvin of `margin_k`, in whole homes, where much of the cost is the devices'.
_SLOPE_PER_K, _PRICE_PER_K = 0.23, 0.07

_AIM = 0.001  # how far inside the comfort limit a set point is put
_MOST_TRIES, _TRIES_AFTER_A_MOVE = 8, 2
_WORTH_SETTLING = 0.005  # the share of the cost that a run of moves must promise
_TRUSTED_SHIFT = 0.02  # the largest correction of the set point that goes unchecked, as a share of 5 K
_LOSS_WEIGHT = 0.2  # a loss shows that a parameter matters too, but promises less than a gain
_SMALLEST_STEP = 0.002
# The directions that gained most for `home-manager` in development homes, the best first.
_FIRST_MOVES = {
    "storage_value": 1, "comfort_weight": -1, "solar_discount": 1, "water_c": -1, "car_early_h": -1,
    "speed_weight": 1, "water_speed": -1, "price_contrast": 1, "reserve_kw": 1, "start_speed": -1,
    "water_share": -1, "battery_reserve_kwh": -1, "stop_share": -1, "cap_kw": 1, "min_run_steps": 1,
    "water_floor_c": -1,
}  # fmt: skip


class RandomSearch(Tuner):
    """Draws each point uniformly from the box. A draw of whole numbers that were tried moves next door."""

    def ask(self) -> dict[str, float]:
        return untried(self, self.from_unit(self.generator().random(len(self.box))))


class FixedGuess(Tuner):
    """Always proposes the same point. A benchmark on which it ranks well does not measure tuning.

    Args:
        point: A value for each parameter. `tune` and the benchmark pass the task's `guess` if this is left
            out. With neither, it is the middle of the box.
        shortlist: Changes to that point, such as `[{"water_c": 45}, {"cap_kw": 4}]`. It then proposes each
            changed point once, and stops.
    """

    uses_seed = False

    def __init__(
        self,
        box: Box,
        n_constraints: int = 0,
        seed: int = 0,
        *,
        point: Mapping[str, float] | None = None,
        shortlist: Sequence[Mapping[str, float]] = (),
    ) -> None:
        super().__init__(box, n_constraints, seed)
        middle = self.from_unit([0.5] * len(self.box))
        self._point = middle if point is None else checked_point(self.box, point)
        self._shortlist = [checked_point(self.box, one) for one in changed_points(self._point, shortlist)]

    def ask(self) -> dict[str, float]:
        if not self._shortlist:
            return dict(self._point)
        if (place := max(len(self.trials) - 1, 0)) >= len(self._shortlist):
            raise Done
        return dict(self._shortlist[place])


def changed_points(point: Mapping[str, float], shortlist: object) -> list[dict[str, float]]:
    if not (isinstance(shortlist, list | tuple) and all(isinstance(one, Mapping) for one in shortlist)):
        raise TunerError(f"shortlist must be a list of dicts with parameters to change, not {shortlist!r}.")
    return [{**point, **changes} for changes in shortlist]


@dataclass(eq=False, kw_only=True)
class SetPointSearch(BuiltIn, Minimizer):
    """Takes a guess, and finds the lowest set point that keeps the comfort limits. It changes nothing else.

    Unlike the other tuners, it is told which parameter is the set point, which constraints are about
    comfort, and that a warmer house costs more. Its secant steps end within ten evaluations.

    Args:
        point: The guess. `tune` and the benchmark pass the task's `guess` if this is left out. With neither,
            or with `middle`, it is the middle of the box.
        set_point: The parameter's name. None is `t_occupied` or `margin_k`, or else the first parameter.
        comfort_limits: How many of the first constraints a higher set point relaxes.
        middle: Start in the middle of the box, whatever the guess is.
    """

    uses_seed = False

    point: Mapping[str, float] | None = None
    set_point: str | None = None
    comfort_limits: Count = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        names = list(self.box)
        if self.set_point is None:
            self.set_point = next((name for name in ("t_occupied", "margin_k") if name in names), names[0])
        if self.set_point not in names:
            raise TunerError(f"set_point must be one of {', '.join(names)}, not {self.set_point!r}.")
        self._axis = names.index(self.set_point)
        self._slope, self._price = _SLOPE, _PRICE
        if self.set_point == "margin_k":
            low_k, high_k = self.box[self.set_point]
            self._slope, self._price = _SLOPE_PER_K * (high_k - low_k), _PRICE_PER_K * (high_k - low_k)
        self._start = np.full(len(names), 0.5)
        if self.point is not None:
            guess = self.to_unit(checked_point(self.box, self.point))
            self._start = self._start if self.middle else guess

    def minimize(self, f: Function, x0: Array) -> None:
        self._settled(f, self._start, _MOST_TRIES)

    def _settled(self, f: Function, x: Array, tries: int) -> Array:
        """Take secant steps on the set point, and return the point that came nearest to the limit."""
        tried, slope = [x], self._slope
        while not -2 * _AIM < (excess := self._excess(f, x)) <= 0 and len(tried) < tries:
            if (shift := self._shift(f, x, slope)) == 0 or np.isnan(shift):
                break
            tried.append(x := self._moved(x, self._axis, shift))
            # The response is rough, so two close points can suggest any slope.
            slope = float(np.clip((excess - self._excess(f, x)) / shift, self._slope / 2, self._slope * 2))
        return min(tried, key=lambda point: abs(self._shift(f, point)))

    def _excess(self, f: Function, x: Array) -> float:
        cost, constraints = f(x)
        return cost if np.isnan(cost) else float(constraints[: self.comfort_limits].max(initial=-np.inf))

    def _shift(self, f: Function, x: Array, slope: float | None = None) -> float:
        """The move of the set point that should put it on the comfort limit, as far as its range allows."""
        shift = (self._excess(f, x) + _AIM) / (slope or self._slope)
        return float(np.clip(shift, -x[self._axis], 1 - x[self._axis]))

    @staticmethod
    def _moved(x: Array, axis: int, step: float) -> Array:
        moved = x.copy()
        moved[axis] = np.clip(x[axis] + step, 0, 1)
        return moved


@dataclass(eq=False, kw_only=True)
class CoordinateSearch(SetPointSearch):
    """After `set-point-search`, moves one other parameter at a time, and corrects the set point each time.

    A move is judged by what it would cost with its set point back on the comfort limit, so it takes one
    evaluation. That correction goes into the next move. It is evaluated alone only if it is large, or once
    the moves promise half a percent. A parameter's step halves when neither direction gains, and each sweep
    begins with the parameters that mattered most in the one before. It takes that tuner's settings too.

    Args:
        step: The first step, as a share of each range.
        least_gain: The share of the cost that a move must gain, since a smaller gain may be the year's own.
            A parameter that changes the cost by less in both directions is left alone from then on.
    """

    step: Positive = 0.25
    least_gain: Share = 0.0

    def minimize(self, f: Function, x0: Array) -> None:
        x = self._settled(f, self._start, _MOST_TRIES // 2)
        merit = self._merit(f, x)
        settled_cost = merit[1]
        steps, least = self._first_steps(), self.least_gain * abs(float(np.nan_to_num(f(x)[0])))
        effects, trusted = dict.fromkeys(steps, 0.0), _TRUSTED_SHIFT * (_SLOPE / self._slope)
        while axes := [axis for axis, step in steps.items() if abs(step) >= _SMALLEST_STEP]:
            for axis in sorted(axes, key=lambda axis: -effects[axis]):
                effects[axis], change, needed = 0.0, 0.0, (merit[0], merit[1] - least)
                for step in steps[axis], -steps[axis]:
                    if (moved := self._moved(x, axis, step))[axis] == x[axis]:
                        continue
                    found = self._merit(f, moved)
                    change = max(change, abs(gain := merit[1] - found[1]))
                    effects[axis] = max(effects[axis], gain, -_LOSS_WEIGHT * gain)
                    is_promising = found[1] < settled_cost - _WORTH_SETTLING * abs(settled_cost)
                    if found < needed and (is_promising or abs(self._shift(f, moved)) > trusted):
                        moved = self._settled(f, moved, _TRIES_AFTER_A_MOVE)
                        violation, cost = _rank(*f(moved))
                        found = self._merit(f, moved)
                        settled_cost = settled_cost if violation else min(cost, settled_cost)
                    if found < needed:
                        x, merit = self._moved(moved, self._axis, self._shift(f, moved)), found
                        steps[axis] = step
                        break
                else:
                    steps[axis] = 0 if change < least else steps[axis] / 2
        self._settled(f, x, _MOST_TRIES)

    def _first_steps(self) -> dict[int, float]:
        """By axis, in the order of the first sweep."""
        names, known = list(self.box), _FIRST_MOVES if self.set_point == "margin_k" else {}
        order = dict.fromkeys(name for name in (*known, *names) if name in names and name != self.set_point)
        return {names.index(name): self.step * known.get(name, 1) for name in order}

    def _merit(self, f: Function, x: Array) -> tuple[float, float]:
        """The violation and the cost that are expected once the set point has been corrected."""
        (cost, constraints), shift = f(x), self._shift(f, x)
        relief = self._slope * shift * (np.arange(len(constraints)) < self.comfort_limits)
        return _rank(cost + self._price * shift * abs(cost), constraints - relief)


def _rank(cost: float, constraints: Array) -> tuple[float, float]:
    """Violation first, then cost. A failed evaluation comes last."""
    return (np.inf, np.inf) if np.isnan(cost) else (float(np.maximum(constraints, 0).sum()), cost)


TAKE_A_GUESS = FixedGuess, SetPointSearch, CoordinateSearch
"""The tuners whose `point` a run fills with the task's guess."""
