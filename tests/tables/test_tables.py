"""Reading annotations, teaching from them, and scoring against them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.dictionary import storage
from scenekit.reports.evaluation import COLLAR_SECONDS, score
from scenekit.tables import annotations
from scenekit.tables.annotations import Annotation
from scenekit.tables.cells import seconds_of
from support import DATA, RATE, only_error, samples_of

RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tSpecies\n"


def read_table(path, **options):
    return annotations.read_table(path, **options).rows


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("onset,offset,label\n1.5,1200.25,Tür\n", "utf-8"),
        ("onset,offset,label\r\n\r\n,,\r\n1.5 , 1200.25 , Tür \r\n", "utf-8-sig"),
        ("Night survey; plot 4\n\nLABEL;Start (s);End (s)\nTür;1,5;1.200,25\n", "utf-16"),
        ('sep=,\nonset,offset,label\n"1,5","1200,25",Tu\u0308r\n', "utf-16-le"),
        ('onset,offset,label\n1.5,"1,200.25",Tür\n', "utf-8"),
        ("start\tduration\tsound\n0:01.5\t19:58.75\tTür\n", "utf-8"),
        (
            RAVEN + "1\tWaveform 1\t1\t1.5\t1200.25\tTür\n1\tSpectrogram 1\t1\t1.5\t1200.25\tTür\n",
            "utf-8",
        ),
        ("1,500000\t1200,250000\tTür\r\\\t100,0\t4000,0\r", "utf-8"),
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text, encoding):
    (path := tmp_path / "t").write_bytes(text.encode(encoding))
    assert [(r.onset, r.offset, r.label) for r in read_table(path)] == [(1.5, 1200.25, "Tür")]


def test_a_quote_in_an_audacity_label_swallows_no_row(tmp_path):
    (path := tmp_path / "t").write_text('1\t2\t"chip\n3\t4\t"tsee"\n')
    assert [row.label for row in read_table(path)] == ['"chip', "tsee"]


def test_a_code_page_is_guessed_aloud_or_named(tmp_path):
    (path := tmp_path / "t").write_bytes("onset;offset;label\n1;2;Tür\n".encode("cp1252"))
    with pytest.warns(scenekit.ScenekitWarning, match="'Tür' is wrong, give --encoding"):
        assert read_table(path)[0].label == "Tür"
    assert read_table(path, encoding="cp1251")[0].label == "Tьr"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("onset,offset,label\n1,2,a\nsoon,3,b\n", "line 3: 'soon' is not a time"),
        ("onset,offset,label\n5,2,a\n", "line 2: it ends at 2"),
        ("onset,offset,label\n1,5,2,5,a\n", "line 2: it has more cells"),
        ("onset,offset,label\n1,nan,a\n", "'nan' is not a time"),
        ('onset,offset,label\n1,2,"a\n3,4,b\n', "line 4: unexpected end"),
        ("onset,offset,who\n1,2,a\n", "--label-column"),
        ("Dear diary\n", "not a table"),
    ],
)
def test_a_table_that_cannot_be_understood_is_refused_with_the_place(tmp_path, text, said):
    (path := tmp_path / "t").write_text(text)
    with pytest.raises(scenekit.ScenekitError, match=said):
        read_table(path)


@given(st.integers(0, 10**9), st.booleans(), st.booleans())
def test_a_time_is_read_in_either_countrys_spelling(milliseconds, comma, grouped):
    text = format(milliseconds / 1000, ",.3f" if grouped else ".3f")
    text = text.translate(str.maketrans(",.", ".,")) if comma else text
    assert seconds_of(text, comma) == milliseconds / 1000


@pytest.mark.parametrize("format_name", ["csv", "raven"])
def test_scans_own_tables_are_read_back(run, scene, dictionary, tmp_path, format_name):
    (copy := tmp_path / "b.flac").write_bytes(scene.read_bytes())
    run("scan", scene, copy, "-d", dictionary, "-o", tmp_path / "t", "--format", format_name)
    assert [(a.file, a.onset, a.offset, a.label) for a in read_table(tmp_path / "t")] == [
        (e.file, e.onset, e.offset, e.label)
        for e in scenekit.scan([scene, copy], dictionary=dictionary)
    ]


class TestTeaching:
    def test_a_time_range_becomes_a_take(self, scene, tmp_path):
        scenekit.learn("knock", scene, start=5.5, end=7.5, dictionary=tmp_path / "d")
        samples, _ = storage.load(tmp_path / "d").takes[0].decoded()
        np.testing.assert_array_equal(samples, samples_of(scene)[int(5.5 * RATE) : int(7.5 * RATE)])
        with pytest.raises(scenekit.ScenekitError, match="ends before 60 s"):
            scenekit.learn("knock", scene, start=60, dictionary=tmp_path / "d")

    def test_each_row_becomes_a_take(self, tmp_path):
        (table := tmp_path / "t").write_text(
            "Begin Time (s)\tEnd Time (s)\tBegin Path\tFile Offset (s)\tAnnotation\n"
            "102\t104\tD:\\field\\SCENE.flac\t2\tBell\n"
            "118\t120\tD:\\field\\SCENE.flac\t18\tbell\n"
            "106\t107\tD:\\field\\SCENE.flac\t6\tknock\n"
        )
        sounds = scenekit.learn_table(table, [DATA], dictionary=tmp_path / "d")
        assert [(sound.name, sound.takes) for sound in sounds] == [("Bell", 2), ("knock", 1)]

    def test_a_take_that_lies_above_the_band_gets_a_warning(self, tmp_path):
        squeak = np.sin(2 * np.pi * 30_000 * np.arange(96_000) / 96_000) / 2
        with pytest.warns(scenekit.ScenekitWarning, match="--sample-rate 96000"):
            scenekit.learn("bat", squeak, sample_rate=96_000, dictionary=tmp_path / "d")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(5))
def test_scores_equal_those_of_sed_eval(seed):
    from sed_eval.sound_event import EventBasedMetrics, SegmentBasedMetrics

    def rows():
        spans = zip(
            rng.uniform(0, 30, 25),
            rng.uniform(0.1, 3, 25),
            rng.choice(list("abc"), 25),
            strict=True,
        )
        return [
            Annotation("f", start, start + length, str(label)) for start, length, label in spans
        ]

    rng = np.random.default_rng(seed)
    pairs = [(rows(), rows()) for _ in range(3)]
    by_segment = SegmentBasedMetrics(list("abc"), time_resolution=1.0)
    by_event = EventBasedMetrics(list("abc"), t_collar=COLLAR_SECONDS, evaluate_offset=False)
    for oracle in (by_segment, by_event):
        for pair in pairs:
            oracle.evaluate(
                *(
                    [{"onset": r.onset, "offset": r.offset, "event_label": r.label} for r in s]
                    for s in pair
                )
            )
        for label, counts in score(pairs, by_event=oracle is by_event).items():
            theirs = oracle.class_wise_f_measure(label)
            assert counts.measures == pytest.approx(
                [theirs[k] for k in ("precision", "recall", "f_measure")]
            )


def test_evaluate_scores_a_scan_or_a_table_and_compares_solvers(run, scene, dictionary, tmp_path):
    def lines(*words):
        return [
            line.split()
            for line in run("evaluate", DATA / "scene.csv", *words, "--events").stdout.splitlines()
        ]

    compared = lines("-d", dictionary, "--solver", "cpa", "--solver", "m-bmp")
    assert ["cpa", "unknown", "1.000", "1.000", "1.000", "1", "1"] in compared
    assert [line[0] for line in compared if line[1] == "(all)"] == ["cpa", "m-bmp"]
    (found := tmp_path / "found.csv").write_text(
        "file,onset,offset,label\nx/scene.flac,6.1,7,Knock\nx/scene.flac,12,13,knock\n"
    )
    assert ["found.csv", "knock", "0.500", "0.500", "0.500", "2", "2"] in lines("--found", found)
    assert "not found" in only_error(run("evaluate", found, "-d", dictionary))


@pytest.mark.parametrize("letters", [1, 7, 40])
def test_a_long_table_reads_the_same_in_pieces(tmp_path, monkeypatch, letters):
    (path := tmp_path / "t.csv").write_text(
        'onset,offset,label,note\n1,2,wren,"two\nlines"\n\n3,4,鶯,\n1,2,wren,"two\nlines"\n5,6,owl,',
        encoding="utf-8-sig",
    )
    monkeypatch.setattr("scenekit.tables.grid.LETTERS_AT_ONCE", letters)
    with pytest.warns(scenekit.ScenekitWarning, match="more than once"):
        read = [(row.label, row.line, row.twins) for row in read_table(path)]
    assert read == [("wren", 3, (7,)), ("鶯", 5, ()), ("owl", 8, ())]
