"""Which contract suits a household, and what a smart controller would save it."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....agents.controller import AGENT_NAMES, Controller
from ....envs.billing.contracts import CONTRACTS_2026, Contract
from ....envs.core.checks import check_integer
from ....envs.core.errors import InputError
from ....envs.core.stored import read_toml
from ....envs.core.text import FilePath
from ....envs.files.options import ReadOptions
from ....tuners.ranges import Box
from ...runner.running import OnProgress, checked_tuner
from ...task import Task
from ...years import default_point
from .answer import HouseholdAdvice, Option
from .facts import household_from, with_own_files
from .grounds import assumptions_of, comfort_questions, facts_of
from .offers import contracts_of
from .runs import Run, finish_runs
from .simulation import CURVE, dial_of
from .sizing import size_house
from .use import use_of
from .years import years_of

DEFAULT_AGENT, DEFAULT_TUNER = "home-tariff-mpc", "trust-region"
CURVE_BUDGET_FACTOR = 3  # the simple rival is cheap to simulate, and must not lose for lack of tuning


def advise_household(
    household: FilePath | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    contracts: Iterable[FilePath | Contract] = CONTRACTS_2026,
    years: int | None = None,
    load: FilePath | None = None,
    weather: FilePath | None = None,
    controller: Controller | None = None,
    ranges: Box | None = None,
    tuner: str = DEFAULT_TUNER,
    budget: int = 10,
    read_options: ReadOptions | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
) -> HouseholdAdvice:
    """Simulate a household's whole years under each contract, with a heating curve and a tuned controller.

    Args:
        household: A TOML file as in docs/advice.md, or a dict with its keys.
        out: A folder to keep the runs in, and to resume from; by default, one under `advice/`.
        contracts: What to compare besides the household's own offers. Those of 2026 get its grid area.
        years: How many generated years judge the contracts, from 1 to 30; 8 by default. The last of several
            has a dear winter. Leave it out if the household names years of its own.
        load: A meter's export, in place of the household's own or its `other_use_kwh`.
        weather: A weather file or name. It is then the only year, in place of any that the household has.
        controller: The smart one: a built-in agent with `margin_k` or `t_occupied`. Its parameters stay.
        ranges: Ranges to tune within, in place of the agent's own.
        tuner: A built-in name, `module:Class` or `file.py:Class`.
        budget: How many settings the tuner may try for each contract. The heating curve gets three times as
            many. With 1, both keep their defaults.
        read_options: How to read the household's files, where they leave something open.
        workers, scheduler, on_progress: As for `run_benchmark`.

    Returns:
        Each contract's bills in EUR a year, with what they rest on.
    """
    smart = _task(controller or Controller(DEFAULT_AGENT), ranges or {})
    search = {
        "tuner": tuner,
        "tuner_code": checked_tuner(smart, tuner)[1],
        "budget": check_integer("budget", budget, 1),
    }
    named = [contracts] if isinstance(contracts, str | os.PathLike | Contract) else list(contracts)
    path = None if isinstance(household, Mapping) else Path(household).expanduser()
    table = household if isinstance(household, Mapping) else read_toml(Path(household).expanduser())
    try:
        home = household_from(table, path.parent if path else Path(), read_options or ReadOptions())
        home = with_own_files(home, load, weather)
        (offers, filled), use = contracts_of(home, named), use_of(home)
        tuning, judged = years_of(home, use, years)
        sizing = size_house(home, tuning, judged)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None

    dwelling, curve_budget = sizing.dwelling, 1 if budget == 1 else CURVE_BUDGET_FACTOR * budget
    controls: dict[str, dict[str, Any]] = {
        "smart": {"task": smart, **search},
        "tuned_curve": {"task": _task(CURVE, {}), **search, "budget": curve_budget},
        "curve": {"task": Task(controller=CURVE)},
    }
    cases = [(contract, control) for contract in offers for control in controls]
    runs = [
        Run(dwelling=dwelling, contract=contract, tuning=tuning, judged=judged, **controls[control])
        for contract, control in cases
    ]
    # Named by the house alone, so that one more offer finds the others' runs.
    folder = Path(out or f"advice/{hashlib.sha256(repr(dwelling).encode()).hexdigest()[:8]}").expanduser()
    records = finish_runs(runs, folder / "runs", workers, scheduler, on_progress)
    options = tuple(Option(*case, **record) for case, record in zip(cases, records, strict=True))
    return HouseholdAdvice(
        name=home.name,
        options=options,
        years=tuple((year.name, year.level_eur_per_mwh) for year in judged),
        temperature_c=home.temperature_c,
        house={
            "heat_loss_w_k": dwelling.house.fabric.heat_loss_w_k,
            "heat_pump_kw": dwelling.house.heat_pump.rated_kw,
            "heat_kwh": sizing.heat_kwh,
            "stated_heat_kwh": sizing.stated_heat_kwh,
        },
        facts=facts_of(home, use, sizing, judged),
        assumptions=(*assumptions_of(home, sizing, offers, judged), *use.notes, *filled),
        questions=(*sizing.questions, *use.questions, *comfort_questions(options, dwelling.coldest_tenth_c)),
        folder=folder,
    )


def _task(controller: Controller, ranges: Box) -> Task:
    """The comfort sets the controller's dial, and a setback while people are home would only break it."""
    if not (dial := dial_of(controller)):
        able = ", ".join(name for name in AGENT_NAMES if dial_of(Controller(name)))
        raise InputError(
            f"{controller.agent} cannot be set to a household's temperature. Choose from: {able}."
        )
    if dial in {*controller.parameters, *ranges}:
        raise InputError(f"{dial} follows from the household's temperature_c. Change that instead.")
    fixed = {"night_setback_k": 0.0} if "night_setback_k" in controller.box else {}
    task = Task(controller=replace(controller, parameters=fixed | dict(controller.parameters)), ranges=ranges)
    task.controller.with_parameters(default_point(task)).build()  # refuses a misspelt parameter now
    return task
