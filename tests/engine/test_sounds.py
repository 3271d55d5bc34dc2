"""Kinds of sound that trip detectors up: beeps, short clips, and sounds that last."""

import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import butter, sosfilt

import scenekit
from machinery import running, tone
from scenekit.demo import synthesis
from support import RATE, hiss, placed, writable_copy


def beeps(hertz, on=0.2, off=0.2, count=4):
    time = np.arange(round(count * (on + off) * RATE)) / RATE
    gate = np.clip(np.minimum(time % (on + off), on - time % (on + off)) * 200, 0, 1)
    return 0.05 * gate * (np.sin(2 * np.pi * hertz * time) + 0.2 * np.sin(4 * np.pi * hertz * time))


def noise(seconds, low, high, seed):
    shaped = sosfilt(butter(2, (low, high), "bandpass", fs=RATE, output="sos"), hiss(seconds, seed))
    return 0.03 * shaped / shaped.std()


def tap(seconds, seed):
    splashes = np.random.default_rng(seed).lognormal(0, 0.4, round(seconds * 50)).repeat(RATE // 50)
    return noise(seconds, 1500, 5000, seed) * splashes


def pump(seconds, seed):
    time = np.arange(round(seconds * RATE)) / RATE
    hum = sum(np.sin(2 * np.pi * 147 * n * time + n * n) / n for n in range(1, 12))
    return 0.04 * hum + noise(seconds, 200, 900, seed)


def fan(seconds, seed):
    return noise(seconds, 500, 1400, seed) + noise(seconds, 6000, 7000, seed + 1) / 2


def taught(folder, takes):
    for name, samples in takes.items():
        (folder / "takes" / name).mkdir(parents=True)
        soundfile.write(folder / "takes" / name / "take.wav", samples, RATE)
        scenekit.learn(name, folder / "takes" / name, steady=True, dictionary=folder / "d")
    return folder / "d"


def found(samples, dictionary):
    return scenekit.scan(samples, sample_rate=RATE, dictionary=dictionary)


def labels(samples, dictionary):
    return [event.label for event in found(samples, dictionary)]


APPLIANCES = {
    "oven": beeps(2000),
    "fridge": beeps(2140),
    "washer": beeps(2000, on=0.07, off=0.07, count=11),
    "dryer": beeps(2000, on=1.5, off=0.1, count=1),
    "lift": beeps(800),
    "door": beeps(856),
}


@pytest.fixture(scope="module")
def kitchen(tmp_path_factory):
    takes = {name: placed(hiss(3, level=5e-4), (0.5, x)) for name, x in APPLIANCES.items()}
    return taught(tmp_path_factory.mktemp("kitchen"), takes)


@pytest.fixture(scope="module")
def cellar(tmp_path_factory):
    rng = np.random.default_rng(1)
    hum = 0.02 * np.sin(2 * np.pi * 300 * np.arange(20 * RATE) / RATE)
    takes = {
        "tap": tap(4, 1),
        "pump": pump(4, 1),
        "doorbell": synthesis.doorbell(rng)[:RATE],  # all sound
        "knock": placed(hiss(20) + hum, (12, synthesis.knock(rng))),  # mostly a hum
    }
    return taught(tmp_path_factory.mktemp("cellar"), takes)


@pytest.mark.parametrize("name", APPLIANCES)
@pytest.mark.parametrize("level", [0.3, 3])
def test_beeps_that_differ_only_in_pitch_or_rhythm_are_told_apart(kitchen, name, level):
    assert labels(placed(hiss(6, 1), (2.33, level * APPLIANCES[name])), kitchen) == [name]


@pytest.mark.parametrize("hertz", [500, 745, 920, 1200, 1860, 2290, 2600, 4000])
def test_a_beep_at_an_untaught_pitch_gets_no_name(kitchen, hertz):
    assert labels(placed(hiss(6, 1), (2, beeps(hertz))), kitchen) == ["unknown"]


def test_a_living_sound_is_found_at_a_pitch_at_which_a_beep_is_another(tmp_path, rng):
    known = taught(tmp_path, {"cat": synthesis.cat(rng), "oven": beeps(2000)})
    higher = [soxr.resample(x, RATE * 1.08, RATE) for x in (synthesis.cat(rng), beeps(2000))]
    assert labels(placed(hiss(10), (2, higher[0]), (6, higher[1])), known) == ["cat", "unknown"]


def test_a_clip_of_one_second_that_is_all_sound_is_named(cellar, rng):
    clips = {
        "tap": tap(1, 2),
        "pump": pump(1, 2),
        "doorbell": synthesis.doorbell(rng)[:RATE],
        "knock": synthesis.knock(rng),
    }
    assert {name: labels(clip, cellar) for name, clip in clips.items()} == {n: [n] for n in clips}


@pytest.mark.parametrize("start", [0, 10])
@pytest.mark.parametrize("make", [tap, pump])
def test_a_sound_that_lasts_is_one_event_and_others_are_found_on_top(cellar, rng, make, start):
    others = (start + 60, synthesis.doorbell(rng)), (start + 190, synthesis.knock(rng))
    events = found(placed(hiss(start + 200), (start, make(180, 3)), *others), cellar)
    assert [event.label for event in events] == [make.__name__, "doorbell", "knock"]
    assert (events[0].onset, events[0].offset) == pytest.approx((start, start + 180), abs=0.5)


def test_a_steady_sound_that_creeps_in_is_named_until_it_stops(cellar):
    swell = np.geomspace(0.03, 1, 60 * RATE)
    event = found(placed(hiss(90), (0, pump(60, 3) * swell), (60, pump(20, 4))), cellar)[-1]
    assert (event.label, round(event.offset)) == ("pump", 80)
    assert event.onset < 40


@pytest.mark.parametrize("alone_seconds", [0, 2])
def test_a_whine_that_was_taught_over_a_machine_is_not_the_machine(tmp_path, alone_seconds):
    def whining(seconds, seed, start, end):
        return placed(running(seconds, seed), (start, 0.004 * tone(end - start, 2900)))

    known = taught(tmp_path, {"whine": whining(8, 1, alone_seconds, 8)})
    assert labels(running(10, 2), known) == []
    for start, end in ((0, 20), (8, 20)):
        [event] = found(whining(30, 3, start, end), known)
        assert (event.onset, event.offset) == pytest.approx((start, end), abs=2.1)


def test_a_slight_swell_of_the_background_is_not_held_as_a_sound(cellar):
    [event] = found(placed(hiss(60), (10, pump(50, 3) / 25)), cellar)
    assert (event.label, round(event.onset)) == ("pump", 10)
    assert event.offset < 40


@pytest.mark.xfail(reason="the model takes the fan for the pump")
def test_a_fan_does_not_get_the_name_of_a_taught_pump(cellar):
    assert labels(placed(hiss(40), (10, fan(120, 4))), cellar) == ["unknown"]


def test_an_untaught_steady_sound_alerts_once_and_becomes_background(dictionary, rng):
    events = found(placed(hiss(150), (10, fan(120, 4)), (60, synthesis.knock(rng))), dictionary)
    assert [event.label for event in events] == ["unknown", "knock"]
    assert events[0].offset < 20


@pytest.mark.parametrize("seconds", [1, 60])
def test_a_steady_sound_that_is_there_from_the_start_is_never_novel(cellar, seconds):
    assert labels(fan(seconds, 5), cellar) == []


def test_a_counter_example_ends_a_name_and_a_background_an_alert(dictionary, tmp_path, rng):
    def chime():
        return synthesis.doorbell(rng)[: RATE // 2] * np.linspace(1, 0, RATE // 2) ** 0.5

    def clock(seconds, seed):
        return placed(
            hiss(seconds, seed), *((t, beeps(5000, 0.3, 0, 1)) for t in range(2, seconds, 4))
        )

    def rung():
        return labels(placed(hiss(10), (2, synthesis.doorbell(rng)), (7, chime())), path)

    path = writable_copy(dictionary, tmp_path)
    assert (rung(), labels(clock(12, 1), path)) == (["doorbell"] * 2, ["unknown"] * 3)
    scenekit.learn(
        "doorbell",
        counter_examples=placed(hiss(2, 3), (1, chime())),
        background=clock(30, 2),
        sample_rate=RATE,
        dictionary=path,
    )
    assert (rung(), labels(clock(12, 1), path)) == (["doorbell", "unknown"], [])


@pytest.mark.parametrize("name", ["beeps", "pump"])
def test_what_was_called_wrong_is_still_heard_as_unknown(tmp_path, name):
    right, wrong = {
        "beeps": (beeps(2000), beeps(2000) + beeps(3100)),
        "pump": (pump(5, 1), pump(5, 2) + 0.02 * tone(5, 2900)),
    }[name]
    known = taught(tmp_path, {name: placed(hiss(7), (1, right))})
    other = placed(hiss(7, 1), (1, wrong))
    scenekit.learn(name, counter_examples=other, sample_rate=RATE, dictionary=known)
    assert labels(placed(hiss(24, 2), (3, wrong), (15, right)), known) == ["unknown", name]


@pytest.mark.parametrize("quiet_seconds", [0, 1])
@pytest.mark.parametrize("noise", [0, 0.002])
def test_a_box_fits_a_whistle(tmp_path, quiet_seconds, noise):
    whistle = 0.2 * np.sin(2 * np.pi * np.linspace(500, 700, RATE).cumsum() / RATE)
    whistle *= np.hanning(RATE) ** 0.25
    take = placed(hiss(1 + 2 * quiet_seconds, level=noise), (quiet_seconds, whistle))
    [event] = found(placed(hiss(6, 1), (2, whistle)), taught(tmp_path, {"owl": take}))
    assert 400 < event.low_hz < 520 < 680 < event.high_hz < 850


def test_a_take_with_no_quiet_does_not_teach_its_room(tmp_path, rng):
    def fan_of(seconds, seed):
        return 0.5 * noise(seconds, 5000, 7000, seed)

    cries = np.concatenate([synthesis.cat(rng)[RATE // 5 : -RATE // 5] for _ in range(3)])
    known = taught(tmp_path, {"cat": 0.3 * cries + fan_of(len(cries) / RATE, 1)})
    heard = placed(hiss(14, 2), (3, fan_of(1.5, 3)), (9, 0.3 * cries))
    assert {(e.label, e.onset > 8) for e in found(heard, known)} == {
        ("unknown", False),
        ("cat", True),
    }


def test_sensitivity_sets_how_faint_a_sound_may_be(dictionary, tmp_path, rng):
    path, counts = writable_copy(dictionary, tmp_path), []
    sounds = [(2 + 4 * i, synthesis.knock(rng) * 0.08 * 0.88**i) for i in range(24)]
    for sensitivity in (0, 0.2, 0.5, 0.95):
        scenekit.set_sensitivity("knock", sensitivity, dictionary=path)
        counts.append(labels(placed(hiss(100), *sounds), path).count("knock"))
    assert 0 == counts[0] < counts[1] <= counts[2] < counts[3]
    scenekit.set_sensitivity("unknown", 0, dictionary=path)
    assert "unknown" not in labels(placed(hiss(5), (2, synthesis.cat(rng))), path)


def test_a_sound_above_20_khz_is_taught_and_found_in_its_own_band(tmp_path):
    rate = 96_000

    def night(seconds, seed, *starts):
        samples = np.random.default_rng(seed).normal(0, 1e-3, seconds * rate)
        time = np.arange(rate // 100) / rate
        call = 0.1 * np.hanning(len(time)) * np.sin(2 * np.pi * (44e3 * time - 8e5 * time**2))
        for start in (first + 0.1 * n for first in starts for n in range(10)):
            samples[round(start * rate) :][: len(call)] += call
        return samples

    scenekit.learn(
        "bat", night(3, 0, 1), sample_rate=rate, band_rate=rate, dictionary=tmp_path / "d"
    )
    events = scenekit.scan(night(12, 1, 3, 8), sample_rate=rate, dictionary=tmp_path / "d")
    assert [(event.label, round(event.onset)) for event in events] == [("bat", 3), ("bat", 8)]


def test_slow_beeps_do_not_get_the_name_of_quick_ones_at_their_pitch(tmp_path):
    slow, quick = beeps(2400, 0.5, 0.3, 3), beeps(2400, 0.06, 0.08, 12)
    takes = {"oven": placed(hiss(4.5), (1, slow)), "timer": placed(hiss(4), (1, quick))}
    heard = placed(hiss(28, 1), (3, slow), (9, quick), (15.03, slow), (21.07, slow))
    assert labels(heard, taught(tmp_path, takes)) == ["oven", "timer", "oven", "oven"]
