"""Makes the manual's table of speeds from a run of the benchmarks, and prints all their other figures."""

import json
from pathlib import Path

from .tables import markdown_table, publish, study_parser

# What is shown, the benchmark, its figure, and the figure that this is divided by.
ROWS = [
    ("An env step", "step", "step_s", None),
    ("A step of `CartPole-v1`, over an env step", "step", "cartpole_s", "step_s"),
    (
        "The same over one of 1,024 drawn homes in the vector env",
        "house_step_on_one_thread[homes]",
        "cartpole_s",
        "step_s",
    ),
    ("A step of `WholeHome-v0`", "step", "whole_s", None),
    ("One of 1,024 whole homes in the vector env", "house_step_on_one_thread[whole]", "step_s", None),
    ("A month of `home-mpc`", "month_in_homes[home-mpc]", "home_s", None),
    (
        "A month of `home-manager`, over `home-mpc`'s in that house",
        "month_in_whole_homes",
        "manager_s",
        "heating_s",
    ),
    ("A month of `simplified-mpc`", "january", "evaluation_s", None),
    ("The same with `fast-daqp`, over that", "january", "daqp_s", "evaluation_s"),
    ("A month of `miqp-mpc`", "january_of_miqp_mpc", "month_s", None),
    ("A new home with its model", "new_home_with_its_model", "median_s", None),
    ("The first env step, with empty caches", "against_release", "first_step_s", None),
    ("Process start to the first step, once compiled", "start_to_first_step", "process_s", None),
    ("A tuning worker's memory", "tuning_worker", "peak_mb", None),
]


def shown(key: str, value: float) -> str:
    """A figure's name ends in its unit."""
    if not key.endswith("_s"):
        return f"{value:.3g} {'MB' if key.endswith('_mb') else 'ms' if key.endswith('_ms') else ''}".strip()
    unit, size_s = ("s", 1) if value >= 1 else ("ms", 1e-3) if value >= 1e-3 else ("\N{MICRO SIGN}s", 1e-6)
    return f"{value / size_s:.3g} {unit}"


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="what pytest's --benchmark-json wrote")
    flags, run = parser.parse_args(), []
    for file in flags.files:
        try:
            run += json.loads(file.read_text(encoding="utf-8"))["benchmarks"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            parser.error(f"{file} is not a run of the benchmarks: {error!r}")
    found = {entry["name"].removeprefix("test_"): entry["extra_info"] for entry in run}

    for name, figures in found.items():
        for key, value in figures.items():
            released = figures.get(f"released_{key}")
            if not key.startswith("released_"):
                beside = f", {value / released:.2f} of the release's" if released else ""
                print(f"{name}: {key} = {shown(key, value)}{beside}")
    if missing := sorted({name for _, name, _, _ in ROWS} - found.keys()):
        parser.error(f"The table needs benchmarks that this run lacks: {', '.join(missing)}.")
    rows = [
        (what, f"{found[name][key] / found[name][over]:.3g}x" if over else shown(key, found[name][key]))
        for what, name, key, over in ROWS
    ]
    publish("speed", markdown_table(["What", "Measured"], rows), flags.write)


if __name__ == "__main__":
    main()
