"""Surveys, naming their groups, and days at a glance."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from cards import BATS, FILES, OWLS, WRENS
from scenekit.audio.reading import Reading
from scenekit.reports.days import days_of
from scenekit.reports.overviews import opened
from scenekit.surveys.descriptors import FINDING
from scenekit.surveys.sampling import Reservoir
from seasons import RATE, glide
from support import rows

slow = pytest.mark.slow


def table_rows(path):
    return rows(path.read_text("utf-8-sig"))


def onsets_of(events, label):
    return [event.onset for event in events if event.label == label]


def sounds_in(dictionary):
    return [take.sound for take in scenekit.takes(dictionary=dictionary)]


def test_each_kind_of_call_is_one_group_and_the_largest_comes_first(surveyed):
    found = table_rows(surveyed.table)
    assert {row["label"] for row in found} == {"group-1", "group-2", "group-3"}
    for label, onsets, seconds, hertz in (
        ("group-1", BATS, 0.012, 18_500),
        ("group-2", OWLS, 0.4, 600),
        ("group-3", WRENS, 0.08, 4000),
    ):
        own = [row for row in found if row["label"] == label]
        edges = np.array([(float(row["onset"]), float(row["offset"])) for row in own])
        assert edges == pytest.approx(np.tile(onsets, 2)[:, None] + [0, seconds], abs=seconds / 4)
        assert all(float(row["low_hz"]) < hertz < float(row["high_hz"]) for row in own)
    assert found[0]["time"] == "2026-05-01 05:30:00"


@slow
def test_python_workers_and_a_resumed_survey_agree(surveyed, run, monkeypatch):
    monkeypatch.chdir(surveyed.folder)
    before = table_rows(surveyed.table)
    events = scenekit.survey("card")
    assert [(e.file, e.onset, e.label, e.score) for e in events] == [
        (r["file"], float(r["onset"]), r["label"], float(r["score"])) for r in before
    ]
    run("survey", f"card/{FILES[0]}", "-o", "again.csv", "--resume")
    done = run("survey", "card", "-o", "again.csv", "--resume")
    assert "1 of 2 files are done" in done.stderr
    assert table_rows(surveyed.folder / "again.csv") == before


@slow
def test_a_cluster_gives_the_same_groups(surveyed, run):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        words = "survey", "card", "-o", "far.csv", "--cluster", cluster.scheduler_address
        run(*words, cwd=surveyed.folder)
    assert table_rows(surveyed.folder / "far.csv") == table_rows(surveyed.table)


@slow
def test_a_bad_file_is_named_and_the_rest_are_grouped(surveyed, run):
    (surveyed.folder / "card/bad.wav").write_text("no audio")
    done = run("survey", "card", "-o", "more.csv", cwd=surveyed.folder)
    assert done.returncode == 1
    assert "bad.wav" in done.stderr
    assert table_rows(surveyed.folder / "more.csv") == table_rows(surveyed.table)


@slow
def test_a_song_is_found_as_well_as_its_notes_and_across_stretches(rng):
    samples, starts = rng.normal(0, 0.002, 100 * 8000), np.arange(3, 95, 11)
    note = glide(1500, 2200, 0.1)[::6]
    for onset in (starts[:, None] + np.arange(0, 3, 0.15)).ravel():
        samples[round(onset * 8000) :][: len(note)] += note
    events = scenekit.survey(samples, sample_rate=8000)
    assert np.median([e.offset - e.onset for e in events if e.label == "group-1"]) < 0.12
    songs = [event for event in events if event.offset - event.onset > 2]
    assert len({song.label for song in songs}) == 1
    assert {round((song.onset - 3) / 11) for song in songs} >= {0, 1, 2, 3, 4, 6, 7, 8}


def test_calls_are_merged_and_expanded_time_is_as_it_plays(surveyed):
    samples, _ = soundfile.read(surveyed.folder / "card" / FILES[0])
    events = scenekit.survey(samples, sample_rate=RATE // 10, time_expansion=10, merge=1)
    [bats] = [event for event in events if event.label == "group-1"]
    assert (bats.onset, bats.offset) == pytest.approx(10 * BATS[[0, -1]], abs=0.2)
    assert bats.low_hz < 1850 < bats.high_hz
    assert onsets_of(events, "group-2") == pytest.approx(10 * OWLS, abs=1)


def test_noise_a_rumble_and_silence_have_no_groups(rng):
    rumble = 0.3 * np.sin(2 * np.pi * 47 * np.arange(48_000) / 16_000)
    for samples in (rumble + rng.normal(0, 0.003, 48_000), np.zeros(16_000)):
        assert scenekit.survey(samples, sample_rate=16_000) == []


@slow
@given(st.integers(1, 6000), st.sampled_from([200, 2500, 44_100, 500_000]), st.floats(-20, 9))
def test_any_clip_gives_findings_that_lie_within_it(length, rate, level):
    samples = np.random.default_rng(length).standard_cauchy(length).clip(-1e3, 1e3) * 2**level
    for event in scenekit.survey(samples, sample_rate=rate):
        assert 0 <= event.onset < event.offset <= length / rate + 0.01
        assert 0 < event.low_hz < event.high_hz <= 0.55 * rate
        assert 0 <= event.score <= 1


def test_a_sample_is_fair_and_does_not_depend_on_how_it_was_gathered(rng):
    findings = np.zeros(4000, FINDING)
    findings["onset"] = rng.random(4000)
    whole, parts = Reservoir(400), Reservoir(400)
    whole.add(findings)
    for owner, part in enumerate(np.split(findings, [1000])):
        parts.add(part, owner)
    kept, owners = parts.drawn()
    assert kept.tobytes() == whole.drawn()[0].tobytes()
    assert np.bincount(owners) == pytest.approx([100, 300], abs=25)


@slow
def test_a_named_group_is_taught_and_scanned_for(surveyed):
    review = scenekit.Review(surveyed.table, dictionary=surveyed.dictionary)
    with pytest.raises(scenekit.ScenekitError, match="Name a group"):
        review.scan(surveyed.folder / "found.csv")
    review.mark(review.select(sound="group-3")[0], "right")
    review.mark(wrong := review.select(sound="group-2", order="worst")[0], "unsure")
    review.teach()
    assert not surveyed.dictionary.exists()

    review.name_group("group-2", "=tawny")
    assert set(sounds_in(surveyed.dictionary)) == {"=tawny"}
    assert "'=tawny" in surveyed.table.read_text()
    review.name_group("=tawny", "owl")
    assert set(sounds_in(surveyed.dictionary)) == {"owl"}
    found = review.scan(surveyed.folder / "found.csv")
    assert found.counts(["sound", "site"]) == {("owl", "card/north"): 4, ("owl", "card/south"): 4}
    [kept] = map(found.detection, found.select(mark="unsure"))
    assert kept.onset == review.detection(wrong).onset
    assert not found.is_survey

    review.name_group("owl", None)
    assert sounds_in(surveyed.dictionary) == []
    assert review.sounds == ["dropped-4", "group-1", "group-3"]


def test_groups_are_merged_dropped_and_brought_back_with_their_marks(surveyed):
    review = scenekit.Review(surveyed.table, dictionary=surveyed.dictionary)
    review.mark(row := review.select(sound="group-3")[0], "wrong")
    review.name_group("group-3", "group-2")
    review.name_group("group-1", None)
    review = scenekit.Review(surveyed.table, dictionary=surveyed.dictionary)
    assert review.counts() == {("dropped-1",): 16, ("group-2",): 13}
    review.name_group("dropped-1", None)
    assert review.sounds == ["group-1", "group-2"]
    assert review.select(mark="wrong") == [row]
    for label, name in (("group-7", "owl"), ("group-1", "group-7"), ("group-1", "unknown")):
        with pytest.raises(scenekit.ScenekitError):
            review.name_group(label, name)
    assert not surveyed.dictionary.exists()


def test_a_day_shows_a_chorus_rain_and_a_dead_microphone(tmp_path, rng):
    quiet = rng.normal(0, 0.001, 16_000)
    chirps = np.tile(np.pad(glide(2000, 3000, 0.05)[::6], (0, 3600)), 4)
    hours = {"0500": quiet + chirps, "1200": 30 * quiet, "1600": quiet, "2000": 0 * quiet}
    for hour, samples in hours.items():
        soundfile.write(tmp_path / f"20260501_{hour}00.wav", samples, 8000)
    soundfile.write(tmp_path / "20260501_235959.wav", quiet, 8000)
    places = sorted(tmp_path.iterdir())
    day, after = days_of(opened(places, Reading()), tmp_path.joinpath, Reading())
    colours, (low, high) = day.picture()
    line = round(len(colours) * np.log(high / 2500) / np.log(high / low))
    chorus, rain, calm, dead, off = (colours[line, 60 * h].astype(int) for h in (5, 12, 16, 20, 9))
    assert chorus[0] > chorus[2] + 100
    assert rain[2] > calm[2] + 50
    assert calm[2] > 40
    assert (dead.tolist(), off.tolist()) == ([0] * 3, [128] * 3)
    assert day.moment(0.49) == (str(places[1]), 0)
    assert (after.day, after.moment(0)) == ("2026-05-02", (str(places[-1]), 1))


@slow
def test_plot_draws_days_with_no_dictionary(surveyed, run):
    done = run("plot", "--days", "card", "-o", "days.svg", cwd=surveyed.folder)
    assert done.returncode == 0
    assert "card/south  2026-05-01" in (surveyed.folder / "days.svg").read_text()


@pytest.mark.parametrize("shape", [(1000, 4000, 1.5), (7000, 2000, 1), (600, 2500, 2.5)])
def test_a_long_glide_is_one_row(shape, rng):
    samples, onsets = rng.normal(0, 0.002, 26 * RATE), range(2, 26, 4)
    for onset in onsets:
        samples[onset * RATE :][: round(shape[2] * RATE)] += glide(*shape)
    assert [round(event.onset) for event in scenekit.survey(samples, sample_rate=RATE)] == [*onsets]


def test_a_named_group_that_is_renamed_is_one_sound_with_all_that_was_marked_of_it(surveyed):
    review = scenekit.Review(surveyed.table, dictionary=surveyed.dictionary)
    review.name_group("group-2", "owl")
    review.mark(review.select(sound="group-3")[0], "wrong", name="owl")
    scan = review.scan(surveyed.folder / "scan.csv")
    scan.mark(0, "right")
    scan.teach()
    takes = len(sounds_in(surveyed.dictionary))
    review.name_group("owl", "tawny owl")
    assert sounds_in(surveyed.dictionary) == ["tawny owl"] * takes
    assert ("owl",) not in review.counts()


def test_a_merging_of_a_named_group_is_undone_with_its_takes(surveyed):
    review = scenekit.Review(surveyed.table, dictionary=surveyed.dictionary)
    review.name_group("group-2", "owl")
    before = review.counts(), surveyed.dictionary.read_bytes()
    review.name_group("owl", "group-3")
    assert sounds_in(surveyed.dictionary) == []
    review.undo_group()
    assert (review.counts(), surveyed.dictionary.read_bytes()) == before
    review.undo_group()
    assert (review.sounds, sounds_in(surveyed.dictionary)) == (
        ["group-1", "group-2", "group-3"],
        [],
    )
    with pytest.raises(scenekit.ScenekitError, match="No group has been changed"):
        review.undo_group()
