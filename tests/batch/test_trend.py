"""`scan --trend`, and its picture."""

from datetime import datetime

import numpy as np
import pytest
import soundfile

from machinery import running, whine
from scenekit.errors import ScenekitError
from scenekit.reports import plotting
from scenekit.tables.trend import Trend, read_trends
from support import RATE, only_error, rows

HEADER = "file,onset,time,departure\n"


@pytest.fixture
def days(tmp_path):
    (folder := tmp_path / "days").mkdir()
    for day, share in ((1, 0), (2, 1)):
        samples = running(6, day + 1) + share * whine(6)
        soundfile.write(folder / f"2026050{day}_120000.wav", samples, RATE)
    return folder


def test_a_trend_has_each_second_by_the_clock_also_after_a_resume(run, pump, days, tmp_path):
    found, trend = tmp_path / "found.csv", tmp_path / "trend.csv"
    words = "scan", days, "-d", pump, "-o", found, "--resume", "--jobs", 2
    assert run(*words).returncode == 0
    assert "2 of 2 files are done" in run(*words, "--trend", trend).stderr
    seconds = rows(trend.read_text())
    assert list(seconds[0]) == ["file", "onset", "time", "departure"]
    assert [row["time"] for row in seconds] == [
        f"2026-05-0{day} 12:00:0{second}" for day in (1, 2) for second in range(1, 6)
    ]
    assert [float(row["departure"]) > 1 for row in seconds] == [False] * 5 + [True] * 5
    [event] = rows(found.read_text())
    assert (event["kind"], "dB louder at 2." in event["message"]) == ("abnormal", True)
    starts = [each.start for each in read_trends(trend)]
    assert starts == [datetime(2026, 5, day, 12) for day in (1, 2)]


@pytest.mark.slow
def test_a_trend_is_drawn_and_replaces_no_other_table(run, pump, dictionary, days, tmp_path):
    trend, notes, picture = (tmp_path / name for name in ("trend.csv", "notes.csv", "a.svg"))
    notes.write_text("mine")
    assert "no trend" in only_error(run("scan", days, "-d", pump, "--trend", notes), 2)
    assert "has none" in only_error(run("scan", days, "-d", dictionary, "--trend", trend), 2)
    assert "both" in only_error(run("scan", days, "-d", pump, "--trend", trend, "-o", trend), 2)
    assert (notes.read_text(), trend.exists()) == ("mine", False)
    run("scan", days, "-d", pump, "--trend", trend)
    for words in (
        ("--trend", trend),
        (trend,),
        (days, "-d", pump),
        (max(days.iterdir()), "-d", pump),
    ):
        assert run("plot", *words, "-o", picture).returncode == 0
        assert "<!-- limit -->" in picture.read_text()
        picture.unlink()


def test_weeks_are_drawn_as_few_points_that_keep_a_short_peak_and_a_gap():
    onsets, departures = np.arange(7 * 86_400.0), np.full(7 * 86_400, 0.5)
    departures[12_345] = 8
    weeks = [Trend("a", datetime(2026, 5, day), onsets, departures) for day in (1, 15)]
    [axes] = plotting.departures(weeks).axes
    means = axes.lines[0].get_ydata()
    assert (len(means) < 1000, np.isnan(means).sum()) == (True, 1)
    assert max(path.vertices[:, 1].max() for path in axes.collections[0].get_paths()) == 8


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("file,onset,offset\n", "is no trend"),
        (f"{HEADER}a,1,,0.5\na,2,,high\n", "line 3"),
        (f"{HEADER}a,1,,nan\n", "line 2"),
        (f"{HEADER}a,1,noon,1\n", "line 2"),
        (f"{HEADER}a,1\n", "line 2"),
    ],
)
def test_a_damaged_trend_is_refused_by_its_line(tmp_path, text, complaint):
    (path := tmp_path / "trend.csv").write_text(text)
    with pytest.raises(ScenekitError, match=complaint):
        read_trends(path)
