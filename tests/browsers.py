"""Chromium, at the size of a small phone or of a desktop."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support import needs

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
FAST_FORWARD = """Audio = class extends Audio {
    play() { console.log("playing"); this.playbackRate = 8; return super.play() }
}"""
# Chromium logs these itself: a refusal that the page explains, and a server that was stopped.
EXPECTED = re.compile(r"status of 4(00|01|03|09)|net::ERR_|WebSocket connection to")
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
    """By default a phone's. No script may fail, and the console may show no error."""

    def note(line):
        if "Content Security" in line.text or (
            line.type == "error" and not EXPECTED.search(line.text)
        ):
            faults.append(line.text)

    faults = []
    context = browser.new_context(
        viewport=SIZES[getattr(request, "param", "phone")], reduced_motion="reduce"
    )
    context.set_default_timeout(PATIENCE_MS)
    context.add_init_script(FAST_FORWARD)
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("console", note)
    yield context.new_page()
    context.close()
    assert not faults


def load_again(page):
    """The listening page must load whole after any action. A second tab keeps the first's state."""
    if page.locator("#alert").count() and not page.locator("dialog[open]").count():
        pages = page.context.pages
        tab = pages[1] if len(pages) > 1 else page.context.new_page()
        tab.goto(page.url)
        tab.wait_for_selector("body:has(#events li):has(#taught li):has(#keep-clips span)")
        tab.goto("about:blank")
        page.bring_to_front()


def press(page, name):
    page.get_by_role("button", name=name).first.click()
    load_again(page)


def answer(page, name):
    """Fill in the open dialog, by keyboard."""
    expect(page.get_by_role("dialog").get_by_label("Name", exact=True)).to_be_focused()
    page.keyboard.insert_text(name)
    page.keyboard.press("Enter")
    load_again(page)


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
