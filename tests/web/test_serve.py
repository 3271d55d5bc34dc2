"""`scenekit serve` and its guards, without a browser."""

import io
import re
import socket
import sqlite3
import struct
import threading
from contextlib import closing
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from filelock import FileLock

import scenekit
from listeners import ended, wav
from pages import TOKEN, UPGRADE, serving
from scenekit.demo import synthesis
from scenekit_web.listening.history import History
from support import (
    RATE,
    essence,
    hiss,
    is_private,
    only_error,
    placed,
    posix_only,
    samples_of,
    writable_copy,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="module")
def server(home, dictionary, scene):
    """It has heard the scene, and kept its clips."""
    keeping = "--keep-unknown", "--sink", "clips", "--set", f"clips.folder={home / 'clips'}"
    (home / "tmp").mkdir()
    env = {"TMPDIR": str(home / "tmp")}
    with serving(writable_copy(dictionary, home), *keeping, env=env) as server:
        server.hear(samples_of(scene))
        server.process.stdin.close()
        server.said("The input has ended")
        yield server


def entry(server, label):
    return next(item for item in server.shows("history")["items"] if item["label"] == label)


def test_serve_has_every_option_of_listen(run):
    def options(command):
        return set(re.findall(r"--[a-z-]+", run(command, "--help").stdout))

    assert options("serve") == options("listen") | {
        "--host",
        "--port",
        "--familiar",
        "--known-as",
        "--proxy",
    }


def test_help_names_serve_without_loading_the_framework(run):
    done = run("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "serve" in done.stdout
    assert "aiohttp" not in done.stderr


def test_without_the_extra_serve_names_the_install_command(run, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['aiohttp'] = None")
    assert 'pip install ".[web]"' in only_error(run("serve", env={"PYTHONPATH": str(tmp_path)}))


def test_a_port_that_is_taken_is_named(run, server):
    assert "--port" in only_error(run("serve", "--port", server.port))


@pytest.mark.parametrize(
    ("words", "token", "cause"),
    [
        (["--host", "0.0.0.0"], "", "needs a token"),
        (["--token", TOKEN], "", "list of processes"),
        ([], "hunter2", "guessed"),
    ],
)
def test_a_token_that_is_missing_exposed_or_short_is_refused(run, words, token, cause):
    done = run("serve", *words, env={"SCENEKIT_WEB_TOKEN": token})
    assert cause in only_error(done, 2)
    assert TOKEN not in done.stderr


def test_with_a_token_nothing_is_given_before_it_is_entered(tmp_path, dictionary):
    (config := tmp_path / "page.toml").write_text(f'host = "0.0.0.0"\ntoken = "{TOKEN}"')
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    with serving(writable_copy(dictionary, tmp_path), "--config", config) as server:
        wrong = server.ask("POST", "/login", "token=wr%C3%B6ng", form)
        assert wrong.getheader("Set-Cookie") is None
        for method, path in [("GET", "/"), ("GET", "/audio/events/1"), ("POST", "/record")]:
            assert server.ask(method, path).status == 401
        assert server.ask("GET", "/live", headers=UPGRADE).status == 401

        cookie = server.ask("POST", "/login", f"token={TOKEN}", form).getheader("Set-Cookie")
        assert "HttpOnly" in cookie
        known = {"Cookie": cookie.partition(";")[0]}
        assert server.ask("GET", "/live", headers=UPGRADE | known).status == 101
        assert server.ask("GET", "/", headers=known | {"Host": socket.gethostname()}).status == 200
        assert server.ask("GET", "/", headers=known | {"Host": "other.example"}).status == 403
    assert TOKEN not in cookie + "".join(server.messages)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example", "Origin": "http://localhost.other.example"},
        {"Host": "["},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_foreign_host_or_site_is_refused(server, headers):
    assert server.ask("GET", "/audio/events/1", headers=headers).status == 403
    assert server.ask("GET", "/live", headers=UPGRADE | headers).status == 403
    assert server.ask("POST", "/sounds/forget", headers=headers, name="knock").status == 403


def test_the_page_can_be_reached_by_a_link_or_a_tunnel_but_not_framed(server):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document", "Host": "localhost:9000"}
    answer = server.ask("GET", "/", headers=link)
    assert answer.status == 200
    assert "frame-ancestors 'none'" in answer.getheader("Content-Security-Policy")


@pytest.mark.parametrize(
    "path",
    [
        "/static/../guard.py",
        "/static/..%2Fguard.py",
        "/audio/takes/..%2Fmanifest.json",
        "/audio/events/..%2Fhaste.py",
        "/audio/unknowns/unknown-1/group.json",
        "/audio/unknowns/unknown-1/..%2F..%2Fhaste.py",
        "/audio/unknowns/%2E%2E/haste.py",
    ],
)
def test_no_path_leads_to_another_file(server, path):
    assert server.ask("GET", path).status == 404


def test_a_clip_is_played_at_full_level_whole_or_in_part(server, home):
    address = f"/audio/events/{entry(server, 'unknown-1')['id']}"
    kept = samples_of(next((home / "clips").glob("*unknown-1*")))
    played = samples_of(io.BytesIO(server.ask("GET", address).body))
    assert played == pytest.approx(0.9 * kept / abs(kept).max(), abs=1e-3)
    assert server.ask("GET", address, headers={"Range": "bytes=1-3"}).body == b"LaC"


@posix_only
def test_a_link_among_the_clips_is_not_followed(server, home):
    address = f"/audio/events/{entry(server, 'smoke-alarm')['id']}"
    [clip] = (home / "clips").glob("*smoke-alarm*")
    assert server.ask("GET", address).status == 200
    clip.unlink()
    clip.symlink_to(home / "haste.py")
    assert server.ask("GET", address).status == 404


def test_a_large_upload_is_refused_before_it_is_sent_or_as_it_comes(server, home):
    stated = server.ask("POST", "/sounds/learn", headers={"Content-Length": "50000001"}, name="x")
    unstated = server.ask("POST", "/sounds/learn", (bytes(10**6) for _ in range(51)), name="x")
    assert (stated.status, unstated.status) == (413, 413)
    assert b"50 MB" in stated.body
    assert not list((home / "tmp").iterdir())


def test_a_bad_upload_gets_its_cause_and_changes_nothing(server, home):
    before = scenekit.takes(dictionary=home / "sounds.scenekit")
    job = server.change("/sounds/learn", wav(np.zeros(RATE)), name="hush", file="../../mute.wav")
    assert job["state"] == "failed"
    assert job["message"].startswith("_.._mute.wav holds only silence")
    assert scenekit.takes(dictionary=home / "sounds.scenekit") == before
    assert not list(home.rglob("*mute.wav"))


def test_a_novel_clip_that_is_marked_wrong_is_a_background_until_forgotten(server, home):
    path = f"/events/{entry(server, 'unknown-1')['id']}/wrong"
    assert server.change(path)["state"] == "done"
    assert server.ask("POST", path).status == 409
    assert [take.role for take in scenekit.takes(dictionary=home / "sounds.scenekit")].count(
        "background"
    ) == 1
    assert server.change("/backgrounds/forget")["state"] == "done"
    assert "background" not in [
        take.role for take in scenekit.takes(dictionary=home / "sounds.scenekit")
    ]


def test_a_change_by_another_command_reaches_the_page(server, home):
    scenekit.set_sensitivity("unknown", 0.35, dictionary=home / "sounds.scenekit")
    assert server.shows("sounds", lambda sounds: sounds["novelty"] == 0.35)["items"]


def test_detection_and_the_page_go_on_while_a_change_waits(tmp_path, dictionary, scene):
    known = writable_copy(dictionary, tmp_path)
    with FileLock(tmp_path / f".{known.name}.lock"), serving(known) as server:
        assert server.ask("POST", "/sounds/forget", name="knock").status == 202
        server.hear(samples_of(scene))
        server.shows("event", lambda event: event["label"] == "smoke-alarm")
        assert server.shows("job")["state"] == "working"
    assert "Forgetting knock was not finished" in server.messages[-1]
    assert known.read_bytes() == dictionary.read_bytes()


def test_fifty_stalled_or_vanished_browsers_cost_no_event(tmp_path, dictionary, scene):
    # Long enough for the picture to fill what the system buffers for a socket.
    audio = np.concatenate([samples_of(scene), hiss(400)] * 2 + [samples_of(scene)])
    with serving(writable_copy(dictionary, tmp_path)) as server:
        browsers = [server.stalled_browser() for _ in range(50)]
        server.hear(audio[: len(audio) // 2])
        for browser in browsers[:20]:
            browser.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            browser.close()
        server.hear(audio[len(audio) // 2 :])
        server.process.stdin.close()
        expected = essence(scenekit.scan(audio, sample_rate=RATE, dictionary=dictionary))
        server.shows("history", lambda history: len(history["items"]) == len(expected))
        server.said("The input has ended")
    for browser in browsers:
        browser.close()
    assert ended(server.events) == expected


def test_the_history_is_private_survives_a_restart_and_holds_no_audio(tmp_path, dictionary, rng):
    (folder := tmp_path / "home").mkdir()
    known = writable_copy(dictionary, folder)
    (tmp_path / "a.wav").write_bytes(wav(placed(hiss(2.5), (1, synthesis.knock(rng)))))
    with serving(known, "--input", tmp_path / "a.wav") as server:
        server.shows("source", lambda source: source["state"] == "ended")
        before = server.shows("history", lambda h: h["items"] and h["items"][0]["seconds"])
        assert b"no audio" in server.ask("POST", "/record").body
    with serving(known) as server:
        assert server.shows("history") == before
    assert [(item["label"], item["clip"]) for item in before["items"]] == [("knock", False)]
    [history] = set(folder.iterdir()) - {known}
    assert is_private(history)


def test_the_history_keeps_only_the_latest_events(tmp_path, monkeypatch):
    monkeypatch.setattr("scenekit_web.listening.history.KEPT_EVENTS", 3)
    with closing(History(tmp_path / "d", None)) as history:
        for id in range(5):
            facts = {"onset": 0, "offset": 1, "score": 1, "time": datetime.now(UTC)}
            history.note(scenekit.Event(id=id, kind="known", label=str(id), **facts))
        labels = [entry["label"] for entry in history.entries()]
    assert labels == ["4", "3", "2"]


@pytest.mark.parametrize("fault", ["not a database", "newer scenekit"])
def test_a_history_that_cannot_be_read_is_left_as_it_is(tmp_path, fault):
    with closing(sqlite3.connect(path := tmp_path / "d.history")) as database:
        database.execute("PRAGMA user_version = 99")
    if fault == "not a database":
        path.write_text("notes " * 50)
    before = path.read_bytes()
    with pytest.warns(scenekit.ScenekitWarning, match=fault):
        history = History(tmp_path / "d", None)
    with closing(history):
        assert history.entries() == []
    assert path.read_bytes() == before


def test_a_paced_file_takes_its_own_length_and_gives_the_same_events(
    monkeypatch, dictionary, scene
):
    class Stop(threading.Event):
        now = 0

        def wait(self, timeout):
            self.now += timeout
            return False

    stop = Stop()
    monkeypatch.setattr("scenekit.live.pacing.time", SimpleNamespace(monotonic=lambda: stop.now))
    events, delays = [], []
    for event in scenekit.listen(input=scene, dictionary=dictionary, paced=True, stop=stop):
        events.append(event)
        delays.append(stop.now - (event.offset or event.onset))
    assert essence(events) == essence(scenekit.scan(scene, dictionary=dictionary))
    assert 0 < min(delays) < max(delays) < 4
    assert stop.now == pytest.approx(len(samples_of(scene)) / RATE)
