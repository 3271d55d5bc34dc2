"""Counts of a real season's cards, and of other programs' tables."""

import shutil

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.review.precision import chances
from scenekit.tables.sites import sites_of
from seasons import FILES, RATE, night
from support import rows

RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tSpecies\n"


def by_site(review, sound="owl"):
    return {row[0]: row[1:3] for row in review.tally(["site"], sound=sound).rows}


def scanned(run, season, *paths):
    done = run("scan", *paths or ["may"], "-d", "d", "-o", "found.csv", cwd=season.folder)
    return done.stderr, scenekit.Review(season.table)


def test_a_listeners_echo_counts_once_and_its_sources_are_sites(tmp_path):
    lines = ["hall,1,", "porch,2,1", "porch,3,"]
    table = "".join(f"{n},{n + 1},known,bell,0.9,{line}\n" for n, line in enumerate(lines))
    (tmp_path / "t.csv").write_text(f"onset,offset,kind,label,score,source,id,echo_of\n{table}")
    assert scenekit.Review(tmp_path / "t.csv").counts(["site"]) == {("hall",): 1, ("porch",): 1}


def test_a_dead_microphone_gives_no_zero(run, scanned_season):
    soundfile.write(scanned_season.folder / "may" / FILES[2], np.full(10 * RATE, 0.01), RATE)
    said, review = scanned(run, scanned_season)
    assert "holds only silence" in said
    assert list(by_site(review)) == ["may/north"]


@pytest.mark.parametrize(
    ("folder", "said"), [("north/2026-06-01", "a copy"), ("east", "identical")]
)
def test_a_card_that_was_copied_again_is_told_of(run, scanned_season, folder, said):
    before, may = by_site(scenekit.Review(scanned_season.table)), scanned_season.folder / "may"
    (may / folder).mkdir()
    shutil.copy(may / FILES[0], may / folder)
    messages, review = scanned(run, scanned_season)
    assert said in messages
    assert by_site(review)["may/north"] == before["may/north"]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("20260501T033000Z", "time zones"),
        ("19700101_000012", "never set"),
        ("20000101_010000", "never set"),
    ],
)
def test_a_doubtful_clock_is_told_of(run, scanned_season, rng, name, said):
    soundfile.write(scanned_season.folder / f"may/south/{name}.wav", night(rng), RATE)
    assert said in " ".join(scanned(run, scanned_season)[1].tally(["hour"]).notes)


@pytest.mark.parametrize(
    "day", ["2026/May/01-Friday", "Fri 1 May 2026", "2026-05-01 (Fri)", "Friday"]
)
def test_a_weekday_is_no_site(day):
    assert set(sites_of([f"Sun hill/{day}/a.wav"]).values()) == {"Sun hill"}


def test_a_total_and_a_leading_space_make_no_site(run, scanned_season, rng):
    site = (scanned_season.folder / "may/north").rename(scanned_season.folder / " north")
    soundfile.write(site / "20260503_053000.wav", rng.normal(0, 0.002, RATE), RATE)
    scanned(run, scanned_season, " north")
    with scanned_season.table.open("a") as table:
        table.write("Total,,,,,,,,\n")
    review = scenekit.Review(scanned_season.table)
    assert list(by_site(review)) == ["north"]
    assert review.recording(review.detection(0).file).exists()


def test_another_programs_table_gets_its_hours_from_the_recordings(scanned_season):
    table = scanned_season.folder / "birdnet.csv"
    row = "D:\\north\\20260502_063000.wav,00:00:03.00,00:00:06.00,Strix aluco_Tawny Owl,0.9"
    table.write_text(f"input,start_time,end_time,species_name,confidence\n{row}\n")
    review = scenekit.Review(table, recordings=scanned_season.folder / "may")
    counts = [
        (site[-5:], calls, round(3600 * hours))
        for site, calls, hours, _ in review.tally(["site"]).rows
    ]
    assert counts == [("north", 1, 20), ("south", 0, 10)]
    assert review.recording(review.detection(0).file).name == "20260502_063000.wav"


def test_a_folder_of_tables_is_counted_and_each_mark_goes_to_its_own(scanned_season, monkeypatch):
    monkeypatch.chdir(scanned_season.folder)
    tables = [
        scanned_season.folder / f"may/{file[:-4]}.Table.1.selections.txt" for file in FILES[:2]
    ]
    for table in tables:
        table.write_text(f"{RAVEN}1\tSpectrogram 1\t1\t1\t1.4\towl\n")
    scenekit.Review("may").mark(1, "wrong")
    assert ["correct" in table.read_text() for table in tables] == [False, True]
    assert scenekit.Review("may").counts(["site"]) == {("may/north",): 1, ("may/south",): 0}


def test_birdnets_table_in_kaleidoscopes_style_has_confidences(tmp_path):
    lines = "/d,n,a.wav,0,3,owl,0.93\n/d,n,a.wav,6,3,frog,0.12\n"
    (tmp_path / "t.csv").write_text(
        f"INDIR,FOLDER,IN FILE,OFFSET,DURATION,TOP1MATCH,TOP1DIST\n{lines}"
    )
    assert scenekit.Review(tmp_path / "t.csv").tally(scores=(0.5, 1)).rows == [["owl", 1]]


def test_doubtful_rows_teach_only_with_a_warning(scanned_season, tmp_path):
    (table := tmp_path / "t.csv").write_text(
        "start,end,label,confidence\n1,1.4,owl,0.9\n7,7.4,owl,0.1\n"
    )
    audio = scanned_season.folder / "may" / FILES[0]
    assert (
        scenekit.learn_table(table, audio, min_score=0.5, dictionary=tmp_path / "a")[0].takes == 1
    )
    with pytest.warns(scenekit.ScenekitWarning, match="--min-score"):
        scenekit.learn_table(table, audio, dictionary=tmp_path / "b")


def test_a_sound_has_no_zero_where_it_was_not_sought_and_the_site_comes_back(
    scanned_season, tmp_path
):
    south, known = scanned_season.folder / "may/south", scanned_season.dictionary
    (table := tmp_path / "t.csv").write_text("start,end,label\n7,7.4,dove\n")
    scenekit.learn_table(table, scanned_season.folder / "may" / FILES[0], dictionary=known)
    south.rename(tmp_path / "unplugged")
    with pytest.warns(scenekit.ScenekitWarning, match="not found"):
        review = scenekit.Review(scanned_season.table, dictionary=known).scan()
    assert review.unheard == [f"may/{FILES[2]}"]
    assert (list(by_site(review, "dove")), len(by_site(review))) == (["may/north"], 2)
    assert ["dove", "may/south"] not in [row[:2] for row in review.tally(["sound", "site"]).rows]
    (tmp_path / "unplugged").rename(south)
    review = review.scan()
    assert (review.unheard, by_site(review, "dove")["may/south"][0]) == ([], 1)


def test_a_scan_after_a_search_goes_through_all_the_recordings(scanned_season, monkeypatch):
    monkeypatch.setattr("scenekit.review.rescanning.SHARED_SECONDS", 0)
    review, table = scenekit.Review(scanned_season.table), scanned_season.folder / "search.csv"
    one = review.recording(f"may/{FILES[0]}")
    review.save_events(scenekit.find(one, one, name="owl", start=1, end=1.4), table)
    scenekit.Review(table, dictionary=scanned_season.dictionary).scan(jobs=2)
    assert {row["file"] for row in rows(table.read_text())} == {f"may/{file}" for file in FILES}


def test_a_filter_on_a_name_ignores_case(scanned_season):
    review = scenekit.Review(scanned_season.table)
    assert review.select(sound="OWL") == review.select(sound="owl") != []


@given(
    st.lists(
        st.tuples(st.sampled_from([0.1, 0.5, 0.7, 0.99, 1]), st.booleans()), min_size=1, max_size=4
    ),
    st.integers(8, 30),
)
def test_the_curve_of_precision_is_one_that_the_marks_bear_out(marks, times):
    scores, are_right = map(np.array, zip(*[(1, False), *marks * times], strict=True))
    assert chances(scores, scores, are_right).mean() == pytest.approx(are_right.mean(), abs=0.15)
