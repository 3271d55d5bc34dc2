import os
import shutil
import subprocess
import sys

import pytest

import scenekit
from support import objects, only_error, posix_only, rows, writable_copy


def test_csv_has_the_contracts_columns_and_the_apis_events(run, scene, dictionary):
    done = run("scan", scene, "-d", dictionary, "--format", "csv")
    assert done.returncode == 0
    assert done.stdout.startswith("file,onset,offset,kind,label,score")
    assert [
        (r["file"], float(r["onset"]), float(r["offset"]), r["label"]) for r in rows(done.stdout)
    ] == [(e.file, e.onset, e.offset, e.label) for e in scenekit.scan(scene, dictionary=dictionary)]


def test_folders_are_searched_for_audio_at_any_depth_but_not_hidden_files(
    run, scene, dictionary, tmp_path
):
    for name in (
        "a/b/Küche.FLAC",
        "z.flac",
        "a/.hidden.flac",
        ".git/x.flac",
        "notes.txt",
        "named.dat",
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(scene, tmp_path / name)
    if os.name == "posix":  # on Windows, a link takes special rights
        (tmp_path / "a/loop").symlink_to(tmp_path)
    done = run("scan", ".", "named.dat", "-d", dictionary, "--format", "jsonl", cwd=tmp_path)
    files = dict.fromkeys(event["file"].replace(os.sep, "/") for event in objects(done.stdout))
    assert (done.returncode, list(files)) == (0, ["a/b/Küche.FLAC", "z.flac", "named.dat"])


def test_a_bad_file_is_named_and_the_batch_goes_on(run, scene, dictionary, tmp_path):
    (tmp_path / "a.wav").touch()
    (tmp_path / "b.mp3").write_text("<html>")
    shutil.copy(scene, tmp_path / "c.flac")
    done = run("scan", "missing.wav", tmp_path, "-d", dictionary, "-o", tmp_path / "out.csv")
    assert done.returncode == 1
    assert [done.stderr.count(name) for name in ("missing.wav", "a.wav", "b.mp3")] == [1, 1, 1]
    assert len(rows((tmp_path / "out.csv").read_text())) == 6


def test_the_api_raises_for_one_bad_file_and_warns_in_a_batch(scene, dictionary):
    with pytest.raises(scenekit.ScenekitError, match=r"missing\.wav"):
        scenekit.scan("missing.wav", dictionary=dictionary)
    with pytest.warns(scenekit.ScenekitWarning, match=r"missing\.wav"):
        assert len(scenekit.scan(["missing.wav", scene], dictionary=dictionary)) == 6


def test_the_output_follows_its_suffix_and_other_sinks_get_the_terminal(
    run, scene, dictionary, tmp_path
):
    (out := tmp_path / "out.jsonl").write_text("old")
    done = run("scan", scene, "-d", dictionary, "-o", out, "--sink", "terminal")
    assert len(objects(out.read_text())) == 6
    assert done.stdout.splitlines()[1].split()[3:5] == ["known", "doorbell"]


def test_the_output_never_replaces_an_input_or_the_dictionary(run, scene, dictionary, tmp_path):
    audio, known = shutil.copy(scene, tmp_path), writable_copy(dictionary, tmp_path)
    for output in (audio, known):
        assert "overwrite" in only_error(run("scan", tmp_path, "-d", known, "-o", output), 2)
    assert known.read_bytes() == dictionary.read_bytes()


def test_an_output_that_cannot_be_written_is_refused(run, scene, dictionary, tmp_path):
    done = run("scan", scene, "-d", dictionary, "-o", tmp_path / "no/out.csv")
    assert "cannot be written" in only_error(done)


@posix_only
def test_a_files_name_stays_text(run, scene, dictionary, tmp_path):
    shutil.copy(scene, tmp_path / os.fsdecode(b"=SUM(1)\x1b[2J\xff.flac"))
    table = run("scan", ".", "-d", dictionary, "--format", "csv", cwd=tmp_path).stdout
    assert rows(table)[0]["file"].startswith("./=SUM(1)")
    assert "\x1b" not in run("scan", ".", "-d", dictionary, cwd=tmp_path).stdout


def test_a_reader_that_leaves_early_causes_no_noise(scene, dictionary):
    command = [sys.executable, "-m", "scenekit", "scan", *[scene] * 20, "-d", dictionary]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as scanner:
        scanner.stdout.close()
        assert scanner.stderr.read() == b""


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--solver", "magic"], "cpa, icpa, m-bmp, m-focuss"),
        (["--format", "xml"], "csv, jsonl"),
        (["--set", "cpa.colour=red"], "regularization"),
        (["--set", "cpa.regularization=much"], "'much'"),
        (["--set", "icpa.regularization=1"], "not in use"),
        (["--set", "regularization"], "PLUGIN.OPTION=VALUE"),
    ],
)
def test_a_wrong_choice_is_a_usage_error_that_shows_the_right_ones(
    run, scene, dictionary, words, said
):
    assert said in only_error(run("scan", scene, "-d", dictionary, *words), 2)
