"""Network sources, from real servers on loopback."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from itertools import count
from json import loads
from pathlib import Path

import pytest

import scenekit
from cameras import RtspCamera
from listeners import ended, listening, says, self_signed, wav, web_server
from scenekit.audio.live.relay import open_live
from support import RATE, encoded, essence, hiss, needs, objects, only_error, samples_of

pytestmark = pytest.mark.slow

ENDLESS = b"\xff\xff\xff\xff"


def stream(samples):
    """Answers as a camera would: with no length, and in real time."""
    content = wav(samples)

    def respond(request):
        request.send_response(200)
        request.end_headers()
        with suppress(ConnectionError):
            request.wfile.write(content[:40] + ENDLESS)
            for start in range(44, len(content), 3200):
                request.wfile.write(content[start : start + 3200])
                time.sleep(0.1)

    return respond


def test_a_stream_that_breaks_off_ends_its_events_and_is_opened_again(scene, dictionary):
    with (
        web_server(stream(samples_of(scene)[: 3 * RATE])) as address,
        listening(dictionary, "--input", f"http://me:s3cret@{address}/live?key=s3cret") as listener,
    ):
        events = [loads(listener.stdout.readline()) for _ in range(4)]
        listener.terminate()
        messages = listener.communicate(timeout=60)[1].decode()
    assert [(e["id"], e["phase"], e["label"]) for e in events] == [
        (number, phase, "doorbell") for number in (1, 2) for phase in ("start", "end")
    ]
    assert "stopped giving audio" in messages
    assert "s3cret" not in messages


def test_a_file_on_a_web_server_is_heard_once_and_whole(scene, dictionary):
    def respond(request):
        request.send_response(200)
        request.send_header("Content-Length", scene.stat().st_size)
        request.end_headers()
        request.wfile.write(scene.read_bytes())

    with (
        web_server(respond) as address,
        listening(dictionary, "--input", f"http://{address}/a") as listener,
    ):
        output, _ = listener.communicate(timeout=120)
    assert listener.returncode == 0
    assert ended(objects(output)) == essence(scenekit.scan(scene, dictionary=dictionary))


def sending(content, *, chunked=False, share=1):
    def respond(request):
        request.protocol_version, request.close_connection = "HTTP/1.1", True
        request.send_response(200)
        request.send_header(
            *("Transfer-Encoding", "chunked") if chunked else ("Content-Length", len(content))
        )
        request.end_headers()
        part = content[: int(share * len(content))]
        with suppress(OSError):
            request.wfile.write(b"%x\r\n%b\r\n0\r\n\r\n" % (len(part), part) if chunked else part)

    return respond


@pytest.mark.parametrize("options", ["", "-write_xing 0"])
def test_a_file_that_is_sent_in_chunks_is_heard_once(run, scene, dictionary, tmp_path, options):
    content = encoded(scene, tmp_path / "a.mp3", f"-ar 44100 {options}").read_bytes()
    with web_server(sending(content, chunked=True)) as address:
        done = run("listen", "-d", dictionary, "--input", f"http://{address}/", "--format", "jsonl")
    assert (done.returncode, len(ended(objects(done.stdout)))) == (0, 6)


def test_a_file_that_breaks_off_on_its_way_is_a_failure(run, scene, dictionary):
    with web_server(sending(scene.read_bytes(), share=0.6)) as address:
        done = run("listen", "-d", dictionary, "--input", f"http://{address}/")
    assert "broke off after" in only_error(done)


@pytest.mark.parametrize("is_live", [True, False])
def test_a_playlist_ends_only_if_it_says_so(scene, dictionary, tmp_path, is_live):
    flags = "-hls_flags omit_endlist" * is_live
    encoded(scene, tmp_path / "list.m3u8", f"-t 5 -ar 44100 -hls_time 1 -hls_list_size 0 {flags}")
    lists = count()

    def respond(request):
        if request.path.endswith("m3u8") and next(lists) == 1:  # an outage
            return request.send_error(503)
        return sending((tmp_path / request.path[1:]).read_bytes())(request)

    with (
        web_server(respond) as address,
        listening(dictionary, "--input", f"http://{address}/list.m3u8") as listener,
    ):
        assert says(listener, "Trying again") == is_live
        assert is_live or listener.wait(60) == 0


def test_https_needs_a_certificate_that_is_trusted(run, scene, dictionary, tmp_path):
    certificate = self_signed(tmp_path)
    with web_server(sending(scene.read_bytes()), certificate) as address:
        words = "--input", f"https://{address}/a"
        with listening(dictionary, *words) as listener:
            assert says(listener, "name it with --ca-file")
        named = run("listen", "-d", dictionary, *words, "--ca-file", certificate)
        stored = run("listen", "-d", dictionary, *words, env={"SSL_CERT_FILE": str(certificate)})
    assert named.stdout.count("doorbell") == stored.stdout.count("doorbell") == 4


def test_a_refusal_is_reported_without_the_password(dictionary):
    with (
        web_server(lambda request: request.send_error(401)) as address,
        listening(dictionary, "--input", f"http://me:s3cret@{address}/") as listener,
    ):
        assert says(listener, f"http://{address} cannot be opened: Server returned 401")


@pytest.mark.parametrize("scheme", ["rtsp", "rtsps"])
def test_an_rtsp_camera_is_heard(dictionary, scene, tmp_path, scheme):
    certificate = self_signed(tmp_path) if scheme == "rtsps" else None
    trust = ["--ca-file", certificate] if certificate else []
    with (
        RtspCamera(samples_of(scene)[: 5 * RATE], certificate=certificate) as camera,
        listening(dictionary, "--input", f"{scheme}://{camera.address}/", *trust) as listener,
    ):
        event = loads(listener.stdout.readline())
    assert (event["label"], event["onset"]) == ("doorbell", pytest.approx(2, abs=0.2))


def test_when_analysis_falls_behind_the_oldest_audio_is_dropped_and_counted():
    content, sent = wav(hiss(120)), threading.Event()

    def flood(request):
        request.send_response(200)
        request.end_headers()
        request.wfile.write(content[:40] + ENDLESS + content[44:])
        sent.set()

    with (
        web_server(flood) as address,
        open_live(threading.Event(), url=f"http://{address}/") as source,
    ):
        sent.wait(60)
        time.sleep(2)
        blocks = []
        with (
            pytest.warns(scenekit.ScenekitWarning, match="were dropped") as caught,
            pytest.raises(scenekit.ScenekitError, match="stopped"),
        ):
            blocks.extend(source.blocks)
    lost = sum(float(str(warning.message).split(" and ")[1].split()[0]) for warning in caught)
    assert max(map(len, blocks)) <= 12 * RATE
    assert lost + sum(map(len, blocks)) / RATE == pytest.approx(120, abs=0.3)
    assert blocks[-1][-100:, 0] == pytest.approx(hiss(120)[-100:], abs=1e-4)


def test_reconnecting_leaves_no_thread_file_or_process_behind():
    needs(sys.platform == "linux", "counts processes and pipes as Linux shows them")

    def resources():
        children = subprocess.run(
            ["pgrep", "-fP", str(os.getpid()), "live.capture"], capture_output=True
        )
        own = [thread for thread in threading.enumerate() if "_pump" in thread.name]
        return (
            len(own),
            children.stdout,
            sum(os.path.realpath(p).count("pipe:") for p in Path("/dev/fd").iterdir()),
        )

    with web_server(stream(hiss(2))) as address:
        before = resources()
        for _ in range(3):
            with open_live(threading.Event(), url=f"http://{address}/") as source:
                next(source.blocks)
        assert resources() == before
