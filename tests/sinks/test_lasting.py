"""Alerts on what lasts: departures from normal, and the option ``after``."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import scenekit
from listeners import eventually, receiver
from machinery import band_noise, idle, running, whine
from scenekit.plugin import host
from support import RATE, hiss, live_run, objects, placed, writable_copy


@pytest.fixture(scope="module")
def washroom(tmp_path_factory):
    """A dictionary, and a tap that runs for 7.5 s and later for 14 s."""
    folder = tmp_path_factory.mktemp("washroom")
    take, short, long = (0.03 * band_noise(s, 1500, 5000, n) for n, s in enumerate((4, 7.5, 14)))
    scenekit.learn("tap", take, sample_rate=RATE, steady=True, dictionary=folder / "d")
    soundfile.write(folder / "a.wav", placed(hiss(45, 9), (3, short), (24, long)), RATE)
    return folder / "d", folder / "a.wav"


def test_only_a_sound_that_has_lasted_alerts_and_it_does_so_while_it_goes_on(washroom):
    """The short one's end is reported more than 8 s after its start."""
    posts, server = receiver()
    with server as address:
        sink = host.create("sink", "webhook", {"url": f"http://{address}/", "after": 8})
        events = list(scenekit.listen(input=washroom[1], dictionary=washroom[0], sinks=[sink]))
    assert [round(event.onset) for event in events] == [3, 3, 24, 24]
    assert [(p["phase"], round(p["onset"]), p["message"]) for p in posts] == [
        ("start", 24, "Heard tap for 8 s")
    ]


def test_an_alert_waits_for_the_block_that_shows_its_length(tmp_path):
    log = host.create("sink", "log", {"path": tmp_path / "log", "after": 600})
    log.open(live_run("tap"))
    log.event(
        start := scenekit.Event(id=7, kind="known", label="tap", onset=5, offset=None, score=1)
    )
    empty, phases = np.zeros((0, 2)), []
    for seconds in (599.9, 600, 601):
        log.block(
            scenekit.Block(samples=empty, spectrogram=empty, scores=empty, lasted={7: seconds})
        )
        phases.append([line["phase"] for line in objects(log.path.read_text())])
    log.event(replace(start, offset=700))
    assert phases == [[], ["start"], ["start"]]
    assert objects(log.path.read_text())[-1]["offset"] == 700


def test_a_scan_alerts_and_clips_only_what_lasted(run, washroom, tmp_path):
    log, clips = tmp_path / "log", tmp_path / "clips"
    options = [f"log.path={log}", "log.after=8", f"clips.folder={clips}", "clips.after=8"]
    words = ["--sink", "log", "--sink", "clips", *(w for o in options for w in ("--set", o))]
    assert run("scan", washroom[1], "-d", washroom[0], *words).returncode == 0
    assert [round(line["onset"]) for line in objects(log.read_text())] == [24]
    assert [round(soundfile.info(clip).duration) for clip in clips.iterdir()] == [16]


def test_the_clip_of_what_had_to_last_is_from_when_it_had(washroom, tmp_path):
    clips = host.create("sink", "clips", {"folder": tmp_path, "after": 10})
    list(scenekit.listen(input=washroom[1], dictionary=washroom[0], sinks=[clips]))
    assert [round(soundfile.info(clip).duration) for clip in tmp_path.iterdir()] == [14 - 7 + 2]


@pytest.mark.parametrize("after", [-1, "inf", "nan"])
def test_a_wait_that_is_no_length_is_refused(tmp_path, after):
    with pytest.raises(scenekit.ScenekitError, match="after"):
        host.create("sink", "log", {"path": tmp_path / "log", "after": after})


def test_a_fault_alerts_in_words_every_time_and_never_becomes_familiar(pump, tmp_path):
    stops = [part for n in range(6) for part in (running(9, n + 2), idle(8, n))]
    soundfile.write(tmp_path / "a.wav", np.concatenate(stops), RATE)
    posts, server = receiver()
    with server as address:
        sink = host.create("sink", "webhook", {"url": f"http://{address}/", "sounds": "abnormal"})
        known = writable_copy(pump, tmp_path)
        list(scenekit.listen(input=tmp_path / "a.wav", dictionary=known, sinks=[sink]))
    told = [(post["kind"], post["message"], "familiarity" in post) for post in posts]
    assert told == [("abnormal", "Heard an abnormal sound: stopped", False)] * 6


@pytest.mark.slow
def test_home_assistant_gets_a_problem_sensor_and_the_trend(run, broker, pump, tmp_path):
    def listen():
        done = run("listen", "--input", tmp_path / "a.wav", "-d", known, *broker.options())
        assert done.returncode == 0

    known, trend_topic = writable_copy(pump, tmp_path), "homeassistant/sensor/hall/departure/config"
    soundfile.write(tmp_path / "a.wav", placed(running(120, 2), (60, whine(40))), RATE)
    listen()
    eventually(lambda: broker.on("scenekit/hall/availability")[-1:] == ["offline"])
    problem = json.loads(broker.on("homeassistant/binary_sensor/hall/abnormal/config")[0])
    assert problem["device_class"] == "problem"
    assert broker.on(problem["state_topic"]) == ["OFF", "ON", "OFF"]
    trend = json.loads(broker.on(trend_topic)[0])
    values = list(map(float, broker.on(trend["state_topic"])))
    assert (trend["state_class"], values[-1] < 1 < max(values)) == ("measurement", True)

    scenekit.forget(normal=True, dictionary=known)
    listen()
    eventually(lambda: broker.on(trend_topic)[-1] == "")
