"""The time of an event is the time at which it happened."""

import re
import struct
from datetime import datetime

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from listeners import wav
from scenekit.audio.files.opening import open_file
from scenekit.audio.metadata.dates import time_in_name
from support import RATE, encoded, hiss, only_error, placed, rows, samples_of

CLICKS = (2, 15)
MOTH = b"Recorded at 05:30:00 01/05/2026 (UTC-3:30) by AudioMoth 24F319045FB2 at medium gain."


@pytest.fixture
def clicks(tmp_path):
    burst = hiss(0.08, 1, level=0.25)
    samples = placed(hiss(20), *((seconds, burst) for seconds in CLICKS))
    soundfile.write(tmp_path / "clicks.wav", samples, RATE)
    return tmp_path / "clicks.wav"


def heard(path, **options):
    """When each click begins."""
    with open_file(path, **options) as source:
        samples = np.vstack(list(source.blocks))[:, 0]
    loud = np.flatnonzero(abs(samples) > 0.12) / source.sample_rate + source.start
    return loud[np.diff(loud, prepend=-1) > 0.2].tolist()


def with_chunks(samples, *chunks):
    content = wav(samples)
    packed = (n + struct.pack("<I", len(c)) + c + b"\0" * (len(c) % 2) for n, c in chunks)
    body = content[8:36] + b"".join(packed) + content[36:]
    return b"RIFF" + struct.pack("<I", len(body)) + body


def comment(text):
    return b"LIST", b"INFOICMT" + struct.pack("<I", 384) + text.ljust(384, b"\0")


VIDEO = "-f lavfi -i color=s=16x16:r=2:d=25"


@pytest.mark.parametrize("suffix", ["mkv", "mp4", "ts"])
def test_sound_that_starts_late_in_a_video_keeps_its_time(clicks, suffix):
    path = encoded(clicks, clicks.with_suffix(f".{suffix}"), "-c:a aac", f"{VIDEO} -itsoffset 3")
    assert heard(path) == pytest.approx([5, 18], abs=0.07)
    assert heard(path, start=10) == pytest.approx([18], abs=0.07)


@pytest.mark.parametrize("suffix", ["mkv", "ts", "webm"])
def test_a_gap_in_a_sound_track_is_kept_and_named(clicks, suffix):
    gap = r"-af aselect=not(between(t\,5\,10))"
    path = encoded(clicks, clicks.with_suffix(f".{suffix}"), gap, VIDEO)
    with pytest.warns(scenekit.ScenekitWarning, match=r"has no sound from 5\.\d+ to 10\.\d+ s"):
        assert heard(path) == pytest.approx(CLICKS, abs=0.07)


def in_bursts(path, every, suffix, late="0"):
    """Stamped as a recorder does that gets a camera's packets in bunches."""
    burst = f"trunc(TS/{1000 * every})*{1000 * every}"  # Matroska stamps in milliseconds
    stamps = rf"-c copy -bsf:a setts=ts=max(PREV_OUTPTS+1\,min(TS\,{burst}+(TS-{burst})/16)+{late})"
    bunched = encoded(path, path.with_name("bunched.mkv"), stamps)
    return encoded(bunched, path.with_name(f"camera.{suffix}"), "-c copy")


@pytest.mark.parametrize(
    ("coding", "suffix", "every", "late"),
    [
        ("aac", "mkv", 0.5, "0"),
        ("aac", "mp4", 0.5, "0"),
        ("aac", "mp4", 2, "0"),
        ("pcm_alaw", "mkv", 1, "0"),
        ("aac", "mkv", 0.5, r"1500*between(TS\,7000\,7500)"),
    ],
)
def test_timestamps_in_bursts_are_no_gaps(clicks, coding, suffix, every, late):
    even = encoded(clicks, clicks.with_suffix(".mkv"), f"-c:a {coding}")
    path = in_bursts(even, every, suffix, late)
    with open_file(even) as whole, open_file(path) as source:
        assert sum(map(len, source.blocks)) == pytest.approx(sum(map(len, whole.blocks)), abs=1024)
    assert heard(path) == pytest.approx(CLICKS, abs=0.07)
    assert heard(path, start=13)[-1] == pytest.approx(heard(path)[-1], abs=0.01)


def test_a_gap_among_bursts_is_still_a_gap(clicks):
    even = encoded(
        clicks, clicks.with_suffix(".mkv"), r"-c:a aac -af aselect=not(between(t\,5\,8))"
    )
    with pytest.warns(scenekit.ScenekitWarning, match=r"no sound from 5\.\d+ to [78]\.\d+ s\."):
        assert heard(in_bursts(even, 0.5, "mkv")) == pytest.approx(CLICKS, abs=0.5)


@pytest.mark.parametrize("filling", ["zeros", "noise"])
@pytest.mark.parametrize("lost", [512, 8192])
@pytest.mark.parametrize("suffix", ["flac", "mp3", "m4a", "ogg", "opus"])
def test_damage_loses_only_what_is_damaged(clicks, rng, suffix, lost, filling):
    rate = "" if suffix == "opus" else "-ar 44100"
    path = encoded(clicks, clicks.with_suffix(f".{suffix}"), rate)
    whole, content = heard(path), bytearray(path.read_bytes())
    at = len(content) * 2 // 5
    content[at : at + lost] = bytes(lost) if filling == "zeros" else rng.bytes(lost)
    path.write_bytes(content)
    with pytest.warns(scenekit.ScenekitWarning, match=r"is damaged from [678]\.\d+ to \d+\.\d+ s"):
        assert heard(path) == pytest.approx(whole, abs=1e-3 if suffix == "flac" else 0.08)
    assert heard(path, start=13) == pytest.approx(whole[1:], abs=0.08)


@pytest.mark.parametrize("suffix", ["ogg", "opus", "mp3", "ts"])
@pytest.mark.parametrize("second", ["-ar 48000", "-ar 24000 -ac 2"])
def test_files_that_were_joined_are_read_whole(clicks, suffix, second):
    parts = [
        encoded(clicks, clicks.with_name(f"{n}.{suffix}"), options).read_bytes()
        for n, options in enumerate(("-ar 48000", second))
    ]
    (path := clicks.with_name(f"joined.{suffix}")).write_bytes(b"".join(parts))
    assert heard(path) == pytest.approx([2, 15, 22, 35], abs=0.15)
    assert heard(path, start=30) == pytest.approx([35], abs=0.15)


@pytest.mark.parametrize("stated", [1, 5, 14.5])
def test_a_flac_that_states_too_short_a_length_is_read_whole(clicks, stated):
    content = bytearray((path := encoded(clicks, clicks.with_suffix(".flac"))).read_bytes())
    content[22:26] = int(stated * RATE).to_bytes(4)
    path.write_bytes(content)
    with open_file(path) as source:
        np.testing.assert_array_equal(np.vstack(list(source.blocks))[:, 0], samples_of(clicks))
    assert heard(path, start=14.7) == pytest.approx([15], abs=1e-3)


def test_a_hole_in_bare_aac_cannot_be_placed_and_that_is_said(clicks):
    content = bytearray((path := encoded(clicks, clicks.with_suffix(".aac"))).read_bytes())
    content[40_000:50_000] = bytes(10_000)
    path.write_bytes(content)
    with pytest.warns(scenekit.ScenekitWarning) as caught:
        early = 15 - heard(path)[-1]
    assert float(str(caught[-1].message).split()[-4]) == pytest.approx(early, abs=0.2)


@pytest.mark.parametrize("suffix", ["ogg", "opus"])
def test_the_page_after_a_hole_in_an_ogg_file_keeps_its_time(clicks, suffix):
    content = bytearray((path := encoded(clicks, clicks.with_suffix(f".{suffix}"))).read_bytes())
    pages = [found.start() for found in re.finditer(b"OggS", content)]
    rate = RATE if suffix == "ogg" else 48_000
    ends = [int.from_bytes(content[page + 6 : page + 14], "little") / rate for page in pages]
    content[pages[np.searchsorted(ends, 15.02) - 1] + 200] ^= 0xFF
    path.write_bytes(content)
    with pytest.warns(scenekit.ScenekitWarning, match="is damaged"):
        assert heard(path) == pytest.approx(CLICKS, abs=0.05)


def test_a_videos_default_track_is_heard_unless_another_is_chosen(clicks, scene, dictionary):
    tracks = "-map 0 -map 1 -c:a flac -disposition:a:0 0 -disposition:a:1 default"
    path = encoded(scene, clicks.with_suffix(".mkv"), tracks, f"-i {clicks}")
    assert len(scenekit.scan(path, dictionary=dictionary)) == 6
    assert heard(path, track=1) == pytest.approx(CLICKS, abs=1e-3)
    for file in (path, scene):
        with pytest.raises(scenekit.ScenekitError, match="no sound track 3"):
            scenekit.scan(file, dictionary=dictionary, track=3)


def test_the_silence_that_an_audiomoth_left_out_is_put_back(clicks, dictionary):
    samples, blocks = samples_of(clicks), 10 * RATE // 256
    marker = np.pad([1 if blocks >> bit & 1 else -1 for bit in range(32)], (0, 224)) / 2**15
    header = len(with_chunks(samples[:0], comment(MOTH))) // 2
    cut = 4 * RATE - (4 * RATE + header) % 256
    kept = np.r_[samples[:cut], marker, samples[cut + 256 * blocks :]]
    (path := clicks.with_name("renamed.wav")).write_bytes(
        with_chunks((kept * 2**15).astype("i2"), comment(MOTH))
    )
    assert heard(path) == heard(clicks)
    for start in (3, 8, 14.5):
        assert heard(path, start=start) == pytest.approx([15], abs=1e-3)
    onsets = [event.onset for event in scenekit.scan(path, dictionary=dictionary)]
    assert onsets == pytest.approx(CLICKS, abs=0.6)  # and none where the sound stops or resumes


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("20260501_053000T.WAV", "05:30:00"),
        ("SM3_0+1_20260501$053000.wav", "05:30:00"),
        ("5147.260501053000.wav", "05:30:00"),
        ("20260501053000.wav", "05:30:00"),
        ("2026-05-01_05-30-00.flac", "05:30:00"),
        ("2026-05-01 05h30m00s.wav", "05:30:00"),
        ("2026_05_01 05.30.wav", "05:30:00"),
        ("Audio 2026-05-01 at 5.30.00\u202fPM.m4a", "17:30:00"),
        ("2026-05-01-birdnet-05:30:00.wav", "05:30:00"),
        ("PXL_20260501_053000250.mp4", "05:30:00.250000"),
        ("site_20260501T053000Z.wav", "05:30:00+00:00"),
        ("20260501T053000+0930_REC.wav", "05:30:00+09:30"),
        ("2026-05-01T05:30:00-04:00.wav", "05:30:00-04:00"),
        ("20260501_053000_UTC.wav", "05:30:00+00:00"),
        ("20260501_053000-0600.wav", "05:30:00"),
        ("20260501_053000_zoo.wav", "05:30:00"),
        ("2026-05-01_front_door_053000.mp4", "05:30:00"),
        ("20260501-cam1-053000.mp4", "05:30:00"),
        ("2026-05-01_cam_01_05-30-00.mp4", "05:30:00"),
        ("20260501_ch_01_053000.mp4", "05:30:00"),
        ("Audio 2026-05-01 a las 5.30.00.m4a", "05:30:00"),
        ("2026-05-01 à 05.30.00.m4a", "05:30:00"),
        ("2026-05-01 - Back Garden - 5.30 PM.mp4", "17:30:00"),
        ("2026-05-01, 05:30.wav", "05:30:00"),
        ("1777613400-1777613460.mp4", "05:30:00+00:00"),
        ("porch-1777613400.250000-x7k2.mp4", "05:30:00.250000+00:00"),
        ("porch_1777613400250.mp4", "05:30:00.250000+00:00"),
        ("1177613400.wav", None),
        ("2605010530.wav", None),
        ("17776134001.wav", None),
        ("20260501_north_wood_000123.wav", None),
        ("20260501_north_wood_01-02.wav", None),
        ("20260501_0001.wav", None),
        ("20261301_053000.wav", None),
        ("20260501_053000/take.wav", None),
    ],
)
def test_a_start_is_read_from_a_name(name, time):
    found = time_in_name(name)
    assert (found and found.isoformat()) == (time and f"2026-05-01T{time}")


@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2090, 1, 1)),
    st.sampled_from(["%Y%m%d_%H%M%S", "%Y-%m-%d_%H-%M-%S", "%Y%m%d%H%M%S", "%Y.%m.%d %H.%M.%S"])
    | st.sampled_from(["%Y-%m-%d_front_door_2_%H-%M-%S", "%Y%m%d Hof Süd %H.%M.%S"]),
    st.sampled_from(["", "SMA01_", "plot 7 "]),
)
def test_any_moment_is_read_back_from_a_name(moment, form, prefix):
    assert time_in_name(f"{prefix}{moment:{form}}.wav") == moment.replace(microsecond=0)


@pytest.mark.parametrize(
    ("chunk", "time"),
    [
        (
            (b"guan", b"GUANO|Version: 1.0\nodd line\nTimestamp: 2026-05-01T05:30:00+02:00\n"),
            "+02:00",
        ),
        ((b"guan", b"GUANO|Version: 1.0\nTimestamp: 2026-05-01 05:30:00\n\0"), ""),
        ((b"bext", (bytes(320) + b"2026:05:0105-30-00").ljust(602, b"\0")), ""),
        (comment(MOTH), "-03:30"),
    ],
)
def test_a_start_is_read_from_a_header_with_its_zone(run, scene, dictionary, tmp_path, chunk, time):
    (path := tmp_path / "a.wav").write_bytes(with_chunks(samples_of(scene), chunk))
    words = "scan", path, "-d", dictionary, "-o", tmp_path / "out.csv", "--resume"
    for _ in ("scanned", "recalled"):
        run(*words)
        assert rows((tmp_path / "out.csv").read_text())[2]["time"][:18] == "2026-05-01 05:30:0"
        assert rows((tmp_path / "out.csv").read_text())[2]["time"][19:] == time


def test_a_converted_file_keeps_its_start_and_a_name_that_disagrees_is_told(
    scene, dictionary, tmp_path
):
    (path := tmp_path / "a.wav").write_bytes(with_chunks(samples_of(scene), comment(MOTH)))
    with pytest.warns(scenekit.ScenekitWarning, match="05:37:00 by its name. Using the header"):
        events = scenekit.scan(
            encoded(path, tmp_path / "20260501_053700.flac"), dictionary=dictionary
        )
    assert f"{events[0].time:%H:%M%z}" == "05:30-0330"


def test_what_a_folder_holds_beside_recordings_is_counted_or_named(
    run, scene, dictionary, tmp_path
):
    encoded(scene, tmp_path / "camera.ts", "-c:a aac -ar 44100")
    for name in ("notes.txt", "script.ts", "bat.w4v", ".hidden"):
        (tmp_path / name).write_text("const words = 1;")
    done = run("scan", tmp_path, "-d", dictionary)
    assert "bat.w4v cannot be read" in done.stderr
    assert done.stderr.endswith("Found 6 events in 1 file; passed over 3 other files.\n")


@pytest.mark.parametrize("seed", range(4))
def test_a_wrecked_header_is_not_blamed_on_the_path(run, scene, dictionary, tmp_path, seed):
    content = bytearray((path := encoded(scene, tmp_path / "a.wma")).read_bytes())
    content[40 + 100 * seed : 500] = np.random.default_rng(seed).bytes(460 - 100 * seed)
    path.write_bytes(content)
    assert "a.wma is not audio" in only_error(run("scan", path, "-d", dictionary))


@pytest.mark.filterwarnings("ignore:.*breaks off")
@pytest.mark.parametrize("suffix", [".wav", ".flac", ".mp3", ".ogg"])
def test_a_start_past_a_cut_files_end_is_named_as_that(scene, tmp_path, suffix):
    content = (path := encoded(scene, tmp_path / f"cut{suffix}")).read_bytes()
    path.write_bytes(content[: len(content) // 2])
    with pytest.raises(scenekit.ScenekitError, match="ends before 18 s"):
        scenekit.learn("bell", path, start=18, dictionary=tmp_path / "d")


@pytest.mark.parametrize(
    ("path", "start"),
    [
        ("2026-05-01/05/porch/30.00.mp4", "2026-05-01T05:30:00"),
        ("north/2026/05/01/053000.wav", "2026-05-01T05:30:00"),
        ("13.05.2026/rec_05-30-00.wav", "2026-05-13T05:30:00"),
        ("S20260501T053000.250000+1000_E20260501T053005.wav", "2026-05-01T05:30:00.250000+10:00"),
        ("01.05.2026/053000.wav", None),
        ("20260501/ZOOM0001.wav", None),
        ("20260501/000012.wav", None),
    ],
)
def test_a_start_is_read_from_folders_and_fractions_unless_it_is_doubtful(path, start):
    assert time_in_name(path) == (start and datetime.fromisoformat(start))


@pytest.mark.parametrize(
    ("stamp", "start"),
    [("2026-05-01T05:30:00+25:00", datetime(2026, 5, 1, 5, 30)), ("2026-13-01T05:30:00", None)],
)
def test_an_impossible_guano_time_is_named(tmp_path, stamp, start):
    note = f"GUANO|Version: 1.0\nTimestamp: {stamp}".encode()
    (path := tmp_path / "a.wav").write_bytes(with_chunks(hiss(1), (b"guan", note)))
    with open_file(path) as source:
        assert (source.began, "GUANO" in source.header_fault) == (start, True)


def test_an_audiomoth_file_is_searched_only_if_it_may_be_triggered_and_then_once(
    tmp_path, monkeypatch
):
    searches = []
    monkeypatch.setattr(
        "scenekit.audio.files.audiomoth._sought", lambda *_: searches.append(1) or {}
    )
    for name, wanted in (("20260501_053000.WAV", 0), ("20260501_053000T.WAV", 1)):
        (tmp_path / name).write_bytes(with_chunks(hiss(1), comment(MOTH)))
        for _ in range(3):
            heard(tmp_path / name)
        assert len(searches) == wanted
