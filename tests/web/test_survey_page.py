"""Groups, days, near misses and scans on the review page, in Chromium."""

import io
import re

import pytest
import soundfile
from playwright.sync_api import expect

import scenekit
from browsers import answer, fits_the_screen, press
from pages import reviewing
from support import rows

pytestmark = pytest.mark.slow
on_a_desktop = pytest.mark.parametrize("page", ["desktop"], indirect=True)


def test_from_a_card_to_its_counts(page, surveyed):
    with reviewing(surveyed.table, "-d", surveyed.dictionary) as server:
        page.goto(server.url)
        names = page.locator("#group-list h3")
        expect(names).to_have_text(["group-1", "group-2", "group-3"])
        owls = page.get_by_role("listitem", name="group-2")
        expect(owls).to_contain_text(re.compile(r"8 rows.*card/north \(4\).*2026-05-01"))
        expect(owls.get_by_role("img", name="The most are from 5:00")).to_be_visible()
        expect(owls.locator("img").first).to_have_js_property("naturalWidth", 240)
        with page.expect_console_message(lambda line: line.text == "playing"):
            press(page, "Play group-2")
        expect(page.get_by_role("button", name="Scan for the named")).to_be_disabled()
        assert fits_the_screen(page)

        press(page, "Merge: group-3")
        answer(page, "group-9")
        expect(page.locator("#notices")).to_contain_text("There is no group")
        press(page, "Close")
        press(page, "Merge: group-3")
        answer(page, "group-1")
        expect(page.get_by_role("listitem", name="group-1")).to_contain_text("22 rows")
        press(page, "Drop: group-1")
        expect(names).to_have_text(["group-2", "dropped-1"])
        press(page, "Name: group-2")
        answer(page, "<b>owl")
        expect(names).to_have_text(["<b>owl", "dropped-1"])
        page.reload()
        press(page, "Bring back: dropped-1")
        expect(names).to_have_text(["group-1", "<b>owl"])
        assert {take.sound for take in scenekit.takes(dictionary=surveyed.dictionary)} == {"<b>owl"}
        press(page, "Rows: <b>owl")
        expect(page.locator("#cards button")).to_have_count(8)

        press(page, "Scan for the named groups")
        expect(page.locator("#groups")).to_be_hidden()
        page.reload()
        expect(page.locator("#tally td:nth-child(3)")).to_have_text(["4", "4"])
        assert (surveyed.folder / "groups-scan-1.csv").exists()


@on_a_desktop
def test_a_click_on_a_day_opens_that_moment_to_hear_and_search(page, surveyed):
    with reviewing(surveyed.table) as server:
        page.goto(server.url)
        page.locator("#cards button").first.click()
        press(page, "Other")
        expect(page.locator("#question-text")).to_have_text("It will count as that sound.")
        press(page, "Cancel")

        page.get_by_role("link", name="Days").click()
        page.get_by_label("Site and day").select_option("card/south 2026-05-01")
        expect(page.locator("#glance img")).to_have_attribute("src", re.compile("days/1/"))
        expect(page.locator("#glance img")).to_have_js_property("naturalWidth", 1440)
        width = page.locator("#glance").bounding_box()["width"]
        page.locator("#glance").click(position={"x": 0.85 * width, "y": 50})
        dialog = page.get_by_role("dialog")
        expect(dialog).to_contain_text("card/south/20260501_210000.wav from 0:00.0")
        expect(dialog.locator(".axis.up").last).to_have_text("20 kHz")
        expect(dialog.locator(".axis.across").nth(1)).to_have_text("2 s")
        with page.expect_request("**/audio?*") as asked:
            dialog.get_by_role("button", name="Play").click()
        assert soundfile.info(io.BytesIO(page.request.get(asked.value.url).body())).duration > 8

        box = {"Start, s": "0.5", "End, s": "0.9", "Low, Hz": "400", "High, Hz": "800"}
        for label, value in box.items():
            dialog.get_by_label(label).fill(value)
        dialog.get_by_label("Name", exact=True).focus()
        answer(page, "hoot")
        expect(page.locator("#cards b").first).to_have_text("hoot")
        expect(page.locator("#tally td:nth-child(2)")).to_have_text(["card/north", "card/south"])


@on_a_desktop
def test_a_near_miss_is_marked_and_a_new_scan_keeps_the_mark(page, thinned_season):
    with reviewing(thinned_season.table, "-d", thinned_season.dictionary) as server:
        page.goto(server.url)
        expect(page.locator("#progress")).to_contain_text("near misses")
        page.get_by_label("Near misses").select_option("only")
        expect(page.locator("#cards button").first).to_contain_text("Near miss")
        page.locator("#cards button", has_text=re.compile(r"0:0(2\.9|3\.0)")).first.click()
        page.keyboard.press("y")
        expect(page.locator("#progress")).to_contain_text("1 right")
        page.get_by_label("Near misses").select_option("")
        page.get_by_label("Order").select_option("best")
        with page.expect_response("**/rows?sound=owl*"):
            page.locator("#filters [name=sound]").select_option("owl")
        expect(page.locator("#cards")).not_to_contain_text("bat")
        page.locator("#cards button").first.click()
        for marks in range(2, 6):
            page.keyboard.press("y")
            expect(page.locator("#progress")).to_contain_text(f"{marks} right")
        expect(page.locator("#advice")).to_contain_text("would be missed")

        press(page, "Scan again")
        expect(page).to_have_url(re.compile(r"table=1"))
        page.goto(server.url)
        expect(page).to_have_url(re.compile(r"table=1"))
        expect(page.locator("#progress")).to_contain_text("5 right")
        expect(page.locator("#table option")).to_have_text(["found.csv"])
    found = rows(thinned_season.table.read_text("utf-8-sig"))
    assert sum(round(float(row["onset"])) == 3 for row in found) == 3
