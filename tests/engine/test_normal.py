"""Teaching what is normal, and what departs from it."""

import re

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import scenekit
from machinery import idle, rattle, running, whine
from scenekit import engine
from scenekit.demo import synthesis
from scenekit.dictionary import storage
from scenekit.recognisers.normal import choosing, limits, selection
from scenekit.recognisers.normal.moments import SIZE
from support import (
    RATE,
    RECORDINGS,
    needs,
    objects,
    only_error,
    placed,
    recorded,
    samples_of,
    writable_copy,
)


def found(samples, dictionary):
    return scenekit.scan(samples, sample_rate=RATE, dictionary=dictionary)


def departures(samples, dictionary):
    return [event for event in found(samples, dictionary) if event.kind == "abnormal"]


def followed(stream, samples, length):
    """The trend and the events."""
    pushed = [stream.push(samples[n : n + length]) for n in range(0, len(samples), length)]
    blocks, events = zip(*pushed, stream.finish(), strict=True)
    return np.vstack([block.trend for block in blocks]), [e for some in events for e in some]


def test_a_healthy_machine_gives_no_event(pump):
    assert found(running(40, 2), pump) == []


@pytest.mark.parametrize(
    ("faulty", "message", "hertz"),
    [
        (
            lambda: running(12, 2) + whine(12),
            r"\d+ dB louder at 2\.[89]\d? to (2\.9|3\.0)\d? kHz",
            2900,
        ),
        (lambda: running(12, 2) + rattle(12), r"(more uneven|\d+ dB louder) at [23].* kHz", 4500),
        (lambda: running(12, 2) * 2, "6 dB louder", 1000),
        (lambda: running(12, 2, speed=0.8), "(19|20|21)% lower in pitch", 1000),
        (lambda: idle(12, 2), "stopped", 1000),
        (lambda: np.zeros(12 * RATE), "stopped", 1000),
    ],
)
def test_a_fault_from_the_first_sample_is_told_in_words(pump, faulty, message, hertz):
    [event] = found(faulty(), pump)
    assert (event.kind, event.label) == ("abnormal", "abnormal")
    assert (event.onset, event.offset) == pytest.approx((0, 12), abs=0.1)
    assert re.fullmatch(message, event.message), event.message
    assert event.low_hz < hertz < event.high_hz


@pytest.mark.parametrize("onset", [3, 12])
def test_a_sudden_fault_is_one_event_for_as_long_as_it_lasts(pump, onset):
    [event] = departures(placed(running(70, 2), (onset, whine(45))), pump)
    assert (event.onset, event.offset) == pytest.approx((onset, onset + 45), abs=1.5)


def test_a_fault_that_creeps_in_raises_the_trend_past_one_however_the_audio_is_cut(pump):
    detector = engine.prepare(storage.load(pump))
    samples = (running(40, 2) + whine(40) * np.linspace(0, 1, 40 * RATE) ** 2).astype("f4")
    trend, events = followed(engine.Stream(detector), samples, len(samples))
    times, values = trend.T
    assert times.tolist() == list(range(1, 40))
    assert values[:5].max() < 0.7 < 1.3 < values[-5:].min()
    [start, end] = [event for event in events if event.kind == "abnormal"]
    assert (start.onset, end.offset) == pytest.approx((times[values > 1][0] - 0.5, 40), abs=0.1)
    cut_trend, cut_events = followed(engine.Stream(detector), samples, 5003)
    assert cut_trend == pytest.approx(trend, rel=1e-3)
    assert cut_events == events


def test_a_dropped_tool_is_novel_but_not_abnormal(pump, rng):
    clatter = [(at, 3 * synthesis.knock(rng)) for at in (8, 20, 21)]
    assert {event.kind for event in found(placed(running(30, 2), *clatter), pump)} == {"novel"}


@pytest.mark.parametrize("gain", [1, 4])
def test_talk_neither_starts_an_event_nor_ends_one(pump, gain):
    talking = placed(running(45, 2), (10, gain * recorded("evening/talk", 25)))
    assert departures(talking, pump) == []
    [event] = departures(talking + whine(45), pump)
    assert (event.onset, event.offset) == pytest.approx((0, 45), abs=0.1)


def test_a_clatter_does_not_tilt_a_real_hum_over_its_limit(tmp_path):
    hum, kitchen = recorded("steady", 30, skip=3), recorded("evening/kitchen", 12)
    scenekit.learn(normal=hum[: 15 * RATE], sample_rate=RATE, dictionary=tmp_path / "d")
    for clatter in np.split(4 * kitchen, 6):
        assert departures(placed(hum[15 * RATE :], (2.5, clatter)), tmp_path / "d") == []


@pytest.mark.slow
def test_listening_to_a_real_pump_alerts_on_its_fault(run, tmp_path):
    def runs(kind, first, end):
        paths = sorted((RECORDINGS / "machines/pump" / kind).iterdir())[first:end]
        return np.concatenate([samples_of(path) for path in paths])

    needs(RECORDINGS.is_dir(), "needs ../shared/recordings")
    shift = np.concatenate([runs("healthy", 0, 4), runs("faulty", 1, 4), runs("healthy", 4, 6)])
    soundfile.write(tmp_path / "shift.flac", shift, RATE)
    run("learn", "--normal", RECORDINGS / "machines/pump/normal", "-d", tmp_path / "d")
    done = run(
        "listen", "--input", tmp_path / "shift.flac", "-d", tmp_path / "d", "--format", "jsonl"
    )
    start, end = (event for event in objects(done.stdout) if event["kind"] == "abnormal")
    assert (start["onset"], end["offset"]) == pytest.approx((40, 70), abs=2)
    assert start["message"].startswith("more uneven")


def test_each_taught_state_is_normal_and_leaves_the_limit_tight(pump, tmp_path):
    path = writable_copy(pump, tmp_path)
    shift = np.concatenate([idle(10, 5), running(10, 6), running(10, 7, speed=1.3), idle(10, 8)])
    assert departures(shift, path)
    scenekit.learn(normal=[idle(8, 3), running(8, 4, 1.3)], sample_rate=RATE, dictionary=path)
    assert found(shift, path) == []
    assert departures(running(10, 2) + whine(10), path)


def test_calling_a_fault_normal_ends_its_event_while_listening(pump, tmp_path):
    path, faulty = writable_copy(pump, tmp_path), running(30, 2) + whine(30).astype("f4")
    stream = engine.Stream(engine.prepare(storage.load(path)))
    block, [start] = stream.push(faulty[: 20 * RATE])
    assert 13 < block.lasted[start.id] < 20
    scenekit.learn(normal=faulty[: 8 * RATE], sample_rate=RATE, dictionary=path)
    assert stream.adopt(engine.prepare(storage.load(path))) == []
    block, [end] = stream.push(faulty[20 * RATE :])
    assert (end.id, end.phase, block.lasted) == (start.id, "end", {})


def test_sensitivity_sets_how_slight_a_departure_may_be(pump, tmp_path):
    path, counts = writable_copy(pump, tmp_path), []
    samples = np.concatenate([running(12, 2) * gain for gain in (1, 1.5, 1, 4)])
    for level in (0, 0.02, 0.5):
        scenekit.set_sensitivity("abnormal", level, dictionary=path)
        counts.append(len(departures(samples, path)))
    assert counts == [0, 1, 2]


@pytest.mark.parametrize("seconds", [0.2, 1, 1.9, 3])
def test_a_clip_is_judged_if_it_lasts_a_second(pump, seconds):
    assert len(departures(running(seconds, 2) * 4, pump)) == (seconds >= 1)


def test_a_dictionary_with_no_normal_sound_has_no_trend(dictionary):
    stream = engine.Stream(engine.prepare(storage.load(dictionary)))
    trend, events = followed(stream, np.concatenate([running(6, 1), idle(12, 1)]), 20 * RATE)
    assert (len(trend), [event for event in events if event.kind == "abnormal"]) == (0, [])


def test_what_is_kept_is_bounded_and_holds_a_rare_state(tmp_path, monkeypatch):
    for module in (choosing, selection):
        monkeypatch.setattr(module, "KEPT_SECONDS", 50)
    day = np.concatenate([running(60, 1), idle(10, 2), running(60, 3)])
    scenekit.learn(normal=day, sample_rate=RATE, dictionary=tmp_path / "d")
    scenekit.learn(normal=running(10, 4, 1.3), sample_rate=RATE, dictionary=tmp_path / "d")
    takes = scenekit.takes(dictionary=tmp_path / "d")
    assert (sum(t.seconds for t in takes), sum(t.stands_for for t in takes)) == (50, 140)
    assert found(np.concatenate([idle(8, 5), running(8, 6, 1.3)]), tmp_path / "d") == []


@given(st.lists(st.tuples(st.floats(1, 300), st.floats(-9, 9)), min_size=1, max_size=20))
def test_the_pieces_that_are_kept_stand_for_all_the_time(given_pieces):
    pieces = [choosing.Piece(None, s, s, np.array([level])) for s, level in given_pieces]
    kept = choosing.representative(pieces)
    assert sum(piece.seconds for piece in kept) < choosing.KEPT_SECONDS + 1
    assert sum(p.stands_for for p in kept) == pytest.approx(sum(s for s, _ in given_pieces))


@given(
    st.lists(
        arrays("f4", st.tuples(st.integers(1, 6), st.just(SIZE)), elements=st.integers(-120, 60)),
        min_size=1,
        max_size=4,
    )
)
def test_any_takes_give_finite_limits_within_which_they_lie(takes):
    normal = limits.learnt(takes, np.ones(len(takes)), np.zeros((len(takes), 3, 96)))
    assert np.isfinite(normal.limits).all()
    assert normal.departure((takes[0] - normal.explained(takes[0]))[0]) < 1


@pytest.mark.parametrize(
    ("lesson", "complaint"),
    [
        ({"normal": running(6, 1)}, "Give 15 s or more"),
        ({"normal": [running(20, 1), running(0.4, 1)]}, "only 0.4 s"),
        ({"normal": np.zeros(20 * RATE)}, "only silence"),
        ({"normal": 1e4 * running(20, 1)}, "full scale is 1"),
        ({"normal": running(20, 1), "band": (100, 900)}, "whole band"),
        ({"normal": running(20, 1), "name": "abnormal", "takes": whine(2)}, "Choose another"),
    ],
)
def test_a_lesson_that_cannot_show_what_is_normal_is_refused(tmp_path, lesson, complaint):
    with pytest.raises(scenekit.ScenekitError, match=complaint):
        scenekit.learn(**lesson, sample_rate=RATE, dictionary=tmp_path / "d")
    assert not (tmp_path / "d").exists()


def test_the_command_learns_a_part_of_each_file(run, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.concatenate([idle(5, 1), running(30, 2)]), RATE)
    words = "learn", "--normal", "-d", tmp_path / "d"
    done = run(*words, tmp_path / "a.wav", "--start", 6, "--end", 31)
    assert "now holds 25 s of normal sound" in done.stderr
    assert [event.message for event in found(idle(5, 3), tmp_path / "d")] == ["stopped"]
    assert "needs recordings" in only_error(run(*words), 2)


@pytest.mark.parametrize(("lost", "every"), [(0.06, 0.7), (7, 30)])
def test_missing_audio_is_no_fault_and_hides_none(pump, lost, every):
    healthy, faulty = running(30, 2), running(30, 2) + whine(30)
    for start in np.arange(4, 29, every):
        for samples in (healthy, faulty):
            samples[round(start * RATE) : round((start + lost) * RATE)] = 0
    assert (len(departures(healthy, pump)), len(departures(faulty, pump))) == (0, 1)


def test_a_pop_in_the_lesson_hides_no_rattle(tmp_path, rng):
    lesson = placed(running(20, 0), (12.4, 0.8 * rng.uniform(-1, 1, RATE // 30)))
    scenekit.learn(normal=lesson, sample_rate=RATE, dictionary=tmp_path / "d")
    assert departures(running(12, 2) + rattle(12), tmp_path / "d")
    assert not departures(running(12, 2), tmp_path / "d")
