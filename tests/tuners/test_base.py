import math
import subprocess
import sys

import numpy as np
import pytest
from heatpump_tariff.tuners import TUNER_NAMES, Trial, TunerError, best_feasible, tuner_class
from hypothesis import given
from hypothesis import strategies as st

BOX = {"x": (0, 1), "y": (18.0, 23.0)}
POINT = {"x": 0.5, "y": 20.0}
Random = tuner_class("random")


def test_a_cheaper_infeasible_or_failed_trial_never_wins():
    tuner = Random(BOX, 2)
    tuner.tell(POINT, 1.0, [1e-12, -1.0])
    tuner.tell(POINT, 0.0, [math.nan, -1.0])
    assert tuner.best is None
    tuner.tell(POINT, 9.0, [-1.0, -1.0])
    tuner.tell(POINT, 7.0, [0.0, -1.0])
    tuner.tell(POINT, 7.0, [-1.0, -1.0])
    assert tuner.best == best_feasible(tuner.trials) == Trial(POINT, 7.0, (0.0, -1.0))


def test_violation_sums_the_positive_parts():
    assert Trial(POINT, 1.0, (0.25, -4.0, 0.5)).violation == 0.75


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [(None, ()), (None, [0]), (math.nan, ()), (-math.inf, [0]), (1, [None]), (1, [-math.inf])],
)
def test_a_missing_value_records_a_failed_trial(objective, constraints):
    tuner = Random(BOX, 1)
    tuner.tell(POINT, objective, constraints)
    assert tuner.trials == (Trial(POINT, None),)
    built = Trial(POINT, objective, tuple(constraints))
    assert (built.failed, built.feasible, built.violation, best_feasible([built])) == (True, False, 0, None)


def test_a_trial_is_a_copy_in_plain_floats_and_box_order():
    tuner, point = Random(BOX, 1), {"y": np.float32(20), "x": 1}
    tuner.tell(point, np.float32(2), np.array([-1]))
    point["x"] = 0
    (trial,) = tuner.trials
    assert repr(trial) == "Trial(parameters={'x': 1.0, 'y': 20.0}, objective=2.0, constraints=(-1.0,))"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({},), "one or more names"),
        (([(0, 1)],), "one or more names"),
        (({"x": 1},), "two numbers"),
        (({"x": ("0", "1")},), "two numbers"),
        (({"x": (0, 1, 2)},), "two numbers"),
        (({"x": (1, 1)},), "leave it out"),
        (({"x": (0, math.inf)},), "finite"),
        ((BOX, -1), "n_constraints"),
        ((BOX, 0, 0.5), "seed"),
    ],
)
def test_a_wrong_problem_is_refused(arguments, message):
    with pytest.raises(TunerError, match=message):
        Random(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"x": 0.5}, 1, [0]), "exactly the names"),
        (({**POINT, "z": 0}, 1, [0]), "exactly the names"),
        (({**POINT, "y": 24}, 1, [0]), "between 18.0 and 23.0"),
        (({**POINT, "x": math.nan}, 1, [0]), "between"),
        ((POINT, "1", [0]), "objective must be a number"),
        ((POINT, 1), "one value for each"),
        ((POINT, None, [0, 0]), "one value for each"),
        ((POINT, 1, 0.0), "list of numbers"),
        ((POINT, 1, [True]), "constraint must be a number"),
    ],
)
def test_a_wrong_tell_is_refused_and_records_nothing(arguments, message):
    tuner = Random(BOX, 1)
    with pytest.raises(TunerError, match=message):
        tuner.tell(*arguments)
    assert tuner.trials == ()


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.floats(0, 1))
def test_the_unit_cube_maps_onto_the_box_ends_included(low, width, share):
    tuner = Random({"x": (low, low + width)})
    assert [tuner.from_unit([end])["x"] for end in (-1, 0, 1, 2)] == [low, low, low + width, low + width]
    assert tuner.to_unit(tuner.from_unit([share])) == pytest.approx([share], abs=1e-6)


def test_unit_coordinates_are_not_broadcast():
    with pytest.raises(TunerError, match="one coordinate for each"):
        Random(BOX).from_unit(0.5)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(TunerError, match=", ".join(TUNER_NAMES)):
        tuner_class("cofnig")


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(TunerError, match=r'pip install "\.\[optuna\]"'):
        tuner_class("optuna-tpe")


def test_importing_tuners_loads_no_heavy_library(tmp_path):
    code = "import sys, heatpump_tariff.tuners as t; t.tuner_class('random'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path).split()
    assert not {"scipy", "sklearn", "skopt", "optuna", "heatpump_tariff.envs"} & set(loaded)
