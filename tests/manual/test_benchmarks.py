"""The rules by which the README's figures are counted, on cases that can be counted by hand."""

import importlib
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from support import RATE, ROOT, hiss, placed

BENCHMARKS = ROOT / "benchmarks"


@pytest.fixture
def script(monkeypatch):
    """Import a benchmark by its name."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.mark.parametrize(
    ("found", "recall", "false_alarms", "novel_events"),
    [
        ([(20.1, 21.0, "dog")], 1, 0, 0),
        ([(22.4, 23.0, "dog")], 1, 0, 0),  # late, but by under half a second
        ([(22.6, 23.0, "dog")], 0, 1, 0),
        ([(20.1, 21.0, "knock")], 0, 1, 0),
        ([(0.0, 35.0, "dog")], 0, 4, 0),  # one false alarm for each 10 s that are begun
        ([(20.1, 21.0, "(novel)")], 0, 0, 0),
        ([(50.0, 51.0, "(novel)")], 0, 0, 1),
    ],
)
def test_an_evenings_event_needs_the_right_name_time_and_length(
    script, found, recall, false_alarms, novel_events
):
    evening = script("evening")
    figures = evening.figures_of(evening.tally("talk", [(20.0, 22.0, "dog")], found))
    assert figures["recall"] == recall
    assert figures["false alarms an hour"] == 4 * false_alarms  # a scene is a quarter of an hour
    assert figures["novel events an hour"] == 4 * novel_events


def test_the_camera_drops_the_treble_and_raises_a_quiet_passage(script):
    sound = np.r_[hiss(10, level=0.1), hiss(20, level=0.01)]
    heard = script("evening").as_a_camera_hears(sound)
    power = abs(np.fft.rfft(heard[-RATE:])) ** 2  # bins of 1 Hz
    assert power[4200:].sum() < 1e-3 * power.sum()
    assert heard[-RATE:].std() / heard[RATE : 2 * RATE].std() == pytest.approx(1, abs=0.2)


def test_a_labelled_call_makes_only_one_found_call_right(script):
    labelled = script("labelled")
    true = [labelled.Call("a.wav", 1, 2, "owl"), labelled.Call("a.wav", 5, 6, "owl")]
    found = [
        labelled.Call("a.wav", 1, 1.5, "owl"),
        labelled.Call("a.wav", 1.5, 2, "owl"),
        labelled.Call("a.wav", 5, 5.2, "owl"),  # too little of the call
        labelled.Call("a.wav", 5, 6, "bat"),
        labelled.Call("b.wav", 5, 6, "owl"),
    ]
    assert labelled.count_right(true, found) == 1
    assert labelled.count_right(true, []) == 0


def test_the_peers_scores_are_pearsons_correlations(script):
    rng = np.random.default_rng(0)
    picture = rng.random((30, 7))
    pattern = rng.random((5, 7))
    expected = [np.corrcoef(picture[n : n + 5].ravel(), pattern.ravel())[0, 1] for n in range(26)]
    assert script("correlation").correlations(picture, pattern)[:26] == pytest.approx(expected)


def test_the_report_gives_each_seed_the_mean_and_the_range(script, capsys):
    script("seeded").report("title", {7: {"recall": 0.9}, 8: {"recall": 0.2}, 9: {"recall": 0.4}})
    row = capsys.readouterr().out.splitlines()[-1].split()
    assert row == ["recall", "0.900", "0.200", "0.400", "0.500", "0.200", "0.900"]


@pytest.mark.slow
def test_both_detectors_find_every_clear_call_of_a_made_up_field_task(tmp_path):
    task = tmp_path / "field/chirp"
    (task / "audio").mkdir(parents=True)
    (tmp_path / "outdoors").mkdir()
    chirp = 0.1 * np.sin(2 * np.pi * np.linspace(2000, 4000, RATE // 10).cumsum() / RATE)
    onsets = range(1, 13)
    recording = placed(hiss(14), *((onset, chirp) for onset in onsets))
    soundfile.write(task / "audio/00.flac", recording, RATE)
    rows = "".join(f"00.flac,{onset},{onset + 0.1},chirp\n" for onset in onsets)
    (task / "labels.csv").write_text("file,onset,offset,label\n" + rows)
    soundfile.write(tmp_path / "outdoors/rain.flac", hiss(10, seed=1), RATE)

    command = [sys.executable, BENCHMARKS / "field.py", tmp_path, "--peer"]
    command += ["--scenekit", f"'{sys.executable}' -m scenekit"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line in done.stdout.splitlines()[:2]:
        assert "F1 1.000, recall of lone calls 1.000, false alarms an hour 0.000" in line


@pytest.mark.slow
@pytest.mark.parametrize("name", ["evening.py", "field.py"])
def test_a_folder_without_the_recordings_is_refused_with_a_pointer(name, tmp_path):
    command = [sys.executable, BENCHMARKS / name, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "benchmarks/recordings.txt" in done.stderr.splitlines()[-1]
