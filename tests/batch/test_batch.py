"""Many files: workers, resuming, a cluster, and the tables that come out."""

import os
import shutil
import signal
import textwrap
from pathlib import Path

import pytest
import soundfile

import scenekit
from listeners import eventually, started
from support import KILLED, only_error, posix_only, rows, writable_copy

pytestmark = pytest.mark.slow

NAMES = [f"SMA01_2026050{day}_0{hour}3000.flac" for day in (1, 2, 3) for hour in (4, 5, 6, 7)]


@pytest.fixture
def season(tmp_path, scene):
    (folder := tmp_path / "season").mkdir()
    for name in NAMES:
        shutil.copy(scene, folder / name)
    return folder


def on_opening(folder, name, action):
    """The environment in which any process does something when it opens this file."""
    source = f"""
        import os, sys, time

        def hook(event, arguments):
            if event == "open" and str(arguments[0]).endswith({name!r}):
                {action}

        sys.addaudithook(hook)
    """
    (folder / "sitecustomize.py").write_text(textwrap.dedent(source))  # spawned workers run it too
    return {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}


def test_any_number_of_jobs_gives_the_same_table_with_clock_times(run, season, dictionary):
    tables = {
        run("scan", season, "-d", dictionary, "--format", "csv", "--jobs", n).stdout for n in (1, 3)
    }
    [table] = map(rows, tables)
    assert [Path(row["file"]).name for row in table[::6]] == NAMES
    assert table[1]["time"] == "2026-05-01 04:30:05"


def test_a_worker_that_crashes_costs_one_file_which_is_named(run, season, dictionary, tmp_path):
    env = on_opening(tmp_path, NAMES[3], "os.kill(os.getpid(), 11)")
    done = run("scan", season, "-d", dictionary, "--format", "csv", "--jobs", 2, env=env)
    assert f"{NAMES[3]} crashed" in only_error(done)
    assert len(rows(done.stdout)) == 6 * (len(NAMES) - 1)


@pytest.mark.parametrize("way", ["kill", pytest.param("interrupt", marks=posix_only)])
def test_resuming_after_a_kill_gives_the_unbroken_table(run, season, dictionary, tmp_path, way):
    words = "scan", season, "-d", dictionary, "--jobs", 1, "-o", (out := tmp_path / "out.csv")
    assert run(*words).returncode == 0
    whole = out.read_bytes()
    out.write_text("earlier")
    mark = tmp_path / "reached"
    env = on_opening(tmp_path, NAMES[5], f"os.mkdir({str(mark)!r}); time.sleep(5)")
    with started("scenekit", *words, env={**os.environ, **env}) as scanner:
        eventually(mark.exists)
        scanner.kill() if way == "kill" else scanner.send_signal(signal.SIGINT)
        assert scanner.wait(60) == (KILLED if way == "kill" else 130)
    assert out.read_text() == "earlier"
    with (tmp_path / ".out.csv.journal").open("ab") as journal:
        journal.write(b'0123{"torn')
    assert "5 of 12 files are done" in run(*words, "--resume").stderr
    assert out.read_bytes() == whole
    assert {path.suffix for path in tmp_path.glob(".out.*")} - {".lock"} == {".journal"}


def test_a_second_command_with_the_same_output_is_refused_and_harms_nothing(
    run, season, scene, dictionary, tmp_path
):
    out, mark, go = tmp_path / "out.csv", tmp_path / "reached", tmp_path / "go"
    waiting = f"[time.sleep(0.1) for _ in iter(lambda: os.path.exists({str(go)!r}), True)]"
    env = on_opening(tmp_path, NAMES[2], f"os.makedirs({str(mark)!r}, exist_ok=True); {waiting}")
    words = "scan", season, "-d", dictionary, "--jobs", 1, "-o", out
    with started("scenekit", *words, env={**os.environ, **env}) as first:
        eventually(mark.exists)
        hidden = set(tmp_path.glob(".out.*"))
        for second in (words, ("survey", scene, "-o", "season/../out.csv")):
            assert "Another command is writing" in only_error(run(*second, cwd=tmp_path))
        assert run("scan", scene, "-d", dictionary, "-o", tmp_path / "other.csv").returncode == 0
        assert set(tmp_path.glob(".out.*")) == hidden
        go.touch()
        assert first.wait(120) == 0
    assert len(rows(out.read_text())) == 72


@pytest.mark.parametrize("jobs", [1, 2])
def test_want_of_memory_is_named_and_costs_one_file(run, season, dictionary, tmp_path, jobs):
    env = on_opening(tmp_path, NAMES[3], "bytearray(2**62)")
    files = (season / name for name in NAMES[3 : 3 + jobs])
    done = run("scan", *files, "-d", dictionary, "--format", "csv", "--jobs", jobs, env=env)
    assert "There is not enough memory" in only_error(done)
    assert len(rows(done.stdout)) == 6 * (jobs - 1)


def test_want_of_memory_is_not_taken_for_a_damaged_dictionary(run, dictionary, tmp_path):
    env = on_opening(tmp_path, dictionary.name, "bytearray(2**62)")
    assert "not enough memory. Close" in only_error(run("sounds", "-d", dictionary, env=env))


def test_resuming_notices_a_changed_file_option_or_dictionary(run, season, dictionary, tmp_path):
    def done(*more):
        said = run(
            "scan", season, "-d", known, "-o", tmp_path / "out.csv", "--resume", *more
        ).stderr
        return int(said.split()[1]) if said.startswith("Resuming") else 0

    known = writable_copy(dictionary, tmp_path)
    assert done() == 0
    soundfile.write(season / NAMES[0], [0.0] * 16_000, 16_000)
    assert done() == 11
    assert len(rows((tmp_path / "out.csv").read_text())) == 6 * 11
    assert done("--channel", 1) == 0
    scenekit.set_sensitivity("knock", 0.6, dictionary=known)
    assert done() == 0


@posix_only
def test_a_full_disk_loses_no_earlier_result(run, season, dictionary, tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    (out := tmp_path / "out.csv").write_text("earlier")
    words = "scan", season, "-d", dictionary, "-o", out, "--resume"
    assert "cannot be written" in only_error(run(*words, preexec_fn=small_disk))
    assert out.read_text() == "earlier"
    assert "Resuming" in run(*words).stderr
    assert len(rows(out.read_text())) == 72


def test_raven_and_audacity_output_is_read_back_by_crowsetta(
    run, season, scene, dictionary, tmp_path
):
    from crowsetta.formats.bbox import AudBBox, Raven

    events = scenekit.scan(scene, dictionary=dictionary)
    run("scan", season, "-d", dictionary, "-o", tmp_path / "a.selections.txt")
    boxes = Raven.from_file(tmp_path / "a.selections.txt").to_bbox()
    assert [(b.label, b.onset) for b in boxes[6:12]] == [
        (e.label, pytest.approx(22 + e.onset)) for e in events
    ]
    assert all(box.high_freq <= 8000 for box in boxes)

    run("scan", scene, "-d", dictionary, "-o", tmp_path / "a.labels.txt")
    labels = AudBBox.from_file(tmp_path / "a.labels.txt").to_bbox()
    assert [(b.onset, b.offset, b.label, b.high_freq) for b in labels] == [
        (e.onset, e.offset, e.label, e.high_hz) for e in events
    ]


def test_audacity_labels_of_a_batch_go_to_a_folder(run, season, dictionary, tmp_path):
    words = "scan", "season", "-d", dictionary, "--format", "audacity"
    assert "audacity.folder" in only_error(run(*words, cwd=tmp_path))
    run(*words, "--set", "audacity.folder=labels", cwd=tmp_path)
    assert sorted(p.name for p in (tmp_path / "labels/season").iterdir()) == [
        f"{n}.labels.txt" for n in NAMES
    ]


def test_a_summary_and_clips_come_with_a_table_that_excel_reads(run, season, dictionary, tmp_path):
    more = "--sink", "summary", "--sink", "clips", "--set", f"clips.folder={tmp_path / 'clips'}"
    done = run("scan", season, "-d", dictionary, "-o", tmp_path / "out.csv", *more)
    assert [(r["label"], r["events"], r["files"]) for r in rows(done.stdout)][:2] == [
        ("doorbell", "24", "12"),
        ("knock", "24", "12"),
    ]
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbffile,")
    clips = sorted((tmp_path / "clips").iterdir())
    assert len(clips) == 72
    assert scenekit.scan(clips[0], dictionary=dictionary)[0].label == "doorbell"


def test_plots_are_drawn_of_one_file_and_of_a_batch(run, season, scene, dictionary, tmp_path):
    run("scan", season, "-d", dictionary, "-o", tmp_path / "out.csv")
    for words, text in (
        ((scene, "--start", 5, "--end", "0:13"), "smoke-alarm"),
        ((season,), "not recorded"),
        (("--found", tmp_path / "out.csv"), "2026-05-03"),
    ):
        assert run("plot", *words, "-d", dictionary, "-o", tmp_path / "a.svg").returncode == 0
        assert text in (tmp_path / "a.svg").read_text()
