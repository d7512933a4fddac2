"""Every flag is still taken, and every JSON key is still printed."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from heatpump_tariff.cli import main

from .answers import SAMPLES, assert_as_released
from .logs import write_log

COMMANDS = (
    "advise",
    "benchmark",
    "compare",
    "evaluate",
    "identify",
    "leaderboard",
    "serve",
    "simulate",
    "tune",
)
WORLD = (
    "--weather brussels --meter all --load load.csv --warmup-days 2 --comfort-limits 0.8:2,1:3 --clo 1 "
    "--met 1.2 --comfort-weight 5 --forecast-steps 40 --forecast-error-k 0.5 --forecast-error-sun 0.1 "
    "--sensor-noise-k 0.05"
)
READING = (
    "--date-order dmy --decimal point --load-unit kW --price-unit EUR/MWh --load-column house "
    "--price-column price --gaps interpolate --time-zone UTC --stamps start"
)
EPISODE = "--contract sdd --days 1 --initial-temperature-c 20 --backend twin"
AGENT = "--agent simplified-mpc --set u_max=0.9 u_low=0.2 --solver fast --model model.json --trust"
SHARED = f"{WORLD} {READING} {AGENT}"
TUNING = "--range t_occupied=20:22 --budget 2"
# Each line, and the files that it must leave. test_results.py runs `benchmark`, and test_server.py `serve`.
LINES = {
    "simulate": (f"simulate {SHARED} {EPISODE} --start-day 3 --year 2024 --savings --plot a.svg", ["a.svg"]),
    "simulate-miqp": ("simulate --agent miqp-mpc --set horizon=2 --days 1 --month 11 --no-savings", []),
    "tune": (
        f"tune {SHARED} {EPISODE} {TUNING} --month january --tuner random --seed 1 --sensitivity "
        "--out a.json",
        ["a.json"],
    ),
    "compare": (
        f"compare {SHARED} {EPISODE} {TUNING} --winter 2023 --tuners random,mine.py:Mine --seeds 1 "
        "--workers 1 --plot a.svg",
        ["a.svg"],
    ),
    "evaluate": (
        "evaluate --agent qp-mpc --suite quick --contracts ddd --months november --name mine --about Mine. "
        "--forecast-steps 40 --workers 0 --out results",
        ["results/mine.jsonl"],
    ),
    "evaluate-tuned": (
        f"evaluate {AGENT} --suite quick --contract sns --month 11 --tuner random --workers 0",
        [],
    ),
    "advise": (
        f"advise {SHARED} {TUNING} --contracts ddd,sns --months january --tuner random --seeds 2 --workers 0 "
        "--out advice --plot a.svg",
        ["a.svg", "advice/controllers/january.json"],
    ),
    "identify": (
        "identify log.csv --column temperature_c=Room --temperature-unit C --weather brussels --order 4 "
        "--delay-steps 0 --out a.json",
        ["a.json"],
    ),
    "leaderboard": (
        "leaderboard stored/tuner --alone --contracts ddd --months january --verify --sample 2 --workers 0 "
        "--out board",
        [f"board/{name}" for name in ("README.md", "index.html", "tuners.csv", "convergence.png")],
    ),
    "leaderboard-shipped": ("leaderboard --suite standard --contracts ddd --months january", []),
}


@pytest.mark.parametrize("name", LINES)
def test_a_command_line_prints_its_keys_and_leaves_its_files(name, command):
    line, files = LINES[name]
    shutil.copy(SAMPLES / "models" / "built-in.json", "model.json")
    shutil.copytree(SAMPLES / "finished", "stored")
    hours = pd.date_range("2023-12-31", "2024-02-03", freq="h")
    pd.DataFrame({"time": hours, "house": 0.3 + hours.hour / 24}).to_csv("load.csv", index=False)
    if name == "identify":
        write_log("log.csv", "Room")
    assert_as_released(f"json-{name}", command(f"{line} --json"), keys_only=True)
    assert [file for file in files if not Path(file).is_file()] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_offers_every_flag(name, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")
    # Only at the start of a row, because descriptions mention other commands' flags.
    rows = re.findall(r"^[│|][ *]+((?:--[a-z-]+[ ,]+)+)", command(f"{name} --help"), re.MULTILINE)
    flags = re.findall(r"--[a-z-]+", " ".join(rows))
    for release in ("", "homes/"):
        assert_as_released(f"{release}flags-{name}", dict.fromkeys(sorted(flags), True))


def test_exit_statuses(capsys):
    Path("broken.py").write_text("class Broken:\n    ask = tell = None\n")
    lines = [
        "--version",
        "tune --days 1 --tuner broken.py:Broken",
        "simulate --contract none",
        "simulate --none",
    ]
    assert [main(line.split()) for line in lines] == [0, 1, 2, 2]
