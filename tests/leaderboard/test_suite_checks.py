from dataclasses import replace
from types import SimpleNamespace

from heatpump_tariff.benchmarks import SUITES
from heatpump_tariff.benchmarks.studies.suite_checks import (
    Optimum,
    examine,
    have_same_leaders,
    optimum_checks,
)


def ranking(*names, **ties):
    return [SimpleNamespace(name=name, tied_with=ties.get(name, "")) for name in names]


def test_leaders_may_swap_places_only_if_they_are_tied():
    assert have_same_leaders(ranking(*"abcd"), ranking(*"abce"))
    assert not have_same_leaders(ranking(*"abc"), ranking(*"bac"))
    assert have_same_leaders(ranking(*"abc"), ranking(*"bac", a="b", b="a"))


def test_an_idle_parameter_an_optimum_on_a_bound_and_a_slack_limit_are_misses():
    idle = Optimum({"a": True, "b": False}, {"a": 0.99, "b": 0.5}, (True, True, False), 0.1)
    assert [check.is_met for check in optimum_checks([idle] * 4)] == [False, False, True, True, False, None]
    busy = Optimum({"a": True, "b": True}, {"a": 0.0, "b": 0.5}, (False, False, True), 0.1)
    assert [check.is_met for check in optimum_checks([idle] * 3 + [busy])] == [True] * 5 + [None]


def test_a_solar_discount_is_idle_in_a_home_without_panels():
    suite = replace(SUITES["homes-dev"], env_arguments={"days": 3, "load": None})
    found = examine(suite.task(suite.cells[0]), {**suite.guess, "min_run_steps": 16})
    assert found.matters["t_occupied"] and not found.matters["solar_discount"]
    assert found.shares["min_run_steps"] == 1 and not any(found.binds[:2])
