from dataclasses import replace

import pytest
from heatpump_tariff.benchmarks import SUITES, load_references, tune
from heatpump_tariff.benchmarks.references.making import search_references
from heatpump_tariff.benchmarks.references.search import ShortReferenceSearch
from heatpump_tariff.benchmarks.references.stored import frozen_record
from heatpump_tariff.envs import InputError

from .small import SMALL

MOVED = "Scores have moved. Raise the suite's version, and make its references and results again."


@pytest.mark.parametrize("name", ["standard", "paper"])
@pytest.mark.slow
def test_a_suite_still_gives_its_frozen_bills_and_every_cell_has_a_feasible_setting(name, request):
    if name == "paper":
        request.getfixturevalue("boptest_data")
    suite, references = SUITES[name], load_references(name)
    assert suite.record() == frozen_record(suite), MOVED
    assert len(references) == 48
    for cell in references.itertuples():
        with suite.task((cell.contract, cell.month)).open() as simulator:
            outcomes = [simulator.evaluate(cell.parameters).outcome, *simulator.references().values()]
        frozen_eur = [cell.reference_eur, cell.baseline_eur, cell.qp_eur]
        assert [outcome.bill_eur for outcome in outcomes] == pytest.approx(frozen_eur, abs=0.01), MOVED
        assert outcomes[0].feasible and cell.reference_eur < min(frozen_eur[1:])


def test_quick_takes_its_references_from_standard_and_a_private_suite_has_none():
    quick = load_references("quick").drop(columns="parameters")
    assert len(quick) == len(quick.merge(load_references("standard"))) == 4
    with pytest.raises(InputError, match="your own suite small"):
        load_references(SMALL)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("homes-quick", {"env_arguments": {"month": "april"}}, "Take month out"),
        ("homes-quick", {"env_arguments": {"home": 3}}, "Take home out"),
        ("quick", {"env_arguments": {"contract": "ddd"}}, "Take contract out"),
        ("quick", {"months": ("january", "jan")}, "month, and each only once"),
        ("quick", {"months": ("janvier",)}, "Unknown month"),
        ("quick", {"contracts": ()}, "at least one contract"),
        ("homes-quick", {"homes": (1, 1)}, "home, and each only once"),
        ("paper", {"seeds": 5}, "only 4 starts"),
        ("quick", {"budget": 0}, "budget"),
        ("quick", {"seeds": 1001}, "seeds"),
        ("quick", {"objective": "peak_kw"}, "objective"),
        ("quick", {"protocols": {"tuner": dict}}, "instance of Protocol"),
        ("quick", {"protocols": {"tuners": None}}, "Did you mean 'tuner'"),
    ],
)
def test_a_suite_that_cannot_run_as_it_says_is_refused_when_it_is_built(name, change, message):
    with pytest.raises(InputError, match=message):
        replace(SUITES[name], **change)


def test_the_reference_search_beats_as_many_random_points(tmp_path):
    suite = replace(SMALL, contracts=("ddd",))
    (cell,) = search_references(suite, ShortReferenceSearch, tmp_path, workers=0)["cells"]
    random = tune(suite.task(suite.cells[0]), "random", ShortReferenceSearch.budget)
    assert cell["reference"]["feasible"] and cell["reference"]["bill_eur"] < random.best.outcome.bill_eur
