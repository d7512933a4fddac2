"""What a household should do about its electricity bill."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....agents.controller import AGENT_NAMES, Controller
from ....envs.billing.contracts import Contract
from ....envs.billing.offers import STANDARD_OFFERS
from ....envs.core.checks import check_integer
from ....envs.core.errors import InputError
from ....envs.core.stored import read_toml
from ....envs.core.text import FilePath
from ....envs.files.options import ReadOptions
from ....tuners.ranges import Box
from ...origin import digest
from ...runner.running import OnProgress, checked_tuner
from ...task import Task
from ...years import default_point
from ..phrases import Phrase
from .answer import Fuel, HouseholdAdvice, Option, Step
from .facts import Household, household_from, with_own_files
from .grounds import assumptions_of, beside_the_meter, comfort_questions, facts_of, meter_questions
from .offers import contracts_of
from .runs import Run, finish_runs
from .simulation import CURVE, Simulation, dial_of
from .sizing import size_house
from .steps import Plan
from .typed import with_quotes
from .use import use_of
from .years import years_of

DEFAULT_AGENT, DEFAULT_TUNER = "home-tariff-mpc", "trust-region"
CURVE_BUDGET_FACTOR = 3  # the simple rival is cheap to simulate, and must not lose for lack of tuning


def advise_household(
    household: FilePath | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    contracts: Iterable[FilePath | Contract] = STANDARD_OFFERS,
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
    """Simulate a household's whole years under each contract, and find the steps that lower its bill.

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
        The steps and each contract's bills in EUR a year, with what they rest on.
    """
    smart = _task(controller or Controller(DEFAULT_AGENT), ranges or {})
    search = {
        "tuner": tuner,
        "tuner_code": checked_tuner(smart, tuner)[1],
        "budget": check_integer("budget", budget, 1),
    }
    named = [contracts] if isinstance(contracts, str | os.PathLike | Contract) else list(contracts)
    path = None if isinstance(household, Mapping) else Path(household).expanduser()
    table = read_toml(path, mended=with_quotes) if path else household
    assert isinstance(table, Mapping)
    try:
        home = household_from(table, path.parent if path else Path(), read_options or ReadOptions())
        home = with_own_files(home, load, weather)
        offers, use = contracts_of(home, named), use_of(home)
        tuning, judged = years_of(home, use, years)
        sizing = size_house(use.household, tuning, judged)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None

    dwelling, curve_budget = sizing.dwelling, 1 if budget == 1 else CURVE_BUDGET_FACTOR * budget
    controls: dict[str, dict[str, Any]] = {
        "smart": {"task": smart, **search},
        "tuned_curve": {"task": _task(CURVE, {}), **search, "budget": curve_budget},
        "curve": {"task": Task(controller=CURVE)},
    }
    cases = [(contract, control) for contract in offers.contracts for control in controls]
    runs = [
        Run(dwelling=dwelling, contract=contract, tuning=tuning, judged=judged, **controls[control])
        for contract, control in cases
    ]
    # Named by the house alone, so that one more offer finds the others' runs.
    folder = Path(out or f"advice/{hashlib.sha256(repr(dwelling).encode()).hexdigest()[:8]}").expanduser()
    tell, total = on_progress or (lambda *_: None), len(runs) + 1
    records = finish_runs(runs, folder / "runs", workers, scheduler, lambda done, _: tell(done, total))
    options = tuple(Option(*case, **record) for case, record in zip(cases, records, strict=True))
    settings = [
        {one.control: Controller(one.agent, one.parameters) for one in options if one.contract is contract}
        for contract in offers.contracts
    ]
    plan = Plan(
        dwelling=dwelling,
        use=use,
        tuning=tuning,
        judged=judged,
        contracts=offers.contracts,
        present=offers.present,
        controllers=settings,
    )
    (planned,) = finish_runs([plan], folder / "runs", 0, None, lambda *_: None)
    tell(total, total)
    steps = {step["kind"]: Step(**step) for step in planned["steps"]}
    move = steps["contract"].settings
    names = {key: offers.contracts[at].name for key, at in move.items()}
    steps["contract"] = replace(steps["contract"], settings=names)
    metered_kwh = beside_the_meter(use, next(one for one in options if one.control == "curve"))
    return HouseholdAdvice(
        steps=tuple(steps.values()),
        controller_file=_saved(steps["smart"], plan, offers.contracts[move["new"]], folder),
        fuel=_fuel(home, planned["heat_pump_eur"]),
        metered_kwh=metered_kwh,
        language=home.language,
        name=home.name,
        options=options,
        years=tuple((year.name, year.level_eur_per_mwh) for year in judged),
        temperature_c=home.temperature_c,
        house={
            "heat_loss_w_k": dwelling.house.fabric.heat_loss_w_k,
            "heat_pump_kw": dwelling.house.heat_pump.rated_kw,
            "heat_kwh": sizing.heat_kwh,
            "stated_heat_kwh": sizing.stated_heat_kwh,
            "heat_pump_kwh": sizing.heat_pump_kwh,
        },
        facts=facts_of(home, use, sizing, judged, offers.contracts[offers.present]),
        assumptions=(
            *assumptions_of(use.household, sizing, offers.contracts, judged),
            *use.notes,
            *offers.notes,
        ),
        questions=(
            *meter_questions(metered_kwh, sizing.heat_pump_kwh),
            *sizing.questions,
            *use.questions,
            *offers.questions,
            *comfort_questions(options, dwelling.coldest_tenth_c),
        ),
        folder=folder,
    )


def _saved(step: Step, plan: Plan, contract: Contract, folder: Path) -> Path:
    """The file is named by its content, so that other advice does not replace one that is in use."""
    (env,) = Simulation(plan.dwelling, contract, plan.tuning[:1]).envs
    controller = Controller(step.settings["agent"], step.settings["parameters"]).for_env(env)
    path = folder / f"controller-{digest(controller, plan.dwelling, contract)[:8]}.json"
    controller.save(path)
    return path


def _fuel(home: Household, heat_pump_eur: list[float]) -> Fuel | None:
    if home.oil_litres is not None:
        price = Phrase("oil_price", eur=home.oil_eur_per_litre)
        return Fuel(Phrase("oil"), price, home.oil_litres * home.oil_eur_per_litre, heat_pump_eur)
    if home.gas_kwh is None:
        return None
    price = Phrase("gas_price", gas_ct=home.gas_ct, fee=home.gas_fee_eur_per_year)
    cost_eur = home.gas_kwh * home.gas_ct / 100 + home.gas_fee_eur_per_year
    return Fuel(Phrase("gas"), price, cost_eur, heat_pump_eur)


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
