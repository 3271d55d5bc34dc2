"""The review page, in Chromium."""

import io
import re

import pytest
import soundfile
from playwright.sync_api import expect

import scenekit
from browsers import answer, at_both_sizes, fits_the_screen, press
from listeners import eventually
from pages import reviewing
from support import rows

pytestmark = [pytest.mark.slow, at_both_sizes]


@pytest.fixture
def season(page, scanned_season):
    with reviewing(scanned_season.table, "-d", scanned_season.dictionary) as server:
        page.goto(server.url)
        expect(page.locator("#cards button")).to_have_count(10)
        page.locator("#choice").evaluate("details => details.open = true")
        choose(page, near="")
        yield scanned_season
        assert fits_the_screen(page)


def act(page, tool, key):
    """By its key on a desktop, and by its button on a phone."""
    if page.viewport_size["width"] > 600:
        page.keyboard.press(key)
    else:
        page.get_by_role("toolbar").get_by_role("button", name=tool).click()


def choose(page, **fields):
    with page.expect_response("**/rows?*"):
        for name, value in fields.items():
            field = page.locator(f"#filters [name={name}]")
            (field.select_option if name in ("sound", "mark", "near", "order") else field.fill)(
                value
            )
            field.blur()


def marks(season):
    return [row.get("correct") for row in rows(season.table.read_text())][10:14]


def test_each_mark_takes_one_key_teaches_and_is_undone(page, season):
    choose(page, order="table", file="south")
    expect(page.locator("#cards button")).to_have_count(5)
    expect(page.locator("#cards img").first).to_have_js_property("naturalWidth", 240)
    for tool, key in (("Right", "y"), ("Unsure", "u"), ("Other", "o")):
        act(page, tool, key)
    answer(page, "<b>dove")
    expect(page.locator("#cards .verdict")).to_have_count(3)
    act(page, "Wrong", "n")
    expect(page.locator("#cards .verdict")).to_have_text(["Right", "Unsure", "Is <b>dove", "Wrong"])
    assert marks(season) == ["yes", "unsure", "is: <b>dove", "no"]
    eventually(lambda: len(scenekit.takes(dictionary=season.dictionary)) == 6)

    for _ in range(4):
        act(page, "Undo", "z")
    expect(page.locator("#cards .verdict")).to_have_count(0)
    assert marks(season) == [""] * 4
    eventually(lambda: len(scenekit.takes(dictionary=season.dictionary)) == 2)


def test_rows_are_filtered_counted_and_played_at_an_audible_pitch(page, season):
    cards = page.locator("#cards button")
    choose(page, sound="bat", file="north")
    expect(cards).to_have_count(2)
    choose(page, to="2026-05-01")
    expect(cards).to_have_count(1)
    expect(cards).to_contain_text("ms")
    with page.expect_request("**/audio") as asked:
        act(page, "Play", "Space")
    expect(cards).to_have_attribute("aria-pressed", "false")
    with page.expect_console_message(lambda line: line.text == "playing"):
        cards.click()
    assert soundfile.info(io.BytesIO(page.request.get(asked.value.url).body())).duration > 0.12

    page.get_by_role("checkbox", name="Hour").check()
    expect(page.locator("#tally td")).to_have_text(
        ["bat", "may/north", "05", "1", "0.003", "360", ""]
    )
    with page.expect_download() as download:
        page.get_by_role("link", name="Export").click()
    assert rows(download.value.path().read_text())[0]["calls"] == "1"
    choose(page, greatest="0.1")
    expect(page.locator("#cards")).to_contain_text("No row")


def test_the_counts_obey_the_mark_filter_and_show_a_zero(page, season):
    choose(page, sound="owl", order="table")
    expect(page.locator("#cards button")).to_have_count(12)
    act(page, "Right", "y")
    calls = page.locator("#tally td:nth-child(3)")
    expect(calls).to_have_text(["8", "4"])
    choose(page, mark="confirmed")
    expect(calls).to_have_text(["1", "0"])
    expect(page.locator("#counts-scope")).to_contain_text("right or renamed")


def test_marks_give_a_threshold_and_the_next_page_follows(page, season):
    choose(page, sound="owl")
    expect(page.locator("#advice")).to_contain_text("Mark five")
    expect(page.locator("#cards button").first).to_contain_text("0:06.")
    for tool, key in [("Wrong", "n")] * 3 + [("Right", "y")] * 7:
        act(page, tool, key)
    expect(page.locator("#cards button")).to_have_count(2)
    expect(page.locator("#advice")).to_contain_text("By 7 right and 3 wrong")
    page.get_by_label("Precision wanted").fill("65")
    press(page, "Set the sensitivity")
    eventually(lambda: scenekit.sensitivity("owl", dictionary=season.dictionary) < 0.5)


def test_a_box_that_is_drawn_and_named_brings_its_best_matches(page, season):
    choose(page, sound="owl", order="table")
    expect(page.locator("#cards button").first).to_contain_text(re.compile(r"0:0(0\.9|1\.0)"))
    page.locator("#cards button").nth(1).click()
    act(page, "Search", "f")
    press(page, "Zoom in")
    sheet = page.locator("#sheet").bounding_box()
    for move, (x, y) in ((page.mouse.down, (0.39, 0.35)), (page.mouse.up, (0.61, 0.72))):
        page.mouse.move(sheet["x"] + x * sheet["width"], sheet["y"] + y * sheet["height"])
        move()
    assert float(page.get_by_label("Start, s").input_value()) == pytest.approx(3, abs=0.1)
    page.get_by_role("dialog").get_by_label("Name", exact=True).focus()
    answer(page, "hoot")
    expect(page.locator("#cards b").first).to_have_text("hoot")
    best = rows((season.folder / "found-hoot-1.csv").read_text())[:9]
    assert sorted(round(float(row["onset"])) for row in best) == [1, 1, 1, 3, 3, 3, 5, 5, 5]
    page.get_by_label("Table", exact=True).select_option("found.csv")
    expect(page.locator("#progress")).to_contain_text("15 rows")
