"""The advice in sentences, which the terminal, the JSON and the page share."""

from functools import reduce

from ..household.answer import HouseholdAdvice, Step, saving_of, summed_eur
from ..phrases import Phrase

CONTROL_NAMES = {control: Phrase(control) for control in ("curve", "smart")}


def about_step(advice: HouseholdAdvice, step: Step) -> str:
    """What to do, and what one needs to know to do it."""
    settings = step.settings
    if not settings.get("is_as_warm", True):
        return Phrase("unequal_comfort")
    parts = [Phrase(f"{'step' if step.is_advised else 'keep'}_{step.kind}", **settings)]
    if settings.get("extra_kwh", 0) >= 1:
        parts.append(Phrase("slower_car", **settings))
    if step.kind == "curve":
        parts.append(Phrase("curve_settings", **settings))
    if step.is_advised and not step.is_free:
        parts.append(Phrase("pays_below", years=step.PAYBACK_YEARS, price=step.pays_below_eur))
    if (alone_eur := round(settings.get("alone_eur", 0))) > max(round(step.mean_eur), 0):
        parts.append(Phrase("alone", saved=alone_eur, price=step.PAYBACK_YEARS * alone_eur))
    if (step.is_advised or alone_eur > 0) and step.kind == "smart":
        parts.append(Phrase("controller_file", file=str(advice.controller_file)))
    return _joined(parts)


def about_rank(advice: HouseholdAdvice, steps: list[Step]) -> str:
    if len(steps) == 1:
        return about_step(advice, steps[0])
    parts = [Phrase("part", step=about_step(advice, step), saved=step.mean_eur) for step in steps]
    return _joined([Phrase("together"), *parts])


def saving(steps: list[Step]) -> tuple[str, str]:
    """The mean of what they save together, and its range."""
    saved_eur = summed_eur(steps)
    return Phrase("eur", value=saved_eur.mean()), Phrase("span", low=saved_eur.min(), high=saved_eur.max())


def _joined(parts: list[Phrase]) -> Phrase:
    return reduce(lambda first, second: Phrase("both", first=first, second=second), parts)


def about_steps(advice: HouseholdAdvice) -> list[str]:
    """What the free steps come to, and what the old fuel costs beside that."""
    lines, free = list[str](), [step for step in advice.steps if step.is_free]
    if any(step.is_change for step in free):
        before_eur = advice.option(next(one for one in free if one.kind == "contract").settings["old"]).mean()
        after_eur = before_eur - sum(step.mean_eur for step in free)
        lines.append(Phrase("after_steps", before=before_eur, after=after_eur))
    if fuel := advice.fuel:
        added = fuel.heat_pump_eur
        figures = {"mean": sum(added) / len(added), "low": min(added), "high": max(added)}
        lines.append(Phrase("fuel", fuel=fuel.name, fuel_eur=fuel.cost_eur, price=fuel.price, **figures))
    return lines


def about_use(advice: HouseholdAdvice) -> list[str]:
    """The heat pump's year under the ordinary curve, and the meter's beside the simulated one."""
    usual = advice.ranking()[0]
    figures = {"heat": usual.mean("heat_kwh"), "electricity": usual.mean("heat_pump_kwh")}
    line = Phrase("efficiency", scop=usual.rates()["scop"], peak=usual.mean("peak_kw"), **figures)
    return [line, Phrase("metered", **advice.metered_kwh)] if advice.metered_kwh else [line]


def answer(advice: HouseholdAdvice, control: str = "curve") -> str:
    """Which contract to take, in one sentence."""
    (best, *others), close = advice.ranking(control), advice.too_close(control)
    about = {"name": best.name, "bill": best.mean()}
    if not others:
        return Phrase("only_contract", **about)
    if close:
        names = [one.name for one in (best, *close)]
        return Phrase("too_close", names=names, gap=close[-1].mean() - best.mean(), **about)
    return Phrase("cheapest", other=others[0].name, gap=others[0].mean() - best.mean(), **about)


def about_contracts(advice: HouseholdAdvice) -> list[str]:
    """How sure the answer is, and what would change it."""
    ranked, count, lines = advice.ranking(), len(advice.years), list[str]()
    if count > 1 and len(ranked) > 1:
        lines.append(Phrase("wins", name=ranked[0].name, wins=advice.wins(ranked[0]), count=count))
        worst_eur, rival = min((saving_of(ranked[0], one).lowest_eur, one.name) for one in ranked[1:])
        if round(worst_eur) < 0:
            lines[0] = Phrase(
                "both", first=lines[0], second=Phrase("worst_year", gap=-worst_eur, other=rival)
            )
    if (even := advice.break_even()) and even.market_eur_per_mwh is None:
        winner, loser = (even.fixed, even.dynamic)[:: 1 if even.dynamic_wins_below else -1]
        lines.append(Phrase("never_even", winner=winner, loser=loser))
    elif even:
        levels = {"level": even.market_eur_per_mwh, "assumed": advice.market_eur_per_mwh}
        side = Phrase("less" if even.dynamic_wins_below else "more")
        lines.append(Phrase("even", dynamic=even.dynamic, fixed=even.fixed, side=side, **levels))
    if even and (fixed := advice.option(even.fixed)) is not ranked[0]:
        gap_ct = 100 * (fixed.mean() - ranked[0].mean()) / fixed.mean("energy_kwh")
        if gap_ct >= 0.1:
            lines.append(Phrase("catch_up", name=fixed.name, gap_ct=gap_ct))
    return lines


def about_control(advice: HouseholdAdvice) -> list[str]:
    """What a smart controller saves by itself. Its payback is counted after the free steps instead."""
    name, smart = advice.ranking()[0].name, advice.ranking("smart")[0]
    if not advice.is_as_warm(name):
        return [Phrase("unequal_comfort")]
    saved_eur, adjusted_eur = (advice.control_saving(name, one).mean_eur for one in ("smart", "tuned_curve"))
    lines: list[str] = [
        Phrase("control_saves" if round(saved_eur) > 0 else "control_nothing", name=name, mean=saved_eur)
    ]
    if round(adjusted_eur) > 0 and advice.is_as_warm(name, "tuned_curve"):
        lines.append(Phrase("curve_saves", mean=adjusted_eur))
    if smart.name != name or (advice.too_close() and not advice.too_close("smart")):
        lines.append(Phrase("control_changes", answer=answer(advice, "smart")))
    return lines
