"""Drafts, and what Windows does differently."""

import os
import subprocess
import sys

import pytest

import scenekit
from scenekit.base import atomic
from scenekit.cli import options, root
from support import take, writable_copy

KILLED_WRITER = """import os, sys, pathlib, scenekit
with scenekit.replacing(pathlib.Path(sys.argv[1])) as file:
    file.write(b"half")
    os._exit(9)
"""


def kill_a_writer_of(path):
    assert subprocess.run([sys.executable, "-c", KILLED_WRITER, path]).returncode == 9
    assert list(path.parent.glob(".*.tmp"))


def test_a_write_clears_the_drafts_of_the_dead_and_no_others(tmp_path):
    (strangers := tmp_path / ".notes.0123abcd.tmp").write_text("another program's")
    with scenekit.replacing(tmp_path / "slow") as slow:
        kill_a_writer_of(tmp_path / "dead")
        with scenekit.replacing(tmp_path / "quick"):
            pass
        slow.write(b"whole")
    assert set(tmp_path.iterdir()) == {strangers, tmp_path / "slow", tmp_path / "quick"}
    assert (tmp_path / "slow").read_bytes() == b"whole"


def test_listening_clears_a_clip_that_a_kill_left_half_written(dictionary, tmp_path):
    known = writable_copy(dictionary, tmp_path)
    (group := tmp_path / f"{known.name}.unknowns/unknown-1").mkdir(parents=True)
    kill_a_writer_of(group / "1.flac")
    list(scenekit.listen(input=take("knock"), dictionary=known))
    assert not list(group.iterdir())


@pytest.mark.parametrize("refusals", [3, 99])
def test_a_file_that_is_open_elsewhere_is_waited_for_a_little(
    dictionary, tmp_path, monkeypatch, refusals
):
    def as_windows_does(*paths):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    known, replace, left = writable_copy(dictionary, tmp_path), os.replace, iter(range(refusals))
    monkeypatch.setattr(os, "replace", as_windows_does)
    monkeypatch.setattr(atomic, "PAUSE_SECONDS", (0,) * 6)
    if refusals > 6:
        with pytest.raises(scenekit.ScenekitError, match="close any program that has it open"):
            scenekit.set_sensitivity("knock", 0.7, dictionary=known)
    else:
        scenekit.set_sensitivity("knock", 0.7, dictionary=known)
    assert scenekit.sensitivity("knock", dictionary=known) == (0.5 if refusals > 6 else 0.7)


def test_on_windows_only_paths_have_wildcards(tmp_path, monkeypatch):
    for name in ("a[1].wav", "a1.wav", "what!"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    words = ["what?", "%HOME%", "http://host/a?b=$HOME"]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(sys, "argv", ["scenekit", *words])
        assert root._words() == words
        paths = options.expanded(None, None, ["a[1].*", "a[1].wav", "a?.wav", "*.mp3", words[2]])
    assert paths == ("a[1].wav", "a[1].wav", "a1.wav", "*.mp3", words[2])
