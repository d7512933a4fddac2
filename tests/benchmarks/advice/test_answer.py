import pickle
import re
from dataclasses import replace

import pytest
from heatpump_tariff.benchmarks.advice.household.answer import Step
from heatpump_tariff.benchmarks.advice.page import wording
from heatpump_tariff.benchmarks.advice.phrases import CATALOGUE, LANGUAGES, Phrase, said

from .households import made_up


def test_a_clear_winner_is_named_with_its_risk_and_its_break_even():
    advice = made_up(fixed=[2000] * 4, dynamic=[1800, 1800, 1800, 2160], smart_saves_eur=50)
    assert (
        wording.answer(advice)
        == "dynamic-2026 is cheapest: about €1,890 a year, which is €110 less than fixed-2026."
    )
    # Each EUR/MWh costs 5 MWh times the card's factor.
    assert advice.break_even().market_eur_per_mwh == pytest.approx(100 + 110 / (5 * 1.06 * 1.039))
    text = " ".join(wording.about_contracts(advice) + wording.about_control(advice))
    for part in (
        "3 of the 4 years",
        "€160 more",
        "less than 120 EUR/MWh",
        "2.2 cents",
        "about €50",
    ):
        assert part in text


@pytest.mark.parametrize("dynamic", [[1970] * 4, [1600, 1600, 2010, 2010], [2000] * 4])
def test_a_small_or_unsteady_lead_is_too_close_to_call(dynamic):
    advice = made_up(dynamic=dynamic, fixed=[2000] * 4, day_night=[2500] * 4)
    assert wording.answer(advice).startswith("It is too close to call between dynamic-2026 and fixed-2026:")


def test_a_step_that_owes_its_lead_to_the_one_before_shares_its_rank():
    saved_eur = {"car": 400, "contract": 500, "hot_water": 100, "battery": 300}
    steps = tuple(Step(kind, True, [eur], {}) for kind, eur in saved_eur.items())
    ranks = replace(made_up(fixed=[2000]), steps=steps).ranked_steps()
    assert [wording.saving(steps)[0] for steps in ranks] == ["€900", "€100", "€300"]


def test_nothing_is_saved_at_another_comfort():
    advice = made_up(fixed=[2000] * 4, smart_saves_eur=78, smart_colder_k=0.3)
    (text,) = wording.about_control(advice)
    assert "cannot be told" in text and not advice.control_saving("fixed-2026").is_clear


def test_every_phrase_has_the_same_fields_in_both_languages():
    for key, texts in CATALOGUE.items():
        english, dutch = (sorted(re.findall("{.*?}", texts[language])) for language in LANGUAGES)
        assert english == dutch, key


def test_dutch_has_belgian_numbers_and_leaves_a_users_text_alone():
    phrase = Phrase("cheapest", name="Full, 1.5 {gap}", bill=1890.4, gap=-3, other=Phrase("fixed-2026"))
    assert said(pickle.loads(pickle.dumps(phrase)), "nl").replace("\N{NO-BREAK SPACE}", " ") == (
        "Full, 1.5 {gap} is het goedkoopst: ongeveer € 1.890 per jaar, of \N{MINUS SIGN}€ 3 minder dan Vast."
    )
    assert said(Phrase("celsius", value=20.5), "nl") == "20,5 °C"


def test_what_cannot_be_said_is_not():
    advice = made_up(fixed=[-20.0], smart_saves_eur=-5)
    assert (
        wording.answer(advice)
        == "fixed-2026 costs about \N{MINUS SIGN}€20 a year; no other contract was compared."
    )
    assert wording.about_contracts(advice) == [] and "saves nothing" in wording.about_control(advice)[0]
    hopeless = made_up(fixed=[1000], dynamic=[2000])
    assert wording.about_contracts(hopeless) == [
        "At no market price above zero does dynamic-2026 beat fixed-2026."
    ]
