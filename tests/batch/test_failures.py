"""A failure is never taken for the end, and a senseless number never does harm."""

import math
import subprocess
import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import numpy as np
import pytest

import scenekit
from listeners import web_server
from scenekit.audio import places
from scenekit.audio.live import capture, relay
from scenekit.batch.cluster import portable
from scenekit_sinks.command import words_of
from scenekit_sinks.webhook import Webhook
from support import encoded, essence, hiss, installed, live_run, needs, only_error, rows

pytestmark = pytest.mark.slow


def serving(path, *, ranges=True, fails=lambda first: False, tag=True):
    def respond(request):
        content = path.read_bytes()
        asked = request.headers.get("Range") if ranges else None
        first, last = (asked or "bytes=0-")[6:].split("-")
        first, last = int(first), min(int(last or len(content)), len(content) - 1)
        if fails(first):
            return request.send_error(503)
        request.send_response(206 if asked else 200)
        request.send_header("Content-Length", last + 1 - first)
        if asked:
            request.send_header("Content-Range", f"bytes {first}-{last}/{len(content)}")
        if tag:
            request.send_header("ETag", str(hash(content)))
        request.end_headers()
        with suppress(ConnectionError):
            return request.command == "GET" and request.wfile.write(content[first : last + 1])

    return respond


@pytest.fixture
def _small_requests(monkeypatch):
    monkeypatch.setattr(places, "FETCHED_BYTES", 20_000)
    monkeypatch.setattr(places, "RETRY_SECONDS", (0, 0))


@pytest.mark.usefixtures("_small_requests")
@pytest.mark.parametrize("suffix", [".flac", ".wav", ".wv"])
def test_a_server_that_fails_is_tried_again_and_then_fails_the_file(
    scene, dictionary, tmp_path, suffix, capfd
):
    path, requests = encoded(scene, tmp_path / f"a{suffix}"), count()
    size, whole = path.stat().st_size, essence(scenekit.scan(path, dictionary=dictionary))
    with web_server(serving(path, fails=lambda first: first and next(requests) % 2)) as address:
        assert (
            essence(scenekit.scan(f"http://{address}/{path.name}", dictionary=dictionary)) == whole
        )
    with (
        web_server(serving(path, fails=lambda first: first > size / 2)) as address,
        pytest.raises(scenekit.ScenekitError, match=r"answered 503.*Try again later"),
    ):
        scenekit.scan(f"http://{address}/{path.name}", dictionary=dictionary)
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.usefixtures("_small_requests")
def test_a_server_that_knows_no_ranges_gives_the_whole_file(scene, dictionary):
    with web_server(serving(scene, ranges=False)) as address:
        assert len(scenekit.scan(f"http://{address}/a.flac", dictionary=dictionary)) == 6


@pytest.mark.parametrize("tag", [True, False])
def test_resuming_notices_a_file_that_was_replaced_on_a_server(
    run, scene, dictionary, tmp_path, tag
):
    path, out = encoded(scene, tmp_path / "a.wav"), tmp_path / "out.csv"
    with web_server(serving(path, tag=tag)) as address:
        words = "scan", f"http://{address}/a.wav", "-d", dictionary, "-o", out, "--resume"
        run(*words)
        assert ("Resuming" in run(*words).stderr) == tag
        path.write_bytes(path.read_bytes()[:100].ljust(path.stat().st_size, b"\0"))
        run(*words)
    assert rows(out.read_text()) == []


@pytest.mark.parametrize("command", ["listen --input SCENE", "scan SCENE --format csv", "sounds"])
def test_output_that_cannot_be_written_is_a_failure(scene, dictionary, command):
    needs(Path("/dev/full").exists(), "needs /dev/full")
    words = [str(scene) if word == "SCENE" else word for word in command.split()]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "scenekit", *words, "-d", dictionary],
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
            timeout=120,
        )
    assert "No space left" in only_error(done)
    assert "Exception" not in done.stderr


def test_sinks_are_closed_when_a_later_one_cannot_open(scene, dictionary):
    closed = []

    class Fine(scenekit.Sink):
        name, event = "fine", print

        def close(self):
            closed.append(self.name)

    class Broken(Fine):
        name = "broken"

        def open(self, run):
            raise scenekit.ScenekitError("No.")

    with pytest.raises(scenekit.ScenekitError, match="No"):
        next(scenekit.listen(dictionary=dictionary, input=scene, sinks=[Fine(), Broken()]))
    assert closed == ["fine"]


def test_a_microphones_overflow_is_told():
    samples = hiss(0.1)
    pieces = [capture.marked(samples, SimpleNamespace(input_overflow=lost)) for lost in (0, 1, 1)]
    blocks = (np.frombuffer(piece, "f4").copy() for piece in pieces)
    with pytest.warns(scenekit.ScenekitWarning, match="overflowed") as caught:
        heard = list(relay.without_overflows(blocks, "USB"))
    assert len(caught) == 1
    np.testing.assert_array_equal(heard[1], np.r_[0, samples[1:]])


def test_a_scan_survives_an_output_that_cannot_be_replaced(run, scene, dictionary, tmp_path):
    as_excel_does = """
        import sys, scenekit

        def hook(event, arguments):
            if event == "os.rename" and str(arguments[1]).endswith("out.csv"):
                raise PermissionError(13, "Permission denied")

        sys.addaudithook(hook)

        @scenekit.hookimpl
        def scenekit_sinks():
            return []
    """
    words = "scan", scene, "-d", dictionary, "-o", tmp_path / "out.csv"
    assert "out (2).csv" in only_error(run(*words, env=installed(tmp_path, "excel", as_excel_does)))
    assert len(rows((tmp_path / "out (2).csv").read_text())) == 6
    assert "1 of 1 files are done" in run(*words, "--resume").stderr


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, "two"])
@pytest.mark.parametrize(
    "call",
    [
        "scan jobs", "scan channel", "scan track", "scan merge", "scan time_expansion",
        "scan sample_rate", "listen keep_megabytes", "listen merge", "listen track", "learn start",
        "learn channel", "learn band_rate", "learn sample_rate", "learn time_expansion",
    ],
)  # fmt: skip
def test_a_senseless_number_is_refused(scene, dictionary, tmp_path, call, value):
    function, option = call.split()
    calls = {
        "scan": lambda **o: scenekit.scan([scene, scene], dictionary=dictionary, **o),
        "listen": lambda **o: next(scenekit.listen(input=scene, dictionary=dictionary, **o)),
        "learn": lambda **o: scenekit.learn("a", scene, dictionary=tmp_path / "d", **o),
    }
    with pytest.raises(ValueError, match=r"cannot|no part") as caught:
        calls[function](**{option: value})
    assert isinstance(caught.value, scenekit.ScenekitError)


@pytest.mark.parametrize(
    "words",
    [
        "listen --wait nan",
        "listen --keep-megabytes inf",
        "learn a --record --seconds nan",
        "listen --sink mqtt --set mqtt.port=70000",
        "listen --sink log --set log.path=a --set log.megabytes=0",
        "listen --sink command --set command.program=true --set command.timeout=-1",
        "plot a.wav -o a.png --start 5 --end 2",
    ],
)
def test_a_senseless_option_is_refused(run, dictionary, tmp_path, words):
    only_error(run(*words.split(), "-d", dictionary, cwd=tmp_path), status=2)


def test_a_webhook_waits_as_it_is_asked_and_tells_the_reason():
    times, answers = [], iter([(429, "2"), (200, ""), (429, "9000")])

    def respond(request):
        times.append(time.monotonic())
        status, pause = next(answers)
        request.rfile.read(int(request.headers["Content-Length"]))
        request.send_response(status)
        request.send_header("Retry-After", pause)
        request.end_headers()
        request.wfile.write(b'{"error": "daily quota of my-secret-topic reached"}')

    with web_server(respond) as address:
        (sink := Webhook(url=f"http://{address}/my-secret-topic")).open(live_run())
        sink.send({})
        for _ in ("refused", "not even tried"):
            with pytest.raises(
                scenekit.ScenekitError, match=r"quota of … reached.*asks for a pause"
            ):
                sink.send({})
    assert len(times) == 3
    assert times[1] - times[0] >= 2


def test_windows_paths_and_commands_are_understood():
    task = portable(PureWindowsPath(r"season\a.wav"), PureWindowsPath(r"C:\field"))
    assert task == ("season/a.wav", "C:/field")
    words = words_of(r'"C:\Program Files\a.exe" --say="it is" C:\it\'s', posix=False)
    assert words == [r"C:\Program Files\a.exe", "--say=it is", r"C:\it\'s"]
