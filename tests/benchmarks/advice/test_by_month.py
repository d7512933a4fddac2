from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import pytest
from heatpump_tariff.agents import Controller, run_episode
from heatpump_tariff.benchmarks import Advice, Task, advise, over_years
from heatpump_tariff.benchmarks.advice.ranking import ContractAdvice, MonthAdvice, ranked
from heatpump_tariff.envs import Contract, InputError

CHEAP, DEAR = Contract("cheap", rate_eur_per_kwh=0.2), Contract("dear", rate_eur_per_kwh=0.3)
SHORT = {"contracts": [DEAR, CHEAP], "months": ["november", 2], "budget": 5, "seeds": 2, "workers": 0}


def offer(name, bills_eur, spread_eur=1.0, excess=(0, 0), untuned_eur=0.0):
    months = tuple(
        MonthAdvice(
            month, {}, None, SimpleNamespace(bill_eur=eur, feasible=over <= 0, constraints=[over]), spread_eur
        )
        for month, eur, over in zip(("november", "january"), bills_eur, excess, strict=True)
    )
    return ContractAdvice(name, months, {"baseline": untuned_eur})


def advice_on(*offers):
    return Advice(ranked(offers), Path(), None)


def test_the_total_ranks_although_another_contract_wins_a_month():
    advice = advice_on(offer("a", (50, 200), untuned_eur=300), offer("b", (100, 100), untuned_eur=400))
    assert advice.choice() == ("b", 200, "a", 50, pytest.approx(0.2))
    assert advice.choice("november") == ("a", 50, "b", 50, pytest.approx(0.5))
    assert advice.untuned_choices()["baseline"].name == "a"


def test_a_cheaper_contract_that_breaks_the_limits_wins_nothing():
    advice = advice_on(offer("cold", (1, 1), excess=(0, 0.1)), offer("warm", (100, 100)))
    assert [(one.name, one.bill_eur) for one in advice.contracts] == [("warm", 200), ("cold", None)]
    assert advice.choice().best == advice.choice("january").best == "warm"
    assert advice.within_spread_of(advice.contracts[0]) == []
    assert advice_on(advice.contracts[1]).choice() is None


def test_differences_are_judged_against_the_larger_spread():
    advice = advice_on(offer("a", (100, 100), 0.1), offer("b", (100, 103), 2), offer("c", (100, 108), 0.1))
    assert [advice.within_spread_of(one) for one in advice.contracts] == [["b"], ["a"], []]


@pytest.mark.slow
def test_advice_is_itemised_repeats_from_its_controllers_and_resumes(tmp_path):
    advice = advise(out=tmp_path, **SHORT)
    winner = advice.contracts[0]
    assert [one.name for one in advice.contracts] == ["cheap", "dear"]
    assert winner.bill_eur == pytest.approx(0.2 * winner.total("energy_kwh"))
    assert winner.untuned_eur["baseline"] == pytest.approx(advice.contracts[1].untuned_eur["baseline"] / 1.5)
    for month in winner.months:
        env = gym.make("HeatPumpTariff-v0", contract=CHEAP, month=month.month)
        assert run_episode(env, month.controller.build()).bill_eur == month.outcome.bill_eur
        runs = advice.results.runs.query("entry == 'tuned' and contract == 'cheap' and month == @month.month")
        assert month.outcome.bill_eur == pytest.approx(runs["bill_eur"].min(), abs=1e-4)
        assert month.spread_eur == runs["bill_eur"].max() - runs["bill_eur"].min()

    told = []
    assert (
        advise(out=tmp_path, on_progress=lambda *now: told.append(now), **SHORT).choice() == advice.choice()
    )
    assert told == [(16, 16)]
    with pytest.raises(InputError, match=r"other settings: contracts \(cheap"):
        advise(out=tmp_path, **SHORT | {"contracts": [DEAR, replace(CHEAP, rate_eur_per_kwh=0.25)]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contracts": [CHEAP, CHEAP]}, "'cheap' is there twice"),
        ({"months": [1, "january"]}, "'january' is there twice"),
        ({"months": []}, "at least one month"),
        ({"task": Task({"days": 3})}, "Leave days out"),
        ({"task": Task({"backend": "http://127.0.0.1:1"})}, "runs on the twin"),
        ({"seeds": 0}, "seeds"),
    ],
)
def test_a_wrong_question_is_refused_before_any_tuning(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        advise(out=tmp_path / "out", **SHORT | options)
    assert not (tmp_path / "out").exists()


def test_over_years_the_bills_are_means_and_the_untuned_ones_too(tmp_path):
    advice = advise(Task(), tmp_path, **SHORT | {"contracts": [CHEAP], "months": ["november"], "years": 2})
    (found,) = advice.contracts

    def mean_eur(controller):
        arguments = {"contract": CHEAP, "month": "november"}
        envs = [gym.make("HeatPumpTariff-v0", weather=f"year:{year}", **arguments) for year in (1001, 1002)]
        return sum(run_episode(env, controller.build()).bill_eur for env in envs) / 2

    assert found.total("bill_eur") == pytest.approx(mean_eur(found.months[0].controller))
    assert found.untuned_eur["baseline"] == pytest.approx(mean_eur(Controller("baseline")))
    same = SHORT | {"contracts": [CHEAP], "months": ["november"]}
    assert advise(over_years(Task(), 2), tmp_path, **same).choice() == advice.choice()
    for other in over_years(Task(), 3), replace(over_years(Task(), 2), margin_spreads=0):
        with pytest.raises(InputError, match="other settings"):
            advise(other, tmp_path, **same)
    with pytest.raises(InputError, match="The task has 2 years"):
        advise(over_years(Task(), 2), tmp_path, **same, years=3)
