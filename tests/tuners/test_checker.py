import numpy as np
import pytest
from heatpump_tariff.tuners import TUNER_NAMES, Infeasible, Tuner, TunerError, check_tuner, tuner_class

from .problems import PROBLEMS

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", TUNER_NAMES)
def test_every_built_in_meets_the_contract(name):
    check_tuner(tuner_class(name))


@pytest.mark.parametrize("name", TUNER_NAMES)
def test_asking_again_gives_the_same_point_quietly(name, capfd):
    tuner = PROBLEMS["rough"].run(tuner_class(name), seed=0, budget=11)
    assert tuner.ask() == tuner.ask()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", TUNER_NAMES)
def test_repeated_points_and_constant_values_do_no_harm(name):
    tuner = tuner_class(name)(PROBLEMS["rough"].box, 1)
    point = tuner.ask()
    for _ in range(11):
        tuner.tell(point, 0.0, [0.0])
    assert all(0 <= value <= 1 for value in tuner.ask().values())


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
