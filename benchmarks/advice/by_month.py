"""Which contract is cheapest, when each is judged with the controller tuned for it."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...agents.controller import Controller
from ...envs.billing.contracts import CONTRACT_CODES, Contract, load_contract
from ...envs.core.calendar import MONTH_NAMES, WINTER_MONTHS, month_index
from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from ...envs.core.text import FilePath
from ..entries import as_line
from ..inputs import read_options
from ..protocols.jobs import Entrant
from ..runner.evaluation import prepared, with_controller
from ..runner.results import Results, tabulate
from ..runner.running import AnyTuner, OnProgress, run_entries, tuner_name
from ..suites import Cell, Suite
from ..task import Task
from ..years import MARGIN_SPREADS, development_years, over_years
from .ranking import Advice, ContractAdvice, MonthAdvice, ranked

TUNED = "tuned"
_PER_CELL = "contract", "month", "start_day", "days", "randomize"


@dataclass(frozen=True, kw_only=True, eq=False)
class _OverYears(Suite):
    years: tuple[int, ...]
    margin_spreads: float

    def task(self, cell: tuple[str, str], controller: Controller | None = None) -> Task:
        return replace(super().task(cell, controller), years=self.years, margin_spreads=self.margin_spreads)

    def record(self) -> dict[str, Any]:
        count = len(self.years)
        is_usual = (self.years, self.margin_spreads) == (development_years(count), MARGIN_SPREADS)
        return super().record() | {
            "tuned_over_years": count if is_usual else [self.years, self.margin_spreads]
        }


def advise(
    task: Task | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    contracts: Iterable[FilePath | Contract] = CONTRACT_CODES,
    months: Iterable[str | int] = WINTER_MONTHS,
    tuner: AnyTuner = "config",
    budget: int = 30,
    seeds: int = 3,
    years: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
    retry_lost: bool = False,
    replay: int | None = None,
) -> Advice:
    """Tune under each contract in each month, and rank the contracts by their total.

    Args:
        task: The world, the controller and its ranges, without a contract or a month.
        out: A folder to keep the runs in, and to resume from. By default it is `advice/` and a hash of the
            settings, so that one question never overwrites another's answer.
        contracts: Codes, TOML files or `Contract` objects.
        months: Names or numbers.
        tuner: As for `run_benchmark`.
        budget: How many episodes each tuning run may simulate.
        seeds: How many tuning runs each contract gets in each month. Their range is the tuner's spread.
        years: Judge each setting by its mean over this many generated years, as `tune` does. A task
            from `over_years` brings its own.
        workers, scheduler, on_progress, retry_lost, replay: As for `run_benchmark`.

    Returns:
        The contracts, cheapest first, each with its bills in EUR and its tuned controller for each month.
    """
    task = task or Task()
    if years is not None:
        if task.years and len(task.years) != years:
            raise InputError(f"The task has {len(task.years)} years, and years is {years}. Give one of them.")
        task = task if task.years else over_years(task, years)
    suite = _suite(task, contracts, months, budget, seeds).with_files_read()
    if task.years:
        plain = {field.name: getattr(suite, field.name) for field in fields(Suite)}
        suite = _OverYears(**plain, years=task.years, margin_spreads=task.margin_spreads)
    for cell in suite.cells:  # a file that lacks a month is refused before any tuning
        with suite.task(cell).open():
            pass
    tuned = Entrant(name=TUNED, kind="tuner", cells=suite.cells, seeds=seeds)
    tuned = prepared(suite, with_controller(tuned, suite.controller), tuner)
    untuned = [
        Entrant(name=controller.agent, kind="controller", cells=suite.cells, controller=controller)
        for controller in suite.task(suite.cells[0]).reference_controllers
        if not task.years  # the runner would give them a single year
    ]
    question = as_line({"suite": suite.record(), "tuner": tuner_name(tuner), "code": tuned.fingerprint})
    folder = (
        Path("advice", hashlib.sha256(question).hexdigest()[:8]) if out is None else Path(out).expanduser()
    )
    results = tabulate(
        run_entries(
            suite, [tuned, *untuned], folder / "runs", workers, scheduler, on_progress, retry_lost, replay
        )
    )

    runs = results.runs
    if (errors := _rows(runs, entry=TUNED)["error"]).notna().all():
        raise InputError(
            f"The tuner lost every run, the first with {errors.iloc[0]}. "
            "Once that is mended, add --retry-lost."
        )
    found = [
        ContractAdvice(
            name,
            tuple(_month(suite, Cell(name, month), results) for month in suite.months),
            {one.name: float(_rows(runs, entry=one.name, contract=name)["bill_eur"].sum()) for one in untuned}
            or _untuned_eur(suite, name),
        )
        for name in dict.fromkeys(cell.contract for cell in suite.cells)
    ]
    return Advice(ranked(found), folder, results)


def _untuned_eur(suite: Suite, contract: str) -> dict[str, float]:
    totals_eur: dict[str, float] = {}
    for month in suite.months:
        with suite.task(Cell(contract, month)).open() as simulator:
            for name, outcome in simulator.references().items():
                totals_eur[name] = totals_eur.get(name, 0.0) + outcome.bill_eur
    return totals_eur


def _rows(table: pd.DataFrame, **values: str) -> pd.DataFrame:
    return table[(table[list(values)] == pd.Series(values)).all(axis=1)]


def _suite(
    task: Task, contracts: Iterable[FilePath | Contract], months: Iterable[str | int], budget: int, seeds: int
) -> Suite:
    for name in _PER_CELL:
        if name in task.env_arguments:
            raise InputError(f"Advice covers whole months of each contract. Leave {name} out of the task.")
    if task.env_arguments.get("backend", "twin") != "twin":
        raise InputError("Advice runs on the twin. Confirm its controller with simulate --backend.")
    listed = [contracts] if isinstance(contracts, str | os.PathLike | Contract) else contracts
    loaded = tuple(load_contract(one, read_options(task.env_arguments)) for one in listed)
    month_names = [
        MONTH_NAMES[month_index(one)] for one in ([months] if isinstance(months, str | int) else months)
    ]
    for kind, names in ("contract", [contract.name for contract in loaded]), ("month", month_names):
        if not names:
            raise InputError(f"Name at least one {kind}.")
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"The {kind} {twice!r} is there twice. Give each once, under its own name.")
    return Suite(
        name="advice",
        contracts=loaded,
        months=tuple(month_names),
        env_arguments=task.env_arguments,
        controller=task.controller,
        ranges=task.ranges,
        guess=task.guess,
        digits=task.digits,
        budget=check_integer("budget", budget, 1),
        seeds=check_integer("seeds", seeds, 1, 1000),
    )


def _month(suite: Suite, cell: Cell, results: Results) -> MonthAdvice:
    """The cheapest trial within the limits, or else the closest."""
    runs, trials = (_rows(table, entry=TUNED, **cell._asdict()) for table in (results.runs, results.trials))
    trials = trials.dropna(subset="bill_eur")
    if trials.empty:
        cause = runs["failure"].fillna(runs["error"]).iloc[0]
        raise InputError(f"Every evaluation failed for {cell.contract} in {cell.month}: {cause}")
    parameters = trials.sort_values(["violation", "bill_eur"], kind="stable")["parameters"].iloc[0]
    controller = suite.controller.with_parameters(parameters)
    with suite.task(cell).open() as simulator:
        outcome = simulator.run(controller)
        controller = controller.for_env(simulator.env)
    record = {"contract": cell.contract, "month": cell.month, "bill_eur": outcome.bill_eur}
    bills_eur = runs.loc[runs["feasible"], "bill_eur"]
    spread_eur = float(bills_eur.max() - bills_eur.min()) if len(bills_eur) > 1 else None
    return MonthAdvice(cell.month, parameters, replace(controller, tuned_for=record), outcome, spread_eur)
