import pytest
from heatpump_tariff.benchmarks.tuning import search
from heatpump_tariff.tuners import Trial, tuner_class

from .problems import Problem

SetPoint, Coordinate = tuner_class("set-point-search"), tuner_class("coordinate-search")


def house(set_point, thrift, effort):
    """Thrift saves by cooling the house, which a higher set point must undo. Too much effort wears."""
    cost = 100 * (1 + 0.6 * set_point - 0.1 * thrift + (effort - 0.9) ** 2)
    return cost, 1.4 * (0.3 - set_point) + 0.5 * thrift, -1.0, 10 * (effort - 0.8)


HOUSE = Problem([(0, 1)] * 3, house, (0.3, 0, 0.8))


def test_the_set_point_alone_is_moved_onto_the_comfort_limit():
    tuner = HOUSE.run(SetPoint, seed=0)
    assert len(tuner.trials) < 10
    assert {tuple(trial.parameters.values())[1:] for trial in tuner.trials[1:]} == {(0.5, 0.5)}
    assert -0.002 < tuner.best.constraints[0] <= 0


@pytest.mark.parametrize(("settings", "moved"), [({}, "t_occupied"), ({"set_point": "last"}, "last")])
def test_the_set_point_is_known_by_its_name(settings, moved):
    tuner = SetPoint(dict.fromkeys(["first", "t_occupied", "last"], (0, 1)), 1, **settings)
    tuner.tell(dict.fromkeys(tuner.box, 0.5), 1.0, [0.2])
    assert [name for name, value in tuner.ask().items() if value != 0.5] == [moved]


def test_coordinate_search_refuses_a_saving_that_only_cools_and_heeds_the_other_limits():
    tuner = HOUSE.run(Coordinate, seed=0, budget=100)
    assert list(tuner.best.parameters.values()) == pytest.approx(HOUSE.solution, abs=0.01)


def test_coordinate_search_leaves_a_start_that_no_set_point_can_mend():
    cold = Problem(
        [(0, 1)] * 2, lambda set_point, cap: (1 + set_point + cap, 1.9 - set_point - cap), (1, 0.9)
    )
    assert cold.run(SetPoint, seed=0).best is None
    assert cold.run(Coordinate, seed=0).best.objective == pytest.approx(2.9, abs=0.01)


@pytest.mark.parametrize("name", ["set-point-search", "coordinate-search"])
@pytest.mark.parametrize(("settings", "second"), [("", 0.1), ("(middle=True)", 1), ("(point={'x':10})", 10)])
def test_a_run_starts_the_controls_from_the_tasks_guess_unless_told_otherwise(name, settings, second):
    box = {"x": (0.01, 100, "log")}
    found = search(lambda point: Trial(point, 1.0, (0.1,)), box, 1, name + settings, 2, guess={"x": 0.1})
    assert found.trials[1].parameters == {"x": pytest.approx(second)}


def whole_home(margin_k, absent, storage_value):
    return 100 * (1 + 0.07 * margin_k + (storage_value - 0.8) ** 2), 0.23 * (0.1 - margin_k), -1.0


def searched(name):
    def trial(point):
        cost, *constraints = whole_home(point["margin_k"], point["absent"], point["storage_value"])
        return Trial(point, cost, tuple(constraints))

    box = {"absent": (0, 1), "margin_k": (-0.2, 1.2), "storage_value": (0, 1)}
    start = {"absent": 0.5, "margin_k": 0.6, "storage_value": 0.5}
    return [trial.parameters for trial in search(trial, box, 2, name, 50, start=start, guess=start).trials]


def test_a_whole_homes_set_point_is_found_in_one_step_and_keeps_a_margin():
    _, answer = searched("set-point-search(margin=0.2)")
    assert answer["margin_k"] == pytest.approx(0.1 + 0.2 * 0.5, abs=0.01)


def test_coordinate_search_begins_with_what_matters_and_drops_what_does_not():
    points = searched("coordinate-search(least_gain=0.001)")
    assert points[2]["storage_value"] == 0.75
    assert [point["absent"] for point in points if point["absent"] != 0.5] == [0.75, 0.25]
