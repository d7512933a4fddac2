import numpy as np
import pytest
from heatpump_tariff.tuners import Done, Infeasible, Tuner, TunerError, check_tuner

pytestmark = pytest.mark.filterwarnings("error")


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
