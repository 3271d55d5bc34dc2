"""Every count is true, or comes with the reason why it cannot be."""

import shutil
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.tables.effort import Effort, Recorded, write_effort
from scenekit.tables.sites import sites_of
from scenekit.tables.timestamps import Calendar
from support import ROOT, rows

OWN = "file,onset,offset,kind,label,score,correct\n"
RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tSpecies\n"
NORTH, SOUTH = "north/20260501_053000.wav", "south/20260503_050000.wav"


@pytest.fixture
def opened(tmp_path):
    def opened(text, *recordings, encoding="utf-8", **options):
        (path := tmp_path / "t.csv").write_bytes(text.encode(encoding))
        if recordings:
            write_effort(path, Effort(sounds=["frog", "owl"], recordings=list(recordings)))
        return scenekit.Review(path, **options)

    return opened


def hour(file, **facts):
    start = datetime.strptime(file.rpartition("/")[2][:15], "%Y%m%d_%H%M%S")
    return Recorded(**{"file": file, "start": start, "seconds": 3600} | facts)


@pytest.fixture
def survey(opened):
    lines = (
        f"{NORTH},1,2,known,owl,0.9,yes",
        f"{NORTH},3,4,known,owl,0.6,",
        f"{NORTH},5,6,known,owl,0.9,no",
        f"{NORTH},7,8,novel,unknown,0.9,",
        f"{NORTH},1900,1901,novel,unknown,0.9,is: owl",
    )
    return opened(OWN + "\n".join(lines), hour(NORTH), hour(SOUTH))


def test_what_heard_nothing_is_a_zero_and_what_was_not_recorded_has_no_row(survey):
    assert survey.tally(["site", "day", "hour"]).rows == [
        ["north", "2026-05-01", "05", 2, 0.5, 4],
        ["north", "2026-05-01", "06", 1, 0.5, 2],
        ["south", "2026-05-03", "05", 0, 1, 0],
    ]
    assert survey.counts(["sound", "site"]) == {
        ("frog", "north"): 0, ("frog", "south"): 0, ("owl", "north"): 3, ("owl", "south"): 0,
    }  # fmt: skip
    assert "No call of frog counts." in survey.tally().notes


@pytest.mark.parametrize(
    ("choice", "counted"),
    [
        ({"unknown": True}, [["north", 4, 1, 4], ["south", 0, 1, 0]]),
        ({"mark": "confirmed"}, [["north", 2, 1, 2], ["south", 0, 1, 0]]),
        ({"mark": "none"}, [["north", 1, 1, 1], ["south", 0, 1, 0]]),
        ({"scores": (0.8, 1), "sound": "OWL"}, [["north", 2, 1, 2], ["south", 0, 1, 0]]),
        ({"file": "North"}, [["north", 3, 1, 3]]),
        ({"days": ("2026-05-02", "")}, [["south", 0, 1, 0]]),
    ],
)
def test_a_filter_on_places_and_days_also_filters_the_hours(survey, choice, counted):
    assert survey.tally(["site"], **choice).rows == counted


def test_a_detection_history_is_in_unmarkeds_wide_form(run, survey, tmp_path):
    run("counts", tmp_path / "t.csv", "--history", "owl", "-o", tmp_path / "h.csv")
    assert (tmp_path / "h.csv").read_text("utf-8").splitlines() == [
        "site,y.1,y.2,y.3,hours.1,hours.2,hours.3,date.1,date.2,date.3",
        "north,1,NA,NA,1.0,NA,NA,2026-05-01,2026-05-02,2026-05-03",
        "south,NA,NA,0,NA,NA,1.0,2026-05-01,2026-05-02,2026-05-03",
    ]
    with pytest.raises(scenekit.ScenekitError, match="no sound named 'owk'"):
        survey.detection_history("owk")
    (tmp_path / "t.csv.effort").unlink()
    with pytest.raises(scenekit.ScenekitError, match="silent day cannot be told"):
        scenekit.Review(tmp_path / "t.csv").detection_history("owl")


@given(st.lists(st.tuples(st.integers(0, 10**6), st.integers(1, 10**5)), min_size=1, max_size=4))
def test_the_hours_add_up_however_they_are_grouped(tmp_path_factory, spans):
    (path := tmp_path_factory.getbasetemp() / "hours.csv").write_text(OWN)
    recordings = [
        Recorded(file=f"{n % 2}/{n}.wav", start=datetime(2026, 5, 1) + timedelta(0, at), seconds=s)
        for n, (at, s) in enumerate(spans)
    ]
    write_effort(path, Effort(recordings=recordings))
    for by in (["site"], ["hour"], ["day", "hour", "site"]):
        hours = sum(row[-2] for row in scenekit.Review(path).tally(by).rows)
        assert hours == pytest.approx(sum(seconds for _, seconds in spans) / 3600, abs=1e-3)


def test_a_copy_counts_once_and_its_marks_hold(opened):
    copy = NORTH.replace(".wav", ".flac")
    lines = (f"{file},{at},9,known,owl,1,\n" for file in (NORTH, copy) for at in (1, 2))
    review = opened(OWN + "".join(lines), hour(NORTH), hour(copy, copy_of=NORTH))
    assert review.tally().rows == [["owl", 2, 1, 2]]
    review.mark(3, "wrong")
    assert review.tally().rows == [["owl", 1, 1, 1]]


def test_rows_that_the_effort_lacks_get_no_rate(opened, tmp_path):
    review = opened(f"{OWN}{SOUTH},1,2,known,owl,1,", hour(NORTH))
    assert review.tally(["site"]).rows == [["north", 0, 1, 0], ["south", 1, None, None]]
    assert any("lacks 1 of" in note for note in review.tally().notes)
    (tmp_path / "t.csv.effort").write_text("{")
    with pytest.warns(scenekit.ScenekitWarning, match="effort cannot be used"):
        assert scenekit.Review(tmp_path / "t.csv").tally(["site"]).rows == [["south", 1]]


def test_rows_that_were_deleted_are_mentioned(scanned_season):
    lines = scanned_season.table.read_text("utf-8").splitlines()
    scanned_season.table.write_text(
        "\n".join(line for line in lines if "south" not in line), "utf-8"
    )
    tally = scenekit.Review(scanned_season.table).tally(["site"])
    assert tally.rows[-1][:2] == ["may/south", 0]
    assert "5 rows fewer" in tally.notes[-1]


def test_an_effort_in_format_1_opens(tmp_path):
    for name in ("1.csv", "1.csv.effort"):
        shutil.copy(ROOT / "tests/formats" / name, tmp_path)
    assert scenekit.Review(tmp_path / "1.csv").tally(["site"]).rows == [
        ["north", 1, 0.5, 2],
        ["south", 0, 0.25, 0],
    ]


@pytest.mark.slow
def test_ravens_whole_paths_meet_their_effort(run, scanned_season):
    words = "scan", "may", "-d", "d", "-o", "a.selections.txt", "--jobs", 1
    shutil.copy(scanned_season.folder / "may" / NORTH, scanned_season.folder / "may/x (1).wav")
    shutil.copy(scanned_season.folder / "may" / NORTH, scanned_season.folder / "may/x.wav")
    assert "taken for a copy" in run(*words, cwd=scanned_season.folder).stderr
    done = run(
        "counts", "a.selections.txt", "--by", "site", "-o", "c.csv", cwd=scanned_season.folder
    )
    assert "Left out: the copies" in done.stderr
    counted = rows((scanned_season.folder / "c.csv").read_text())
    assert [(row["calls"], row["calls_per_hour"]) for row in counted] == [
        ("5", "1800.0"), ("10", "1800.0"), ("5", "1800.0"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        f"{RAVEN}1\tWaveform 1\t1\t1\t2\towl\n1\tSpectrogram 1\t1\t1\t2\towl\n",
        "Start (s),End (s),Common name\n0,3,owl\n3,6,nocall\n",
        "IN FILE,CHANNEL,OFFSET,DURATION,AUTO ID*\na.wav,0,1,1,owl\na.wav,0,3,1,NoID\n",
        "onset,offset,label,verified\n1,2,owl,true\n3,4,owl,false\n",
        "onset,offset,label,verified,correct\n1,2,owl,true,\n3,4,owl,false,\n5,6,owl,true,no\n",
        "onset,offset,label,false positive\n1,2,owl,\n3,4,owl,x\n",
        '"1.000000"\t"2.000000"\t"owl"\n"\\"\t"100"\t"200"\n',
        "onset,offset,label\n1,2,owl\n1,2,owl\n3,4,unknown\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*more than once")
def test_counts_read_a_table_as_learn_does(opened, text):
    assert opened(text).counts() == {("owl",): 1}


@pytest.mark.parametrize(
    "scores",
    [
        "det_prob 0.9 0.3",
        "Confidence 90% 30%",
        "score_% 90 30",
        "TOP1DIST 0.2 0.7",
        "score 0,9 0,3",
    ],
)
def test_scores_are_read_as_other_programs_write_them(opened, scores):
    heading, high, low = scores.split()
    review = opened(f"start;end;label;{heading}\n1;2;sure;{high}\n3;4;faint;{low}\n")
    assert review.tally(scores=(0.5, 1)).rows == [["sure", 1]]


def test_a_column_that_cannot_be_read_is_named_when_it_is_asked_for(opened):
    review = opened("start,end,label,time\n1,2,owl,5/6/2026 5:30\n")
    with pytest.raises(scenekit.ScenekitError, match="no column of scores"):
        review.tally(scores=(0.5, 1))
    with pytest.warns(scenekit.ScenekitWarning, match="No day can be read for 1 row"):
        assert review.counts(["day"]) == {("",): 1}
    notes = opened("start,end,label,score\n1,2,owl,high\n3,4,owl,1\n").tally(scores=(0.5, 1)).notes
    assert "No score can be read in 1 row, such as line 2." in notes


@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(
        [
            "%m/%d/%Y %H:%M",
            "%d/%m/%y %H:%M:%S",
            "%d.%m.%Y %H:%M",
            "%Y/%m/%d %I:%M %p",
            "%d-%b-%y %H:%M",
        ]
    ),
)
def test_a_spreadsheets_date_is_read_rightly_or_not_at_all(moment, form):
    text, telling = moment.strftime(form), datetime(2026, 5, 13).strftime(form)
    read = Calendar([text, telling]).moment(text)
    assert read.replace(second=0) == moment.replace(second=0, microsecond=0)
    assert Calendar([text]).moment(text) in (None, read)


def test_a_date_that_lost_its_format_is_read():
    assert Calendar([]).moment("46143") == date(2026, 5, 1)
    assert Calendar([]).moment("46143,25") == datetime(2026, 5, 1, 6)


@pytest.mark.parametrize(
    ("folder", "site"),
    [
        ("north/20260501", "north"),
        ("north/2026/05/01", "north"),
        ("north_2026-05-01", "north"),
        ("01.05.2026/north", "north"),
        ("north/260501", "north"),
        ("north/2026-05/day 1", "north"),
        ("2026-05-01/05/porch", "porch"),
        ("2026-05-01/17", "17"),
        ("plots/1042", "plots/1042"),
    ],
)
def test_a_site_is_a_folder_less_its_dates(folder, site):
    assert list(sites_of([f"{folder}/20260501_053000.wav"]).values()) == [site]
