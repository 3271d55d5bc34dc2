"""Real talk and music: they are no news, and they are not stored."""

import numpy as np
import pytest
import soundfile

import scenekit
from scenekit.demo import synthesis
from scenekit.plugin import host
from support import RATE, hiss, objects, placed, recorded, rows, writable_copy


def home(kind, seconds, *sounds):
    return placed(
        hiss(seconds + 6, level=0.001), (3, recorded(f"evening/{kind}", seconds)), *sounds
    )


def saved(folder, samples):
    soundfile.write(folder / "home.wav", samples, RATE)
    return folder / "home.wav"


def scan(samples, dictionary, **options):
    return scenekit.scan(samples, sample_rate=RATE, dictionary=dictionary, **options)


@pytest.mark.parametrize("kind", ["talk", "music"])
def test_taught_sounds_are_heard_under_it_and_little_else_is(dictionary, rng, kind):
    """Music that begins in a quiet room is novel until it has been heard for a while."""
    sounds = (20, 0.2 * synthesis.doorbell(rng)), (40, 0.2 * synthesis.smoke_alarm(rng))
    events = scan(home(kind, 240, *sounds), dictionary)
    named = [(e.label, round(e.onset)) for e in events if e.kind == "known"]
    assert named == [("doorbell", 20), ("smoke-alarm", 40)]
    novel = [e.onset for e in events if e.kind == "novel" and (kind == "talk" or e.onset > 60)]
    assert len(novel) <= (kind == "music")


@pytest.mark.parametrize("kind", ["talk", "music"])
def test_it_is_reported_when_that_is_asked_for(run, tmp_path, dictionary, kind):
    words = saved(tmp_path, home(kind, 40)), "-d", dictionary, "--format", "csv"
    events = rows(run("scan", *words, "--everyday").stdout)
    assert {event["kind"] for event in events if event["label"] != "unknown"} == {"everyday"}
    seconds = [float(e["offset"]) - float(e["onset"]) for e in events if e["label"] == kind]
    assert sum(seconds) == pytest.approx(40, abs=5)


@pytest.mark.parametrize(("sounds", "labels"), [("", set()), ("talk", {"talk"})])
def test_it_alerts_only_a_sink_that_names_it(tmp_path, dictionary, sounds, labels):
    log = host.create("sink", "log", {"path": tmp_path / "log", "sounds": sounds})
    path = saved(tmp_path, home("talk", 10))
    events = list(scenekit.listen(input=path, dictionary=dictionary, everyday=True, sinks=[log]))
    assert {event.label for event in events} == {"talk"}
    assert {event["label"] for event in objects((tmp_path / "log").read_text())} == labels


@pytest.mark.xfail(reason="other talk gets its name too")
def test_only_a_taught_phrase_is_found_among_other_talk(tmp_path):
    phrase = recorded("evening/talk", 2.5, skip=40)[RATE:]
    scenekit.learn(
        "phrase", placed(hiss(3), (1, phrase)), sample_rate=RATE, dictionary=tmp_path / "d"
    )
    heard = np.concatenate([home("talk", 30), placed(hiss(5, level=0.001), (1, phrase))])
    events = scan(heard, tmp_path / "d")
    assert [(event.label, round(event.onset)) for event in events] == [("phrase", 37)]


def test_an_unknown_sound_during_talk_is_counted_but_its_clip_is_not_kept(tmp_path, dictionary):
    known, time = writable_copy(dictionary, tmp_path), np.arange(2 * RATE) / RATE
    whistle = 0.1 * np.sin(2 * np.pi * (4000 * time + 30 * np.sin(12 * time)))
    scenekit.set_sensitivity("unknown", 0.8, dictionary=known)
    path = saved(tmp_path, home("talk", 20, (9, whistle)))
    list(scenekit.listen(input=path, dictionary=known, keep_unknown=True))
    groups = scenekit.unknowns(dictionary=known)
    assert groups
    assert not list(tmp_path.rglob("*.flac"))
    with pytest.raises(scenekit.ScenekitError, match="no clip yet"):
        scenekit.learn("whistle", from_unknown=groups[0].id, dictionary=known)
