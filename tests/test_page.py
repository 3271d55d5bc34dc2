"""The page, in Chromium."""

import io
import shutil

import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright

import scenekit
from listeners import eventually, web_server
from pages import TOKEN, serving
from scenekit.demo import synthesis
from support import RATE, hiss, needs, placed, samples_of, take, writable_copy

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
FAST_FORWARD = (
    "Audio = class extends Audio { play() { this.playbackRate = 8; return super.play() } }"
)
MARKUP = "<img src=x onerror=alert(1)>"
PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    needs(chromium := shutil.which("chromium"), "needs chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE, "--disable-gpu"])


@pytest.fixture
def page(browser):
    """A small phone's. No script may fail, and the content policy may have nothing to refuse."""
    faults = []
    page = browser.new_page(viewport={"width": 360, "height": 720}, reduced_motion="reduce")
    page.set_default_timeout(PATIENCE_MS)
    page.add_init_script(FAST_FORWARD)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    yield page
    page.close()
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def answer(page, name):
    """Fill in the open dialog, by keyboard."""
    expect(page.get_by_role("dialog").get_by_label("Name", exact=True)).to_be_focused()
    page.keyboard.insert_text(name)
    page.keyboard.press("Enter")


def play(page, name):
    """Press a play button, see it play, and give the seconds of what it fetched."""
    button = page.get_by_role("button", name=f"Play {name}").first
    with page.expect_request("**/audio/**") as asked:
        button.click()
    expect(button).to_have_attribute("aria-pressed", "false")
    expect(page.get_by_text("Playing failed")).to_have_count(0)
    return soundfile.info(io.BytesIO(page.request.get(asked.value.url).body())).duration


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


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
        expect(page.locator("#notices")).to_contain_text("Listening goes on")
        expect(page.locator("#groups")).not_to_contain_text("unknown-1")
        eventually(lambda: server.hear(hiss(0.1)) or "the cat" in server.messages[-1])
        page.keyboard.press("Escape")
        expect(page.locator("#alert strong")).to_have_text("No alerts")

        miaow()
        expect(page.locator("#alert strong")).to_have_text("the cat")
        expect(page).to_have_title("(!) the cat · scenekit")
        expect(page.locator("#events b")).to_have_text(["the cat", "the cat"])
        expect(page.locator("#history")).to_contain_text("--sink clips", use_inner_text=True)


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
        expect(page.locator("#unknown")).to_contain_text("--keep-unknown", use_inner_text=True)
        press(page, "Teach the first sound")
        page.set_input_files("input[type=file]", take("doorbell"))
        answer(page, "unknown")
        expect(page.locator("#notices")).to_contain_text("Choose another name")
        press(page, "Try again")  # with the same file
        page.keyboard.press("ControlOrMeta+a")
        answer(page, MARKUP)
        expect(names).to_have_text([MARKUP, "Anything new"])
        expect(page.locator("#guide")).to_be_hidden()

        press(page, "Teach a sound")
        press(page, "Record 5 s")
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
        ("Tür/klingel", 1)
    ]


def test_a_clip_that_is_marked_right_or_wrong_teaches(page, tmp_path, dictionary, scene):
    known = writable_copy(dictionary, tmp_path)
    keeping = "--sink", "clips", "--set", f"clips.folder={tmp_path / 'clips'}"
    with serving(known, *keeping) as server:
        page.goto(server.url)
        server.hear(samples_of(scene)[: 17 * RATE])
        assert play(page, "knock") == pytest.approx(3, abs=0.3)
        press(page, "Right: knock")
        press(page, "Wrong: doorbell")
        press(page, "Mark wrong")
        expect(page.locator("#events .state")).to_have_text(["Marked right", "Marked wrong"])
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
