"""What every built-in tuner must do. A new name in `TUNER_NAMES` is tested here without an edit."""

import inspect
import warnings
from contextlib import suppress

import numpy as np
import pytest
from heatpump_tariff.benchmarks.tuner_names import find_tuner
from heatpump_tariff.benchmarks.tuning import search
from heatpump_tariff.tuners import TUNER_NAMES, Done, Minimizer, Trial, TunerError, check_tuner, tuner_class

from .problems import PROBLEMS

pytestmark = pytest.mark.filterwarnings("error")

# Their fits take up to a second each, so they have shorter tests of their own.
ON_TORCH = ("optuna-gp", "botorch")
NAMES = [name for name in TUNER_NAMES if name not in ON_TORCH]
SEARCHING = [name for name in NAMES if name != "fixed-guess"]
SET_POINT = "set-point-search"  # done after a few evaluations
WITH_MIDDLE = [name for name in SEARCHING if name != "random"]
SLOW_SMAC = pytest.param("smac", marks=pytest.mark.slow)
ADAPTED = [
    "random(years=3,priced=True,reach=0.3)",
    "cma-es(years=2,race=True,margin=0.1)",
    "config-noisy(new_years=True,margin=0.1)",
]


def asked(tuner, function, count):
    """The points that a user's own loop gets, until the tuner is done."""
    with suppress(Done):
        for _ in range(count):
            objective, *constraints = function(*(point := tuner.ask()).values())
            tuner.tell(point, objective, constraints)
    return [tuple(trial.parameters.values()) for trial in tuner.trials]


@pytest.mark.parametrize("name", [*(name for name in NAMES if name != "smac"), *ADAPTED, SLOW_SMAC])
def test_every_built_in_meets_the_contract(name):
    check_tuner(find_tuner(name))


@pytest.mark.parametrize("name", NAMES)
def test_asking_again_gives_the_same_point_quietly(name, capfd):
    tuner = PROBLEMS["rough"].run(tuner_class(name), seed=0, budget=2 if name == SET_POINT else 11)
    assert tuner.ask() == tuner.ask()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", NAMES)
def test_repeated_points_and_constant_values_do_no_harm(name):
    tuner = tuner_class(name)(PROBLEMS["rough"].box, 1)
    point = tuner.ask()
    for _ in range(11):
        tuner.tell(point, 0.0, [0.0])
    assert all(0 <= value <= 1 for value in tuner.ask().values())


@pytest.mark.parametrize("name", SEARCHING)
def test_marked_ranges_are_searched_as_marked(name):
    box = {
        "weight": (1e-4, 1e4, "log"),
        "count": (1, 4, "whole"),
        "both": (1, 100, "log", "whole"),
        "x": (0, 1),
    }
    tuner = tuner_class(name)(box, 1, 1)
    points = asked(tuner, lambda weight, count, both, x: (np.log(weight) + count, x - 0.9), 12)
    assert {type(value) for point in points for value in point[1:3]} == {int}
    assert min(point[0] for point in points) < 10  # a thousandth of the linear range


@pytest.mark.parametrize("name", SEARCHING)
def test_no_point_of_whole_numbers_is_tried_twice(name):
    box = {"x": (1, 4, "whole"), "y": (1, 4, "whole"), "z": (1, 2, "whole", "log"), "w": (0, 1, "whole")}
    box = box if name == "config-published" else dict(list(box.items())[:2])
    tuner = tuner_class(name)(box, 1)
    points = asked(tuner, lambda x, y, *_: ((x - 2) ** 2 + (y - 3) ** 2, 4 - x - y), 18)
    assert len(set(points)) == len(points) > 1
    if not isinstance(tuner, Minimizer):
        assert len(points) == (16 if len(box) == 2 else 18)


@pytest.mark.parametrize("name", [name for name in SEARCHING if name != "config-published"])
def test_a_run_simulates_no_point_of_logarithmic_whole_numbers_twice(name):
    def trial(point):
        return Trial(point, (point["x"] - 2) ** 2 + point["y"], (2 - point["y"],))

    warnings.filterwarnings("ignore", "iqr")  # pycma says so if a whole generation has the same values
    found = search(trial, {"x": (1, 3, "whole", "log"), "y": (1, 3, "whole", "log")}, 1, name, 12, digits=3)
    points = [tuple(trial.parameters.values()) for trial in found.trials]
    assert found.error is None and found.done and len(set(points)) == len(points) > 1


@pytest.mark.parametrize("name", ["config", "constrained-ei", "trust-region", "optuna-tpe"])
def test_a_corner_of_a_partly_whole_box_is_tried_once(name):
    tuner = tuner_class(name)({"n": (1, 3, "whole"), "x": (0, 1)})
    assert len(set(asked(tuner, lambda n, x: (n + x,), 16))) == 16


@pytest.mark.parametrize("name", [*WITH_MIDDLE, *(pytest.param(n, marks=pytest.mark.slow) for n in ON_TORCH)])
def test_the_middle_comes_second_on_request(name):
    if name in ON_TORCH:
        pytest.importorskip("torch")
        pytest.importorskip(name.partition("-")[0])
    tuner = tuner_class(name)(dict.fromkeys("abcd", (0, 4)), middle=True)
    tuner.tell(dict.fromkeys("abcd", 1), 1.0)
    assert tuner.ask() == dict.fromkeys("abcd", 2)


@pytest.mark.parametrize("name", WITH_MIDDLE)
def test_every_setting_is_checked(name):
    cls = tuner_class(name)
    for setting in list(inspect.signature(cls).parameters)[3:]:
        with pytest.raises(TunerError, match=setting):
            cls(dict.fromkeys("abcd", (0, 4)), **{setting: -1})


@pytest.mark.slow
@pytest.mark.parametrize("name", ON_TORCH)
@pytest.mark.parametrize(("limit", "low", "high"), [(None, 0, 0.1), (0.6, 0.55, 0.7), (0.99, 0.95, 1)])
def test_the_tuners_on_torch_heed_constraints_and_repeat(name, limit, low, high, capfd):
    torch = pytest.importorskip("torch")
    pytest.importorskip(name.partition("-")[0])
    tuner = tuner_class(name)({"x": (0, 1)}, int(limit is not None), 3)
    tuner.tell(tuner.ask(), None)
    for x in np.linspace(0.15, 0.9, 11):
        tuner.tell({"x": x}, x, [] if limit is None else [limit - x])
    state, point = torch.get_rng_state(), tuner.ask()
    assert low <= point["x"] <= high and point == tuner.ask()
    assert torch.equal(state, torch.get_rng_state()) and capfd.readouterr() == ("", "")
