"""The standard alarms, which need no takes."""

import json
import pickle

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, fftconvolve, lfilter

import scenekit
from scenekit import engine
from scenekit.dictionary import storage
from support import RATE, RECORDINGS, ROOT, hiss, in_pieces, needs, only_error, placed

EVERY = ["co-alarm", "low-battery", "smoke-alarm"]


def beeping(hertz, count, on, off, rounds=1, pause=0):
    """A square wave if it is low, and else a pure tone."""
    gate = np.tile(np.r_[np.ones(round(on * RATE)), np.zeros(round(off * RATE))], count)
    gate = np.tile(np.r_[gate, np.zeros(round(pause * RATE))], rounds)
    phase = 2 * np.pi * hertz * np.arange(len(gate)) / RATE
    tone = sum(np.sin(n * phase) / n for n in ((1, 3, 5, 7) if hertz < 600 else (1,)))
    return 0.05 * tone * np.convolve(gate, np.ones(32) / 32, "same")


def smoke(hertz=3100, rounds=1, pace=1):
    return beeping(hertz, 3, 0.5 * pace, 0.5 * pace, rounds, pace)


def carbon_monoxide(hertz=3300, rounds=1, pace=1):
    return beeping(hertz, 4, 0.1 * pace, 0.1 * pace, rounds, 4.9 * pace)


def chirps(*times, hertz=3200):
    return placed(hiss(times[-1] + 2), *((time, beeping(hertz, 1, 0.05, 0)) for time in times))


def heard(samples, dictionary, rate=RATE):
    events = scenekit.scan(samples, sample_rate=rate, dictionary=dictionary)
    return [(event.label, round(event.onset)) for event in events]


def named(samples, dictionary):
    return [pair for pair in heard(samples, dictionary) if pair[0] != "unknown"]


@pytest.fixture
def alarms(tmp_path):
    scenekit.learn(common=EVERY, dictionary=tmp_path / "alarms")
    return tmp_path / "alarms"


@pytest.mark.parametrize("hertz", [520, 1000, 2400, 3150, 4200])
@pytest.mark.parametrize("pace", [0.9, 1.1])
def test_one_round_at_any_pitch_and_pace_is_named_and_is_not_unknown(alarms, hertz, pace):
    audio = placed(hiss(20), (3, smoke(hertz, pace=pace)), (12, carbon_monoxide(hertz, pace=pace)))
    assert heard(audio, alarms) == [("smoke-alarm", 3), ("co-alarm", 12)]


def test_an_alarm_that_goes_on_is_one_event(alarms):
    audio = placed(hiss(70), (3, smoke(rounds=5)), (35, carbon_monoxide(rounds=5)))
    events = scenekit.scan(audio, sample_rate=RATE, dictionary=alarms)
    assert [(e.label, round(e.onset), round(e.offset)) for e in events] == [
        ("smoke-alarm", 3, 22),
        ("co-alarm", 35, 59),
    ]


def test_a_clip_that_is_just_one_round_is_named(alarms):
    assert heard(smoke()[: round(2.5 * RATE)], alarms) == [("smoke-alarm", 0)]


def test_they_are_heard_through_a_door_and_a_camera(alarms):
    echo = hiss(0.4, 3) * np.geomspace(1, 1e-3, round(0.4 * RATE))
    room = np.r_[1, echo / np.linalg.norm(echo)]
    sounds = placed(np.zeros(20 * RATE), (3, smoke()), (12, carbon_monoxide(520)))
    audio = hiss(20) + fftconvolve(lfilter(*butter(1, 700, fs=RATE), sounds), room)[: 20 * RATE]
    events = heard(soxr.resample(audio, RATE, 8000), alarms, 8000)
    assert events == [("smoke-alarm", 3), ("co-alarm", 12)]


def test_a_real_detector_is_named(alarms):
    folder = RECORDINGS / "pool" / "common" / "smoke-alarm"
    needs(folder.is_dir(), "needs the benchmark recordings")
    events = scenekit.scan(folder, dictionary=alarms)
    assert {event.label for event in events if event.kind == "known"} == {"smoke-alarm"}


@pytest.mark.parametrize(
    "timing",
    [(5, 0.5, 0.5), (3, 0.2, 0.8), (12, 0.5, 0.5), (4, 0.06, 0.06, 6, 0.5), (4, 0.1, 0.1, 5, 0.6)],
    ids=["microwave", "pips", "lorry", "alarm clock", "slow alarm clock"],
)
def test_other_beepers_stay_unknown(alarms, timing):
    events = heard(placed(hiss(20), (3, beeping(2100, *timing))), alarms)
    assert {label for label, _ in events} == {"unknown"}


@pytest.mark.parametrize(
    ("times", "wanted"),
    [
        ((2, 32, 62, 92), [("low-battery", 62)]),
        ((2, 34, 76), []),
        ((2, 12, 22, 32, 42, 52, 62), []),
    ],
    ids=["regular", "irregular", "too often"],
)
def test_a_chirp_is_a_low_battery_once_it_has_recurred_regularly(alarms, times, wanted):
    assert named(chirps(*times), alarms) == wanted


def test_what_is_found_does_not_depend_on_the_blocks(alarms):
    scenekit.learn(
        "smoke-alarm", placed(hiss(5), (1, smoke())), sample_rate=RATE, dictionary=alarms
    )
    detector = pickle.loads(pickle.dumps(engine.prepare(storage.load(alarms))))
    samples = placed(hiss(16), (2, smoke()), (10, carbon_monoxide())).astype("f4")
    whole = in_pieces(detector, samples, [])[0]

    @settings(max_examples=5)
    @given(st.lists(st.integers(0, len(samples)), max_size=40))
    def check(cuts):
        assert in_pieces(detector, samples, cuts)[0] == whole != []

    check()


def test_a_wrong_mark_silences_a_lone_round_at_that_pitch_but_never_a_lasting_alarm(alarms):
    oven = placed(hiss(6), (1, smoke(2000)))
    scenekit.learn("smoke-alarm", counter_examples=oven, sample_rate=RATE, dictionary=alarms)
    audio = placed(hiss(45), (3, smoke(2000)), (15, smoke()), (30, smoke(2000, rounds=3)))
    assert [label for label, _ in named(audio, alarms)] == ["smoke-alarm"] * 2
    assert named(audio, alarms)[0][1] == 15


def test_a_take_adds_an_alarm_that_has_no_pattern_and_each_is_one_event(alarms):
    own = beeping(2800, 8, 0.2, 0.1)
    for take in (own, smoke()):
        [*_, sound] = scenekit.learn(
            "smoke-alarm", placed(hiss(6), (1, take)), sample_rate=RATE, dictionary=alarms
        )
    audio = placed(hiss(40, 1), (3, own), (16, smoke()), (30, smoke(520)))
    assert (sound.takes, sound.common) == (2, "smoke-alarm")
    assert heard(audio, alarms) == [("smoke-alarm", onset) for onset in (3, 16, 30)]


def test_it_can_be_renamed_turned_off_forgotten_and_restored(alarms):
    audio = placed(hiss(8), (3, smoke()))
    scenekit.rename("smoke-alarm", "fire", dictionary=alarms)
    assert len(scenekit.learn(common="smoke-alarm", dictionary=alarms)) == 3
    assert named(audio, alarms) == [("fire", 3)]
    scenekit.set_sensitivity("fire", 0, dictionary=alarms)
    assert named(audio, alarms) == []
    scenekit.set_sensitivity("fire", 0.6, dictionary=alarms)
    assert [sound.name for sound in scenekit.forget("fire", dictionary=alarms)] == EVERY[:2]
    assert named(audio, alarms) == []
    [_, fire, _] = scenekit.restore("fire", dictionary=alarms)
    assert (fire.name, fire.common, fire.sensitivity) == ("fire", "smoke-alarm", 0.6)


def test_the_commands_list_and_add_them_and_refuse_others(run, tmp_path):
    path = tmp_path / "d"
    assert all(name in run("sounds", "--common").stdout for name in EVERY)
    assert "smoke-alarm, co-alarm" in only_error(run("learn", "--common", "emu", "-d", path), 2)
    assert not path.exists()
    assert run("learn", "--common", "co-alarm", "-d", path).returncode == 0
    assert "co-alarm" in run("sounds", "-d", path).stdout


@pytest.mark.parametrize("keeping", [[], ["--keep-unknown"]])
def test_the_first_run_listens_for_them_unless_it_is_to_keep_unknown_sounds(run, tmp_path, keeping):
    soundfile.write(audio := tmp_path / "a.wav", placed(hiss(8), (3, smoke())), RATE)
    done = run("listen", "--input", audio, "-d", tmp_path / "d", "--format", "jsonl", *keeping)
    [label] = {json.loads(line)["label"] for line in done.stdout.splitlines()}
    assert label.startswith("unknown" if keeping else "smoke-alarm")
    assert ("scenekit learn NAME FILE" in done.stderr) != bool(keeping)
    assert not (tmp_path / "d").exists()


def test_teaching_a_first_sound_says_how_to_keep_them(run, tmp_path):
    soundfile.write(audio := tmp_path / "a.wav", placed(hiss(5), (1, smoke())), RATE)
    told = [run("learn", name, audio, "-d", tmp_path / "d").stderr for name in ("oven", "timer")]
    assert ["learn --common smoke-alarm" in each for each in told] == [True, False]


def test_a_stored_dictionary_of_common_sounds_opens():
    audio = placed(hiss(8), (3, smoke()))
    assert heard(audio, ROOT / "tests/formats/4-common.scenekit") == [("fire", 3)]
