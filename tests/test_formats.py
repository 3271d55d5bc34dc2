"""What lies beside a dictionary must open in every later version. See also test_storage.py."""

import json
import shutil
from contextlib import closing

import pytest
import soundfile
import soxr

import scenekit
from scenekit_web.history import History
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


def test_a_history_in_format_1_opens(sample, tmp_path):
    (clip := tmp_path / "20260501-093001_turklingel.flac").touch()
    with closing(History(sample, tmp_path)) as history:
        entries = history.entries()
    keys = "time", "kind", "label", "score", "seconds", "clip", "verdict"
    assert [tuple(entry[key] for key in keys) for entry in entries] == [
        ("2026-05-01T09:30:14.000+02:00", "novel", "unknown-1", 0.8, None, None, None),
        ("2026-05-01T09:30:01.900+02:00", "known", "Türklingel", 0.94, 1.9, clip, "right"),
    ]
