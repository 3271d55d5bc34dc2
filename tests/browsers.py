"""Chromium, at the size of a small phone or of a desktop."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support import needs

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
FAST_FORWARD = """Audio = class extends Audio {
    play() { console.log("playing"); this.playbackRate = 8; return super.play() }
}"""
PATIENCE_MS = 60_000
SIZES = {"phone": {"width": 360, "height": 720}, "desktop": {"width": 1280, "height": 900}}
at_both_sizes = pytest.mark.parametrize("page", SIZES, indirect=True)


@pytest.fixture(scope="module")
def browser():
    needs(chromium := shutil.which("chromium"), "needs chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE, "--disable-gpu"])


@pytest.fixture
def page(browser, request):
    """By default a phone's. No script may fail, and the content policy may refuse nothing."""
    faults = []
    page = browser.new_page(
        viewport=SIZES[getattr(request, "param", "phone")], reduced_motion="reduce"
    )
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


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
