import tracemalloc
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import scenekit
from scenekit import engine
from scenekit.demo import synthesis
from scenekit.dictionary import storage
from scenekit.engine import Stream
from scenekit.engine.cutting import Cutter, Track, rules_for
from scenekit.recognisers.home.judge import Judge
from support import RATE, essence, hiss, in_pieces, placed, rows, samples_of, take


@pytest.fixture(scope="module")
def detector(dictionary):
    return engine.prepare(storage.load(dictionary))


@pytest.fixture
def scan(dictionary):
    return lambda x, rate=RATE: scenekit.scan(x, sample_rate=rate, dictionary=dictionary)


def pushed(detector, blocks):
    pipeline = Stream(detector)
    results = [pipeline.push(block) for block in blocks]
    results.append(pipeline.push(np.zeros(0, "f4"), last=True))
    return [block for block, _ in results], [event for _, events in results for event in events]


def labels(events):
    return [event.label for event in events]


def test_the_scene_gives_its_known_overlapping_and_novel_sounds(scene, dictionary):
    events = scenekit.scan(scene, dictionary=dictionary)
    assert labels(events[:4]) == ["doorbell", "knock", "smoke-alarm", "unknown"]
    assert sorted(labels(events[4:])) == ["doorbell", "knock"]
    assert [e.kind for e in events] == ["known"] * 3 + ["novel"] + ["known"] * 2
    assert [e.onset for e in events[:4]] == pytest.approx([2, 6, 9.5, 14], abs=0.15)
    assert [e.offset for e in events[:4]] == pytest.approx([3.8, 7, 12, 15.2], abs=0.3)


@settings(max_examples=12)
@given(st.lists(st.integers(0, 22 * RATE), max_size=60))
def test_events_do_not_depend_on_how_the_audio_is_cut(detector, scene, cuts):
    samples = samples_of(scene)
    whole_blocks, whole = pushed(detector, [samples])
    blocks, events = pushed(detector, np.split(samples, sorted(cuts)))
    assert [replace(e, score=0) for e in events] == [replace(e, score=0) for e in whole] != []
    scores = [np.vstack([block.scores for block in b]) for b in (blocks, whole_blocks)]
    assert scores[0].dtype == np.float32
    np.testing.assert_allclose(*scores, atol=5e-3)


def test_adopting_the_same_sounds_changes_no_score(detector, scene):
    samples, streams = samples_of(scene), (Stream(detector), Stream(detector))
    for stream in streams:
        stream.push(samples[: 18 * RATE])
    assert streams[1].adopt(detector) == []
    scores = [stream.push(samples[18 * RATE :])[0].scores for stream in streams]
    assert scores[0].max() > 0.9
    np.testing.assert_allclose(*scores, atol=1e-3)


@pytest.mark.parametrize(("silence_before", "seconds"), [(0, 1.5), (2, 1.05)])
def test_every_sound_is_announced_soon_after_it_begins(detector, scene, silence_before, seconds):
    samples = samples_of(scene)[(2 - silence_before) * RATE :]
    pipeline, announced = Stream(detector), []
    for start in range(0, len(samples), 320):
        events = pipeline.push(samples[start : start + 320])[1]
        # An unknown sound waits a second longer, for a name that may still come.
        now = (start + 320) / RATE
        announced += [now - (event.kind == "novel") for event in events if event.phase == "start"]
    onsets = [float(row["onset"]) for row in rows(scene.with_suffix(".csv").read_text())]
    assert len(announced) == 6
    assert max(np.subtract(announced, onsets) + 2 - silence_before) < seconds


def test_neither_the_first_nor_the_last_second_is_missed(scan, rng):
    events = scan(placed(hiss(8), (0, synthesis.knock(rng)), (7, synthesis.knock(rng))))
    assert labels(events) == ["knock", "knock"]
    assert events[0].onset == 0
    assert 7.7 <= events[1].offset <= 8


@pytest.mark.parametrize(
    "altered",
    [
        lambda x: x / 300,
        lambda x: x * 32768,
        lambda x: (x * 32768).astype("i2"),
        lambda x: x / 2 + 0.3,
        lambda x: np.c_[0 * x, x],
        lambda x: np.c_[x, -x],
        lambda x: np.c_[x, x, -x, 0 * x].T,
        lambda x: np.where(np.arange(len(x)) == 5000, np.nan, x),
    ],
    ids=["quiet", "loud", "integers", "offset", "dead", "inverted", "channels first", "nan"],
)
@pytest.mark.filterwarnings("ignore:An array with shape .4, ")  # which might be a batch
def test_level_and_wiring_do_not_change_the_events(scan, scene, altered):
    samples = samples_of(scene)
    assert essence(scan(altered(samples))) == essence(scan(samples)) != []


def test_another_sample_rate_gives_the_same_sounds(scan, scene):
    samples = samples_of(scene)
    assert labels(scan(soxr.resample(samples, RATE, 44_100), 44_100)) == labels(scan(samples)) != []


@pytest.mark.parametrize("samples", [np.zeros(5 * RATE), hiss(60), hiss(0.01), hiss(1), hiss(0.07)])
def test_silence_noise_and_scraps_give_no_events(scan, samples):
    assert scan(samples) == []


def test_a_sound_in_digital_silence_is_named(scan, rng):
    assert labels(scan(np.pad(synthesis.doorbell(rng), 3 * RATE))) == ["doorbell"]


def test_the_pipeline_holds_no_more_after_ten_minutes_than_after_two(detector, scene):
    samples, pipeline, held = samples_of(scene)[: 20 * RATE], Stream(detector), []
    tracemalloc.start()
    for _ in range(30):
        pipeline.push(samples)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < 1.1 * held[5]


@given(st.integers(0, 2**32), st.integers(1, 50))
def test_every_start_has_one_end_and_a_sound_never_overlaps_itself(seed, block):
    rng = np.random.default_rng(seed)
    scores = (rng.random((40, 5)) ** 4).repeat(5, axis=0).astype("f4")
    rules = rules_for({"a": 0.5, "b": 0.5}, novel=0.5, everyday=0.8, pauses={"a": 0, "b": 0})

    def cut(length):
        cutter, events = Cutter(0, count(1)), []
        cutter.follow(rules)
        for first in range(0, 200, length):
            tracks = (Track(first, own) for own in scores[first : first + length].T)
            events += cutter.push(dict(zip(rules, tracks, strict=True)), last=first + length >= 200)
        return events

    events = cut(block)
    assert events == cut(200)
    ends = [e for e in events if e.phase == "end"]
    assert sorted(e.id for e in ends) == [e.id for e in events if e.phase == "start"]
    for label in ("a", "b", "unknown", "talk", "music"):
        edges = [time for e in ends if e.label == label for time in (e.onset, e.offset)]
        assert edges == sorted(set(edges))


@pytest.mark.parametrize("seconds", [0.6, 3.33, 40])
def test_digital_silence_before_a_background_raises_no_alarm(scan, scene, detector, seconds):
    samples = np.r_[np.zeros(round(seconds * RATE), "f4"), samples_of(scene)]
    events = scan(np.r_[samples, samples])
    assert sorted(labels(events)) == sorted(labels(scan(samples_of(scene))) * 2) != []
    assert essence(pushed(detector, np.array_split(samples, 150))[1]) == essence(events[:6])


@pytest.mark.parametrize("noise", [0, 0.0005])
@pytest.mark.parametrize(("hertz", "seconds"), [(400, 5.03), (1200, 5), (3000, 9.07)])
def test_a_long_untaught_tone_is_novel_once_and_not_again_when_it_stops(
    scan, hertz, seconds, noise
):
    tone = 0.2 * np.sin(2 * np.pi * hertz * np.arange(seconds * RATE) / RATE)
    assert labels(scan(placed(hiss(seconds + 6, level=noise), (3, tone)))) == ["unknown"]


class TestSleep:
    """The network sleeps while nothing rises above the room."""

    @pytest.fixture
    def heard_steps(self, monkeypatch):
        counts, push = [], Judge.push

        def counting(self, power, *levels):
            counts.append(len(power))
            return push(self, power, *levels)

        monkeypatch.setattr(Judge, "push", counting)
        return counts

    def test_it_hears_little_of_an_empty_room(self, scan, heard_steps):
        assert scan(hiss(200)) == []
        assert sum(heard_steps) < 100

    def test_it_wakes_for_a_device_16_db_under_the_room(self, scan):
        alarm = samples_of(take("smoke-alarm"))
        level = np.sqrt(np.convolve(alarm**2, np.ones(1600) / 1600).max())
        room = lfilter([1], [1, -0.9], hiss(50))  # with more bass than treble, as rooms have
        mix = placed(0.01 * room / room.std(), (40, alarm * 0.01 / level * 10 ** (-16 / 20)))
        assert labels(scan(mix)) == ["smoke-alarm"]

    @given(st.lists(st.integers(0, 40 * RATE), max_size=12))
    @settings(max_examples=6)
    def test_its_scores_do_not_depend_on_how_the_audio_is_cut(self, detector, cuts):
        sounds = [(at, samples_of(take("knock"))) for at in (5, 8.9, 20, 38.5)]
        mix = placed(hiss(40), *sounds)
        wakes = [round(RATE * at) for at in (19.9, 20.3, 20.4, 20.5, 20.6, 20.7)]
        events, scores = in_pieces(detector, mix, [])
        cut_events, cut_scores = in_pieces(detector, mix, cuts + wakes)
        assert cut_events == events != []
        np.testing.assert_allclose(cut_scores, scores, atol=2e-3)


def test_a_sound_that_begins_with_something_else_is_one_event(scan, rng):
    """As a doorbell does whose button clacks. That was an unknown sound, just before the name."""
    time = np.arange(RATE // 4) / RATE
    clack = 0.3 * np.sin(2 * np.pi * 5200 * time) * np.exp(-time / 0.1)
    ring = synthesis.doorbell(rng)
    assert labels(scan(placed(hiss(12), (4.5, clack)))) == ["unknown"]
    assert labels(scan(placed(hiss(12), (4.5, clack), (5, ring)))) == ["doorbell"]
