"""`benchmark`, `evaluate`, `leaderboard` and `advise`."""

import io
import json
import shlex
from pathlib import Path

import pytest
from heatpump_tariff.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples" / "data"
MINE = """
from heatpump_tariff.tuners import Tuner

class Mine(Tuner):
    def ask(self):
        print("chatter")
        return self.from_unit(self.generator().random(len(self.box)))

class Broken(Tuner):
    def ask(self):
        raise KeyError("oops")
"""
SHORT_ADVICE = "advise --months november --budget 4 --seeds 2 --workers 0"


@pytest.mark.slow
def test_a_users_tuner_is_ranked_among_the_shipped_ones_under_its_own_name(printed, refused):
    Path("mine.py").write_text(MINE)
    name = "[red]mine :smile:"
    command = "benchmark --json --suite quick --out results --workers 0 --tuners"
    (summary,) = printed(command, f"{name}=mine.py:Mine")["tuners"]
    assert (summary["name"], summary["runs"], summary["lost_runs"]) == (name, 8, 0)
    scores = {score["name"]: score for score in printed("leaderboard results --json")["tuners"]}
    assert len(scores) == 8 and scores[name]["regret"] > scores["config"]["regret"]
    text = printed("leaderboard results --verify --sample 4 --workers 0 --out board")
    assert name in text and "Simulated 4 claims" in text and Path("board/index.html").exists()

    (path,) = Path("results").glob("*.jsonl")
    header, first, *_ = map(json.loads, path.read_text().splitlines())
    first["trials"][5][4] -= 1
    path.write_text(f"{json.dumps(header)}\n{json.dumps(first)}\n")
    assert "trial 6: bill_eur is" in refused("leaderboard results --verify --workers 0")


def test_a_tuner_that_loses_every_run_exits_1_with_the_reason(capsys):
    Path("mine.py").write_text(MINE)
    assert main(shlex.split("benchmark --suite quick --out results --workers 0 --tuners mine.py:Broken")) == 1
    out, err = capsys.readouterr()
    assert "KeyError: 'oops'" in out and "left" in err


@pytest.mark.slow
def test_an_evaluated_controller_joins_the_controllers_table(printed):
    flags = "--agent qp-mpc --set t_occupied=20 --contracts ddd --name mine --out results --workers 0"
    result = printed(f"evaluate --json {flags}")
    assert result["feasible_cells"] == len(result["cells"]) == 4
    assert "4 of 4 cells" in printed(f"evaluate {flags}")
    rows = {row["name"]: row for row in printed("leaderboard results --json")["controllers"][1]["rows"]}
    for figure in ("bill_eur", "saving_vs_baseline"):
        assert rows["mine"][figure] == pytest.approx(result["mean"][figure])
    assert [name for name in rows if name in ("mine", "tuned-mpc", "qp-mpc")] == [
        "tuned-mpc",
        "mine",
        "qp-mpc",
    ]


@pytest.mark.parametrize("flags", ["", "--suite standard"])
def test_a_command_says_when_it_falls_back_on_standard(capsys, flags):
    assert main(shlex.split(f"leaderboard --json --contracts ddd {flags}")) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["suite"] == "standard" and ("use --suite whole-homes" in err) == (not flags)


@pytest.mark.slow
def test_advice_on_a_users_files_saves_a_controller_that_gives_its_bill(printed):
    flags = "--load", EXAMPLES / "household_load.csv", "--clo", "1.1"
    offers = "--contracts", f"sns,{EXAMPLES / 'contract.toml'}"
    result = printed(f"{SHORT_ADVICE} --json", *offers, *flags)
    best, worst = result["contracts"]
    assert best["bill_eur"] == pytest.approx(
        sum(best[f"{item}_cost_eur"] for item in ("energy", "capacity", "fixed"))
    )
    assert result["choice"]["saving_potential_eur"] == worst["bill_eur"] - best["bill_eur"] > 0
    assert Path(result["chart"]).read_bytes().startswith(b"\x89PNG")

    text = printed(SHORT_ADVICE, *offers, *flags)
    assert f"Cheapest: {best['name']}" in text and "Untuned, baseline would choose" in text
    suggested = shlex.split(text.split("heatpump-tariff simulate")[1])
    assert printed("simulate --json", *suggested, *flags)["bill_eur"] == best["bill_eur"]
    assert f"was tuned with --load {flags[1]}." in printed("simulate", *suggested)


def test_advice_says_when_nothing_meets_the_limits_and_saves_no_controller(printed):
    command = f"{SHORT_ADVICE} --contracts ddd --comfort-limits 1:0.01 --out here"
    text, result = printed(command), printed(f"{command} --json")
    assert "came closest" in text and "No contract meets" in text and "Cheapest" not in text
    assert result["contracts"][0]["bill_eur"] is result["choice"] is None
    assert not Path("here/controllers").exists()


def test_a_terminal_that_knows_only_ascii_gets_the_whole_board(monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert main(["leaderboard", "--suite", "quick"]) == 0
    assert rb"\xb0C" in terminal.buffer.getvalue()


@pytest.mark.parametrize("width", [50, 80, 200])
def test_a_narrow_terminal_cuts_no_name_and_no_figure(printed, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    scores, text = printed("leaderboard --suite quick --json")["tuners"], printed("leaderboard --suite quick")
    for score in scores:
        rows = [line for line in text.splitlines() if line[3:].startswith(f"{score['name']} ")]
        assert max(map(len, rows)) <= width
        assert {f"{100 * score['regret']:.2f}", f"{score['tuner_seconds']:.2f}"} <= set(
            " ".join(rows).split()
        )
