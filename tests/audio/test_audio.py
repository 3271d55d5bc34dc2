import io
import os
import threading

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.audio.channels import mixed
from scenekit.audio.pipes import open_pipe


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
    assert abs(np.concatenate(whole) @ x / (x @ x)) == pytest.approx(2 / 3, abs=0.03)
