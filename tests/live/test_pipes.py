"""Pipes that stall, and pipes that have a name."""

import os
import threading
from json import loads

import numpy as np
import pytest

import scenekit
from listeners import ended, eventually, listening, receiver, says, wav
from scenekit.audio.live import pipes
from scenekit.live import session
from support import RATE, encoded, essence, hiss, objects, posix_only, samples_of, take

pytestmark = posix_only


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "porch")
    return tmp_path / "porch"


def endless(samples):
    content = wav(samples)
    return content[:40] + b"\xff" * 4 + content[44:]


def writing(fifo, *steps):
    """Each step is bytes to write, or an event to wait for."""

    def write():
        with fifo.open("wb", buffering=0) as pipe:
            for step in steps:
                pipe.write(step) if isinstance(step, bytes) else step.wait(60)

    threading.Thread(target=write, daemon=True).start()


@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3", "ogg"])
def test_a_named_pipe_tells_of_a_sound_while_it_is_still_open(
    scene, dictionary, fifo, tmp_path, suffix
):
    path = encoded(scene, tmp_path / f"a.{suffix}", "-ar 44100")
    content, heard, events = path.read_bytes(), threading.Event(), []
    writing(fifo, content[: len(content) // 3], heard, content[len(content) // 3 :])
    for event in scenekit.listen(input=fifo, dictionary=dictionary):  # a stall would warn
        heard.set()
        events.append(event)
    assert essence(events) == essence(scenekit.scan(path, dictionary=dictionary))


def test_a_named_pipe_takes_raw_samples_and_refuses_what_is_no_audio(scene, dictionary, fifo):
    writing(fifo, samples_of(scene).tobytes())
    events = list(scenekit.listen(input=fifo, raw="16000:1:f32le", dictionary=dictionary))
    assert essence(events) == essence(scenekit.scan(scene, dictionary=dictionary))
    writing(fifo, b"this is no audio at all")
    with pytest.raises(scenekit.ScenekitError, match="porch is not audio"):
        list(scenekit.listen(input=fifo, dictionary=dictionary))


@pytest.mark.slow
def test_a_named_pipe_with_no_writer_is_reported_and_holds_up_no_stop(dictionary, fifo):
    with listening(dictionary, "--input", fifo) as listener:
        assert b"porch is open but has given nothing" in listener.stderr.readline()
        listener.terminate()
        assert listener.wait(60) == 0


@pytest.mark.parametrize("is_long", [False, True])
def test_a_lone_pipe_loses_nothing_in_a_pause_and_ends_its_events_in_a_long_one(
    monkeypatch, scene, dictionary, fifo, is_long
):
    class States(scenekit.Sink):
        name = "states"

        def state(self, source, state):
            states.append(state)
            if state == ("closed" if is_long else "stalled"):
                resumed.set()

        def event(self, event):
            pass

    monkeypatch.setattr(pipes, "STALL_SECONDS", 0.3)
    monkeypatch.setattr(session, "LONE_STALL_SECONDS", 0.3 if is_long else 60)
    content, cut, resumed, states = wav(samples_of(scene)), 44 + 2 * 56_000, threading.Event(), []
    writing(fifo, content[:cut], resumed, content[cut:])
    with pytest.warns(scenekit.ScenekitWarning, match="has given nothing"):
        events = essence(scenekit.listen(input=fifo, dictionary=dictionary, sinks=[States()]))
    if is_long:
        assert events[0] == pytest.approx((2, 3.5, "known", "doorbell"), abs=0.2)
        assert states[-6:] == ["stalled", "closed", "stalled", "well", "open", "closed"]
    else:
        assert events == essence(scenekit.scan(scene, dictionary=dictionary))


@pytest.mark.slow
def test_a_source_that_stalls_in_an_alarm_silences_no_other(dictionary, fifo):
    alarm, (posts, server) = samples_of(take("smoke-alarm")), receiver()
    sources = "--source", "hall=-", "--source", f"porch={fifo}"
    with server as address:
        hook = "--sink=webhook", f"--set=webhook.url=http://{address}/", "--set=webhook.cooldown=0"
        with listening(dictionary, *sources, *hook) as listener:
            listener.stdin.write(endless(np.r_[hiss(1), alarm[: -RATE // 2]]))
            listener.stdin.flush()
            assert says(listener, "hall: The pipe on standard input")
            start, end = (loads(listener.stdout.readline()) for _ in range(2))
            writing(fifo, endless(np.r_[hiss(1), alarm, hiss(2)]))
            eventually(lambda: "Heard smoke-alarm in porch" in [p["message"] for p in posts])
            later = objects(listener.communicate(timeout=60)[0])
    assert [(e["source"], e["phase"]) for e in (start, end)] == [("hall", "start"), ("hall", "end")]
    assert [event[3] for event in ended(later)] == ["smoke-alarm"]
    assert not any("echo_of" in event for event in later)
