"""A parameter's range, which may be logarithmic or hold whole numbers only, and the box made of ranges."""

import math
from collections.abc import Mapping
from typing import Any, Self

from .validation import TunerError, number

Box = Mapping[str, tuple[Any, ...]]
"""For each name, `(low, high)`, then "log", "whole", both or neither."""

_MARKS = ("log", "whole")
_ROUNDING = 1e-6  # a few steps of a float32, as a share of the larger end


class Range(tuple[float, float]):
    """A checked range. It is the pair `(low, high)`, and carries its marks as attributes."""

    log = whole = False

    @classmethod
    def of(cls, name: str, ends: Any) -> Self:
        """The range of the parameter `name`, from a box's entry."""
        if isinstance(ends, cls):
            return ends
        try:
            low, high, *marks = ends
            made = cls((number(name, low), number(name, high)))
            known = all(mark in _MARKS for mark in marks)
        except (TypeError, ValueError):
            known = False
        if not known:
            raise TunerError(
                f'The range of {name!r} must be two numbers, (low, high), which "log" or "whole" may follow, '
                f"not {ends!r}."
            )
        (low, high), made.log, made.whole = made, "log" in marks, "whole" in marks
        if not 0 < high - low < math.inf:
            raise TunerError(
                f"The range of {name!r} must be finite with low < high, not {ends!r}. "
                "To hold a parameter fixed, leave it out of the box."
            )
        if made.log and low <= 0:
            raise TunerError(f"The range of {name!r} is logarithmic, so it must lie above 0, not {ends!r}.")
        if made.whole and not (low.is_integer() and high.is_integer()):
            raise TunerError(f"{name!r} is a whole number, so its range needs whole ends, not {ends!r}.")
        return made

    def nearest(self, value: float) -> float:
        """The allowed value that is nearest to this one: an int, if the range is of whole numbers."""
        value = min(max(value, self[0]), self[1])
        return round(value) if self.whole and math.isfinite(value) else value

    def beside(self, value: float) -> list[float]:
        """The allowed values next to this allowed one. A continuous range has none."""
        return [other for other in (value - 1, value + 1) if self.whole and self[0] <= other <= self[1]]

    def gap(self, share: float) -> float:
        """The share of the range between the allowed values at this share of it. 0 if it is continuous."""
        value = self.from_unit(share)
        return max((abs(self.to_unit(one) - self.to_unit(value)) for one in self.beside(value)), default=0)

    def around(self, value: float, reach: float) -> Self:
        """The part within `reach` of this allowed value, as a share of the range, and its neighbours."""
        share = self.to_unit(value)
        values = [value, self.from_unit(share - reach), self.from_unit(share + reach), *self.beside(value)]
        part = type(self)((float(min(values)), float(max(values))))
        part.log, part.whole = self.log, self.whole
        return part

    def to_unit(self, value: float) -> float:
        low, high = self._scaled_ends()
        return ((math.log(value) if self.log else value) - low) / (high - low)

    def from_unit(self, share: float) -> float:
        low, high = self._scaled_ends()
        if share <= 0 or share >= 1:
            return self.nearest(self[1] if share >= 1 else self[0])
        value = (1 - share) * low + share * high
        return self.nearest(math.exp(value) if self.log else value)

    def _scaled_ends(self) -> tuple[float, float]:
        # Half a step beyond each end gives the first and the last whole number their full share.
        low, high = (self[0] - 0.5, self[1] + 0.5) if self.whole else self
        return (math.log(low), math.log(high)) if self.log else (low, high)


class _Log10OfWhole(Range):
    """Allows only the logarithms of whole numbers, so that a tuner can tell which points are the same."""

    def nearest(self, value: float) -> float:
        return value if math.isnan(value) else math.log10(round(10 ** super().nearest(value)))

    def beside(self, value: float) -> list[float]:
        others = (math.log10(whole) for step in (-1, 1) if (whole := round(10**value) + step))
        return [other for other in others if self[0] <= other <= self[1]]


def checked_box(box: Box) -> dict[str, Range]:
    if not isinstance(box, Mapping) or not box or not all(isinstance(name, str) for name in box):
        raise TunerError(f"The box must map one or more names to ranges, like {{'x': (0, 1)}}, not {box!r}.")
    return {name: Range.of(name, ends) for name, ends in box.items()}


def checked_point(box: Box, parameters: Mapping[str, float]) -> dict[str, float]:
    """The point as plain numbers in the box's order. A value a rounding error outside is clipped."""
    if not isinstance(parameters, Mapping) or set(parameters) != set(box):
        raise TunerError(f"A point must map exactly the names {list(box)} to numbers, not {parameters!r}.")
    point = {}
    for name, entry in box.items():
        low, high = ends = Range.of(name, entry)
        value = number(f"Parameter {name!r}", parameters[name])
        slack = _ROUNDING * max(abs(low), abs(high))
        if not low - (_ROUNDING * low if ends.log else slack) <= value <= high + slack:
            raise TunerError(f"Parameter {name!r} must lie between {low} and {high}, not at {value}.")
        value = min(max(value, low), high)
        point[name] = int(value) if ends.whole and value.is_integer() else value
    return point


class SearchSpace:
    """A box as an optimiser should see it: a logarithmic `weight` becomes a linear `log10_weight`.

    So an optimiser that knows only lows and highs searches on the right scale.
    """

    def __init__(self, box: Box) -> None:
        self._ranges = checked_box(box)
        self.box: dict[str, Range] = {}
        for name, ends in self._ranges.items():
            if ends.log:
                self.box[f"log10_{name}"] = (_Log10OfWhole if ends.whole else Range)(map(math.log10, ends))
            else:
                self.box[name] = ends
        if len(self.box) < len(box):
            raise TunerError(f"A logarithmic NAME is searched as log10_NAME, which is taken in {list(box)}.")

    def point(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """The point of `box` that stands for these parameters."""
        values = checked_point(self._ranges, parameters).values()
        return {
            name: math.log10(value) if ends.log else value
            for name, value, ends in zip(self.box, values, self._ranges.values(), strict=True)
        }

    def parameters(self, point: Mapping[str, float]) -> dict[str, float]:
        """The parameters at this point of `box`, with whole numbers rounded."""
        values = checked_point(self.box, point).values()
        return {
            # Thirteen digits undo the rounding of the logarithm, so that 0.3 comes back as 0.3.
            name: ends.nearest(float(f"{10**value:.13g}") if ends.log else value)
            for (name, ends), value in zip(self._ranges.items(), values, strict=True)
        }
