"""Marking a scan's table, learning from the marks, searching by example, and undoing it all."""

import io
import json
import os
import time

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from listeners import SoundServer
from pages import TOKEN, reviewing
from scenekit.review.precision import chances, curves
from seasons import FILES, RATE, glide
from support import DATA, is_private, only_error, rows, take, writable_copy


@pytest.fixture
def review(scanned_season):
    return scenekit.Review(scanned_season.table, dictionary=scanned_season.dictionary)


def at(review, seconds):
    return [n for n in range(len(review)) if abs(review.detection(n).onset - seconds) < 0.2]


def heard(season):
    events = scenekit.scan(season.folder / "may" / FILES[2], dictionary=season.dictionary)
    return [(round(event.onset), event.label) for event in events if event.onset < 8]


def test_a_mark_teaches_and_its_undoing_takes_that_back(review, scanned_season):
    before, owls = scanned_season.dictionary.read_bytes(), [(1, "owl"), (3, "owl"), (5, "owl")]
    assert heard(scanned_season) == [*owls, (7, "owl")]
    false, *others = at(review, 7)
    assert review.select(sound="owl")[0] in (false, *others)

    review.mark(false, "wrong")
    review.mark(right := at(review, 3)[1], "right")
    review.teach()
    assert review.rescore() == 0
    assert [review.detection(row).score for row in others] == [0, 0]
    assert min(review.detection(row).score for row in at(review, 5)) > 0.9
    assert heard(scanned_season) == owls

    review.mark(false, "wrong", name="dove")
    review.teach()
    assert heard(scanned_season) == [*owls, (7, "dove")]
    for row in (false, right):
        review.mark(row, None)
    review.teach()
    assert scanned_season.dictionary.read_bytes() == before


def test_one_slip_among_the_marks_does_not_silence_a_sound(review, scanned_season):
    for row in (*at(review, 1)[:2], *at(review, 5)[:2]):
        review.mark(row, "right")
    review.mark(at(review, 3)[0], "wrong")
    review.teach()
    assert {(1, "owl"), (5, "owl")} & set(heard(scanned_season))


def test_learning_from_the_table_teaches_what_the_page_does(review, scanned_season, tmp_path):
    other = writable_copy(scanned_season.dictionary, tmp_path)
    review.mark(at(review, 7)[0], "wrong")
    review.mark(at(review, 7)[1], "wrong", name="dove")
    review.mark(at(review, 3)[0], "right")
    review.mark(at(review, 5)[0], "unsure")
    review.teach()
    with pytest.warns(scenekit.ScenekitWarning, match="12 rows are unmarked or unsure"):
        scenekit.learn_table(scanned_season.table, dictionary=other)
    assert other.read_bytes() == scanned_season.dictionary.read_bytes()


def test_marks_on_the_models_events_leave_them_the_models(run, scene, dictionary, tmp_path):
    known = writable_copy(dictionary, tmp_path)
    run("scan", scene, "-d", known, "-o", tmp_path / "a.selections.txt")
    review = scenekit.Review(tmp_path / "a.selections.txt", dictionary=known)
    for row in review.select(sound="doorbell"):
        review.mark(row, "right")
    review.mark(review.select(sound="unknown")[0], "wrong", name="cat")
    assert review.teach() == []
    assert [take.surroundings for take in scenekit.takes(dictionary=known)] == [None] * 6
    labels = [event.label for event in scenekit.scan(scene, dictionary=known)]
    assert sorted(labels) == ["cat", "doorbell", "doorbell", "knock", "knock", "smoke-alarm"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            'Plot 4\r\nonset;offset;label;note\r\n1,5;2;Tür;"a\r\nb"\r\n\r\n3;4;x\r\n',
            "Plot 4\r\nonset;offset;label;note;correct\r\n"
            '1,5;2;Tür;"a\r\nb";no\r\n\r\n3;4;x;;is: a,b\r\n',
        ),
        (
            'start\tcorrect\tend\tlabel\n1\tyes\t2\t"a""b"\n3\t\t4\tx',
            'start\tcorrect\tend\tlabel\n1\tno\t2\t"a""b"\n3\tis: a,b\t4\tx',
        ),
    ],
)
def test_a_mark_changes_nothing_else_in_the_table(tmp_path, before, after):
    (path := tmp_path / "t").write_bytes(before.encode())
    review = scenekit.Review(path)
    review.mark(0, "wrong")
    review.mark(1, "wrong", name="a,b")
    assert path.read_bytes().decode("utf-8-sig") == after
    assert scenekit.Review(path).detection(1).true_label == "a,b"
    path.write_text(before)
    with pytest.raises(scenekit.ScenekitError, match="Another program has changed"):
        review.mark(0, "right")


def test_rows_are_filtered_and_counted(run, review, scanned_season):
    assert len(review.select(sound="owl", file="NORTH", days=("2026-05-02", ""))) == 4
    assert review.select(scores=(0, 0.1)) == review.select(mark="right") == []
    review.mark(at(review, 7)[0], "wrong")
    review.mark(at(review, 7)[1], "wrong", name="=dove")
    out = scanned_season.folder / "counts.csv"
    run("counts", scanned_season.table, "-o", out)
    lines = [list(row.values())[:5] for row in rows(out.read_text()) if row["sound"] != "bat"]
    assert lines == [
        ["'=dove", "may/north", "2026-05-02", "06", "1"],
        ["owl", "may/north", "2026-05-01", "05", "3"],
        ["owl", "may/north", "2026-05-02", "06", "3"],
        ["owl", "may/south", "2026-05-01", "05", "4"],
    ]


def test_a_new_scan_keeps_the_marks_of_the_last(run, review, scanned_season):
    review.mark(0, "right")
    done = run("scan", "may", "-d", "d", "-o", "found.csv", cwd=scanned_season.folder)
    assert "found (marked 1).csv" in done.stderr
    assert scenekit.Review(scanned_season.folder / "found (marked 1).csv").detection(0).mark


def test_precision_is_estimated_for_all_rows_though_the_doubtful_ones_were_marked(rng):
    scores = 1 - rng.uniform(0, 0.7, 5000) ** 2
    are_right = rng.random(5000) < 1 / (1 + np.exp(2) * ((1 - scores) / scores) ** 2)
    marked = rng.choice(np.flatnonzero(scores < 0.85), 200)
    likely = chances(scores, scores[marked], are_right[marked])
    levels, shares, missed = curves(scores, likely, np.ones(len(scores)))
    truth = [are_right[scores.round(2) >= level].mean() for level in levels]
    assert shares == pytest.approx(truth, abs=0.06)
    lost = [are_right[scores.round(2) < level].sum() for level in levels]
    assert missed == pytest.approx(lost, rel=0.2, abs=30)
    assert are_right[marked].mean() < truth[0] - 0.2


@given(st.lists(st.tuples(st.floats(0, 1), st.booleans()), min_size=1, max_size=30))
def test_any_marks_give_precisions(marks):
    scores, are_right = map(np.array, zip(*marks, strict=True))
    _, shares, missed = curves(scores, chances(scores, scores, are_right), np.ones(len(scores)))
    assert all(0 <= share <= 1 for share in shares)
    assert all(-1e-9 <= calls < len(scores) for calls in missed)


def test_the_sensitivity_of_a_point_on_the_curve_keeps_just_its_rows(review, scanned_season):
    for row in review.select(sound="owl"):
        review.mark(row, "wrong" if row in at(review, 7) else "right")
    least = min(review.detection(row).score for row in review.select(sound="owl", mark="right"))
    [sensitivity] = [needed for score, _, needed in review.precision("owl") if score == least]
    scenekit.set_sensitivity("owl", sensitivity, dictionary=scanned_season.dictionary)
    assert heard(scanned_season) == [(1, "owl"), (3, "owl"), (5, "owl")]


class TestFind:
    def test_a_clip_finds_its_likes_with_scans_columns_and_no_dictionary(
        self, run, scene, tmp_path
    ):
        done = run("find", take("knock"), DATA / "scene.flac", "-o", tmp_path / "found.csv")
        found = rows((tmp_path / "found.csv").read_text())
        assert [row["label"] for row in found] == ["knock", "knock"], done.stderr
        assert list(found[0])[:6] == ["file", "onset", "offset", "kind", "label", "score"]
        assert sorted(os.listdir(tmp_path)) == ["found.csv", "found.csv.effort"]  # noqa: PTH208

    def test_it_has_every_option_of_scan(self, run):
        scans, finds = (
            {w for w in run(c, "--help").stdout.split() if w[:2] == "--"} for c in ("scan", "find")
        )
        assert scans - finds == {"--dictionary", "--trend"}

    def test_a_box_in_a_recording_finds_its_likes(self, scanned_season):
        may = scanned_season.folder / "may"
        box = {"start": 8.5, "end": 8.512, "band": (15_000, 22_000)}
        events = scenekit.find(may / FILES[0], may, name="bat", **box)
        assert [event.onset for event in events] == pytest.approx([8.5] * 3, abs=0.002)


class TestNothingIsFinal:
    def test_a_take_is_listed_saved_removed_and_restored(self, run, dictionary, scene, tmp_path):
        known = writable_copy(dictionary, tmp_path)
        run("learn", "knock", scene, "--start", 5.5, "--end", 7.5, "-d", known)
        before = known.read_bytes()
        [line] = [x for x in run("takes", "knock", "-d", known).stdout.splitlines() if "scene" in x]
        id = line.split()[0]
        run("takes", "--save", id, tmp_path / "a.flac", "--remove", id, "-d", known)
        assert soundfile.info(tmp_path / "a.flac").duration == 2
        assert scenekit.takes(dictionary=known) == scenekit.takes(dictionary=dictionary)
        assert "no take" in only_error(run("takes", "--remove", id, "-d", known))
        run("restore", "-d", known)
        assert known.read_bytes() == before

    def test_a_take_is_played(self, run, dictionary, tmp_path_factory):
        (server := SoundServer(str(tmp_path_factory.mktemp("p")))).start()
        try:
            id = scenekit.takes(dictionary=dictionary)[1].id
            done = run("takes", "--play", id, "-d", dictionary, env=server.env)
        finally:
            server.kill()
        assert (done.returncode, done.stdout) == (0, "")

    def test_forgetting_is_undone_by_name_for_thirty_days(self, dictionary, tmp_path):
        known = writable_copy(dictionary, tmp_path)
        scenekit.set_sensitivity("knock", 0.7, dictionary=known)
        scenekit.forget("smoke-alarm", dictionary=known)
        [old] = tmp_path.glob("*.forgotten/*.scenekit")
        assert is_private(old)
        os.utime(old, (time.time() - 31 * 86_400,) * 2)
        scenekit.forget("knock", dictionary=known)
        scenekit.forget("doorbell", permanently=True, dictionary=known)
        assert [(s.name, s.sensitivity) for s in scenekit.restore("knock", dictionary=known)] == [
            ("knock", 0.7)
        ]
        with pytest.raises(scenekit.ScenekitError, match="Nothing was forgotten"):
            scenekit.restore(dictionary=known)


@pytest.mark.parametrize(("hertz", "rate"), [(50_000, 250_000), (20, 500), (1000, 16_000)])
def test_any_sound_is_played_where_ears_hear_it(hertz, rate):
    tone = 0.01 * np.sin(2 * np.pi * hertz * np.arange(rate) / rate) * np.hanning(rate)
    samples, played = scenekit.audible(tone.astype("f4"), rate)
    assert 200 < abs(np.fft.rfft(samples)).argmax() * played / len(samples) < 5000
    assert (abs(samples).max(), 8000 <= played <= 48_000) == (pytest.approx(0.9), True)


class TestServer:
    def test_a_mark_survives_a_kill(self, scanned_season):
        with reviewing(scanned_season.table) as server:
            assert server.ask("POST", "/tables/0/rows/2/mark", mark="right").status == 200
            assert json.loads(server.ask("GET", "/tables/0").body)["dictionary"] is None
            server.process.kill()
        marks = [row["correct"] for row in rows(scanned_season.table.read_text())]
        assert marks[:3] == ["", "", "yes"]

    def test_marks_that_are_only_saved_leave_the_users_own_dictionary_alone(
        self, scanned_season, dictionary, tmp_path
    ):
        own = writable_copy(dictionary, tmp_path)
        with reviewing(scanned_season.table, env={"SCENEKIT_DICTIONARY": str(own)}) as server:
            assert server.ask("POST", "/tables/0/rows/2/mark", mark="right").status == 200
            assert json.loads(server.ask("GET", "/tables/0").body)["dictionary"] is None
        assert own.read_bytes() == dictionary.read_bytes()

    def test_it_serves_only_what_the_table_names_and_only_to_its_own_page(self, scanned_season):
        soundfile.write(secret := scanned_season.folder / "secret.wav", glide(500, 600, 3), RATE)
        with reviewing(scanned_season.table) as server:
            own = server.ask("GET", "/tables/0/rows/0/audio").body
            assert soundfile.info(io.BytesIO(own)).duration == pytest.approx(1.2, abs=0.1)
            assert server.ask("GET", "/tables/0/rows/0/audio", file=secret).body == own
            for path in (
                "/tables/0/rows/99/audio",
                "/tables/1/rows/0/audio",
                "/secret.wav",
                "/static/..%2Fguard.py",
            ):
                assert server.ask("GET", path).status in (404, 409)
            for view in ("nan 1 0 1", "0 1e9 0 1", "0 1 5 5", "2 1 0 1"):
                fields = dict(zip(("start", "end", "low", "high"), view.split(), strict=True))
                assert server.ask("GET", "/tables/0/rows/0/picture", **fields).status == 400
            for headers in ({"Host": "other.example"}, {"Origin": "http://other.example"}):
                assert (
                    server.ask("POST", "/tables/0/rows/0/mark", None, headers, mark="right").status
                    == 403
                )
        with reviewing(scanned_season.table, env={"SCENEKIT_WEB_TOKEN": TOKEN}) as server:
            assert server.ask("GET", "/tables/0/rows/0/audio").status == 401

    def test_it_needs_a_token_for_others_and_a_table(self, run, scanned_season):
        assert "needs a token" in only_error(
            run("review", scanned_season.table, "--host", "0.0.0.0"), 2
        )
        assert "cannot be read" in only_error(run("review", "nothing.csv", "--port", 0), 2)
