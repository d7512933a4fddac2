"""Where a controller's saving against simpler ones comes from: temperature, efficiency, timing and peak.

The cost of heating is the heat delivered, times the electricity for each kWh of heat, times the mean price of
that electricity, plus the capacity charge that heating adds. Each month's saving is shared among the three
factors by their logarithmic ratios, which leaves no remainder (the logarithmic mean Divisia index).
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.calendar import STEP_H
from ...envs.core.errors import InputError
from ...envs.env import HeatPumpTariffEnv, twin_run
from ...envs.simulation.step import TwinRun
from ...leaderboard.scoring.board import SHIPPED
from ..entries import SUFFIX, Entry, read_entry
from ..protocols.controllers import Month, UnseenYears
from ..protocols.jobs import stored_task
from ..suites import find_suite
from ..task import Task, reset_for
from .tables import markdown_table, publish, study_parser

SOURCES = "Less heat", "Efficiency", "Timing", "Peak"
OPPONENTS = "thermostat", "heating-curve", "pi"


class Account(NamedTuple):
    """One month's heating."""

    heat_kwh: float
    electricity_kwh: float
    energy_eur: float
    peak_eur: float
    mean_c: float = math.nan


def saving_by_source(before: Account, after: Account) -> list[float]:
    """In EUR, in the order of `SOURCES`. They add up to the difference in cost."""

    def factors(one: Account) -> Floats:
        return np.array(
            [one.heat_kwh, one.electricity_kwh / one.heat_kwh, one.energy_eur / one.electricity_kwh]
        )

    logs, saved_eur = np.log(factors(before) / factors(after)), before.energy_eur - after.energy_eur
    weight_eur = before.energy_eur if math.isclose(saved_eur, 0, abs_tol=1e-6) else saved_eur / logs.sum()
    return [*(weight_eur * logs).tolist(), before.peak_eur - after.peak_eur]


def account(task: Task, year: int) -> Account:
    """Run the task's controller for a month."""
    with task.open() as simulator:
        env = cast(HeatPumpTariffEnv, simulator.env.unwrapped)
        outcome, trace = simulator.run(task.controller, year), env.trace()
        env.reset(options=reset_for(year)[1])
        load_kw = cast(TwinRun, twin_run(env)).tables.load_kw[env.episode.steps_of_year()]
    contract = env.episode.contract
    heat_kwh, electricity_kwh = (float(kw.sum()) * STEP_H for kw in (trace.heat_kw, trace.power_kw - load_kw))
    unheated_kw = max(load_kw.max(), contract.minimum_peak_kw)
    peak_eur = float(outcome.capacity_cost_eur - contract.capacity_eur_per_kw * unheated_kw)
    energy_eur = outcome.heating_eur - peak_eur
    return Account(heat_kwh, electricity_kwh, energy_eur, peak_eur, outcome.mean_occupied_c)


def accounts(entry: Entry) -> dict[Month, Account]:
    """Of each month that scores a built-in controller in drawn homes."""
    suite = find_suite(entry.header["suite"]["name"])
    protocol = suite.protocol(entry.kind)
    if not (type(protocol) is UnseenYears and entry.is_built_in):
        raise InputError(f"{entry.path} is not the entry of a built-in controller in drawn homes.")
    tasks = {}
    for run in entry.runs:
        task = stored_task(suite, entry, run)
        tasks[run["contract"]] = replace(task, controller=task.controller.with_parameters(run["parameters"]))
    return {
        month: account(tasks[month.cell.contract], year)
        for month in protocol.outcomes(entry)
        if (year := month.year) is not None
    }


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("entry", type=Path, nargs="?", default=SHIPPED / "homes" / f"home-tariff-mpc{SUFFIX}")
    given = parser.parse_args()
    try:
        entry = read_entry(given.entry)
        own = accounts(entry)
    except InputError as error:
        parser.error(str(error))
    rows = []
    for name in OPPONENTS:
        theirs = accounts(read_entry(SHIPPED / entry.header["suite"]["name"] / (name + SUFFIX)))
        pairs = [(theirs[month], own[month]) for month in own]
        before, after = (Account(*means) for means in np.mean(pairs, axis=0))
        savings_eur = np.mean([saving_by_source(*pair) for pair in pairs], axis=0)
        shares = 100 * savings_eur / (before.energy_eur + before.peak_eur)
        figures = (f"{share:z.1f}" for share in (*shares, shares.sum()))
        rows.append([f"`{name}`", *figures, f"{before.mean_c - after.mean_c:z.2f}"])
    header = [f"`{entry.name}` saves, in % of", *SOURCES, "All", "Colder by, K"]
    publish("saving-sources", markdown_table(header, rows), given.write)


if __name__ == "__main__":
    main()
