"""Both pages, used in the wrong order, with restarts and changes of mind."""

import re
import shutil

import pytest
import soundfile
from playwright.sync_api import expect

import scenekit
from browsers import answer, fits_the_screen, press
from listeners import eventually
from pages import reviewing, serving
from scenekit.demo import synthesis
from support import RATE, RECORDINGS, hiss, needs, placed, samples_of, take, writable_copy

pytestmark = pytest.mark.slow
on_a_desktop = pytest.mark.parametrize("page", ["desktop"], indirect=True)
BROKEN_WORDS = """() => {
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), broken = [];
    for (let node; (node = walker.nextNode()); ) {
        for (const word of node.data.matchAll(/\\p{L}{2,14}/gu)) {
            const range = new Range();
            range.setStart(node, word.index);
            range.setEnd(node, word.index + word[0].length);
            const lines = new Set([...range.getClientRects()].map(({ top }) => top));
            if (lines.size > 1 && !node.parentElement.closest("code")) broken.push(word[0]);
        }
    }
    return broken;
}"""


def confirm(page, verb):
    page.get_by_role("dialog").get_by_role("button", name=verb).click()


def takes_in(dictionary):
    return len(scenekit.takes(dictionary=dictionary))


@on_a_desktop
def test_a_page_that_outlives_its_review_marks_no_other_call(page, scanned_season):
    table = scanned_season.table
    with reviewing(table) as server:
        page.goto(server.url)
        expect(page.locator("#cards button")).to_have_count(10)
        page.route(re.compile(r"/tables/\d+\?$"), lambda route: route.abort())  # it cannot notice
    heading, *lines = table.read_text().splitlines(keepends=True)
    table.write_text("".join([heading, *lines[1:], lines[0]]))
    with reviewing(table, "--port", server.port):
        page.keyboard.press("y")
        expect(page.locator("#notices")).to_contain_text("a table that has changed")
        assert "correct" not in table.read_text()
        page.unroute_all()
        expect(page.locator("#notices")).to_contain_text("The review was started again")


@on_a_desktop
def test_a_card_is_shown_before_it_is_marked_and_a_double_click_scans_once(page, scanned_season):
    (scanned_season.folder / "may/south").rename(scanned_season.folder / "unplugged")
    scenekit.learn("bell", take("doorbell"), dictionary=scanned_season.dictionary)
    with reviewing(scanned_season.table, "-d", scanned_season.dictionary) as server:
        page.route("**/picture", lambda route: route.abort())
        page.goto(server.url)
        expect(page.locator("#cards button")).to_have_count(10)
        page.evaluate("scrollTo(0, 1e5)")
        page.keyboard.press("y")
        expect(page.locator("#cards button").first).to_be_in_viewport()
        expect(page.locator("#progress")).to_contain_text("0 right")
        page.get_by_role("button", name="Scan again").dblclick(delay=100)
        expect(page).to_have_url(re.compile("table=1"))
        expect(page.locator("#unheard")).to_contain_text("may/south/20260501_053000.wav")


def test_a_merging_is_undone_and_a_surveys_scan_is_offered_after_a_restart(page, surveyed):
    with reviewing(surveyed.table, "-d", surveyed.dictionary) as server:
        page.goto(server.url)
        press(page, "Name: group-2")
        answer(page, "owl")
        press(page, "Merge: owl")
        expect(page.get_by_role("dialog")).to_contain_text("the takes that it has taught, will go")
        answer(page, "group-3")
        expect(page.locator("#group-list h3")).to_have_count(2)
        page.locator("#regrouped button").click()
        expect(page.locator("#group-list h3")).to_have_text(["group-1", "owl", "group-3"])
        assert page.evaluate(BROKEN_WORDS) == []
        press(page, "Scan for the named groups")
        expect(page.locator("#groups")).to_be_hidden()
    with reviewing(surveyed.table, "-d", surveyed.dictionary) as server:
        page.goto(server.url)
        page.get_by_label("Table", exact=True).select_option("groups-scan-1.csv")
        expect(page.locator("#progress")).to_contain_text("8 rows")


def test_one_press_accepts_a_species_for_its_groups(page, run, models, tmp_path):
    needs(RECORDINGS.is_dir(), "needs ../shared/recordings")
    shutil.copytree(RECORDINGS / "field/bird-longbilled/audio", tmp_path / "card")
    run("survey", tmp_path / "card", "-o", table := tmp_path / "groups.csv")
    table.write_text(table.read_text().replace("group-1,", "group-9,", 5))
    with reviewing(table, "-d", tmp_path / "d") as server:
        page.goto(server.url)
        press(page, "Suggest species")
        expect(page.get_by_role("button", name="Long-billed Hermit").first).to_be_visible()
        page.reload()
        merging = page.get_by_role("button", name=re.compile("Merge with .*group-9.*: group-1"))
        expect(merging).to_be_visible()
        assert fits_the_screen(page)
        merging.click()
        expect(page.locator("#group-list")).not_to_contain_text("group-9")
        expect(page.locator("#group-list h3").first).to_contain_text("Long-billed Hermit")


def test_the_naming_of_an_unknown_sound_is_undone(page, tmp_path, dictionary, rng):
    known = writable_copy(dictionary, tmp_path)
    with serving(known, "--keep-unknown") as server:
        page.goto(server.url)
        server.hear(placed(hiss(7), (2, synthesis.cat(rng))))
        press(page, "Name: unknown-1")
        answer(page, "the cat")
        press(page, "Undo: the cat")
        expect(page.locator("#events b")).to_have_text(["unknown-1"])
        expect(page.get_by_role("button", name="Name: unknown-1")).to_be_visible()
    assert known.read_bytes() == dictionary.read_bytes()


def test_a_marks_lesson_follows_it_through_the_bin_and_a_filter_follows_a_name(
    page, tmp_path, dictionary, scene
):
    known = writable_copy(dictionary, tmp_path)
    with serving(known, "--sink", "clips", "--set", f"clips.folder={tmp_path / 'c'}") as server:
        server.hear(samples_of(scene)[: 17 * RATE])
        server.shows("history", lambda history: sum(e["clip"] for e in history["items"]) >= 2)
        page.goto(server.url)
        page.get_by_role("button", name="Right: knock").dblclick(delay=50)
        expect(page.locator("#events")).to_contain_text("Marked right")
        expect(page.locator("#notices")).not_to_contain_text("failed")
        assert page.evaluate(BROKEN_WORDS) == []
        page.locator("#taught summary", has_text="knock").click()
        press(page, re.compile(r"Remove \d.*_knock"))
        press(page, "Right: knock")

        eventually(lambda: takes_in(known) == 4)
        press(page, "Forget: knock")
        confirm(page, "Forget")
        expect(page.locator("#taught")).not_to_contain_text("knock")
        press(page, "Undo: knock")
        expect(page.get_by_role("button", name="Right: knock")).to_be_visible()
        assert (
            server.change(
                "/sounds/learn", take("doorbell").read_bytes(), name="knock", file="a.flac"
            )["state"]
            == "done"
        )
        page.locator("#restore").click()
        confirm(page, "Restore")
        expect(page.get_by_role("dialog")).to_contain_text("under which name")
        answer(page, "door")
        expect(page.locator("#taught")).to_contain_text(re.compile("door1 take"))

        page.locator("#event-choice summary").click()
        page.locator("#event-filters [name=sound]").select_option("doorbell")
        server.change("/sounds/rename", name="doorbell", to="chime")
        expect(page.locator("#events b")).to_have_text(["chime"])
        expect(page.locator("#export")).to_have_attribute("href", "/events.csv?sound=chime")


def test_a_take_of_the_room_is_asked_about_and_a_familiar_sound_says_why_it_has_no_clip(
    page, tmp_path, rng
):
    soundfile.write(room := tmp_path / "room.wav", hiss(5, 3, 0.02), RATE)
    day = placed(hiss(42), *((2 + 4 * n, synthesis.cat(rng)) for n in range(10)))
    soundfile.write(tmp_path / "day.wav", day, RATE)
    scenekit.learn("knock", take("knock"), dictionary=(known := tmp_path / "d"))
    list(scenekit.listen(input=tmp_path / "day.wav", dictionary=known))
    with serving(known, "--sink", "clips", "--set", f"clips.folder={tmp_path / 'c'}") as server:
        page.goto(server.url)
        server.hear(placed(hiss(7), (2, synthesis.cat(rng))))
        expect(page.locator("#events")).to_contain_text("No clip is kept of a familiar sound")
        press(page, "Teach a sound")
        page.set_input_files("input[type=file]", room)
        answer(page, "tap")
        expect(page.get_by_role("dialog")).to_contain_text("Nothing stands out")
        assert takes_in(known) == 1
        confirm(page, "It is a steady sound")
        expect(page.locator("#taught")).to_contain_text("tap")
