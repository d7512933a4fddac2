import numpy as np
import pytest
from heatpump_tariff.tuners import TUNER_NAMES, Done, Infeasible, Tuner, TunerError, check_tuner, tuner_class

from .problems import PROBLEMS

pytestmark = pytest.mark.filterwarnings("error")


# Their fits take up to a second each, so they have shorter tests of their own.
ON_TORCH = ("optuna-gp", "botorch")
NAMES = [name for name in TUNER_NAMES if name not in ON_TORCH]


@pytest.mark.parametrize("name", NAMES)
def test_every_built_in_meets_the_contract(name):
    check_tuner(tuner_class(name))


@pytest.mark.parametrize("name", NAMES)
def test_asking_again_gives_the_same_point_quietly(name, capfd):
    tuner = PROBLEMS["rough"].run(tuner_class(name), seed=0, budget=11)
    assert tuner.ask() == tuner.ask()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", NAMES)
def test_repeated_points_and_constant_values_do_no_harm(name):
    tuner = tuner_class(name)(PROBLEMS["rough"].box, 1)
    point = tuner.ask()
    for _ in range(11):
        tuner.tell(point, 0.0, [0.0])
    assert all(0 <= value <= 1 for value in tuner.ask().values())


@pytest.mark.parametrize("name", [name for name in NAMES if name != "fixed-guess"])
def test_marked_ranges_are_searched_as_marked(name):
    box = {
        "weight": (1e-4, 1e4, "log"),
        "count": (1, 4, "whole"),
        "both": (1, 100, "log", "whole"),
        "x": (0, 1),
    }
    tuner = tuner_class(name)(box, 1, 1)
    for _ in range(12):
        point = tuner.ask()
        assert type(point["count"]) is type(point["both"]) is int
        tuner.tell(point, np.log(point["weight"]) + point["count"], [point["x"] - 0.9])
    assert min(trial.parameters["weight"] for trial in tuner.trials) < 10  # a thousandth of the linear range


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


class Sound(Tuner):
    def ask(self):
        return self.from_unit(self.generator().random(len(self.box)))


class LeavesTheBox(Sound):
    def ask(self):
        return {**super().ask(), "a": 5.0}


class Unseeded(Tuner):
    def ask(self):
        return self.from_unit(np.random.default_rng().random(4))


class IgnoresTheSeed(Tuner):
    def ask(self):
        return self.from_unit(np.random.default_rng(len(self.trials)).random(4))


class DrawsGlobally(Sound):
    def ask(self):
        np.random.random()  # noqa: NPY002
        return super().ask()


class KeepsAStream(Tuner):
    def __init__(self, box, n_constraints, seed):
        super().__init__(box, n_constraints, seed)
        self.stream = np.random.default_rng(seed)

    def ask(self):
        return self.from_unit(self.stream.random(4))


class TripsOnFailures(Sound):
    def ask(self):
        sum(trial.objective for trial in self.trials)
        return super().ask()


class NeedsAFeasibleTrial(Sound):
    def ask(self):
        return self.best.parameters if self.n_constraints == 1 and self.trials else super().ask()


class AnswersTheCheapest(Sound):
    @property
    def best(self):
        return min(self.trials, key=lambda trial: trial.objective)


class GivesUp(Tuner):
    def ask(self):
        raise Infeasible


def test_a_subclass_with_only_ask_passes():
    check_tuner(Sound)


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (LeavesTheBox, "must lie between"),
        (Unseeded, "two different runs"),
        (IgnoresTheSeed, "ignores the seed"),
        (DrawsGlobally, "global random state"),
        (KeepsAStream, "'resume'"),
        (TripsOnFailures, "'failed evaluations': TypeError"),
        (NeedsAFeasibleTrial, "'nothing feasible'"),
        (AnswersTheCheapest, "not the best feasible"),
        (GivesUp, "Infeasible"),
    ],
)
def test_each_fault_is_caught_and_named(cls, message):
    with pytest.raises(TunerError, match=f"{cls.__name__} .*{message}"):
        check_tuner(cls)


def test_all_faults_are_listed_at_once_by_what_they_cost():
    class Careless(TripsOnFailures):
        def ask(self):
            return super().ask() | {"a": 5.0, "c": 18 + np.random.random()}  # noqa: NPY002

    state = np.random.get_state()[1:3]  # noqa: NPY002
    with pytest.raises(TunerError) as caught:
        check_tuner(Careless)
    stopping, unrepeatable = str(caught.value).split("stop no run")
    assert "must lie between" in stopping and "TypeError" in stopping and "global" not in stopping
    assert "two different runs" in unrepeatable and "NumPy's global" in unrepeatable
    np.testing.assert_equal(np.random.get_state()[1:3], state)  # noqa: NPY002


def test_a_tuner_that_only_cannot_resume_is_not_said_to_stop():
    with pytest.raises(TunerError, match=r"^These faults stop no run"):
        check_tuner(KeepsAStream)


def test_a_tuner_may_finish_early():
    class Brief(Sound):
        def ask(self):
            if len(self.trials) >= 5:
                raise Done
            return super().ask()

    check_tuner(Brief)
