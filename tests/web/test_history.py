"""The page's history, beside other programs and through a kill."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime

import pytest

import scenekit
from scenekit_web.listening.history import History

KILLED_LISTENER = """import datetime, os, pathlib, sys, scenekit
from scenekit_web.listening.history import History
facts = dict(id=1, kind="known", onset=0, offset=1, score=1, time=datetime.datetime.now())
history = History(pathlib.Path(sys.argv[1]), None)
history.note(scenekit.Event(label="bell", **facts))
os._exit(9)
"""


def event(id):
    facts = {"onset": 0, "offset": 1, "score": 1, "time": datetime.now(UTC)}
    return scenekit.Event(id=id, kind="known", label=str(id), **facts)


def labels(history):
    return [entry["label"] for entry in history.entries()]


@pytest.fixture
def history(tmp_path, monkeypatch):
    monkeypatch.setattr("scenekit_web.listening.history.BUSY_SECONDS", 0.05)
    with closing(History(tmp_path / "d", None)) as history:
        history.note(event(1))
        yield history


@pytest.fixture
def other(history, tmp_path):
    with closing(sqlite3.connect(tmp_path / "d.history", isolation_level=None)) as other:
        yield other


def test_a_reader_holds_nothing_up(history, other, tmp_path):
    other.execute("BEGIN")
    assert other.execute("SELECT label FROM events").fetchall() == [("1",)]
    history.note(event(2))
    history.judge(1, "right")
    with closing(History(tmp_path / "d", None)) as second:
        assert labels(second) == ["2", "1"]


def test_events_wait_while_another_program_writes_and_nobody_is_told_to_delete(history, other):
    other.execute("BEGIN IMMEDIATE")
    with pytest.warns(scenekit.ScenekitWarning, match="is busy") as caught:
        history.note(event(2))
    with pytest.raises(scenekit.ScenekitError, match="is busy") as refusal:
        history.judge(1, "right")
    assert "delet" not in f"{caught[0].message} {refusal.value}"
    other.execute("COMMIT")
    assert labels(history) == ["2", "1"]


def test_a_full_disk_is_named_and_events_wait_for_room(history):
    history._database.execute("PRAGMA max_page_count = 1")
    with pytest.warns(scenekit.ScenekitWarning, match=r"disk is full\). Make room"):
        for id in range(2, 100):
            history.note(event(id))
    history._database.execute("PRAGMA max_page_count = 9999")
    assert len(labels(history)) == 99


def test_what_was_noted_outlives_a_kill(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED_LISTENER, tmp_path / "d"]).returncode == 9
    with closing(History(tmp_path / "d", None)) as history:
        assert labels(history) == ["bell"]
