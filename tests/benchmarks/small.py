"""A suite that runs in a moment, and ways to compare its files."""

import json
from dataclasses import replace

from heatpump_tariff.benchmarks import SUITES

QUICK = SUITES["quick"]
SMALL = replace(
    QUICK,
    name="small",
    months=("january",),
    env_arguments={**QUICK.env_arguments, "days": 2},
    budget=6,
    seeds=3,
)
RUNS = 6
TIMINGS = ("seconds", "cpu_seconds", "tuner_seconds", "decision_s")


def untimed(path):
    """The file's lines, without what a clock measured."""

    def kept(record):
        return {key: value for key, value in record.items() if key not in TIMINGS}

    return [json.loads(line, object_hook=kept) for line in path.read_text().splitlines()]


def saved_runs(path):
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0
