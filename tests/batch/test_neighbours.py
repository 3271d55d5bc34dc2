"""What a batch's files have to do with each other: shared calls, copies and warnings."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import scenekit
from scenekit.audio.files.finding import gathered
from scenekit.audio.metadata.dates import time_in_name
from scenekit.batch.job import Outcome
from scenekit.batch.joining import joined
from scenekit.batch.repeats import Repeats
from scenekit.errors import collecting_warnings
from scenekit.tables.annotations import read_table
from scenekit.tables.pairing import homes
from seasons import FILES, RATE
from support import hiss, only_error, posix_only, take


def heard(file, *spans):
    """Ten seconds of a recording."""
    events = [
        scenekit.Event(id=1, kind="known", label="owl", onset=onset, offset=offset, score=1)
        for onset, offset in spans
    ]
    scanned = scenekit.Scanned(file=file, seconds=10, sample_rate=RATE, time=time_in_name(file))
    return Path(file), Outcome(scanned=scanned, events=events)


def spans_of(*done):
    outcomes = list(joined(done, [place for place, _ in done], 1))
    assert [place for place, _ in outcomes] == [place for place, _ in done]
    return [[(e.onset, e.offset) for e in outcome.events] for _, outcome in outcomes]


def test_a_sound_that_fills_files_is_one_event_among_another_recorders():
    assert spans_of(
        heard("20260501/a/20260501_235950.wav", (1, 2), (9, 10)),
        heard("20260501/b/20260501_235950.wav", (9, 10)),
        heard("20260502/a/20260502_000000.wav", (0, 10)),
        heard("20260502/a/20260502_000011.wav", (0.5, 3), (6, 7)),
        heard("20260502/b/20260502_000000.wav", (5, 6)),
    ) == [[(1, 2), (9, 23)], [(9, 10)], [], [(6, 7)], [(5, 6)]]


@pytest.mark.parametrize(
    "other",
    ["a/X_20260501_053100", "b/X_20260501_053010", "a/Y_20260501_053010", "a/X_20260501_053010_2"],
)
def test_only_one_recorders_consecutive_files_share_a_call(other):
    first = heard("a/X_20260501_053000.wav", (9, 10))
    assert spans_of(first, heard(f"{other}.wav", (0, 1))) == [[(9, 10)], [(0, 1)]]


def test_a_call_that_is_cut_in_two_is_one_with_merge(scanned_season, tmp_path):
    samples = soundfile.read(scanned_season.folder / "may" / FILES[0])[0]
    files = [tmp_path / f"20260501_05300{second}.wav" for second in (0, 4)]
    for file, part in zip(files, np.split(samples[: 6 * RATE], [4 * RATE]), strict=True):
        soundfile.write(file, part, RATE)
    [event] = scenekit.scan(files, dictionary=scanned_season.dictionary, merge=2)
    assert (event.onset, event.offset) == pytest.approx((1, 5.4), abs=0.1)


def test_a_copy_is_named_and_a_second_recorder_is_not(dictionary, tmp_path):
    for name, seed in (("a.wav", 0), ("a.flac", 0), ("a (1).wav", 1)):
        soundfile.write(tmp_path / name, hiss(1, seed), 16_000)
    with collecting_warnings() as warnings:
        scenekit.scan([tmp_path / "a.wav", tmp_path / "a (1).wav"], dictionary=dictionary)
        assert not warnings
        scenekit.scan([tmp_path / "a.wav", tmp_path / "a.flac"], dictionary=dictionary)
    assert "a.flac is taken for a copy of" in warnings[0]


def test_recycle_bins_and_a_second_spelling_are_passed_over(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("north", "$RECYCLE.BIN/S-1", "#recycle", ".Trash-1000/files"):
        Path(folder).mkdir(parents=True)
        Path(folder, "a.wav").touch()
    assert gathered([Path(), tmp_path / "north"], pytest.fail).recordings == [Path("north/a.wav")]


@pytest.mark.parametrize(
    ("files", "warned", "lines", "ending"),
    [
        (600, 600, 1, "600 of 600 files."),
        (2, 2, 1, "2 of 2 files."),
        (9, 3, 3, "0 s."),
        (99, 12, 1, "11.wav."),
    ],
)
def test_a_warning_that_holds_for_many_files_is_given_once(files, warned, lines, ending):
    repeats = Repeats()
    with collecting_warnings() as warnings:
        for n in range(files):
            repeats.note(f"{n}.wav", [f"{n}.wav breaks off after {n} s."] if n < warned else [])
        repeats.give()
    assert (len(warnings), warnings[0].endswith(ending)) == (lines, True)


def test_a_moved_tables_folder_is_listed_once(tmp_path, monkeypatch):
    for n in range(20):
        (tmp_path / f"{n}.wav").touch()
    lines = (f"D:\\field\\{n}.wav,1,2,owl\n" for n in range(20))
    (tmp_path / "t.csv").write_text("file,start,end,label\n" + "".join(lines))
    listed, iterdir = [], Path.iterdir
    monkeypatch.setattr(Path, "iterdir", lambda path: listed.append(path) or iterdir(path))
    assert len(homes(read_table(tmp_path / "t.csv"), [])) == 20
    assert listed == [tmp_path]


@pytest.mark.slow
@posix_only
def test_a_full_disk_in_the_clips_sink_gives_a_message(run, dictionary, tmp_path):
    import resource

    shutil.copy(take("doorbell"), tmp_path / "a.flac")
    done = run(
        *("scan", "a.flac", "-d", dictionary, "--sink", "clips", "--set", "clips.folder=clips"),
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert "'clips' cannot write to clips" in only_error(done)
    assert not list((tmp_path / "clips").iterdir())
