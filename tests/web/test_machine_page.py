"""Watching a machine on the page."""

import json
import time
from contextlib import closing

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

import scenekit
from browsers import fits_the_screen, press
from listeners import eventually
from machinery import running, whine
from pages import serving
from scenekit_web.listening.history import History
from scenekit_web.listening.trend import MOST_POINTS, Trend
from support import RATE, placed, writable_copy


def normal_seconds(dictionary):
    return round(sum(take.seconds for take in scenekit.takes(dictionary=dictionary)))


@pytest.mark.slow
def test_normal_sound_is_taught_and_a_fault_alerts_until_it_is_called_normal(page, tmp_path):
    known = tmp_path / "pump.scenekit"
    soundfile.write(tmp_path / "well.wav", running(15, 1), RATE)
    with serving(known) as server:
        page.goto(server.url)
        press(page, "Teach what is normal")
        page.locator("input[type=file]").set_input_files(tmp_path / "well.wav")
        page.get_by_role("dialog").get_by_role("button", name="Teach", exact=True).click()
        expect(page.locator("#normal-takes")).to_contain_text("15 s taught")
        eventually(lambda: server.hear(running(0.1, 9)) or "departures" in server.messages[-1])

        server.hear(placed(running(45, 2), (15, whine(30))))
        expect(page.locator("#alert strong")).to_have_text("Abnormal")
        page.reload()
        expect(page.locator("#alert p")).to_contain_text("dB louder at 2.")
        expect(page.get_by_role("img", name="The highest departure")).to_be_visible()
        assert fits_the_screen(page)

        press(page, "This is normal too")
        press(page, "Mark normal")
        expect(page.locator("#events")).to_contain_text("Marked normal")
        assert normal_seconds(known) == 35
        assert scenekit.scan(running(9, 3) + whine(9), sample_rate=RATE, dictionary=known) == []
        press(page, "Undo: abnormal")
        eventually(lambda: normal_seconds(known) == 15)


@pytest.mark.slow
def test_a_fault_that_is_over_can_be_called_normal_until_a_restart(pump, tmp_path):
    def heard(count):
        server.hear(placed(running(40, 2), (10, whine(12))))
        items = server.shows("history", lambda listing: len(over(listing)) == count)
        return over(items)

    def over(listing):
        return [e["id"] for e in listing["items"] if e["kind"] == "abnormal" and e["seconds"]]

    known = writable_copy(pump, tmp_path)
    with serving(known) as server:
        heard(1)
    with serving(known) as server:
        new, old = heard(2)
        assert b"was not kept" in server.ask("POST", f"/events/{old}/normal").body
        assert server.change(f"/events/{new}/normal")["state"] == "done"
        assert normal_seconds(known) == pytest.approx(15 + 12, abs=2)
        points = json.loads(server.ask("GET", "/trend", seconds=86_400).body)["points"]
        assert max(peak for *_, peak in points) > 1
        assert server.change("/normal/forget")["state"] == "done"
    assert normal_seconds(known) == 0


def test_the_trend_outlasts_a_restart_and_weeks_are_few_points(tmp_path):
    seconds, empty = np.arange(7200.0), np.zeros((0, 2))
    departures = np.where(seconds == 100, 9, 0.5)
    block = scenekit.Block(
        samples=empty, spectrogram=empty, scores=empty, trend=np.c_[seconds, departures]
    )
    with closing(History(tmp_path / "d", None)) as history:
        (trend := Trend(history)).note(block, end=7200)
        trend.store()
        assert len(trend.over(60)["points"]) in (59, 60)
    with closing(History(tmp_path / "d", None)) as history:
        times, means, peaks = np.transpose(Trend(history).over(86_400)["points"])
    assert len(times) <= MOST_POINTS
    assert times[[0, -1]] - time.time() == pytest.approx([-7200, 0], abs=300)
    assert (np.median(means), peaks.max()) == (0.5, 9)
