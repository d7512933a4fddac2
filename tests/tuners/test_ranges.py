import pickle
from collections import Counter

import numpy as np
import pytest
from heatpump_tariff.tuners import Trial, TunerError, tuner_class
from heatpump_tariff.tuners.ranges import Range, SearchSpace, checked_point


def test_each_whole_number_has_an_equal_share():
    ends = Range.of("n", (1, 4, "whole"))
    assert Counter(map(ends.from_unit, (np.arange(400) + 0.5) / 400)) == dict.fromkeys([1, 2, 3, 4], 100)
    assert [ends.from_unit(ends.to_unit(n)) for n in (1, 2, 3, 4)] == [1, 2, 3, 4]


def test_a_logarithmic_range_is_a_pair_that_keeps_its_mark():
    ends = pickle.loads(pickle.dumps(Range.of("w", (0.01, 100, "log"))))
    assert ends == (0.01, 100)
    assert [ends.from_unit(share) for share in (0, 0.5, 1)] == [0.01, pytest.approx(1), 100]


def test_parameters_survive_the_way_through_the_search_space():
    space, parameters = (
        SearchSpace({"w": (0.03, 7, "log"), "n": (1, 99, "log", "whole")}),
        {"w": 0.3, "n": 17},
    )
    assert list(space.box) == ["log10_w", "log10_n"]
    assert repr(space.parameters(space.point(parameters))) == repr(parameters)


@pytest.mark.parametrize(
    ("ends", "message"),
    [((0, 1, "log"), "above 0"), ((0.5, 3, "whole"), "whole ends"), ((1, 2, "int"), '"whole"')],
)
def test_a_wrong_mark_is_refused(ends, message):
    with pytest.raises(TunerError, match=message):
        Range.of("x", ends)


def test_only_a_rounding_error_is_clipped():
    assert checked_point({"x": (0, 0.8)}, {"x": -1e-9}) == {"x": 0}
    with pytest.raises(TunerError, match="between"):
        checked_point({"x": (0, 0.8)}, {"x": 0.8001})


@pytest.mark.slow
def test_tensors_count_as_numbers():
    torch = pytest.importorskip("torch")
    tuner, half = tuner_class("random")({"x": (0, 2)}, 2), torch.tensor([[0.5]], requires_grad=True)
    assert tuner.from_unit(half) == {"x": 1.0}
    tuner.tell({"x": half[0, 0]}, half, torch.tensor([1.0, -1.0]))
    assert tuner.trials == (Trial({"x": 0.5}, 0.5, (1.0, -1.0)),)
