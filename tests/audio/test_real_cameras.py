"""Cameras as they are sold: slow to wake, strict about logins, with their own certificates."""

import ssl
import subprocess
import threading
import time
from json import loads
from socketserver import TCPServer

import numpy as np
import pytest

import scenekit
from cameras import RtspCamera
from listeners import listening, says, self_signed, wav, web_server
from scenekit.audio.live import connecting
from scenekit.audio.live.certificates import pins_of
from scenekit.audio.live.relay import open_live
from scenekit.audio.live.streams import NetworkStream
from scenekit.errors import LoginError, SourceError
from scenekit.live import session
from support import RATE, encoded, hiss, samples_of

slow = pytest.mark.slow


@pytest.fixture
def ring(scene):
    return samples_of(scene)[RATE : 4 * RATE]


@pytest.fixture
def foreign(tmp_path):
    return self_signed(tmp_path, "DNS:ipcam.example")


def fingerprint(certificate):
    words = "openssl", "x509", "-noout", "-fingerprint", "-sha256", "-in", certificate
    return subprocess.check_output(words, text=True)


def first_label(listener):
    return loads(listener.stdout.readline())["label"]


def test_an_m4a_with_odd_tags_is_scanned_and_a_stream_is_heard(run, scene, dictionary, tmp_path):
    content = encoded(scene, tmp_path / "a.m4a", "-ar 44100 -metadata title=caffe").read_bytes()
    (tmp_path / "a.m4a").write_bytes(content.replace(b"caffe", b"caff\xe8"))
    done = run("scan", tmp_path / "a.m4a", "-d", dictionary)
    assert done.stderr == "Found 6 events in 1 file.\n"
    with (
        RtspCamera(samples_of(scene)[RATE : 4 * RATE]) as camera,
        listening(dictionary, "--input", f"rtsp://{camera.address}/") as listener,
    ):
        assert first_label(listener) == "doorbell"


@slow
def test_cameras_that_take_eight_seconds_to_wake_are_heard(dictionary, ring):
    def respond(request):
        time.sleep(8)
        request.send_response(200)
        request.end_headers()
        request.wfile.write(wav(ring)[:40] + b"\xff" * 4 + wav(ring)[44:])

    with (
        RtspCamera(ring, waking=8) as camera,
        web_server(respond) as address,
        listening(dictionary, "--input", f"rtsp://{camera.address}/") as one,
        listening(dictionary, "--input", f"http://{address}/") as other,
    ):
        assert first_label(one) == first_label(other) == "doorbell"


@pytest.mark.parametrize("scheme", ["rtsp", "http", "rtsps", "rtmp"])
def test_a_camera_that_never_answers_is_named_as_that(monkeypatch, scheme):
    monkeypatch.setattr(connecting, "ANSWER_SECONDS", 0.3)
    with (
        RtspCamera(hiss(1), waking=30) as camera,
        pytest.raises(SourceError, match=r"did not answer within 0\.3 s"),
    ):
        NetworkStream(connecting.Server(f"{scheme}://{camera.address}/a/b", None, ()), None)


@slow
def test_a_refused_login_is_not_tried_again_soon(dictionary, ring):
    with (
        RtspCamera(ring, password="right") as camera,
        listening(dictionary, "--input", f"rtsp://me:wr0ng@{camera.address}/") as listener,
    ):
        refusal = next(line for line in listener.stderr if b"refused the login" in line)
        time.sleep(3)
        listener.terminate()
        listener.wait(60)
    assert b"Trying again in 5 minutes" in refusal
    assert camera.connections == 1


@slow
def test_the_pauses_after_refusals_grow_until_the_login_works(monkeypatch, dictionary, ring):
    def pause(self, seconds):
        pauses.append(seconds)
        camera.login = None if len(pauses) == 2 else camera.login

    pauses = []
    monkeypatch.setattr(session.Session, "_pause", pause)
    with (
        RtspCamera(ring, password="right") as camera,
        pytest.warns(scenekit.ScenekitWarning, match="refused the login"),
    ):
        url = f"rtsp://me:wr0ng@{camera.address}/"
        assert next(scenekit.listen(input=url, dictionary=dictionary)).label == "doorbell"
    assert pauses == [300, 600]


def test_an_rtmp_server_that_hangs_up_may_have_refused_the_login():
    with TCPServer(("127.0.0.1", 0), lambda link, *_: link.recv(9999)) as camera:
        threading.Thread(target=camera.handle_request, daemon=True).start()
        url = f"rtmp://127.0.0.1:{camera.server_address[1]}/live?user=me&password=wrong"
        with pytest.raises(LoginError, match="hung up"):
            connecting.Server(url, None, ()).open()


@slow
def test_a_password_may_hold_the_signs_of_a_url(dictionary, ring):
    with (
        RtspCamera(ring, password="a/b?c#d[e") as camera,
        listening(dictionary, "--input", f"rtsp://me:a/b?c#d[e@{camera.address}/") as listener,
    ):
        assert first_label(listener) == "doorbell"


@slow
def test_a_certificate_for_another_name_is_trusted_by_its_file_or_fingerprint(
    dictionary, ring, foreign
):
    with RtspCamera(ring, password="s3cret", certificate=foreign) as camera:
        words = "--input", f"rtsps://me:s3cret@{camera.address}/"
        with listening(dictionary, *words) as listener:
            refusal = next(line for line in listener.stderr if b"is not trusted" in line).decode()
        assert camera.logins == []
        offered = refusal.partition("--cert-fingerprint ")[2][:64]
        assert offered in fingerprint(foreign).replace(":", "").lower()
        for trust in (("--ca-file", foreign), ("--cert-fingerprint", offered)):
            with listening(dictionary, *words, *trust) as listener:
                assert first_label(listener) == "doorbell"


@slow
def test_https_with_such_a_certificate_is_heard_and_keeps_its_host(run, dictionary, ring, foreign):
    def respond(request):
        hosts.add(request.headers["Host"])
        request.send_response(200)
        request.send_header("Content-Length", len(wav(ring)))
        request.end_headers()
        request.wfile.write(wav(ring))

    hosts = set()
    with web_server(respond, foreign) as address:
        words = "--input", f"https://{address}/", "--cert-fingerprint", fingerprint(foreign)
        assert "doorbell" in run("listen", "-d", dictionary, *words).stdout
    assert hosts == {address}


@slow
def test_no_password_goes_to_a_server_that_swaps_its_certificate(dictionary, ring, foreign):
    (folder := foreign.with_name("impostor")).mkdir()
    impostor = self_signed(folder, "DNS:ipcam.example")
    with RtspCamera(ring, password="s3cret") as camera:
        camera.certificate = lambda: foreign if camera.connections == 2 else impostor
        words = "--input", f"rtsps://me:s3cret@{camera.address}/", "--ca-file", foreign
        with listening(dictionary, *words) as listener:
            assert says(listener, "is not trusted")
    assert camera.connections > 3
    assert camera.logins == []


def test_a_certificate_is_read_as_people_save_it(foreign, tmp_path):
    [pin] = pins_of(None, [fingerprint(foreign)])
    text, saved = foreign.read_text(), tmp_path / "saved"
    forms = ssl.PEM_cert_to_DER_cert(text), f"subject=cam\n{text}".encode(), text.encode("utf-16")
    for content in (*forms, text.replace("\n", "\r\n").encode()):
        saved.write_bytes(content)
        assert pins_of(saved, []) == (pin,)
    with pytest.raises(scenekit.ScenekitError, match="holds no certificate"):
        pins_of(tmp_path / "key.pem", [])
    with pytest.raises(scenekit.ScenekitError, match="no SHA-256 fingerprint"):
        pins_of(None, [pin[:40]])


@slow
def test_a_camera_that_stamps_its_packets_in_bursts_loses_none(ring):
    with (
        RtspCamera(ring, burst=25) as camera,
        open_live(threading.Event(), url=f"rtsp://{camera.address}/") as source,
    ):
        blocks = []
        with pytest.raises(SourceError, match="stopped"):
            blocks.extend(source.blocks)
    np.testing.assert_allclose(np.vstack(blocks)[:, 0], ring, atol=1e-4)
