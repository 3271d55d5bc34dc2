"""Several sources on the page."""

import io

import pytest
import soundfile
from playwright.sync_api import expect

import scenekit
from browsers import answer, at_both_sizes, fits_the_screen, load_again, press
from cameras import house_with_cameras
from machinery import tone
from pages import serving
from support import RATE, rows, samples_of, take, writable_copy

MARKUP = "<img src>"


@pytest.mark.slow
@at_both_sizes
def test_every_room_is_on_one_page(page, tmp_path, dictionary):
    known = writable_copy(dictionary, tmp_path)
    with house_with_cameras() as house:
        gone = "--source", f"{MARKUP}={house.url('dies')}"
        with serving(known, *house.sources("attic", "hall", "cot"), *gone) as server:
            page.goto(server.url)
            expect(page.locator("#trouble")).to_contain_text(f"Cannot hear: {MARKUP}")
            expect(page.locator("#source")).to_have_text("Hears 3 of 4")
            house.play(samples_of(take("doorbell")), attic=0.1, hall=1, cot=0.3)
            expect(page.locator("#events li:has-text(' s · score')")).to_have_count(3)
            press(page, "cot")
            page.reload()
            expect(page.locator("#alert p")).to_contain_text("Heard in hall at")
            expect(page.locator("#alert p")).not_to_contain_text("Also")
            expect(page.locator("#sources [aria-pressed=true]")).to_contain_text("cot")
            expect(page.locator("#sources [aria-pressed=true]")).to_contain_text("dB")

            page.get_by_text("Filter, count and export").click()
            expect(page.locator("#daily td")).to_contain_text(["doorbell", "1"])
            page.locator("#event-filters").get_by_label("Source").select_option("attic")
            expect(page.locator("#events .soft")).to_contain_text(["also in attic"])
            exported = page.request.get(server.url + page.get_attribute("#export", "href")[1:])
            assert [row["source"] for row in rows(exported.text())] == ["attic"]
            load_again(page)
            assert fits_the_screen(page)
            assert not page.locator("main img").count()

            press(page, "Teach a sound")
            page.get_by_role("dialog").get_by_label("Source").select_option("attic")
            press(page, "Record 5 s from attic")
            house.play(0.4 * tone(1, 700), attic=1)
            expect(page.get_by_text("microphone.flac")).to_be_visible()
            page.get_by_role("dialog").get_by_label("Name", exact=True).focus()
            answer(page, "beep")
            expect(page.locator("#taught")).to_contain_text("beep")
            for room in ("attic", "hall", "cot"):
                server.said(f"Listening to {room} for beep")
    assert not any("failed" in line for line in server.messages)
    [beep] = (take for take in scenekit.takes(dictionary=known) if take.sound == "beep")
    samples, rate = soundfile.read(io.BytesIO(beep.flac))
    assert (rate, abs(samples).max() > 0.3) == (RATE, True)
