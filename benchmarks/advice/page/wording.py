"""The advice in sentences, which the terminal, the JSON and the page share."""

from collections.abc import Sequence

from ..household.answer import HouseholdAdvice, Option, saving_of

CONTROL_NAMES = {"curve": "Ordinary heating curve", "smart": "Smart controller"}
PAYBACK_YEARS = 10


def euros(amount: float) -> str:
    whole = round(amount)
    return "\N{MINUS SIGN}" * (whole < 0) + f"€{abs(whole):,}"


def answer(advice: HouseholdAdvice, control: str = "curve") -> str:
    """Which contract to take, in one sentence."""
    (best, *others), close = advice.ranking(control), advice.too_close(control)
    bill = f"about {euros(best.mean())} a year"
    if not others:
        return f"{best.name} costs {bill}; no other contract was compared."
    if close:
        gap = euros(close[-1].mean() - best.mean())
        return (
            f"It is too close to call between {_listed([best, *close])}: "
            f"{best.name} costs {bill}, and on average they are within {gap} of each other."
        )
    gap = euros(others[0].mean() - best.mean())
    return f"{best.name} is cheapest: {bill}, which is {gap} less than {others[0].name}."


def about_contracts(advice: HouseholdAdvice) -> list[str]:
    """How sure the answer is, and what would change it."""
    ranked, count, lines = advice.ranking(), len(advice.years), []
    if count > 1 and len(ranked) > 1:
        lines.append(f"{ranked[0].name} is cheapest in {advice.wins(ranked[0])} of the {count} years.")
        worst_eur, rival = min((saving_of(ranked[0], one).lowest_eur, one.name) for one in ranked[1:])
        if round(worst_eur) < 0:
            lines[0] += f" In its worst year it costs {euros(-worst_eur)} more than {rival}."
    if (even := advice.break_even()) and even.market_eur_per_mwh is None:
        winner, loser = (even.fixed, even.dynamic)[:: 1 if even.dynamic_wins_below else -1]
        lines.append(f"At no market price above zero does {loser} beat {winner}.")
    elif even:
        lines.append(
            f"{even.dynamic} beats {even.fixed} if the market price of electricity averages "
            f"{'less' if even.dynamic_wins_below else 'more'} than {even.market_eur_per_mwh:.0f} EUR/MWh "
            f"over the year. These bills assume {advice.market_eur_per_mwh:.0f} EUR/MWh."
        )
    if even and (fixed := advice.option(even.fixed)) is not ranked[0]:
        gap_ct = 100 * (fixed.mean() - ranked[0].mean()) / fixed.mean("energy_kwh")
        if gap_ct >= 0.1:
            lines.append(
                f"To catch up, {fixed.name} would have to cost {gap_ct:.1f} cents less for each kWh."
            )
    return lines


def about_control(advice: HouseholdAdvice) -> list[str]:
    """What a smart controller saves, apart from what the contract does."""
    usual, smart = advice.ranking()[0], advice.ranking("smart")[0]
    saved, adjusted = (advice.control_saving(usual.name, control) for control in ("smart", "tuned_curve"))
    if round(saved.mean_eur) <= 0:
        lines = [f"With {usual.name}, a smart controller saves nothing at the same comfort."]
    else:
        span = f" (from {euros(saved.lowest_eur)} to {euros(saved.highest_eur)})" * (len(advice.years) > 1)
        lines = [
            f"With {usual.name}, a smart controller saves about {euros(saved.mean_eur)} a year{span} at the "
            f"same comfort. To pay for itself in {PAYBACK_YEARS} years, it must cost less than "
            f"{euros(PAYBACK_YEARS * round(saved.mean_eur))} in all."
        ]
    if round(adjusted.mean_eur) > 0:
        lines.append(
            f"Without one, adjusting the ordinary heating curve well saves about {euros(adjusted.mean_eur)}."
        )
    if smart.name != usual.name or (advice.too_close() and not advice.too_close("smart")):
        lines.append(f"A smart controller changes the choice of contract. {answer(advice, 'smart')}")
    return lines


def _listed(options: Sequence[Option]) -> str:
    return f"{', '.join(one.name for one in options[:-1])} and {options[-1].name}"
