"""The HTML page in headless Chromium."""

import os
import shutil

import pytest
from heatpump_tariff.leaderboard import load_board
from heatpump_tariff.leaderboard.rendering.page import html_page
from heatpump_tariff.leaderboard.rendering.view import View
from heatpump_tariff.leaderboard.scoring.board import SHIPPED

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser):
    """Opens a file, and afterwards checks that it raised no error and asked for nothing else."""
    page, events = browser.new_page(), []
    page.on("pageerror", events.append)
    page.on("console", lambda message: events.append(message.text))
    page.on("request", lambda request: request.is_navigation_request() or events.append(request.url))

    def open_file(path=SHIPPED.parent / "index.html", suite=""):
        page.goto(f"{path.as_uri()}#{suite}")
        return page

    yield open_file
    page.close()
    assert events == []


def column(page, number, table="#tuners"):
    return page.locator(f"{table} table").first.locator(f"td:nth-child({number})").all_text_contents()


def test_a_heading_sorts_by_value_both_ways(show):
    page = show(suite="standard")
    heading = page.locator("#tuners th", has_text="Violation")
    for reverse in (False, True):
        heading.locator("button").click()
        values = list(map(float, column(page, 10)))
        assert len(values) >= 6 and values == sorted(values, reverse=reverse)


def test_the_filter_shows_that_cells_scores_and_curves(show):
    page, board = show(suite="standard"), load_board()
    curves = page.locator("#chart").inner_html()
    page.select_option("#contract", "sns")
    page.select_option("#month", "february")
    (expected,) = View(board, ["sns"], ["february"]).tuner_tables
    assert page.locator("#tuners td").all_text_contents() == [cell for row in expected.texts for cell in row]
    assert set(column(page, 3, "#controllers")) <= {"0 of 1", "1 of 1"}
    assert page.locator("#chart").inner_html() != curves


def test_each_tuner_has_a_curve_and_a_band_that_the_legend_hides(show):
    page = show(suite="standard")
    count = len(column(page, 2))
    assert page.locator("#chart polyline").count() == page.locator("#targets polyline").count() == count
    page.get_by_label("random").uncheck()
    assert page.locator("#chart polyline").count() == page.locator("#chart polygon").count() == count - 1
    assert "NaN" not in page.locator("#convergence").inner_html()


def test_the_page_leads_with_whole_homes_and_switches_to_the_others(show):
    page = show()
    assert "Suite whole-homes" in page.inner_text("#introduction") and page.is_hidden("#chart")
    assert "home-rules (control)" in column(page, 2, "#controllers")
    assert page.locator("#savings polyline").count() == len(column(page, 2))
    assert "NaN" not in page.locator("#convergence").inner_html()
    page.get_by_role("link", name="homes", exact=True).click()
    page.wait_for_selector("#chart polyline")
    assert "Holds" in page.inner_text("#tuners") and page.is_hidden("#savings")
    assert "pi (control)" in column(page, 2, "#controllers") and "fixed-guess (control)" in column(page, 2)
    page.get_by_role("link", name="standard").click()
    page.wait_for_selector("#month")
    assert "Holds" not in page.inner_text("#tuners") and "scored month" in page.inner_text("#controllers")


@pytest.mark.parametrize("width", [360, 1280])
def test_a_home_shows_what_it_is_and_its_own_scores(show, width):
    page = show(suite="homes")
    page.set_viewport_size({"width": width, "height": 700})
    page.select_option("#contract", "home-3")
    assert page.inner_text("#home").startswith("Home 3: ") and "kW heat pump" in page.inner_text("#home")
    expected = View(load_board(suite="homes"), ["home-3"]).tuner_tables[0]
    assert column(page, 3) == [row[2] for row in expected.texts]
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("suite", ["whole-homes", "homes", "standard"])
def test_every_column_is_in_view_on_a_phone_a_laptop_and_paper(show, suite):
    page = show(suite=suite)
    for media, width in ("screen", 320), ("screen", 800), ("screen", 1140), ("print", 680):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 700})
        boxes = page.evaluate("[...document.querySelectorAll('td')].map(one => one.getBoundingClientRect())")
        assert len(boxes) > 100 and all(0 <= box["left"] < box["right"] <= width for box in boxes), (
            media,
            width,
        )


@pytest.mark.parametrize("width", [360, 1280])
def test_a_name_stays_text_and_the_page_fits_its_window(show, edited, odd_name, tmp_path, width):
    (tmp_path / "index.html").write_text(html_page(load_board(edited(name=odd_name, about=odd_name))))
    page = show(tmp_path / "index.html")
    page.set_viewport_size({"width": width, "height": 700})
    assert odd_name in column(page, 2) and odd_name in page.locator("dd").all_text_contents()
    assert page.locator("img").count() == 0 and page.evaluate("window.hit") is None
    assert page.evaluate("document.documentElement.scrollWidth") <= width
