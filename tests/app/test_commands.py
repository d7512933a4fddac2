import statistics
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import Task
from heatpump_tariff.cli import COMMANDS

EXAMPLES = Path(__file__).parents[2] / "examples" / "data"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(printed, command):
    assert f"heatpump-tariff {command}" in printed(f"{command} --help")


def test_help_loads_nothing_heavy():
    script = "import sys; from heatpump_tariff.cli import main; main(['tune', '--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "cyclopts" in loaded.split()
    assert not {"numba", "pandas", "scipy", "cvxpy", "matplotlib"} & set(loaded.split())


def test_simulate_reports_the_episode_and_its_savings(printed):
    result = printed("simulate --json --days 2 --agent simplified-mpc --set u_low=0.5 t_occupied=20")
    baseline = printed("simulate --json --days 2 --agent baseline")
    assert {"bill_eur", "energy_kwh", "peak_kw", "pmv_p80", "feasible", "steps", "seconds"} <= set(result)
    assert result["steps"] == 192 and result["mean_occupied_c"] == pytest.approx(20, abs=0.3)
    assert result["saving_vs_baseline"] == pytest.approx(1 - result["bill_eur"] / baseline["bill_eur"])


def test_simulate_prints_comfort_beside_the_bill_and_draws(printed):
    text = printed("simulate --days 2 --month december --set t_occupied=18 --plot episode.png")
    for words in ("baseline", "qp-mpc", "Starts", "|PMV|", "breaks", "inferred"):
        assert words in text
    assert Path("episode.png").read_bytes().startswith(b"\x89PNG")


def test_users_files_and_comfort_flags_reach_the_env(printed):
    plain = printed("simulate --json --days 2")
    loaded = printed("simulate --json --days 2 --load", EXAMPLES / "household_load.csv")
    assert loaded["peak_kw"] > plain["peak_kw"] and loaded["energy_kwh"] > plain["energy_kwh"]
    assert (
        printed("simulate --json --days 2 --contract", EXAMPLES / "contract.toml")["bill_eur"]
        != plain["bill_eur"]
    )
    strict = printed("simulate --json --days 2 --comfort-limits 0.5:0.01,0.8:0.5,1:2")
    assert plain["feasible"] and not strict["feasible"] and len(strict["constraints"]) == 3


def test_a_contracts_name_stays_text(printed):
    name = r"[red]x[/blue] $\frac{ :smile:"
    Path("odd.toml").write_text(f"name = '{name}'\nrate_eur_per_kwh = 0.3")
    assert name in printed("simulate --days 1 --contract odd.toml --plot odd.png")


def test_the_tuned_controller_gives_the_same_bill_when_loaded(printed):
    tuned = printed("tune --json --days 3 --budget 8 --tuner random --out tuned.json --sensitivity")
    assert len(tuned["trials"]) == 8 and len(tuned["sensitivity"]) == 4
    assert tuned["best_bill_eur"] == min(trial["bill_eur"] for trial in tuned["trials"] if trial["feasible"])
    assert printed("simulate --json --days 3 --agent tuned.json")["bill_eur"] == tuned["best_bill_eur"]
    assert "tuned for another episode" in printed("simulate --days 2 --agent tuned.json")
    assert "was tuned" not in printed("simulate --days 3 --agent tuned.json")
    assert "was tuned without --clo." in printed("simulate --days 3 --agent tuned.json --clo 1.2")


def test_nothing_feasible_is_said_outright_and_saves_nothing(printed):
    flags = "--days 1 --budget 3 --comfort-limits 1:0.01"
    text = printed(f"tune {flags} --out tuned.json")
    assert "None of the 3 settings" in text and "Closest: u_low=" in text and not Path("tuned.json").exists()
    result = printed(f"tune --json {flags}")
    assert (result["feasible"], result["best_bill_eur"], result["best_parameters"]) == (False, None, None)
    text = printed(f"compare {flags} --tuners random --seeds 2 --workers 1 --plot none.png")
    assert "none feasible" in text and "found no setting within the comfort limits" in text


@pytest.mark.slow
def test_compare_on_two_workers_gives_the_runs_of_tune_and_outlives_a_broken_tuner(printed):
    Path("mine.py").write_text(
        "from heatpump_tariff.tuners import Tuner\n"
        "class Broken(Tuner):\n    def ask(self): raise KeyError('oops')"
    )
    flags = "--json --days 2 --budget 5"

    def bills(run):
        return [trial["bill_eur"] for trial in run["trials"]]

    config, broken = printed(f"compare {flags} --tuners config,mine.py:Broken --seeds 2 --workers 2")[
        "tuners"
    ]
    assert [bills(run) for run in config["runs"]] == [
        bills(printed(f"tune {flags} --seed {k}")) for k in (0, 1)
    ]
    assert (
        broken["name"] == "mine.py:Broken"
        and [run["error"] for run in broken["runs"]] == ["KeyError: 'oops' (mine.py, line 3)"] * 2
    )


def test_the_plot_shades_the_homes_own_comfort_band(printed, monkeypatch):
    from heatpump_tariff.commands import plots
    from heatpump_tariff.envs import HeatPumpTariffEnv

    figures = []
    monkeypatch.setattr(plots, "save_figure", lambda figure, path: figures.append(figure))
    printed("simulate --home 1007 --days 1 --agent thermostat --no-savings --plot day.png")
    shaded_c = figures[0].axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert (shaded_c.min(), shaded_c.max()) == pytest.approx(HeatPumpTariffEnv(home=1007).site.comfort_band_c)


def test_the_convergence_curve_leaves_out_cheaper_infeasible_trials():
    from heatpump_tariff.benchmarks import tune
    from heatpump_tariff.commands.plots import best_so_far_eur

    run = tune(Task({"days": 2}), "random", 12)
    assert min(done.outcome.bill_eur for done in run.evaluations) < run.best.outcome.bill_eur
    assert best_so_far_eur(run, 12).min() == run.best.outcome.bill_eur


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulat", "simulate"),
        ("simulate --contract xyz", "Choose from: ddd"),
        ("simulate --month smarch", "Did you mean 'march'"),
        ("simulate --days many", "--days"),
        ("simulate --days 1.5", "--days must be a whole number"),
        ("simulate --warmup_days=0.5", "whole number"),
        ("simulate --year 2023.5", "whole number"),
        ("tune --budget 25e-1", "whole number"),
        ("compare --workers 1.5", "whole number"),
        ("leaderboard --verify --sample 1.5", "whole number"),
        ("compare --tuners config(bta=3),random", "Did you mean 'beta'"),
        ("simulate --agent qp", "Unknown agent"),
        ("simulate --agent gone.json", "gone.json"),
        ("simulate --set u_max", "u_max=0.9"),
        ("simulate --set u_max=high", "u_max must be a finite number"),
        ("simulate --set umax=1", "Did you mean 'u_max'"),
        ("simulate --agent baseline --set u_max=1", "takes no parameters"),
        ("simulate --solver nosuch", "Unknown solver"),
        ("simulate --comfort-limits 0.8", "SHARE:LIMIT"),
        ("simulate --load gone.csv", "gone.csv"),
        ("simulate --plot nowhere/a.png", "Create that folder"),
        ("simulate --plot a.txt", ".png"),
        ("simulate http://me:secret@127.0.0.1", "http://127.0.0.1"),
        ("tune --tuner confg", "Did you mean 'config'"),
        ("tune --budget 0", "--budget must be at least 1"),
        ("tune --agent baseline", "no parameters left"),
        ("tune --range t_occupied=22:20", "from low to high"),
        ("tune --range t_ocupied=20:22", "Did you mean 't_occupied'"),
        ("tune --tuner config-published --agent qp-mpc", "exactly 4 parameters"),
        ("tune --out .", "is a folder"),
        ("compare --tuners random,random", "different names"),
        ("compare --seeds 0", "--seeds"),
        ("benchmark --suite quick", "--out"),
        ("benchmark --out results --suite fast", "Choose from: standard"),
        ("benchmark --out results --tuners gone.py:Mine", "gone.py"),
        ("evaluate --agent baseline --contracts xyz", "Choose from: ddd"),
        ("leaderboard gone", "no folder gone"),
        ("leaderboard --sample 3", "Add --verify"),
        ("advise --contracts all,ddd", "twice"),
        ("advise --months smarch", "Did you mean 'march'"),
        ("advise --contracts sdd sns", "commas"),
        ("identify gone.csv", "gone.csv"),
    ],
)
def test_a_mistake_exits_2_with_one_message(refused, command, message):
    assert message in (said := refused(command)) and "secret" not in said


@pytest.mark.slow
def test_in_the_main_job_config_beats_random_search_and_the_baseline(printed):
    result = printed("compare --json --plot compare.png")
    assert [len(run["trials"]) for tuner in result["tuners"] for run in tuner["runs"]] == [50] * 12
    medians_eur = {
        tuner["name"]: statistics.median(run["best_bill_eur"] for run in tuner["runs"])
        for tuner in result["tuners"]
    }
    assert list(medians_eur) == ["config", "penalty-bo", "random"]
    assert medians_eur["config"] < medians_eur["random"]
    assert medians_eur["config"] <= 0.75 * result["references"]["baseline"]["bill_eur"]


def test_the_printed_answer_gives_the_same_bill_when_it_is_typed_in(printed):
    command = "tune --days 2 --budget 12 --tuner config(beta=3)"
    typed = printed(command).split("evaluations: ")[1].split()
    again = printed("simulate --json --days 2 --set", *typed)
    assert again["feasible"] and again["bill_eur"] == printed(f"{command} --json")["best_bill_eur"]


def test_tuners_are_split_and_named_outside_their_brackets_only():
    from heatpump_tariff.commands.flags import named_tuners

    assert named_tuners("config(beta=3, x='a),b'),random, new=it's/mine.py:Mine(a=[1, 2])") == {
        "config(beta=3, x='a),b')": "config(beta=3, x='a),b')",
        "random": "random",
        "new": "it's/mine.py:Mine(a=[1, 2])",
    }


@pytest.mark.parametrize(
    "command",
    [
        "tune --out mine.py",
        "tune --out mine.json",
        "identify log.csv --out log.csv",
        "simulate --plot mine.png",
        "compare --plot mine.svg",
        "advise --plot mine.pdf",
    ],
)
def test_no_flag_overwrites_a_file_of_the_users(refused, command):
    (file := Path(command.split()[-1])).write_text('{"mine": 1}')
    assert "would overwrite" in refused(command) and file.read_text() == '{"mine": 1}'


@pytest.mark.parametrize("kind", ["png", "svg", "pdf", "jpg"])
def test_our_own_plot_may_be_drawn_again(kind):
    from heatpump_tariff.commands.destinations import PICTURE_MARK, check_picture
    from heatpump_tariff.commands.plots import save_figure
    from matplotlib.figure import Figure

    save_figure(Figure((1, 1)), path := Path(f"plot.{kind}"))
    check_picture("--plot", path)
    assert PICTURE_MARK.encode() in path.read_bytes()


def test_a_read_only_folder_is_called_that(refused, monkeypatch):
    monkeypatch.setattr("os.access", lambda *_: False)  # root may write anywhere
    assert "is read-only" in refused("tune --out tuned.json")


def test_every_env_argument_is_a_flag():
    from heatpump_tariff.commands.flags import EnvFlags
    from heatpump_tariff.envs.settings import Settings

    arguments, flags = ({field.name for field in fields(one)} for one in (Settings, EnvFlags))
    assert arguments - flags == {"render_mode", "read_options"}


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--home 1007", {"home": 1007}),
        ("--home 1007 --contract ddd --load none", {"home": 1007, "contract": "ddd", "load": None}),
        ("--load generated:3 --weather year:1001", {"load": "generated:3", "weather": "year:1001"}),
        ("--randomize homes --context --flat-info", {"randomize": "homes", "context": True}),
    ],
)
def test_flags_give_the_env_of_the_same_arguments(printed, flags, arguments):
    with Task({"days": 2, **arguments}).open() as simulator:
        expected = simulator.run(Controller("baseline"))
    result = printed(f"simulate --json --days 2 --agent baseline --no-savings {flags}")
    assert (result["bill_eur"], tuple(result["constraints"])) == (expected.bill_eur, expected.constraints)


def test_a_home_is_described_tuned_and_saved_with_its_own_model(printed):
    from heatpump_tariff.envs.homes.description import describe_home
    from heatpump_tariff.envs.homes.drawn import resolve_settings

    flags = "--home 1007 --days 2 --comfort-limits 1:3 --max-starts-per-day 90"
    tuned = printed(f"tune --json {flags} --budget 3 --tuner random --out tuned.json")
    assert tuned["notes"][1] == describe_home(resolve_settings({"home": 1007, "max_starts_per_day": 90}))[0]
    assert printed(f"simulate --json {flags} --agent tuned.json")["bill_eur"] == tuned["best_bill_eur"]
    (config,) = printed(f"compare --json {flags} --budget 3 --tuners config --seeds 1 --workers 0")["tuners"]
    assert [len(trial["constraints"]) for trial in config["runs"][0]["trials"]] == [2] * 3
