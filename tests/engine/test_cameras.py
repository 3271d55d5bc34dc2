"""Cameras and telephones: a narrow band, gain control, a noise gate, and several microphones."""

import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import lfilter

import scenekit
from scenekit.demo import synthesis
from support import RATE, hiss, placed

pytestmark = pytest.mark.filterwarnings("ignore:.*holds nothing above")

CELL = RATE // 100
HEARD = [("doorbell", 5), ("knock", 14), ("smoke-alarm", 23)]


@pytest.fixture
def hall(rng):
    room = lfilter([1], [1, -0.8], hiss(34, level=0.001))
    makers = synthesis.doorbell, synthesis.knock, synthesis.smoke_alarm
    return placed(room, *((at, make(rng)) for (_, at), make in zip(HEARD, makers, strict=True)))


def gain_control(samples, release_seconds):
    gain, gains = 30, []
    for level in 20 * np.log10(samples.reshape(-1, CELL).std(axis=1)):
        wanted = min(30, -22 - level)
        gain += (wanted - gain) * (0.5 if wanted < gain else 0.01 / release_seconds)
        gains.append(gain)
    return samples * 10 ** (np.convolve(np.repeat(gains, CELL), np.ones(CELL) / CELL, "same") / 20)


def found(samples, dictionary, rate=RATE):
    events = scenekit.scan(samples, sample_rate=rate, dictionary=dictionary)
    return [(event.label, round(event.onset)) for event in events]


@pytest.mark.parametrize("release_seconds", [0.5, 2])
@pytest.mark.parametrize("rate", [8000, RATE])
def test_under_gain_control_sounds_are_named_and_the_swelling_room_is_no_event(
    hall, dictionary, rate, release_seconds
):
    heard = soxr.resample(gain_control(hall, release_seconds), RATE, rate)
    assert found(heard, dictionary, rate) == HEARD


@pytest.mark.parametrize("shut", [0, 0.03])
@pytest.mark.parametrize("hold_seconds", [0.3, 0.8])
def test_a_gate_that_opens_on_the_room_is_no_event(hall, dictionary, shut, hold_seconds):
    opens = hall.reshape(-1, CELL).std(axis=1) > 0.005
    opens[[200, 1050, 1930, 3040]] = True
    is_open = np.convolve(opens, np.ones(round(100 * hold_seconds)))[: len(opens)] > 0
    assert found(hall * np.where(is_open, 1, shut).repeat(CELL), dictionary) == HEARD


@pytest.mark.parametrize("fault", ["hiss", "dead", "inverted"])
def test_one_broken_channel_hides_nothing(hall, dictionary, tmp_path, fault):
    other = {"hiss": hiss(34, 1, level=0.25), "dead": hiss(34, 1, level=3e-5), "inverted": -hall}
    soundfile.write(tmp_path / "a.wav", np.c_[other[fault], hall], RATE, "FLOAT")
    assert found(tmp_path / "a.wav", dictionary, None) == HEARD
