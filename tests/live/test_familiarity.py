"""Unknown means unusual here."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.demo import synthesis
from scenekit.live.familiarity import MOST_HEARINGS, Familiarity, memory_of
from scenekit.plugin import host
from support import RATE, hiss, objects, placed, rows, writable_copy

DAY = 86_400


def beep(rng):
    return 0.1 * np.sin(2 * np.pi * 1800 * np.arange(RATE // 2) / RATE)


def recording(folder, rng, *makers):
    sounds = [(2 + 4 * i, make(rng)) for i, make in enumerate(makers)]
    soundfile.write(folder / "a.wav", placed(hiss(3 + 4 * len(makers)), *sounds), RATE)
    return folder / "a.wav"


def direction(seed):
    vector = np.random.default_rng(seed).normal(size=312)
    return vector / np.linalg.norm(vector)


@pytest.fixture
def home(tmp_path, dictionary, rng):
    """A dictionary beside which a cat and a doorbell have each been heard ten times."""
    known = writable_copy(dictionary, tmp_path)
    path = recording(tmp_path, rng, *[synthesis.cat, synthesis.doorbell] * 10)
    starts = [e for e in scenekit.listen(input=path, dictionary=known) if e.phase == "start"]
    cats = [event.familiarity for event in starts if event.kind == "novel"]
    assert (len(cats), cats[0]) == (10, 0)
    assert cats[1] < 0.5 <= min(cats[5:])
    assert {event.familiarity for event in starts if event.kind == "known"} == {None}
    return known


@pytest.mark.parametrize(("options", "onsets"), [({}, [6, 10]), ({"familiar": True}, [2, 6, 10])])
def test_after_a_restart_only_new_and_taught_sounds_alert(home, tmp_path, rng, options, onsets):
    log = host.create("sink", "log", {"path": tmp_path / "log", **options})
    path = recording(tmp_path, rng, synthesis.cat, beep, synthesis.doorbell)
    events = list(scenekit.listen(input=path, dictionary=home, sinks=[log]))
    assert [e.label for e in events if e.phase == "end"] == ["unknown", "unknown", "doorbell"]
    alerts = objects((tmp_path / "log").read_text())
    assert [round(alert["onset"]) for alert in alerts if alert["phase"] == "end"] == onsets


def test_each_live_format_shows_it(home, tmp_path, rng, run):
    words = "listen", "--input", recording(tmp_path, rng, synthesis.cat), "-d", home, "--format"
    start, end = objects(run(*words, "jsonl").stdout)
    assert 0.5 <= start["familiarity"] == end["familiarity"] <= 1
    assert float(rows(run(*words, "csv").stdout)[0]["familiarity"]) >= 0.5
    assert "familiar" in run(*words, "terminal").stdout


def test_teaching_another_sound_forgets_nothing(home, tmp_path, rng):
    scenekit.learn("beep", beep(rng), sample_rate=RATE, dictionary=home)
    events = scenekit.listen(input=recording(tmp_path, rng, synthesis.cat), dictionary=home)
    assert next(events).familiarity >= 0.5


@pytest.mark.parametrize(("days", "is_familiar"), [(-400, True), (10, True), (21, False)])
def test_what_has_not_been_heard_for_weeks_is_unusual_again(tmp_path, days, is_familiar):
    memory = Familiarity(tmp_path / "m", "")
    for minute in range(500):
        memory.hear(direction(0), 60 * minute)
    assert (memory.hear(direction(0), days * DAY) >= 0.5) == is_familiar


def test_a_frequent_sound_does_not_crowd_out_a_rare_one(tmp_path):
    memory = Familiarity(tmp_path / "m", "")
    for second, seed in enumerate([1] * 5 + [0] * (MOST_HEARINGS + 1)):
        memory.hear(direction(seed), second)
    assert memory.hear(direction(1), DAY) == 1


@given(st.binary(max_size=30), st.integers(0, 2000))
def test_a_damaged_memory_is_begun_again(tmp_path_factory, garbage, place):
    memory = Familiarity(path := tmp_path_factory.mktemp("memory") / "m", "")
    memory.hear(direction(0), 0)
    memory.save()
    path.write_bytes(path.read_bytes()[:place] + garbage)
    assert Familiarity(path, "").hear(direction(1), 0) == 0


def test_a_memory_that_cannot_be_written_warns_once_and_still_works(tmp_path, dictionary, rng):
    known = writable_copy(dictionary, tmp_path)
    (tmp_path / f"{known.name}.familiar").touch()
    path = recording(tmp_path, rng, *[synthesis.cat] * 12)
    with pytest.warns(scenekit.ScenekitWarning, match="after a restart") as caught:
        events = list(scenekit.listen(input=path, dictionary=known))
    assert len(caught) == 1
    assert events[-1].familiarity >= 0.5


def test_each_microphone_and_stream_is_a_place_of_its_own():
    sources = [(None, None), ("USB", None), (None, "rtsp://a:1@hall/"), (None, "rtsp://yard/")]
    assert len({memory_of("d", *source) for source in [*sources, (None, "a.wav")]}) == 5
    assert memory_of("d", None, "rtsp://a:2@hall/") == memory_of("d", *sources[2])
    assert memory_of("d", None, "-") == memory_of("d", None, "b.wav")
