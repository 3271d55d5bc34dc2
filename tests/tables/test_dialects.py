"""A table means what its author meant."""

import shutil

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.dictionary import storage
from scenekit.dictionary.names import checked_name
from scenekit.plugin import host
from scenekit.tables.annotations import read_table
from scenekit.tables.pairing import homes
from support import RATE, hiss, live_run, only_error, samples_of, take, writable_copy

RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)"


@pytest.fixture
def table(tmp_path):
    def table(text, name="table.txt", **options):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return read_table(path, **options)

    return table


@pytest.mark.parametrize(
    ("text", "file", "channel"),
    [
        ('"","sound.files","channel","selec","start","end","label"\n"1","a.wav",2,1,2,2.8,"owl"\n"2","a.wav",2,2,4,5,NA\n', "a.wav", 2),
        ("label,onset_s,offset_s,onset_sample,notated_path,annot_path,sequence,annotation\nowl,2,2.8,32000,x/a.wav,a.csv,0,0\n", "x/a.wav", None),
        ("INDIR,FOLDER,IN FILE,CHANNEL,OFFSET,DURATION,Fmin,Fmax,TIME,TOP1MATCH*,MANUAL ID\nD:\\may,north,a.wav,0,2,0.8,5,9,05:30:00,frog,owl\n", "D:\\may/north/a.wav", 1),
        ("INDIR,FOLDER,IN FILE,OFFSET,DURATION,AUTO ID*,MANUAL ID\n/may,,a.wav,2,0.8,owl,\n/may,,a.wav,5,1,NoID,\n", "/may/a.wav", None),
        ("Start (s),End (s),Scientific name,Common name,Confidence,File\n2,2.8,Strix,owl,0.9,a.wav\n", "a.wav", None),
        ("Begin Time (s)\tEnd Time (s)\tCommon Name\tBegin Path\tFile Offset (s)\n62\t62.8\towl\ta.wav\t2\n0\t3\tnocall\tb.wav\t0\n", "a.wav", None),
        ("2.000000000\t7\t0.800000000\towl\n", "", None),
        ("2.000000000,440,0.800000000,0.8,owl\n", "", None),
        ("TIME,VALUE,DURATION,LABEL\n2.000000000,7,0.800000000,owl\n", "", None),
        ("2.000000e+00\t2.800000E+00\towl\n", "", None),
        ("start (ms);end_ms;label;side\n2000;2800;owl;far\n", "", None),
        ("Aufnahme,start,end,label\na.WAV,2,2.8,owl\n", "a.WAV", None),
        ("recording_id,start,end,label\n17,2,2.8,owl\n", "17", None),
        ("where,start,end,label\nnight,2,2.8,owl\n", "night", None),
        ("folder,file,start,end,label,channel\nnorth,a.wav,2,2.8,owl,right\n", "north/a.wav", 2),
        ("file,start,end,label\n# 1.wav,2,2.8,owl\n# a remark\nquiet.wav,,,\n", "# 1.wav", None),
    ],
)  # fmt: skip
def test_other_programs_tables_are_read_rightly(table, text, file, channel):
    [row] = table(text, stems={"night"}).rows
    assert (row.file, row.onset, row.offset, row.label) == (file, 2, 2.8, "owl")
    assert (row.channel, row.low_hz) == (channel, None)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("2.0\t2.8x\tfrog\n6.0\t6.8\towl\n", "line 1: '2.8x' is not a time"),
        ("2.0\t2.8x\tfrog\n", "line 1: '2.8x' is not a time"),
        ("x2.0,2.8,frog\n6.0,6.8,owl\n", "line 1: 'x2.0' is not a time"),
        ("2.000000000,7,owl\n", "could mean several things"),
        ("2,7,0.8,owl\n", "could mean several things"),
        ("label,onset_sample,offset_sample\nowl,32000,44800\n", "not in samples"),
        ("FRAME,VALUE,DURATION,LABEL\n32000,7,12800,owl\n", "not in samples"),
        ("one,other,start,end,label\na.wav,b.wav,2,3,owl\n", "in the columns one and other"),
        (f"{RAVEN}\tBegin File\tSpecies\n1\tS\t1\t2\t3\t0\t1\ta.wav\towl\n2\tS\t1\t8\t9\t0\t1\tb.wav\towl\n", "File Offset"),
        ("onset,offset,kind,label,score,Anna\n2,3,known,owl,0.9,no\n", "call it `correct`"),
        ("onset,offset,label,correct\n2,3,owl,yse\n", "line 2: 'yse' is not a mark"),
        ("onset,offset,label,channel\n2,3,owl,top\n", "line 2: 'top' is not a channel"),
    ],
)  # fmt: skip
def test_what_is_ambiguous_is_refused_with_the_cause(table, text, said):
    with pytest.raises(scenekit.ScenekitError, match=said):
        table(text)


def test_points_that_group_digits_are_told_by_the_decimal_commas_beside_them(table):
    [row] = table("start;end;low;high;label\n1.202;1.203,125;400,5;1.900;owl\n").rows
    assert (row.onset, row.offset, row.low_hz, row.high_hz) == (1202, 1203.125, 400.5, 1900)


@pytest.mark.parametrize("label", ["start", "end, start", "onset"])
def test_a_label_is_not_taken_for_a_header(table, label):
    assert [row.label for row in table(f"1\t2\towl\n3\t4\t{label}\n").rows] == ["owl", label]


@pytest.mark.parametrize(
    ("heading", "marks"),
    [("Correct?", "yes no"), ("valid", "TRUE FALSE"), ("tp", "1 0"), ("false positive", " x")],
)
def test_rows_that_a_reviewer_rejected_are_not_true(table, heading, marks):
    right, wrong = marks.split(" ")
    read = table(f"onset,offset,label,{heading}\n1,2,owl,{right}\n3,4,owl,{wrong}\n")
    assert [row.onset for row in read.true_rows()] == [1]


@pytest.mark.parametrize("sink", ["csv", "raven", "audacity", "jsonl"])
@given(
    st.text("ab ,;\"'=+-@#\\|1.é", min_size=1, max_size=5)
    | st.sampled_from(["start", "NA", "nocall", '"1"', '""'])
)
def test_our_own_output_reads_back_whatever_a_name_holds(tmp_path_factory, sink, name):
    name, run = checked_name(name if name.strip() else "a"), live_run()
    (writer := host.create("sink", sink)).open(run)
    for at in (1, 3):
        writer.event(
            scenekit.Event(id=at, kind="known", label=name, onset=at, offset=at + 1, score=1)
        )
    (path := tmp_path_factory.getbasetemp() / sink).write_text(run.output.getvalue(), "utf-8")
    assert [(row.onset, row.label) for row in read_table(path).rows] == [(1, name), (3, name)]
    assert sink != "raven" or "\t=" not in run.output.getvalue()


class TestPairing:
    @pytest.fixture
    def sites(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        for seed, site in enumerate(("north", "south")):
            (tmp_path / site).mkdir()
            soundfile.write(tmp_path / site / "0530.wav", hiss(3, seed), RATE)
        return tmp_path / "north/0530.wav", tmp_path / "south/0530.wav"

    @pytest.mark.parametrize(
        "file", ["north/0530.wav", "north\\0530", "north/0530.flac", "D:\\may\\north\\0530.WAV"]
    )
    def test_a_row_goes_only_to_its_own_site(self, table, sites, file):
        read = table(f"file,onset,offset,label\n{file},1,2,owl\n")
        assert homes(read, sites) == homes(read, sites[:1]) == {file: sites[0]}
        assert homes(read, sites[1:]) == {}

    def test_a_table_is_not_lent_to_the_folder_that_it_lies_in(self, table, sites):
        assert homes(table("file,start,end,label\neast/0530.wav,1,2,a\n", "south/t.csv"), []) == {}
        beside = table("file,start,end,label\n0530.wav,1,2,a\n", "north/t.csv")
        assert homes(beside, sites) == {"0530.wav": sites[0]}
        assert homes(beside, sites[1:]) == {}

    def test_evaluate_and_plot_keep_the_sites_apart(self, run, table, sites):
        table("file,onset,offset,label\nnorth/0530.wav,1,2,owl\n", "true.csv")
        table("file,onset,offset,label\nsouth/0530.wav,1,2,owl\n", "found.csv")
        assert "in common" in only_error(run("evaluate", "true.csv", "--found", "found.csv"))
        assert "south" in only_error(run("plot", sites[0], "--found", "found.csv", "-o", "a.png"))

    @pytest.mark.parametrize("name", ["night", "night.wav"])
    def test_evaluate_leaves_out_what_the_table_never_mentions(self, run, table, sites, name):
        table(f"file,onset,offset,label\n{name},1,2,owl\nempty.wav,,,\n", "true.csv")
        found = (f"x/{stem}.flac,1,2,owl\n" for stem in ("night", "empty", "other"))
        table("file,onset,offset,label\n" + "".join(found), "found.csv")
        done = run("evaluate", "true.csv", "--found", "found.csv")
        assert "says nothing of 1 recordings, such as x/other.flac" in done.stderr
        assert done.stdout.splitlines()[1].split()[1:] == [
            "owl",
            "0.500",
            "1.000",
            "0.667",
            "1",
            "2",
        ]

    def test_against_ravens_empty_table_every_detection_is_false(self, run, table, sites):
        table(f"{RAVEN}\n", "true.txt")
        table("file,onset,offset,label\na.wav,1,2,owl\n", "found.csv")
        done = run("evaluate", "true.txt", "--found", "found.csv")
        assert done.stdout.splitlines()[1].split()[1:3] == ["owl", "0.000"]


def test_a_channel_is_obeyed_and_passed_on(run, scene, dictionary, tmp_path):
    soundfile.write(
        path := tmp_path / "two.wav", np.c_[hiss(22, level=0.2), samples_of(scene)], RATE
    )
    clips = "--sink", "clips", "--set", f"clips.folder={tmp_path / 'clips'}"
    for name in ("a.csv", "a.raven"):
        run("scan", path, "-d", dictionary, "--channel", 2, "-o", tmp_path / name, *clips)
        assert {row.channel for row in read_table(tmp_path / name).rows} == {2}
    assert (tmp_path / "a.raven").read_text().splitlines()[1].split("\t")[2] == "2"
    assert [samples_of(clip).std() < 0.15 for clip in (tmp_path / "clips").iterdir()] == [True] * 6
    scores = run("evaluate", tmp_path / "a.raven", "-d", dictionary).stdout
    assert scores.splitlines()[-1].split()[1:5] == ["(all)", "1.000", "1.000", "1.000"]
    (tmp_path / "t").write_text("start,end,label,channel\n2,3,bell,2\n")
    scenekit.learn_table(tmp_path / "t", path, dictionary=tmp_path / "d")
    taught = scenekit.takes(dictionary=tmp_path / "d")[0].decoded()[0]
    np.testing.assert_allclose(taught, samples_of(scene)[2 * RATE : 3 * RATE], atol=1e-4)


def test_labels_that_look_the_same_are_one_sound(scene, tmp_path):
    labels = "Tür zu", "Tu\u0308r\u00a0zu", "TÜR  ZU\u200b"
    lines = (
        f"{start},{start + 1},{label}\n" for start, label in zip((2, 6, 18), labels, strict=True)
    )
    (tmp_path / "t").write_text("start,end,label\n" + "".join(lines), "utf-8")
    [sound] = scenekit.learn_table(tmp_path / "t", scene, dictionary=tmp_path / "d")
    assert (sound.name, sound.takes) == ("Tür zu", 3)


def test_unknown_is_reserved_in_any_case_unless_it_was_taught_before(dictionary, scene, tmp_path):
    from dataclasses import replace

    known = writable_copy(dictionary, tmp_path)
    with pytest.raises(scenekit.ScenekitError, match="what novel sounds are called"):
        scenekit.learn("UNKNOWN", take("knock"), dictionary=known)
    storage.change(
        known,
        lambda old: replace(
            old,
            takes=tuple(replace(t, sound=t.sound.replace("knock", "Unknown")) for t in old.takes),
        ),
    )
    (tmp_path / "t").write_text("start,end,label\n6,7,Unknown\n")
    assert scenekit.learn_table(tmp_path / "t", scene, dictionary=known)[0].takes == 2
    assert "Unknown" in {event.label for event in scenekit.scan(scene, dictionary=known)}
    assert len(scenekit.rename("Unknown", "knock", dictionary=known)) == 3


def test_a_rescan_that_finds_nothing_leaves_no_old_labels(run, scene, dictionary, tmp_path):
    shutil.copy(scene, tmp_path / "a.flac")
    words = "scan", "a.flac", "-d", dictionary, "--format", "audacity", "--set", "audacity.folder=x"
    run(*words, cwd=tmp_path)
    assert "doorbell" in (tmp_path / "x/a.flac.labels.txt").read_text()
    soundfile.write(tmp_path / "a.flac", hiss(3), RATE)
    run(*words, cwd=tmp_path)
    assert (tmp_path / "x/a.flac.labels.txt").read_text() == ""


def test_hours_that_were_not_recorded_are_not_drawn_as_quiet(tmp_path):
    from scenekit.audio.reading import Reading
    from scenekit.reports.counting import Choice, sampled
    from scenekit.reports.overviews import of_table
    from scenekit.reports.plotting import activity

    files = [tmp_path / f"20260501_0{hour}3000.wav" for hour in (4, 6)]
    for file in files:
        soundfile.write(file, hiss(3), RATE)
    (tmp_path / "t").write_text(f"file,onset,offset,label\n{files[0].name},1,2,owl\n")
    for given_files, heard, quiet in ((files, 1200, 0), ([], 1, np.nan)):
        census = of_table(tmp_path / "t", given_files, Reading())
        figure = activity(sampled(census, census.table.rows, Choice(), ()))
        counts = figure.axes[0].images[0].get_array().filled(np.nan)[4:7, 0]
        np.testing.assert_allclose(counts, [heard, np.nan, quiet])
