"""Files as recorders, phones and accidents leave them."""

import struct

import numpy as np
import pytest
import soundfile

import scenekit
from listeners import wav
from scenekit.audio.files.opening import open_file
from support import RATE, encoded, hiss, samples_of

SOUNDS = ["doorbell", "doorbell", "knock", "knock", "smoke-alarm", "unknown"]


def read(path):
    with open_file(path) as source:
        return np.vstack(list(source.blocks))[:, 0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("memo.m4a", "-ar 44100 -b:a 128k"),
        ("lossless.m4a", "-c:a alac"),
        ("raw.aac", "-ar 44100 -ac 2"),
        ("old.wma", "-ar 44100 -b:a 128k"),
        ("packed.wv", ""),
        ("browser.webm", ""),
        ("mp3-named.wav", "-ar 44100 -f mp3"),
        ("no-index.mp3", "-ar 44100 -q:a 2 -write_xing 0 -id3v2_version 0"),
        ("camera.mp4", "-f lavfi -i color=s=16x16:r=1 -shortest -c:v mpeg4 -ar 48000"),
        ("art.mp3", "-f lavfi -i color=s=16x16:d=1:r=1 -map 0 -map 1 -c:v png -b:a 96k"),
        ("tags.m4a", "-metadata title=\udcff\udcfe -ar 44100"),
        ("six.wav", "-ac 6 -rf64 always"),
        ("six.m4a", "-ac 6 -c:a alac"),
        ("unsized.flac", "-seekable 0"),
        ("a-law.wav", "-c:a pcm_alaw"),
    ],
)
def test_every_ordinary_format_gives_the_same_sounds(scene, dictionary, tmp_path, name, options):
    events = scenekit.scan(encoded(scene, tmp_path / name, options), dictionary=dictionary)
    assert sorted(event.label for event in events) == SOUNDS


@pytest.mark.parametrize("size", [0, 1000, 1001, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_whose_size_was_never_updated_is_read_whole(tmp_path, size):
    content = wav(samples := hiss(1, level=0.1))
    (path := tmp_path / "a.wav").write_bytes(content[:40] + struct.pack("<I", size) + content[44:])
    np.testing.assert_allclose(read(path), samples, atol=1e-4)


def test_tags_after_a_wavs_audio_are_not_heard(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(wav(hiss(1)) + b"guan\x10\0\0\0GUANO|Version:1\n")
    assert len(read(path)) == RATE


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".mp3", ".wv"])
def test_a_file_that_was_cut_gives_its_start_and_a_warning(scene, dictionary, tmp_path, suffix):
    content = (path := encoded(scene, tmp_path / f"cut{suffix}")).read_bytes()
    path.write_bytes(content[: len(content) * 2 // 5])
    with pytest.warns(scenekit.ScenekitWarning, match=f"cut{suffix} breaks off"):
        events = scenekit.scan(path, dictionary=dictionary)
    assert [event.label for event in events] == ["doorbell", "knock"]


def test_a_file_that_lacks_part_of_the_band_gets_a_warning(scene, dictionary, tmp_path):
    with pytest.warns(scenekit.ScenekitWarning, match=r"phone\.wav holds nothing above 4 kHz"):
        assert scenekit.scan(
            encoded(scene, tmp_path / "phone.wav", "-ar 8000"), dictionary=dictionary
        )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(100_000), "not audio"),
        (wav(hiss(1))[:44], "no audio"),
        (wav(hiss(1))[:24] + struct.pack("<I", 2**31) + wav(hiss(1))[28:], "samples a second"),
        (wav(hiss(1))[:22] + struct.pack("<H", 5000) + wav(hiss(1))[24:], "5,000 channels"),
        (b"ffconcat version 1.0\nfile other.wav\n", "not audio"),
    ],
    ids=["zeros", "header", "rate", "channels", "playlist"],
)
def test_what_is_no_recording_is_refused_by_name(dictionary, tmp_path, content, cause):
    (tmp_path / "other.wav").write_bytes(wav(hiss(1)))
    (path := tmp_path / "bad.mp4").write_bytes(content)
    with pytest.raises(scenekit.ScenekitError, match=f"bad.mp4.*{cause}"):
        scenekit.scan(path, dictionary=dictionary)


def test_one_channel_can_be_picked(scene, dictionary, tmp_path):
    soundfile.write(path := tmp_path / "two.wav", np.c_[hiss(22), samples_of(scene)], RATE)
    assert [len(scenekit.scan(path, channel=n, dictionary=dictionary)) for n in (1, 2)] == [0, 6]
    with pytest.raises(scenekit.ScenekitError, match="no channel 3"):
        scenekit.scan(path, channel=3, dictionary=dictionary)


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".wv"])
def test_excerpts_are_the_files_own_samples(scene, tmp_path, suffix):
    spans = [(19, 21), (3.5, 20.5), (21.5, 30), (40, 41)]
    got = {i: x for i, x, _ in scenekit.excerpts(encoded(scene, tmp_path / f"a{suffix}"), spans)}
    for index, (start, end) in enumerate(spans):
        np.testing.assert_array_equal(
            got[index], samples_of(scene)[int(start * RATE) : int(end * RATE)]
        )
