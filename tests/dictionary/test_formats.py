"""What lies beside a dictionary must open in every later version. See also test_storage.py."""

import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
import soundfile
import soxr

import scenekit
from scenekit.live.familiarity import Familiarity
from scenekit_web.listening.history import History
from support import RATE, ROOT, hiss, placed


@pytest.fixture
def sample(tmp_path):
    return shutil.copytree(ROOT / "tests/formats", tmp_path / "formats") / "1"


def test_unknown_sounds_in_format_1_are_listed_and_can_be_named(sample):
    groups = {
        g.id: (g.count, len(g.clips), g.dismissed) for g in scenekit.unknowns(dictionary=sample)
    }
    assert groups == {"unknown-1": (1, 1, False), "unknown-2": (1, 1, True)}
    sounds = scenekit.learn("beep", from_unknown="unknown-1", dictionary=sample)
    assert [sound.name for sound in sounds] == ["Türklingel", "beep"]


def test_a_dismissal_in_format_1_still_holds(sample, tmp_path):
    clips = [sample.with_name("1.unknowns") / f"unknown-{n}/1.flac" for n in (1, 2)]
    sounds = [0.1 * soxr.resample(*soundfile.read(clip), RATE) for clip in clips]
    soundfile.write(tmp_path / "a.wav", placed(hiss(12), (2, sounds[0]), (7, sounds[1])), RATE)
    for _ in range(2):  # once from the clips, and once from what that wrote
        events = scenekit.listen(input=tmp_path / "a.wav", dictionary=sample, keep_unknown=True)
        assert [event.label for event in events] == ["unknown-1"] * 2
    groups = scenekit.unknowns(dictionary=sample)
    assert {g.id: (g.count, g.dismissed) for g in groups} == {
        "unknown-1": (3, False),
        "unknown-2": (3, True),
    }


def test_a_group_in_a_newer_format_is_passed_over(sample):
    path = sample.with_name("1.unknowns") / "unknown-1/group.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"scenekit_format": 2}))
    assert [group.id for group in scenekit.unknowns(dictionary=sample)] == ["unknown-2"]


def test_what_was_familiar_in_format_1_still_is(sample):
    familiarity = Familiarity(sample.with_name("1.familiar") / "input.npz", "a method")
    heard = [familiarity.hear(np.eye(8)[n], datetime(2026, 5, 2).timestamp()) for n in (0, 1)]
    assert heard == [1, 0]


def test_a_history_in_format_2_opens(sample):
    with closing(History(sample.with_name("2"), None)) as history:
        keys = "label", "heard", "verdict", "familiarity", "high_hz"
        assert [tuple(entry[key] for key in keys) for entry in history.entries()] == [
            ("unknown", "unknown", None, 0.25, 900),
            ("Türklingel", "knock", "right", None, 900),
        ]
        assert [event["label"] for event in history.unseen()] == ["unknown"]
        assert history.setting("keep clips") == "on"
        when = datetime.now().astimezone()
        facts = {"kind": "known", "label": "knock", "onset": 0, "offset": 1, "score": 1}
        history.note(scenekit.Event(id=9, time=when, source="hall", echo_of=8, **facts))
        places = [(entry["source"], entry["echo_of"]) for entry in history.entries()]
        assert places == [("hall", 8), (None, None), (None, None)]


def test_a_history_in_format_1_opens(sample, tmp_path):
    (clip := tmp_path / "20260501-093001_turklingel.flac").touch()
    with closing(History(sample, tmp_path)) as history:
        entries = history.entries()
        assert history.unseen() == []
    keys = "time", "kind", "label", "score", "seconds", "clip", "verdict"
    assert [tuple(entry[key] for key in keys) for entry in entries] == [
        ("2026-05-01T09:30:14.000+02:00", "novel", "unknown-1", 0.8, None, None, None),
        ("2026-05-01T09:30:01.900+02:00", "known", "Türklingel", 0.94, 1.9, clip, "right"),
    ]


def test_normal_sound_in_format_3_opens_and_is_watched(sample):
    path = sample.with_name("3.scenekit")
    [take] = scenekit.takes(dictionary=path)
    assert (take.sound, take.role, take.seconds, take.stands_for) == (None, "normal", 10.5, 3600)
    samples, rate = take.decoded()
    well, loud = (scenekit.scan(g * samples, sample_rate=rate, dictionary=path) for g in (1, 4))
    assert (well, [event.message for event in loud]) == ([], ["12 dB louder"])


def test_several_first_openings_of_an_old_history_all_work(sample):
    ready = threading.Barrier(4)

    def entries(_):
        ready.wait()
        with closing(History(sample, None)) as history:
            return history.entries()

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(entries, range(4))
    assert first
    assert others == [first] * 3


def test_a_history_in_format_3_opens(sample):
    with closing(History(sample.with_name("3"), None)) as history:
        assert [(e["kind"], e["message"]) for e in history.entries()] == [("abnormal", "stopped")]
        assert history.sources() == ["pump"]
        assert history.minutes(0, 10**9, "pump") == [(29_627_130, 1.5, 2.25)]
