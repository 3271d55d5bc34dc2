"""No mark is lost, and each teaches only what it now says."""

import csv
import io
import os
import random
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.batch.output import output_file
from scenekit.cli.root import scenekit as commands
from scenekit.dictionary.ledger import Ledger
from scenekit.tables.effort import Effort
from seasons import FILES
from support import ROOT, posix_only, rows

SCANNED = "file,onset,offset,kind,label,score\na.wav,1,2,known,owl,0.9\na.wav,3,4,known,owl,0.8\n"
NIGHT = f"may/{FILES[1]}"


def rescan(path, meanwhile=lambda: None):
    with output_file(path, Effort(scanned=1)) as file:
        file.write(SCANNED)
        meanwhile()


def lessons(season):
    """Beyond the two takes that the season begins with."""
    takes = scenekit.takes(dictionary=season.dictionary)
    own = (take for take in takes if take.source.startswith("20260502"))
    return sorted((take.sound, take.role, round(float(take.source.split()[2]))) for take in own)


class TestANewScan:
    @pytest.mark.parametrize("has_effort", [False, True])
    @pytest.mark.parametrize(
        ("headings", "cells", "encoding"),
        [
            ("correct,notes", "no,far off", "utf-8"),
            ("Correct", "no", "utf-16"),
            ("valid", "FALSE", "utf-8-sig"),
            ("correct", "jein", "utf-8"),
            ("Anna", "za blisko drogi, słabe", "cp1250"),
        ],
    )
    def test_keeps_a_table_that_was_worked_on(
        self, tmp_path, has_effort, headings, cells, encoding
    ):
        if has_effort:
            rescan(tmp_path / "found.csv")
        header, first, _ = SCANNED.splitlines()
        edited = f"{header},{headings}\n{first},{cells}\n".encode(encoding)
        for _ in range(2):
            (tmp_path / "found.csv").write_bytes(edited)
            with pytest.warns(scenekit.ScenekitWarning, match=r"found \(marked 1\).csv"):
                rescan(tmp_path / "found.csv")
        assert [path.read_bytes() for path in tmp_path.glob("*marked*.csv")] == [edited]
        assert (tmp_path / "found (marked 1).csv.effort").exists() == has_effort

    def test_replaces_an_untouched_table_without_a_word(self, tmp_path):
        (path := tmp_path / "found.csv").write_text(SCANNED.replace("owl", "bat"))
        rescan(path)
        rescan(path)
        assert [path.name for path in tmp_path.glob("*.csv")] == ["found.csv"]

    def test_keeps_a_mark_that_was_made_while_it_ran(self, tmp_path):
        rescan(path := tmp_path / "found.csv")
        review = scenekit.Review(path)
        with pytest.warns(scenekit.ScenekitWarning, match="marked 1"):
            rescan(path, lambda: review.mark(1, "right"))
        assert scenekit.Review(tmp_path / "found (marked 1).csv").select(mark="right") == [1]
        with pytest.raises(scenekit.ScenekitError, match=r"marks so far are in .*marked 1"):
            review.mark(0, "right")


class TestMarking:
    def test_two_reviews_lose_no_mark(self, tmp_path):
        lines = (f"{n},{n + 1},owl\n" for n in range(20))
        (path := tmp_path / "t.csv").write_text("onset,offset,label\n" + "".join(lines))
        reviews = [scenekit.Review(path) for _ in range(2)]
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda row: reviews[row % 2].mark(row, "right"), range(20)))
        assert [row["correct"] for row in rows(path.read_text())] == ["yes"] * 20
        assert len(reviews[0].select(mark="right")) == 20

    def test_it_follows_its_row_after_a_spreadsheet_has_sorted_the_table(self, tmp_path):
        (path := tmp_path / "t.csv").write_text("onset,offset,label\n1,2,a\n3,4,b\n")
        review = scenekit.Review(path)
        path.write_text("onset;offset;label;Valid;note\n3;4;b;no;hum\n1;2;a;;\n")
        review.mark(0, "right")
        assert path.read_text() == "onset;offset;label;Valid;note\n3;4;b;no;hum\n1;2;a;yes;\n"
        assert review.detection(1).mark == "wrong"

    def test_a_code_page_and_both_of_ravens_views_are_kept(self, tmp_path):
        text = "Selection\tView\tBegin Time (s)\tEnd Time (s)\tSpecies{}\r\n" + "".join(
            f"1\t{view} 1\t1\t2\tżołna{{}}\r\n" for view in ("Waveform", "Spectrogram")
        )
        (path := tmp_path / "t.txt").write_bytes(text.format("", "", "").encode("cp1250"))
        with pytest.warns(scenekit.ScenekitWarning, match="--encoding"):
            scenekit.Review(path).mark(0, "wrong")
        assert path.read_bytes().decode("cp1250") == text.format("\tcorrect", "\tno", "\tno")
        review = scenekit.Review(path, encoding="cp1250")
        with pytest.raises(scenekit.ScenekitError, match="cannot hold"):
            review.mark(0, "wrong", name="сова")
        assert (review.sounds, review.detection(0).true_label) == (["żołna"], None)

    @given(
        st.lists(st.text('a ,;"\n', max_size=4), min_size=2, max_size=2),
        st.sampled_from(",;|"),
        st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    def test_no_other_cell_changes(self, tmp_path_factory, notes, delimiter, quoting):
        table = [
            ["onset", "offset", "note", "label"],
            *([n, "9", t, "owl"] for n, t in zip("12", notes, strict=True)),
        ]
        csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(table)
        (path := tmp_path_factory.getbasetemp() / "cells.csv").write_text(
            text.getvalue(), newline=""
        )
        review = scenekit.Review(path)
        review.mark(1, "wrong", name='a,;|"b')
        review.mark(0, "unsure")
        marks = "correct", "unsure", 'is: a,;|"b'
        with path.open(newline="") as file:
            read = list(csv.reader(file, delimiter=delimiter))
        assert read == [[*row, mark] for row, mark in zip(table, marks, strict=True)]


@pytest.mark.filterwarnings("ignore:.*unmarked or unsure")
class TestLessons:
    @pytest.fixture(params=["review", "learn"])
    def teach(self, request, scanned_season):
        def teach(*marks, name="t.csv", label="owl"):
            lines = (
                f"{NIGHT},{at},{at}.4,{label},{m}\n" for at, m in zip((1, 7), marks, strict=True)
            )
            (path := scanned_season.folder / name).write_text(
                "file,start,end,label,correct\n" + "".join(lines)
            )
            if request.param == "learn":
                scenekit.learn_table(path, dictionary=scanned_season.dictionary)
            else:
                assert scenekit.Review(path, dictionary=scanned_season.dictionary).teach() == []
            return [lesson[:2] for lesson in lessons(scanned_season) if lesson[2] == 7]

        return teach

    def test_a_mark_that_is_changed_in_a_spreadsheet_replaces_its_lesson(self, teach):
        assert teach("yes", "is: dove") == [("dove", "example"), ("owl", "counter-example")]
        assert teach("yes", "yes") == [("owl", "example")]
        assert teach("yes", "") == []
        assert teach("yes", "no") == [("owl", "counter-example")]
        assert teach("yes", "", name="another.csv") == [("owl", "counter-example")]
        assert teach("yes", "unsure", name="another.csv") == []

    def test_it_does_so_in_a_dictionary_that_has_no_ledger(self, teach, scanned_season):
        teach("yes", "yes")
        Path(f"{scanned_season.dictionary}.marks").unlink()
        assert teach("yes", "no") == [("owl", "counter-example")]

    def test_a_mark_after_a_renaming_teaches_the_new_name(self, teach, scanned_season):
        teach("yes", "yes")
        scenekit.rename("owl", "tawny", dictionary=scanned_season.dictionary)
        assert teach("yes", "no") == [("tawny", "counter-example")]

    def test_a_plain_annotation_may_use_a_name_that_was_freed(self, scanned_season):
        scenekit.rename("owl", "tawny", dictionary=scanned_season.dictionary)
        (path := scanned_season.folder / "t.csv").write_text(
            f"file,start,end,label\n{NIGHT},7,7.4,owl"
        )
        scenekit.learn_table(path, dictionary=scanned_season.dictionary)
        assert lessons(scanned_season) == [("owl", "example", 7)]

    def test_reviewing_a_plain_table_changes_only_the_rows_that_are_marked(self, scanned_season):
        known, path = scanned_season.dictionary, scanned_season.folder / "t.csv"
        for last in ("dove", "owl"):
            path.write_text(f"file,start,end,label\n{NIGHT},1,1.4,owl\n{NIGHT},7,7.4,{last}\n")
            scenekit.learn_table(path, dictionary=known)
        assert lessons(scanned_season) == [("owl", "example", 1), ("owl", "example", 7)]
        (review := scenekit.Review(path, dictionary=known)).mark(1, "wrong")
        review.teach()
        assert lessons(scanned_season) == [("owl", "counter-example", 7), ("owl", "example", 1)]
        review.mark(1, None)
        review.teach()
        scenekit.restore(dictionary=known)
        assert lessons(scanned_season) == [("owl", "example", 1), ("owl", "example", 7)]

    def test_a_review_does_not_bring_back_a_take_that_was_removed(self, scanned_season):
        known = scanned_season.dictionary
        scenekit.Review(scanned_season.table).mark(5, "right")
        scenekit.Review(scanned_season.table, dictionary=known).teach()
        [found] = [take for take in scenekit.takes(dictionary=known) if take.is_found]
        scenekit.remove_takes(found.id, dictionary=known)
        scenekit.Review(scanned_season.table, dictionary=known).teach()
        assert lessons(scanned_season) == []

    def test_a_ledger_in_format_1_opens(self):
        ledger = Ledger.of(ROOT / "tests/formats/1")
        assert ledger.name_now("bell", ["Türklingel"]) == "Türklingel"
        assert [origin.spot.onset for origin in ledger.origins.values()] == [2]


def killed(action, after):
    """Run it in a process that is killed at the so-manyth change that it makes to a folder."""
    if child := os.fork():
        os.waitpid(child, 0)
        return
    changes = iter(range(after))

    def count(event, arguments):
        if event in ("os.rename", "os.remove") and next(changes, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)
    try:
        action()
    finally:
        os._exit(0)


class Story:
    """What a user does to one table, and what that user may then expect to find."""

    def __init__(self, folder):
        self.table, self.known = folder / "found.csv", folder / "d"
        self.night = folder / NIGHT
        self.name = "owl"
        self.marks = {}  # of the table, by row
        self.earlier = []  # those of tables that a scan has replaced
        self.scan(0, None)

    def open(self):
        return scenekit.Review(self.table, dictionary=self.known)

    def marks_in(self, path):
        review = scenekit.Review(path)
        return {n: mark for n in range(len(review)) if (mark := review.detection(n).mark)}

    def scan(self, row, mark, kill=None):
        words = ["scan", str(self.night), "-d", str(self.known), "-o", str(self.table)]
        if kill is None:
            commands.main(words, standalone_mode=False)
        else:
            killed(lambda: commands.main(words, standalone_mode=False), kill)
        if not self.marks_in(self.table):
            self.earlier.append(self.marks)
            self.marks = {}
        self.reviews = [self.open(), self.open()]

    def mark(self, row, mark, kill=None):
        review, row = self.reviews[row % 2], row % len(self.reviews[0])

        def act():
            with suppress(scenekit.ScenekitError):  # it says that the other has undone a mark
                review.mark(row, mark)
            review.mark(row, mark)
            review.teach()

        if kill is None:
            act()
        else:
            killed(act, kill)
        if kill is None or self.marks_in(self.table).get(row) == mark:
            self.marks = {n: m for n, m in (self.marks | {row: mark}).items() if m}

    def undo(self, row, mark, kill=None):
        self.mark([*self.marks, row][row % (len(self.marks) + 1)], None, kill)

    def edit(self, row, mark, kill=None):
        """In a spreadsheet, which has its own ways to save."""
        table = rows(self.table.read_text("utf-8"))
        for cells in table:
            cells["Correct"] = cells.pop("correct", None) or cells.pop("Correct", "")
            cells["notes"] = "windy, faint"
        table[row % len(table)]["Correct"] = {"right": "TRUE", "wrong": "0", "unsure": "?"}[mark]
        with self.table.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(table[0]), quoting=csv.QUOTE_ALL)
            writer.writeheader()
            writer.writerows(table)
        self.marks[row % len(table)] = mark

    def rename(self, row, mark, kill=None):
        def act():
            scenekit.rename(self.name, f"{self.name}s", dictionary=self.known)

        killed(act, 99 if kill is None else kill)
        [self.name] = {sound.name for sound in scenekit.sounds(dictionary=self.known)} - {"bat"}

    def check(self):
        assert self.marks_in(self.table) == self.marks
        kept = [self.marks_in(path) for path in self.table.parent.glob("found (marked *).csv")]
        assert all(marks in kept for marks in self.earlier if marks)

    def check_lessons(self):
        (review := self.open()).teach()
        takes = scenekit.takes(dictionary=self.known)
        assert {take.sound for take in takes} == {self.name, "bat"}
        for row, mark in self.marks.items():
            source = f"{self.night.name} at {review.detection(row).onset:g} s"
            roles = [take.role for take in takes if take.source == source]
            assert roles == {"right": ["example"], "wrong": ["counter-example"], "unsure": []}[mark]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(8))
@posix_only
def test_in_any_order_of_events_each_mark_is_in_a_table_or_was_undone(scanned_season, seed):
    story, dice = Story(scanned_season.folder), random.Random(seed)
    for _ in range(16):
        act = dice.choice(
            [story.mark, story.mark, story.scan, story.edit, story.undo, story.rename]
        )
        mark = dice.choice(["right", "right", "wrong", "unsure"])
        act(dice.randrange(10), mark, dice.choice([None, dice.randrange(8)]))
        story.check()
    story.check_lessons()
