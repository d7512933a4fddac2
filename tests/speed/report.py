"""The tables of docs/speed.md from one run of the benchmarks: `python -m tests.speed.report FILE`."""

import json
import sys
from pathlib import Path

# ruff: noqa: E501  (one figure a line reads best)


def tables(run):
    by_name = {entry["name"]: entry for entry in run["benchmarks"]}

    def extra(name, key):
        return by_name[f"test_{name}"]["extra_info"][key]

    def seconds(name):
        """The fastest round, which other work on the machine disturbs least."""
        entry = by_name[f"test_{name}"]
        return entry["stats"]["min"] / entry["extra_info"].get("per", 1)

    def ratio(what, first_s, second_s):
        return f"{what} ({duration(first_s)} / {duration(second_s)})", first_s / second_s, "x"

    def fields(what, name, first, second, unit_s=1.0):
        """Of two times that one benchmark took in turns."""
        return ratio(what, unit_s * extra(name, first), unit_s * extra(name, second))

    def beside(what, name, key):
        """Of a time that was taken between a benchmark's rounds, over that benchmark's own."""
        return ratio(what, extra(name, key), seconds(name))

    month_s = seconds("month_as_tuners_evaluate_it")
    rows = [
        ratio("January of `simplified-mpc` through CVXPY and Clarabel / as tuners run it", seconds("month_step_by_step[clarabel-1]"), month_s),
        ratio("January as tuners run it / DAQP alone on its problems", month_s, seconds("daqp_alone_on_the_months_problems")),
        ratio("January with `fast-daqp` / as tuners run it", seconds("month_step_by_step[fast-daqp-5]"), month_s),
        ratio("January of `tariff-mpc` / of `simplified-mpc`", seconds("month_of_tariff_mpc"), month_s),
        fields("January of `home-tariff-mpc` in a drawn home / of `simplified-mpc` in BOPTEST's house", "month_of_home_tariff_mpc", "home_tariff_mpc_ms", "simplified_mpc_ms", 1e-3),
        ("January of `miqp-mpc`", seconds("month_of_miqp_mpc"), " s"),
        fields("A month of `simplified-mpc` in a drawn home / in BOPTEST's house", "month_in_homes[SimplifiedMPC]", "home_ms", "boptest_ms", 1e-3),
        fields("The same for `home-mpc`", "month_in_homes[HomeMPC]", "home_ms", "boptest_ms", 1e-3),
        ("A new home with its model, the median", extra("new_home_with_its_model", "median_s"), " s"),
        beside("Env step / CartPole step", "cartpole_step", "single_s"),
        beside("CartPole step / one of 1,024 BOPTEST houses in the vector env, on one thread", "house_step_against_cartpole[boptest]", "cartpole_s"),
        beside("The same for 1,024 drawn homes", "house_step_against_cartpole[homes]", "cartpole_s"),
        beside("Env step / a house of 1,024 in the vector env, on all cores", "vector_step[all]", "single_s"),
        ratio("Randomised reset / env step", seconds("randomised_reset"), seconds("step")),
        fields("First env step with empty caches / release 0.1.0's", "first_minute", "step_s", "released_step_s"),
        fields("First month of MPC with empty caches / that release's", "first_minute", "month_s", "released_month_s"),
        fields("A later env step / that release's", "first_minute", "later_step_s", "released_later_step_s"),
        fields("A later month of MPC / that release's", "first_minute", "later_month_s", "released_later_month_s"),
        ratio("50 rounds of `gp_minimize` / of CONFIG", seconds("gp_minimize_50_rounds"), seconds("config_50_rounds")),
        ratio("Reading ten years of quarter-hours / one", seconds("read_ten_years"), seconds("read_one_year")),
        ("A year's last tenth / its first", extra("a_year_of_env_steps", "last_over_first"), "x"),
        ("Memory growth over ten such years", extra("a_year_of_env_steps", "growth_mb"), " MB"),
        ("`--help`", seconds("help"), " s"),
        ("Process start to the first env step, once compiled", seconds("start_to_first_step"), " s"),
        ("A tuning worker's memory", extra("tuning_worker", "peak_mb"), " MB"),
        ("`compare` with its defaults", seconds("main_job"), " s"),
        ("The `quick` suite with three tuners", seconds("quick_suite"), " s"),
    ]  # fmt: skip
    for side in ("client", "server"):
        year, late = f"a_year_of_{side}_steps", f"{side}_on_day_10_and_day_340"
        rows += [
            fields(f"BOPTEST {side}: a step in a year's last tenth / its first", year, "last_ms", "first_ms", 1e-3),
            fields(f"BOPTEST {side}: day 340 / day 10", late, "last_ms", "first_ms", 1e-3),
            (f"BOPTEST {side}: memory growth over that year", extra(year, "growth_mb"), " MB"),
            (f"BOPTEST {side}: over 200 resets", extra(f"200_{side}_resets", "growth_mb"), " MB"),
        ]  # fmt: skip
    yield "| What | Measured |\n|---|--:|"
    for what, value, unit in rows:
        yield f"| {what} | {value:.3g}{unit} |"

    yield "\n| Problem, solver, horizon | Mean, ms | Worst, ms | Objective error | Failed |\n|---|---|---|---|---|"
    for name, entry in by_name.items():
        if name.startswith("test_solver["):
            found, case = entry["extra_info"], name.removeprefix("test_solver[")[:-1]
            mean_ms, worst_ms = (float(f"{found[key]:.3g}") for key in ("mean_ms", "worst_ms"))
            yield f"| {case} | {mean_ms:g} | {worst_ms:g} | {found['objective_error']:.0e} | {found['failed']} of {found['problems']} |"
    machine = run["machine_info"]
    yield f"\n{machine['cpu']['brand_raw']}, {machine['cpu']['count']} cores, Python {machine['python_version']}"


def duration(seconds):
    unit, size = next(
        pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1] or pair[1] == 1e-6
    )
    return f"{seconds / size:.3g} {unit}"


if __name__ == "__main__":
    print(*tables(json.loads(Path(sys.argv[1]).read_text())), sep="\n")
