"""The page, in Chromium."""

import io

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

import scenekit
from browsers import answer, at_both_sizes, fits_the_screen, press
from listeners import eventually, web_server
from pages import TOKEN, serving
from scenekit.cli.options import FIRST_SOUNDS
from scenekit.demo import synthesis
from support import RATE, hiss, placed, rows, samples_of, take, writable_copy

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>"


def play(page, name):
    """Press a play button, see it play, and give the seconds of what it fetched."""
    button = page.get_by_role("button", name=f"Play {name}").first
    with page.expect_request("**/audio/**") as asked:
        button.click()
    expect(button).to_have_attribute("aria-pressed", "false")
    expect(page.get_by_text("Playing failed")).to_have_count(0)
    return soundfile.info(io.BytesIO(page.request.get(asked.value.url).body())).duration


def test_an_unknown_sound_appears_is_named_and_is_then_announced_by_that_name(
    page, tmp_path, dictionary, rng
):
    def miaow():
        server.hear(placed(hiss(7, rng.integers(99)), (2, synthesis.cat(rng))))

    with serving(writable_copy(dictionary, tmp_path), "--keep-unknown") as server:
        page.goto(server.url)
        miaow()
        expect(page.locator("#alert strong")).to_have_text("New sound")
        press(page, "Dismiss: unknown-1")
        press(page, "Restore: unknown-1")
        assert play(page, "clip 1 of unknown-1") == pytest.approx(2.2, abs=0.3)

        press(page, "Name: unknown-1")
        answer(page, "the cat")
        expect(page.locator("#notices")).to_contain_text("Teaching the cat")
        expect(page.locator("#groups")).not_to_contain_text("unknown-1")
        eventually(lambda: server.hear(hiss(0.1)) or "the cat" in server.messages[-1])
        page.keyboard.press("Escape")
        expect(page.locator("#alert strong")).to_have_text("No alerts")

        miaow()
        expect(page.locator("#alert strong")).to_have_text("the cat")
        expect(page).to_have_title("(!) the cat · scenekit")
        page.evaluate("scrollTo(0, 0)")
        expect(page.locator("#events b")).to_have_text(["the cat", "the cat"])


@pytest.mark.parametrize(("options", "banner"), [((), "No alerts"), (("--familiar",), "New sound")])
def test_the_banner_passes_over_a_familiar_sound(page, tmp_path, dictionary, rng, options, banner):
    known, day = writable_copy(dictionary, tmp_path), tmp_path / "day.wav"
    soundfile.write(
        day, placed(hiss(42), *((2 + 4 * n, synthesis.cat(rng)) for n in range(10))), RATE
    )
    list(scenekit.listen(input=day, dictionary=known))
    with serving(known, *options) as server:
        page.goto(server.url)
        server.hear(placed(hiss(7), (2, synthesis.cat(rng))))
        expect(page.locator("#events")).to_contain_text(" s · score")
        expect(page.locator("#alert strong")).to_have_text(banner)


def test_a_newcomer_is_guided_to_teach_and_every_name_is_only_text(page, tmp_path, rng):
    path, names = tmp_path / "d", page.locator("#taught summary b")
    with serving(path) as server:
        page.goto(server.url)
        press(page, "Teach the first sound")
        page.keyboard.insert_text("Unknown")
        expect(page.get_by_role("dialog")).to_contain_text("Choose another name")
        page.set_input_files("input[type=file]", take("doorbell"))
        page.keyboard.press("ControlOrMeta+a")
        answer(page, "a\x7f")
        expect(page.locator("#notices")).to_contain_text("cannot be a name")
        press(page, "Try again")  # with the same file
        page.keyboard.press("ControlOrMeta+a")
        answer(page, MARKUP)
        expect(names).to_have_text([MARKUP, "Anything new"])
        expect(page.locator("#guide")).to_be_hidden()

        press(page, "Teach a sound")
        record = page.get_by_role("button", name="Record 5 s")
        eventually(lambda: server.hear(hiss(0.1)) or record.is_enabled())  # a silent pipe stalls
        record.click()
        knocking = placed(hiss(3), (0.5, synthesis.knock(rng)))
        eventually(lambda: server.hear(knocking) or page.get_by_text("microphone.flac").count())
        page.get_by_role("dialog").get_by_label("Name", exact=True).focus()
        answer(page, "..")
        expect(names).to_have_text(["..", MARKUP, "Anything new"])
        assert (
            soundfile.info(io.BytesIO(scenekit.takes(dictionary=path)[0].flac)).frames == 5 * RATE
        )

        names.nth(1).click()
        assert play(page, "doorbell.flac") == soundfile.info(take("doorbell")).duration
        slider = page.get_by_role("slider", name=f"Sensitivity of {MARKUP}")
        slider.press("End")
        expect(page.locator("#taught")).to_contain_text("sensitivity 1")
        expect(slider).to_be_focused()
        assert not page.locator("main img").count()
        assert fits_the_screen(page)

        press(page, f"Rename: {MARKUP}")
        answer(page, "Tür/klingel")
        names.first.click()
        press(page, "Forget: ..")
        page.get_by_role("dialog").get_by_role("button", name="Forget").click()
        expect(names).to_have_text(["Tür/klingel", "Anything new"])
    assert [(s.name, s.sensitivity) for s in scenekit.sounds(dictionary=path)] == [
        ("Tür/klingel", 1),
        *((name, 0.5) for name in sorted(FIRST_SOUNDS)),
    ]


def test_a_clip_that_is_marked_right_or_wrong_teaches(page, tmp_path, dictionary, scene):
    known = writable_copy(dictionary, tmp_path)
    keeping = "--sink", "clips", "--set", f"clips.folder={tmp_path / 'clips'}"
    with serving(known, *keeping) as server:
        server.hear(samples_of(scene)[: 17 * RATE])
        server.shows("history", lambda history: sum(e["clip"] for e in history["items"]) >= 2)
        page.goto(server.url)
        assert play(page, "knock") == pytest.approx(3, abs=0.3)
        press(page, "Right: knock")
        press(page, "Wrong: doorbell")
        press(page, "Mark wrong")
        expect(page.locator("#events .state:has-text('Marked')")).to_have_text(
            ["Marked right", "Marked wrong"]
        )
        assert fits_the_screen(page)
    counts = [(sound.takes, sound.counter_examples) for sound in scenekit.sounds(dictionary=known)]
    assert counts == [(1, 1), (2, 0), (1, 0)]


def test_the_page_draws_what_is_heard_and_says_when_nothing_can_be(page, tmp_path, dictionary):
    bright_pixels = """() => {
        const canvas = document.getElementById("spectrogram");
        const { data } = canvas.getContext("2d").getImageData(50, 50, canvas.width, 100);
        return data.filter((value, i) => i % 4 === 1 && value > 150).length > 300;
    }"""
    with serving(writable_copy(dictionary, tmp_path)) as server:
        page.goto(server.url)
        expect(page.locator("#source")).to_have_text("Listening")
        assert not page.evaluate(bright_pixels)
        server.hear(placed(hiss(5), (1, samples_of(take("doorbell")))))
        expect(page.locator("#scores li").first).not_to_contain_text("0.00")
        eventually(lambda: page.evaluate(bright_pixels))
        server.hear(0 * hiss(10))
        expect(page.locator("#trouble")).to_contain_text("Cannot hear")
    expect(page.locator("#trouble")).to_contain_text("No connection")
    with serving(tmp_path / dictionary.name, "--port", server.port):
        expect(page.locator("#source")).to_have_text("Listening")
        expect(page.locator("#alert strong")).to_have_text("doorbell")  # nobody has seen it yet


def test_the_token_lets_a_browser_in_but_not_the_other_sites_in_it(page, tmp_path, dictionary):
    def blank(request):
        request.send_response(200)
        request.send_header("Content-Type", "text/html")
        request.end_headers()

    opens = """(url) => new Promise((tell) => {
        Object.assign(new WebSocket(url), { onopen: () => tell(true), onerror: () => tell(false) });
    })"""
    known = writable_copy(dictionary, tmp_path)
    with serving(known, env={"SCENEKIT_WEB_TOKEN": TOKEN}) as server, web_server(blank) as other:
        page.goto(server.url)
        for token, shown in (("a guess", "That is not the token"), (TOKEN, "Teach a sound")):
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
            expect(page.get_by_text(shown).first).to_be_visible()
        live = f"ws://127.0.0.1:{server.port}/live"
        assert page.evaluate(opens, live)
        page.goto(f"http://{other}/")
        assert not page.evaluate(opens, live)


@at_both_sizes
def test_a_plain_page_offers_to_keep_clips_and_says_what_is_stored(
    page, tmp_path, dictionary, scene
):
    known = writable_copy(dictionary, tmp_path)
    with serving(known) as server:
        page.goto(server.url)
        for noun, folder in (("clips", ".clips"), ("unknown sounds", ".unknowns")):
            press(page, f"Turn on: {noun}")
            expect(page.get_by_role("dialog")).to_contain_text(f"{known}{folder}")
            assert not list(tmp_path.glob(f"*{folder}"))
            press(page, f"Keep {noun}")
            expect(page.get_by_role("button", name=f"Stop: {noun}")).to_be_visible()
        server.hear(samples_of(scene))
        expect(page.locator("#groups")).to_contain_text("unknown-1")
        page.reload()
        expect(page.locator("#alert-seen")).to_be_visible()
        expect(page.locator("#events img").first).to_have_js_property("naturalWidth", 240)
    with serving(known, "--port", server.port):
        page.reload()
        press(page, "Stop: clips")
        expect(page.get_by_role("button", name="Turn on: clips")).to_be_visible()


@at_both_sizes
def test_history_is_filtered_counted_exported_and_corrected(page, tmp_path, dictionary, scene):
    known = writable_copy(dictionary, tmp_path)
    with serving(known, "--sink", "clips", "--set", f"clips.folder={tmp_path / 'c'}") as server:
        server.hear(np.r_[samples_of(scene), hiss(4)])
        server.shows("history", lambda history: sum(e["clip"] for e in history["items"]) == 6)
        page.goto(server.url)
        page.get_by_text("Filter, count and export").click()
        page.locator("#event-filters").get_by_label("Sound").select_option("knock")
        expect(page.locator("#events b")).to_have_text(["knock", "knock"])
        expect(page.locator("#daily td")).to_contain_text(["knock", "2"])
        with page.expect_download() as download:
            page.get_by_role("link", name="Export").click()
        assert [row["label"] for row in rows(download.value.path().read_text())] == ["knock"] * 2

        page.locator("#event-filters").get_by_label("Sound").select_option("")
        press(page, "Other: knock")
        answer(page, "thud")
        expect(page.locator("#events")).to_contain_text("Not knock")
        expect(page.locator("#taught")).to_contain_text("thud")
        press(page, "Undo: thud")
        expect(page.locator("#taught")).not_to_contain_text("thud")
        expect(page.locator("#events")).not_to_contain_text("thud")
        assert fits_the_screen(page)
    assert scenekit.takes(dictionary=known) == scenekit.takes(dictionary=dictionary)


@at_both_sizes
def test_a_removed_take_and_a_forgotten_sound_come_back(page, tmp_path, dictionary):
    names = page.locator("#taught summary b")
    with serving(writable_copy(dictionary, tmp_path)) as server:
        page.goto(server.url)
        names.nth(1).click()
        press(page, "Remove knock.flac")
        expect(names).to_have_count(3)
        assert page.locator("#notices").bounding_box()["height"] < 720 * 0.15
        press(page, "Undo: Removing")
        expect(names).to_have_count(4)
        press(page, "Forget: knock")
        page.get_by_role("dialog").get_by_role("button", name="Forget").click()
        expect(names).to_have_count(3)
        press(page, "Close: Forgetting knock")
        press(page, "Restore")
        page.get_by_role("dialog").get_by_role("button", name="Restore").click()
        expect(names).to_have_count(4)


def test_an_alert_waits_until_it_is_seen_and_no_row_moves_meanwhile(
    page, tmp_path, dictionary, scene
):
    known, banner = writable_copy(dictionary, tmp_path), page.locator("#alert strong")
    with serving(known) as server:
        server.hear(samples_of(scene)[: 5 * RATE])
        server.shows("history", lambda history: history["items"])
    with serving(known) as server:
        page.goto(server.url)
        expect(banner).to_have_text("doorbell")
        press(page, "Got it")
        server.shows("history", lambda history: not history["unseen"])
        page.reload()
        (row := page.locator("#events li").first).scroll_into_view_if_needed()
        expect(row).to_contain_text("doorbell")
        expect(banner).to_have_text("No alerts")

        expect(page.locator("#scores li")).to_have_count(4)
        before = row.bounding_box()
        server.hear(samples_of(scene)[4 * RATE : 9 * RATE])
        expect(banner).to_have_text("knock")
        expect(page.locator("#new-events")).to_have_text("Show 1 new")
        assert row.bounding_box() == before
        press(page, "Show 1 new")
        expect(page.locator("#events b")).to_have_text(["knock", "doorbell"])


def test_the_first_run_has_the_standard_alarms_and_the_first_change_keeps_them(page, tmp_path):
    def held():
        return {s.name: s.sensitivity for s in scenekit.sounds(dictionary=tmp_path / "new")}

    beep = np.pad(0.05 * np.sin(1.2 * np.arange(RATE // 2)), (0, RATE // 2))
    with serving(tmp_path / "new") as server:
        page.goto(server.url)
        server.hear(placed(hiss(9), (2, np.tile(beep, 3))))
        expect(page.locator("#alert strong")).to_have_text("smoke-alarm")
        press(page, "Turn off: low-battery")
        expect(page.locator("#common")).to_contain_text("low-battery is off")
        assert held() == dict.fromkeys(FIRST_SOUNDS, 0.5) | {"low-battery": 0}
        expect(page.locator("#guide")).to_be_visible()

        scenekit.forget("co-alarm", dictionary=tmp_path / "new")
        page.reload()
        press(page, "Turn on: co-alarm")
        press(page, "Turn on: low-battery")
        eventually(lambda: held() == dict.fromkeys(FIRST_SOUNDS, 0.5))
