import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, load_references, problem
from heatpump_tariff.envs import InputError

X = [0.5, 1.0, 21.0, 18.0]


def test_the_references_parameters_give_the_reference():
    p, row = problem("standard", 5), load_references("standard").iloc[5]
    objective, constraints = p(row.parameters)
    assert objective == pytest.approx(p.reference, abs=1e-3) and p.reference == row.reference_eur
    assert constraints.shape == (p.n_constraints,) == (2,) and constraints.max() <= 0
    assert p.bounds.tolist() == [[0, 0.8, 18, 15], [0.8, 1, 23, 20]]


def test_quick_and_paper_have_references_too():
    quick = problem("quick", 3)
    assert quick.reference == problem("standard", SUITES["standard"].cells.index(quick.cell)).reference
    assert problem("paper", 0).n_constraints == 1 and problem("paper", 0).reference > 0


def test_every_form_of_a_point_gives_one_result_also_in_threads_and_copies():
    p = problem("quick", 0)
    forms = [X, np.array([X], dtype=np.float32), dict(zip(p.names, X, strict=True))] * 2
    with ThreadPoolExecutor(3) as pool:
        objectives = {objective for objective, _ in pool.map(p, forms)}
    assert objectives == {pickle.loads(pickle.dumps(p))(X)[0]}


def test_another_year_or_length_is_another_episode_that_repeats():
    p = problem("quick", 0)
    own, week, fifth, sixth = p(X)[0], p(X, days=7)[0], p(X, year=5)[0], p(X, year=6)[0]
    assert week < own / 2 and len({own, fifth, sixth}) == 3
    assert (p(X)[0], p(X, year=5)[0]) == (own, fifth)


def test_the_noise_follows_the_year():
    p = problem(replace(SUITES["quick"], env_arguments={"sensor_noise_k": 0.5, "weather": "year:5"}), 0)
    assert p(X, days=3)[0] != p(X, days=3, year=5)[0] == p(X, days=3, year=5)[0]


def test_a_logarithmic_parameter_has_logarithmic_bounds():
    suite = replace(SUITES["quick"], ranges={"u_low": (0.01, 0.1, "log")})
    p = problem(suite, 0)
    assert (p.names[0], *p.bounds[:, 0]) == ("log10_u_low", -2, -1)
    assert p.parameters([-2, *X[1:]])["u_low"] == 0.01
    assert p([-2, *X[1:]], days=1)[0] == p(p.parameters([-2, *X[1:]]), days=1)[0]


def test_a_failing_controller_gives_nan_and_says_why(caplog):
    fragile = Controller("tests.benchmarks.test_tuning:Fragile")
    objective, constraints = problem(replace(SUITES["quick"], controller=fragile, ranges={}), 0)([0.9])
    assert np.isnan([objective, *constraints]).all() and "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problem("quick", 4), "from 0 to 3"),
        (lambda: problem("quick", 0)(X[:3]), "one coordinate for each"),
        (lambda: problem("quick", 0)([0.9, *X[1:]]), "u_low"),
        (lambda: problem("quick", 0)(X, days=1.5), "whole number"),
        (lambda: problem("quick", 0)(X, year=-1), "year"),
        (lambda: problem("quick", 0)(X, year=2**40), "year"),
    ],
)
def test_wrong_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
