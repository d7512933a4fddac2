"""The household's page in headless Chromium."""

import re

import pytest
from heatpump_tariff.benchmarks import household_page
from heatpump_tariff.benchmarks.advice.page import wording

from ...leaderboard.test_page import browser, show  # noqa: F401  (fixtures)
from .households import quick_advice

pytestmark = pytest.mark.slow

ODD = "</title><img src=x onerror=window.hit=1>{{7*7}}&amp;\"'" + "w" * 60


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    keys = {"name": ODD, "solar_kw": 4, "heat_pump_kw": 30, "offers": [{"name": ODD, "energy_ct": 5}]}
    keys["offers"] += [{"name": "Onafhankelijke energiecoöperatie", "markup_ct": 2}]
    return quick_advice(tmp_path_factory.mktemp("advice"), keys, years=2)


@pytest.fixture
def page(show, advice, tmp_path):  # noqa: F811
    (tmp_path / "page.html").write_text(household_page(advice), encoding="utf-8")
    return show(tmp_path / "page.html")


def amounts(page, table, row):
    texts = page.locator(f"{table} tbody tr").nth(row).locator("td").all_text_contents()
    return [int(re.sub("[€,]", "", text).replace("\N{MINUS SIGN}", "-")) for text in texts[:5]]


def test_the_page_shows_the_answer_and_bills_that_add_up(page, advice):
    assert page.locator("#answer").text_content() == wording.answer(advice)
    for control in wording.CONTROL_NAMES:
        for row, one in enumerate(advice.ranking()):
            *items, total = amounts(page, f"#bills-{control}", row)
            assert total == round(advice.option(one.name, control).mean()) == pytest.approx(sum(items), abs=2)
    assert (
        page.locator("#steps b").first.text_content()
        == f"€{sum(step.mean_eur for step in advice.ranked_steps()[0]):,.0f}"
    )
    assert "heat pump's size" in page.locator("#questions").text_content()
    assert "April 2026" in page.locator("#assumptions").text_content()
    assert page.locator("#facts mark").count() == sum(fact.is_default for fact in advice.facts) > 5


def test_the_dutch_page_prints_six_contracts_in_whole_words(show, advice, tmp_path):  # noqa: F811
    (tmp_path / "nl.html").write_text(household_page(advice, "nl").replace("w" * 60, ""), encoding="utf-8")
    page = show(tmp_path / "nl.html")
    page.set_viewport_size({"width": 673, "height": 700})
    page.emulate_media(media="print")
    text = page.locator("body").inner_text()
    assert "Dag/nacht" in text and "20,5 °C" in text and not re.search(r"\b(the|and|year)\b|€\d", text)
    broken = page.evaluate("""() => [...document.querySelectorAll("th, td")].flatMap(cell =>
        [...cell.childNodes].filter(node => node.nodeType == 3).flatMap(node =>
            [...node.data.matchAll(/\\p{L}+/gu)].filter(word => {
                const range = new Range();
                range.setStart(node, word.index);
                range.setEnd(node, word.index + word[0].length);
                return range.getClientRects().length > 1;
            }).map(word => word[0])))""")
    assert broken == [] and page.evaluate("document.documentElement.scrollWidth") <= 673


def test_the_charts_put_a_dearer_bill_further_right_and_draw_the_week(page):
    across = [dot.bounding_box()["x"] for dot in page.locator(".track.curve .dot").all()]
    assert len(set(across)) == 6 and across == sorted(across)
    lines = page.locator("#week polyline").all()
    assert len(lines) == 6 and all(line.bounding_box()["width"] > 600 for line in lines)


@pytest.mark.parametrize(("width", "media"), [(340, "screen"), (1280, "screen"), (673, "print")])
def test_a_name_stays_text_and_the_page_fits_a_phone_and_a_sheet(page, width, media):
    page.set_viewport_size({"width": width, "height": 700})
    page.emulate_media(media=media)
    assert ODD in page.title() and ODD in page.locator("h1").text_content()
    assert ODD in page.locator("#bills-curve th").all_text_contents()
    assert page.locator("img, script").count() == 0 and page.evaluate("window.hit") is None
    assert page.evaluate("document.documentElement.scrollWidth") <= width
