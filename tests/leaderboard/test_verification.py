import pytest
from heatpump_tariff.benchmarks.suites import built_in_suite
from heatpump_tariff.leaderboard import load_board, verify
from heatpump_tariff.leaderboard.scoring.board import SHIPPED

BILL = 4  # its place in a trial


def first_run(change):
    """Keeps only the first run, so that all of its claims are checked in a moment."""

    def apply(header, runs):
        del runs[1:]
        change(runs[0])

    return apply


def infeasible_trial(run):
    return next(trial for trial in run["trials"] if max(trial[BILL + 1 :]) > 0)


def lower_a_bill(run):
    infeasible_trial(run)[BILL] -= 0.02


def hide_discomfort(run):
    infeasible_trial(run)[BILL + 1 :] = [0, 0]


def call_it_failed(run):
    del infeasible_trial(run)[BILL:]


def test_an_honest_run_is_accepted(edited):
    found = verify(load_board(edited(change=first_run(lambda run: None))), workers=0)
    assert (found.simulated, found.faults, found.unverifiable) == (21, [], [])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lower_a_bill, "bill_eur is"),
        (hide_discomfort, "a constraint is"),
        (call_it_failed, "said to have failed"),
        (lambda run: run["trials"].reverse(), "first point is not the suite's"),
        (lambda run: run["trials"].remove(infeasible_trial(run)), "19 of 20 trials"),
        (lambda run: run["outcome"].update(bill_eur=100), "answer is none of its trials"),
        (lambda run: run["outcome"].update(peak_kw=1), "peak_kw is"),
    ],
)
def test_an_edited_run_is_rejected(edited, change, fault):
    faults = verify(load_board(edited(change=first_run(change))), workers=0).faults
    assert faults[0].startswith("mine, ddd in november, seed 0") and fault in faults[0]


def test_code_that_a_file_names_is_never_run(edited, tmp_path):
    (tmp_path / "theirs.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    controller = {"agent": f"{tmp_path / 'theirs.py'}:Agent", "parameters": {}, "model": None}
    found = verify(load_board(edited("standard/baseline", controller=controller)), workers=0)
    assert (found.simulated, found.unverifiable) == (0, ["mine"]) and not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda run: None, None),
        (lambda run: run["years"][1].update(heating_eur=100), "heating_eur is"),
        (lambda run: run["parameters"].update(margin_k=1.5), "year 1125: bill_eur is"),
    ],
)
def test_a_controllers_unseen_years_are_simulated_again(edited, change, fault):
    found = verify(load_board(edited("homes-quick/thermostat", first_run(change))), workers=0)
    assert found.simulated == 3 and (fault in found.faults[0] if fault else found.faults == [])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda run: run["other_years"][0].__setitem__(0, 1.0), "year 1050: heating_eur is"),
        (lambda run: run["other_years"].pop(), "lacks some of the other years"),
        (lambda run: run.update(outcome=None, other_years=[]), "not its best trial"),
    ],
)
def test_a_tuners_other_years_cannot_be_edited_or_left_out(edited, change, fault):
    def one_answer(header, runs):
        runs[:] = [next(run for run in runs if run["outcome"])]
        change(runs[0])

    assert fault in verify(load_board(edited("homes-quick/random", one_answer)), 24, workers=0).faults[0]


@pytest.mark.slow
@pytest.mark.parametrize("schedule", [lambda years: years[1]["schedule"], lambda years: "no schedule"])
def test_hindsight_must_give_its_cost_by_its_own_schedule(edited, schedule):
    change = first_run(lambda run: run["years"][0].update(schedule=schedule(run["years"])))
    (fault,) = verify(load_board(edited("homes/hindsight", change)), workers=0).faults
    assert "year 25" in fault


@pytest.mark.slow
@pytest.mark.parametrize(
    "suite", sorted(folder.name for folder in SHIPPED.iterdir() if built_in_suite(folder.name))
)
def test_a_sample_of_the_shipped_results_is_what_the_code_gives_now(suite, request):
    if suite == "paper":
        request.getfixturevalue("boptest_data")
    # A month of the MIQP takes minutes, and its plans may move within their gap: see test_miqp.py.
    files = [path for path in (SHIPPED / suite).glob("*.jsonl") if path.stem != "miqp-mpc"]
    sample = 4 if "homes" in suite else 30  # each home needs a model and a year of its own
    found = verify(load_board(*files), sample)
    assert found.faults == [], "Scores have moved. Raise the suite's version, and make its results again."
    assert found.simulated > len(files) and set(found.unverifiable) <= {"emhass", "ppo"}
