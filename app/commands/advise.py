"""`heatpump-tariff advise`."""

import shlex
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from ..envs.core.errors import InputError
from . import outcomes, terminal
from .destinations import check_picture, check_stored
from .flags import AgentFlags, Json, Ranges, ReadFlags, Workers, WorldFlags, split_names
from .progress import progress
from .running import Replay, RetryLost, Scheduler, trouble

if TYPE_CHECKING:
    from ..benchmarks.advice.ranking import Advice, ContractAdvice

_ITEMS = "energy_cost_eur", "capacity_cost_eur", "fixed_cost_eur", "energy_kwh"


@Parameter(name="*", group="Controller")
@dataclass(frozen=True, kw_only=True)
class _AgentFlags(AgentFlags):
    agent: str = ""
    """A built-in name, a controller file, module:Class or file.py:Class. By default it is simplified-mpc,
    and home-tariff-mpc for a household."""


def advise(
    *,
    household: Path | None = None,
    page: Path | None = None,
    language: Literal["en", "nl"] | None = None,
    years: int | None = None,
    contracts: Annotated[str | None, Parameter(name=["--contracts", "--contract"])] = None,
    months: Annotated[str | None, Parameter(name=["--months", "--month"])] = None,
    tuner: str | None = None,
    budget: int | None = None,
    seeds: int | None = None,
    out: Path | None = None,
    plot: Path | None = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    retry_lost: RetryLost = False,
    replay: Replay = None,
    as_json: Json = False,
    agent: _AgentFlags | None = None,
    ranges: Ranges = None,
    env: WorldFlags | None = None,
    read: ReadFlags = None,
) -> None:
    """Tune under every contract and rank them by their total. Repeat the command to resume it.

    Parameters
    ----------
    household
        A TOML file like examples/data/household.toml. The advice is then for that home and for whole years.
    page
        Write the household's advice to this HTML file too.
    language
        Of that page: English, or Dutch with Belgian numbers. By default, as the household's file says.
    years
        How many generated years to simulate. A household gets 8 by default, the last with a dear winter.
    contracts
        Names or TOML files, with commas between them. The default, all, stands for the publication's twelve,
        or for a household the four of 2026. With none, a household compares only its own offers.
    months
        Names or numbers, with commas between them, or all; November to February by default.
    tuner
        A built-in name, module:Class or file.py:Class. By default config, and trust-region for a household.
    budget
        How many settings each tuning run may try; 30 by default, and 10 for a household.
    seeds
        How many runs each contract gets in each month; 3 by default. Their range is the tuner's spread.
    out
        The folder for the runs, the chart and the winner's controllers; a new one under advice/ by default.
    plot
        Draw the chart to this file instead.
    """
    agent, env = agent or _AgentFlags(), env or WorldFlags()
    if language is not None and page is None:
        raise InputError("--language is that of a household's page. Name its file with --page.")
    if household is not None:
        from .advise_household import run

        others = {"months": months, "seeds": seeds, "plot": plot, "retry_lost": retry_lost or None}
        _refuse_with_household(others | {"replay": replay} | replace(env, load=None, weather=None).given())
        request = {"years": years, "tuner": tuner, "budget": budget, "out": out, "read_options": read}
        request |= {"load": env.load, "weather": env.weather, "workers": workers, "scheduler": scheduler}
        run(household, page, language, as_json, contracts, agent, ranges, **request)
        return
    if page is not None:
        raise InputError("--page writes the advice for a household. Give its file with --household.")

    from ..benchmarks.advice import by_month as advising
    from ..envs.billing.contracts import CONTRACT_CODES, load_contract
    from ..envs.core.calendar import MONTH_NAMES, WINTER_MONTHS, month_index
    from ..envs.homes.drawn import resolve_settings
    from .plots import plot_advice

    agent, tuner = replace(agent, agent=agent.agent or AgentFlags.agent), "config" if tuner is None else tuner
    months = ",".join(WINTER_MONTHS) if months is None else months
    check_picture("--plot", plot)
    if out and out.is_dir():
        check_picture("--out", None if plot else out / "advice.png")
        for month in MONTH_NAMES if (out / "controllers").is_dir() else ():
            check_stored("--out", out / "controllers" / f"{month}.json", "controller")
    named = split_names("--contracts", "all" if contracts is None else contracts)
    offers = [
        load_contract(one, read) for name in named for one in (CONTRACT_CODES if name == "all" else [name])
    ]
    task = agent.task(env.arguments(read, offers), ranges)
    with progress("Tuning", out or Path("advice")) as tell:
        found = advising.advise(
            task,
            out,
            contracts=offers,
            months=MONTH_NAMES if months == "all" else split_names("--months", months),
            tuner=tuner,
            budget=30 if budget is None else budget,
            seeds=3 if seeds is None else seeds,
            years=years,
            workers=workers,
            scheduler=scheduler,
            retry_lost=retry_lost,
            replay=replay,
            on_progress=tell,
        )
    month_names = [month.month for month in found.contracts[0].months]
    files, plot = _save_winner(found, env), plot or found.folder / "advice.png"
    plot_advice(found, plot)
    settings = resolve_settings(task.env_arguments)
    world = outcomes.describe_world(settings)
    house = "BOPTEST's" if settings.house == "boptest" else "a model"
    notes = [
        f"The house is {house}, not yours: trust the order of the contracts more than the amounts.",
        world[0],
        *world[1 + (settings.home is not None) :],  # the home's own contract and month play no part
        *[f"Figures are means over {years} generated years, with a margin to the limits."] * bool(years),
        *dict.fromkeys(note for offer in offers for note in offer.notes(map(month_index, month_names))),
        *trouble(found.results.runs),
    ]
    if as_json:
        about = {"env": env.given(), "notes": notes, "folder": str(found.folder), "chart": str(plot)}
        terminal.print_json(_as_json(found, month_names) | about | {"controllers": list(map(str, files))})
        return
    terminal.say(
        f"Total for {', '.join(map(str.title, month_names))}, with {task.controller.agent} tuned by {tuner}"
    )
    _print_ranking(found)
    _print_months(found, month_names)
    terminal.say("\n".join([*_conclusions(found), "", *notes, f"The chart is {plot}"]))
    if files:
        terminal.say(f"The controllers are in {files[0].parent}. To run one, add your flags to:")
        contract = _as_named(found.contracts[0].name, named, read)
        flags = "--agent", str(files[0]), "--month", month_names[0], "--contract", contract
        terminal.say(f"  heatpump-tariff simulate {shlex.join(flags)}")


def _refuse_with_household(flags: dict[str, Any]) -> None:
    remedies = {
        "plot": "--page has the charts.",
        "house": "The household's file describes the house.",
        "months": "A household's advice covers whole years.",
    }
    for name, value in flags.items():
        if value is not None:
            remedy = remedies.get(name, "Leave it out.")
            raise InputError(f"--{name.replace('_', '-')} does not go with --household. {remedy}")


def _as_named(name: str, named: list[str], read: Any) -> str:
    """The code or file that stood for this contract."""
    from ..envs.billing.contracts import CONTRACT_CODES, load_contract

    files = [one for one in named if one != "all" and one not in CONTRACT_CODES]
    return next((one for one in files if len(named) == 1 or load_contract(one, read).name == name), name)


def _save_winner(advice: "Advice", env: WorldFlags) -> list[Path]:
    winner, folder = advice.contracts[0], advice.folder / "controllers"
    if not winner.feasible:
        return []
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. The runs are saved.") from None
    paths = [folder / f"{month.month}.json" for month in winner.months]
    for month, path in zip(winner.months, paths, strict=True):
        replace(month.controller, tuned_for={**month.controller.tuned_for, "env": env.given()}).save(path)
    return paths


def _as_json(advice: "Advice", months: list[str]) -> dict[str, Any]:
    def choice(month: str | None) -> dict[str, Any] | None:
        return found._asdict() if (found := advice.choice(month)) else None

    def contract(one: "ContractAdvice") -> dict[str, Any]:
        return {
            "name": one.name,
            "bill_eur": one.bill_eur,
            "feasible": one.feasible,
            **{item: one.total(item) if one.feasible else None for item in _ITEMS},
            "spread_eur": one.spread_eur,
            "within_spread_of": advice.within_spread_of(one),
            "untuned_eur": dict(one.untuned_eur),
            "months": [
                {"month": month.month, "parameters": month.parameters, "spread_eur": month.spread_eur}
                | asdict(month.outcome)
                for month in one.months
            ],
        }

    return {
        "contracts": list(map(contract, advice.contracts)),
        "choice": choice(None),
        "choice_by_month": {month: choice(month) for month in months},
        "untuned_choices": {name: one.name for name, one in advice.untuned_choices().items()},
    }


def _print_ranking(advice: "Advice") -> None:
    feasible = [one for one in advice.contracts if one.feasible]
    rows = [
        [
            one.name,
            *(f"{one.total(item):.2f}" for item in ("bill_eur", *_ITEMS[:3])),
            f"{one.total('bill_eur') - feasible[0].total('bill_eur'):+.2f}",
            "-" if one.spread_eur is None else f"{one.spread_eur:.2f}",
            *(f"{bill_eur:.2f}" for bill_eur in one.untuned_eur.values()),
        ]
        for one in feasible
    ]
    if rows:
        headings = "EUR", "Bill", "Energy", "Capacity", "Fixed", "Above\nbest", "Tuner's\nspread"
        terminal.print_table([*headings, "With\nbaseline", "With\nQP MPC"], rows)
    broken = [(one, month) for one in advice.contracts for month in one.months if not month.outcome.feasible]
    if broken:
        terminal.say("No setting that was tried meets the limits here. These came closest:", "red")
        terminal.print_table(
            ["", "Over a\nlimit by", "Bill\nEUR", *broken[0][1].parameters],
            (
                [
                    f"{one.name}, {month.month}",
                    f"{max(month.outcome.constraints):.3f}",
                    f"{month.outcome.bill_eur:.2f}",
                    *map(str, month.parameters.values()),
                ]
                for one, month in broken
            ),
        )


def _print_months(advice: "Advice", months: list[str]) -> None:
    by_name, rows = {one.name: one for one in advice.contracts}, []
    for index, month in enumerate(months):
        if choice := advice.choice(month):
            outcome = by_name[choice.best].months[index].outcome
            figures = (
                f"{choice.bill_eur:.2f}",
                f"{choice.saving_potential_eur:.2f}",
                _percent(choice.saving_ratio),
            )
            comfort = f"{outcome.pmv_p80:.3f}", f"{outcome.mean_occupied_c:.1f}", f"{outcome.peak_kw:.2f}"
            rows.append([f"{month.title()}: {choice.best}", *figures, *comfort])
    if rows:
        headings = "Bill\nEUR", "Potential\nEUR", "Saving\nratio", "|PMV|\n80 %", "Mean\n°C", "Peak\nkW"
        terminal.print_table(["Best by month", *headings], rows)


def _conclusions(advice: "Advice") -> list[str]:
    choice, winner = advice.choice(), advice.contracts[0]
    if choice is None:
        return [
            "No contract meets the limits in every month. Widen --range or the limits, or raise --budget."
        ]
    ratio = "" if choice.saving_ratio is None else f", a ratio of {_percent(choice.saving_ratio)}"
    lines = [
        f"Cheapest: {choice.best}. The saving potential against {choice.worst} is "
        f"{choice.saving_potential_eur:.2f} EUR{ratio}."
    ]
    order = [one.name for one in advice.contracts]
    pairs = [
        f"{one.name} and {other}"
        for position, one in enumerate(advice.contracts)
        for other in advice.within_spread_of(one)
        if order.index(other) > position
    ]
    if pairs:
        lines.append(f"Within the tuner's spread, so too close to call: {'; '.join(pairs)}.")
    if any(one.feasible and one.spread_eur is None for one in advice.contracts):
        lines.append("A spread needs two runs with an answer in every month: raise --seeds or --budget.")
    elif not pairs:
        lines.append("Every difference exceeds the tuner's spread.")
    for name, chosen in advice.untuned_choices().items():
        verdict = " too."
        if chosen.bill_eur is None:
            verdict = ", where tuning found nothing within the limits."
        elif chosen is not winner:
            verdict = f", which costs {chosen.bill_eur - choice.bill_eur:.2f} EUR more once tuned."
        lines.append(f"Untuned, {name} would choose {chosen.name}{verdict}")
    return lines


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f} %"
