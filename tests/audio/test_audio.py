import io
import os
import threading

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.audio.dsp.channels import mixed
from scenekit.audio.live.pipes import open_pipe


def piped(content, piece=4096):
    """The sample rate and samples that come out of a real pipe."""
    reading, writing = os.pipe()

    def write():
        with os.fdopen(writing, "wb", buffering=0) as pipe:
            for start in range(0, len(content), piece):
                pipe.write(content[start : start + piece])

    writer = threading.Thread(target=write)
    writer.start()
    try:
        source = open_pipe(reading, threading.Event())
        return source.sample_rate, np.vstack([np.zeros((0, source.channels)), *source.blocks])
    finally:
        writer.join()


def wav(samples, subtype="PCM_16", kind="WAV"):
    soundfile.write(file := io.BytesIO(), samples, 22_050, subtype, format=kind)
    return file.getvalue()


@given(
    st.sampled_from(["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]),
    st.sampled_from(["WAV", "WAVEX", "RF64"]),
    st.integers(1, 4),
    st.integers(1, 300),
    st.integers(1, 999),
)
def test_a_piped_wav_decodes_as_libsndfile_decodes_it(subtype, kind, channels, length, piece):
    content = wav(np.random.default_rng(0).uniform(-1, 1, (length, channels)), subtype, kind)
    rate, samples = piped(content, piece)
    assert rate == 22_050
    expected = soundfile.read(io.BytesIO(content), always_2d=True)[0]
    np.testing.assert_allclose(samples[:length], expected, atol=1e-6)
    assert len(samples) - length in (0, 1)  # RF64 states no size here, so its pad byte is heard


@pytest.mark.parametrize("size", [0, 100, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_pipe_is_read_to_its_end_whatever_size_it_states(size):
    content = wav(np.full(1000, -0.25))
    _, samples = piped(content[:40] + size.to_bytes(4, "little") + content[44:])
    assert samples.ravel().tolist() == [-0.25] * 1000


def test_tags_after_the_audio_are_not_heard():
    _, samples = piped(wav(np.zeros(100)) + b"LIST\x08\0\0\0INFOabcd")
    assert samples.shape == (100, 1)


@given(st.integers(0, 43), st.binary(max_size=4))
def test_a_damaged_header_is_read_or_refused_with_a_message(place, noise):
    content = wav(np.zeros(50))
    try:
        outcome = piped(content[:place] + noise + content[place + 2 :])[1].ndim == 2
    except scenekit.ScenekitError as error:
        outcome = "standard input" in str(error)
    assert outcome


@given(st.lists(st.integers(0, 8000), max_size=10))
def test_mixing_does_not_depend_on_the_blocks(cuts):
    x, y = np.random.default_rng(0).normal(size=(2, 8000)).astype("f4")
    channels = np.c_[x, -x + 0.1 * y, y]
    whole, cut = (list(mixed(b, 8000, 3)) for b in ([channels], np.split(channels, sorted(cuts))))
    np.testing.assert_allclose(np.concatenate(cut), np.concatenate(whole), atol=1e-6)
    assert len(np.concatenate(whole)) == len(x)


def mix(*channels, rate=16_000):
    return np.concatenate(list(mixed([np.stack(channels, 1, dtype="f4")], rate, len(channels))))


@given(st.integers(0, 3000), st.sampled_from([1, 0.5, 0]), st.sampled_from([50, 8000, 44_100]))
def test_channels_that_agree_or_are_silent_give_their_mean(length, gain, rate):
    x = np.random.default_rng(0).normal(size=length)
    np.testing.assert_allclose(mix(x, gain * x, rate=rate), x * (1 + gain) / 2, atol=1e-4)


@given(st.floats(200, 7000), st.floats(0, 2 * np.pi), st.integers(2, 4))
def test_spaced_microphones_cancel_no_pitch(hertz, lag, count):
    phase = 2 * np.pi * hertz * np.arange(4000) / 16_000
    tones = [np.sin(phase + n * lag) for n in range(count)]
    assert mix(*tones).std() > 0.35 * tones[0].std()


@pytest.mark.parametrize(("levels", "expected"), [((0.003, 0.3), 0.002), ((1e-5, 0.3), 0.15)])
def test_a_channel_is_turned_down_beside_a_quieter_one_unless_that_is_dead(levels, expected):
    noises = np.random.default_rng(0).normal(size=(2, 16_000))
    assert mix(*noises * np.c_[list(levels)]).std() == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize("kind", ["unrelated", "delayed", "both"])
def test_each_way_of_mixing_keeps_what_sounds_later(kind):
    """Whichever way the first seconds chose, neither a lone tone nor a cancelled one is lost."""
    noise, other = np.random.default_rng(0).normal(0, 0.003, (2, 8 * 16_000))
    right = {"unrelated": other, "delayed": np.roll(noise, 3), "both": other - 3 * noise}[kind]
    time = np.arange(len(noise)) / 16_000
    lone, opposed = (
        0.1 * np.sin(2 * np.pi * hertz * time) * (abs(time - middle) < 0.5)
        for hertz, middle in ((1000, 4.5), (2000, 6.5))
    )
    channels = np.stack([noise + opposed, right + lone - opposed], 1, dtype="f4")
    mix = np.concatenate(list(mixed([channels], 16_000, 2)))
    assert mix @ lone / (lone @ lone) > 0.35
    assert mix @ opposed / (opposed @ opposed) > 0.7
    cut = np.concatenate(list(mixed(np.array_split(channels, 777), 16_000, 2)))
    np.testing.assert_allclose(cut, mix, atol=1e-6)
