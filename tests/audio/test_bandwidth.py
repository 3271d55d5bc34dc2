"""A narrow band in a wide file."""

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

import scenekit
from scenekit.audio.dsp.bandwidth import Bandwidth, top_of
from support import RATE, encoded, hiss, samples_of, take

NARROW = r"holds nothing above 4 kHz, and the sounds were taught up to 8 kHz"


def through_a_headset(samples, rate=48_000):
    return soxr.resample(soxr.resample(samples, RATE, 8000), 8000, rate)


@pytest.mark.parametrize("saved", ["a.wav -ar 48000", "a.m4a -ar 44100 -ac 2", "a.mp3 -ar 16000"])
def test_it_gets_the_warning_of_a_narrow_file(scene, dictionary, tmp_path, saved):
    name, _, options = saved.partition(" ")
    path = encoded(encoded(scene, tmp_path / "line.wav", "-ar 8000"), tmp_path / name, options)
    with pytest.warns(scenekit.ScenekitWarning, match=NARROW):
        scenekit.scan(path, dictionary=dictionary)
    with pytest.warns(scenekit.ScenekitWarning, match=NARROW) as caught:
        list(scenekit.listen(input=path, dictionary=dictionary))
    assert len(caught) == 1


def test_teaching_from_that_recorder_ends_the_warning(scene, tmp_path):
    soundfile.write(tmp_path / "a.wav", through_a_headset(samples_of(take("doorbell"))), 48_000)
    scenekit.learn("bell", tmp_path / "a.wav", dictionary=tmp_path / "d")
    heard = through_a_headset(samples_of(scene))
    events = scenekit.scan(heard, sample_rate=48_000, dictionary=tmp_path / "d")
    assert [event.label for event in events].count("bell") == 2


@given(st.integers(200, 30_000), st.floats(1e-3, 1e3), st.integers(1, 2))
def test_the_edge_is_found_at_any_level_and_block_size(length, gain, channels):
    samples = gain * through_a_headset(hiss(1, level=0.05))[:, None].repeat(channels, 1)
    bandwidth = Bandwidth(48_000)
    for start in range(0, len(samples), length):
        bandwidth.hear(samples[start : start + length])
    assert bandwidth.hertz == 4000


@pytest.mark.parametrize(
    "samples",
    [
        sosfilt(butter(4, 800, fs=RATE, output="sos"), hiss(5)),
        np.sin(np.arange(5 * RATE) * 0.4),
        np.sin(np.arange(5 * RATE) * 0.4) + hiss(5, level=1e-4),
        np.r_[through_a_headset(hiss(4), RATE), hiss(1)],
        np.zeros(5 * RATE),
    ],
    ids=["muffled", "tone", "tone in hiss", "narrow only in part", "silence"],
)
def test_what_no_filter_has_cut_off_is_whole(samples):
    assert top_of(samples, RATE) == RATE / 2
