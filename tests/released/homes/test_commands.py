"""The flags that the second release added are still taken, and its JSON keys are still printed."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from ..answers import SAMPLES, assert_as_released

HOME = (
    "--home 1007 --house houses/based.toml --occupancy commuters --contract contracts/market.toml --days 1 "
    "--load none --max-starts-per-day 20 --air-speed-m-s 0.1 --humidity-percent 50 --context --flat-info"
)
TUNING = "--agent thermostat --range margin_k=0.5:2:log --budget 2"
# Each line, and the files that it must leave.
LINES = {
    "simulate": (f"simulate {HOME} --agent home-tariff-mpc --plot a.svg", ["a.svg"]),
    "simulate-drawn": (
        "simulate --randomize homes --days 1 --agent learned --no-savings --wind-unit m/s --price-series BE",
        [],
    ),
    "simulate-load": (
        "simulate --days 1 --agent thermostat --no-savings --load load.csv --load-series a",
        [],
    ),
    "tune": (f"tune {HOME} {TUNING} --tuner random --years 2 --sensitivity", []),
    "compare": (f"compare {HOME} {TUNING} --tuners random,ours.py:Walk --seeds 1 --workers 1", []),
    "benchmark": (
        "benchmark --suite homes-quick --tuners fixed-guess --cells 1 --seeds 1 --retry-lost --replay 1 "
        "--workers 0 --out results",
        ["results/fixed-guess.jsonl"],
    ),
    "evaluate": ("evaluate --agent learned --suite homes-quick --homes 1003 --workers 0", []),
    "evaluate-policy": (
        "evaluate --agent ours.py:policy --wrappers ours.py:signed --context --suite homes-quick --home 1003 "
        "--workers 0",
        [],
    ),
    "advise": (
        f"advise --home 1007 {TUNING} --contracts fixed-2026,dynamic-2026 --months 1 --tuner random "
        "--seeds 1 --years 2 --workers 0 --out advice",
        [],
    ),
    "advise-household": (
        "advise --household households/example.toml --agent thermostat --tuner random --budget 1 --years 2 "
        "--contracts fixed-2026,dynamic-2026 --workers 0 --page a.html",
        ["a.html"],
    ),
    "leaderboard": (
        "leaderboard stored --homes 1003 --verify --sample 1 --alone --workers 0 --out board",
        [f"board/{name}" for name in ("README.md", "index.html")],
    ),
}


@pytest.mark.parametrize("name", LINES)
def test_a_command_line_prints_its_keys_and_leaves_its_files(name, command):
    line, files = LINES[name]
    for folder in ("houses", "contracts", "households"):
        shutil.copytree(SAMPLES / "homes" / folder, folder)
    if "stored" in line:
        shutil.copytree(SAMPLES / "finished" / "homes" / "tuner", "stored")
    hours = pd.date_range("2023-12-31", "2024-01-03", freq="h").repeat(2)
    pd.DataFrame({"time": hours, "meter": ["a", "b"] * 73, "load_kw": 0.3}).to_csv("load.csv", index=False)
    assert_as_released(f"homes/json-{name}", command(f"{line} --json"), keys_only=True)
    assert [file for file in files if not Path(file).is_file()] == []
