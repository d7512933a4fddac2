"""`heatpump-tariff advise --household`: its flags as a request, and its answer on the terminal."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..benchmarks.advice.household.advising import DEFAULT_AGENT, advise_household
from ..benchmarks.advice.household.answer import HouseholdAdvice
from ..benchmarks.advice.page import wording
from ..benchmarks.advice.page.rendering import GENERATOR, household_page
from ..envs.billing.offers import STANDARD_OFFERS
from ..envs.core.errors import InputError
from ..envs.core.stored import write_whole
from . import terminal
from .destinations import check_page
from .flags import AgentFlags, split_names
from .progress import progress


def run(
    household: Path,
    page: Path | None,
    language: str | None,
    as_json: bool,
    contracts: str | None,
    agent: AgentFlags,
    ranges: list[str] | None,
    **request: Any,
) -> None:
    """`request` holds the other arguments of `advise_household`, with None for those that were not given."""
    check_page("--page", page, GENERATOR)
    task = replace(agent, agent=agent.agent or DEFAULT_AGENT).task({}, ranges)
    named = split_names("--contracts", "all" if contracts is None else contracts)
    with progress("Simulating", request["out"] or Path("advice")) as tell:
        advice = advise_household(
            household,
            contracts=[
                one for name in named for one in {"all": STANDARD_OFFERS, "none": ()}.get(name, [name])
            ],
            controller=task.controller,
            ranges=task.ranges,
            on_progress=tell,
            **{name: value for name, value in request.items() if value is not None},
        )
    if page:
        try:
            write_whole(page.expanduser(), household_page(advice, language).encode())
        except OSError as error:
            raise InputError(f"{page} cannot be written: {error.strerror}. The runs are saved.") from None
    conclusions = [*wording.about_contracts(advice), *wording.about_control(advice)]
    conclusions += [*wording.about_use(advice), *wording.about_steps(advice)]
    if as_json:
        words = {"answer": wording.answer(advice), "conclusions": conclusions}
        data = advice.as_data()
        for entry, step in zip(data["steps"], advice.steps, strict=True):
            entry["text"] = wording.about_step(advice, step)
        terminal.print_json(words | data | {"page": page and str(page)})
        return
    _print_grounds(advice)
    for control in wording.CONTROL_NAMES:
        _print_bills(advice, control)
    terminal.say(wording.answer(advice), "bold")
    terminal.say("\n".join(conclusions))
    terminal.say("\nWhat to do, with the saving a year on top of the steps before:", "bold")
    for rank, steps in enumerate(advice.ranked_steps(), start=1):
        mean, span = wording.saving(steps)
        saving = (f"{mean} ({span}): " if len(advice.years) > 1 else f"{mean}: ") * steps[-1].is_advised
        terminal.say(f"{rank}. {saving}{wording.about_rank(advice, steps)}")
    for question in advice.questions:
        terminal.say(f"Please check: {question}", "red")
    terminal.say(f"\nThe runs are in {advice.folder}" + f", and the page is {page}" * bool(page))


def _print_grounds(advice: HouseholdAdvice) -> None:
    terminal.say(f"Advice for {advice.name}")
    if defaults := [fact for fact in advice.facts if fact.is_default]:
        terminal.say("\nThe file leaves these out, so defaults were used:")
        terminal.say("\n".join(f"- {fact.label}: {fact.text} ({fact.key})" for fact in defaults))
    terminal.say("\nAssumptions:")
    terminal.say("\n".join(f"- {text}" for text in advice.assumptions) + "\n")


def _print_bills(advice: HouseholdAdvice, control: str) -> None:
    ranked, is_smart = advice.ranking(control), control == "smart"
    terminal.say(f"{wording.CONTROL_NAMES[control]} ({ranked[0].agent}), in EUR a year:")
    items = "offtake_cost_eur", "capacity_cost_eur", "fixed_cost_eur", "injection_credit_eur"
    headings = "", "Mean\nbill", "Range", "Wins", "Energy", "Peaks", "Fees", "Sold", "Coldest\n10 %, °C"
    terminal.print_table(
        [*headings, *["Saved"] * is_smart],
        (
            [
                one.name,
                f"{one.mean():.0f}",
                f"{one.bills_eur.min():.0f} to {one.bills_eur.max():.0f}",
                f"{advice.wins(one)}/{len(one.years)}",
                *(f"{one.mean(item):.0f}" for item in items),
                f"{one.mean('coldest_tenth_c'):.2f}",
                *[f"{advice.control_saving(one.name).mean_eur:.0f}" if advice.is_as_warm(one.name) else "-"]
                * is_smart,
            ]
            for one in ranked
        ),
    )
