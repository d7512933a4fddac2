"""The tables of docs/speed.md from one run of the benchmarks: `python -m tests.speed.report FILE`."""

import json
import sys
from pathlib import Path

# ruff: noqa: E501  (one target a line reads best)
AT_LEAST, AT_MOST = "at least", "at most"


def tables(run):
    by_name = {entry["name"]: entry for entry in run["benchmarks"]}

    def extra(name, key):
        return by_name[f"test_{name}"]["extra_info"][key]

    def seconds(name):
        """The fastest round, which other work on the machine disturbs least."""
        entry = by_name[f"test_{name}"]
        return entry["stats"]["min"] / entry["extra_info"].get("per", 1)

    def ratio(what, first, second, *target):
        """Without `first`, the single env's step as it was timed between the rounds of `second`."""
        first_s = seconds(first) if first else extra(second, "single_s")
        times = f"{duration(first_s)} / {duration(seconds(second))}"
        return f"{what} ({times})", first_s / seconds(second), "x", *target

    def slowing(what, name):
        last_ms, first_ms = extra(name, "last_ms"), extra(name, "first_ms")
        return f"{what} ({duration(last_ms / 1000)} / {duration(first_ms / 1000)})", last_ms / first_ms, "x"

    month = "month_as_tuners_evaluate_it"
    rows = [
        ratio("January through CVXPY and Clarabel / as tuners run it", "month_step_by_step[clarabel-1]", month, AT_LEAST, 50, 150),
        ratio("January as tuners run it / DAQP alone on its problems", month, "daqp_alone_on_the_months_problems", AT_MOST, 1.5, 0.7),
        ratio("January with `fast-daqp` / as tuners run it", "month_step_by_step[fast-daqp-5]", month, AT_LEAST, 2, None),
        ratio("January of `tariff-mpc` / of `simplified-mpc`", "month_of_tariff_mpc", month, AT_MOST, 10, None),
        ratio("Env step / CartPole step", None, "cartpole_step", AT_MOST, 2, 1),
        ratio("Env step / a house of 1,024 in the vector env", None, "vector_step[all]", AT_LEAST, 10, 25),
        ratio("The same with one thread", None, "vector_step[one]", None, None, None),
        ratio("Randomised reset / env step", "randomised_reset", "step", AT_MOST, 200, None),
        ratio("50 rounds of `gp_minimize` / of CONFIG", "gp_minimize_50_rounds", "config_50_rounds", AT_LEAST, 20, 100),
        ratio("Reading ten years of quarter-hours / one", "read_ten_years", "read_one_year", None, None, None),
        ("A year's last tenth / its first", extra("a_year_of_env_steps", "last_over_first"), "x", AT_MOST, 1.3, None),
        ("Memory growth over ten such years", extra("a_year_of_env_steps", "growth_mb"), " MB", None, None, None),
        ("`--help`", seconds("help"), " s", AT_MOST, 0.5, None),
        ("Process start to the first env step", seconds("start_to_first_step"), " s", AT_MOST, 2.5, None),
        ("A tuning worker's memory", extra("tuning_worker", "peak_mb"), " MB", AT_MOST, 500, None),
        ("`compare` with its defaults", seconds("main_job"), " s", AT_MOST, 90, None),
        ("The `quick` suite with three tuners", seconds("quick_suite"), " s", AT_MOST, 180, None),
        ("January of `miqp-mpc`", seconds("month_of_miqp_mpc"), " s", AT_MOST, 900, 180),
    ]  # fmt: skip
    for side in ("client", "server"):
        year, late = f"a_year_of_{side}_steps", f"{side}_on_day_10_and_day_340"
        rows += [
            (*slowing(f"BOPTEST {side}: a step in a year's last tenth / its first", year), AT_MOST, 1.3, None),
            (*slowing(f"BOPTEST {side}: day 340 / day 10", late), AT_MOST, 1.2, None),
            (f"BOPTEST {side}: memory growth over that year", extra(year, "growth_mb"), " MB", None, None, None),
            (f"BOPTEST {side}: over 200 resets", extra(f"200_{side}_resets", "growth_mb"), " MB", None, None, None),
        ]  # fmt: skip
    yield "| What | Measured | Must be | Aim |\n|---|---|---|---|"
    for what, value, unit, sense, must, aim in rows:
        goals = " | ".join(verdict(value, sense, goal, unit) for goal in (must, aim))
        yield f"| {what} | {value:.3g}{unit} | {goals} |"

    yield "\n| Problem, solver, horizon | Mean, ms | Worst, ms | Objective error | Failed |\n|---|---|---|---|---|"
    for name, entry in by_name.items():
        if name.startswith("test_solver["):
            row = (
                "| {case} | {mean_ms:.3g} | {worst_ms:.3g} | {objective_error:.0e} | {failed} of {problems} |"
            )
            yield row.format(case=name.removeprefix("test_solver[")[:-1], **entry["extra_info"])
    machine = run["machine_info"]
    yield f"\n{machine['cpu']['brand_raw']}, {machine['cpu']['count']} cores, Python {machine['python_version']}"


def duration(seconds):
    unit, size = next(
        pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1] or pair[1] == 1e-6
    )
    return f"{seconds / size:.3g} {unit}"


def verdict(value, sense, goal, unit):
    if goal is None:
        return ""
    met = value >= goal if sense == AT_LEAST else value <= goal
    return f"{sense} {goal:g}{unit}: {'met' if met else '**missed**'}"


if __name__ == "__main__":
    print(*tables(json.loads(Path(sys.argv[1]).read_text())), sep="\n")
