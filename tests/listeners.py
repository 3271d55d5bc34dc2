"""Running `scenekit listen` in the background, and the real servers that it talks to."""

import io
import json
import os
import shutil
import socket
import ssl
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from ctypes.util import find_library
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import soundfile

from support import RATE, needs


def wav(samples, rate=RATE):
    soundfile.write(file := io.BytesIO(), samples, rate, format="WAV")
    return file.getvalue()


@contextmanager
def listening(dictionary, *words, env=None, seconds=240):
    command = [sys.executable, "-m", "scenekit", "listen", "-d", dictionary, "--format", "jsonl"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*command, *words], env=env, **pipes) as listener:
        watchdog = threading.Timer(seconds, listener.kill)  # so that a fault fails, and never hangs
        watchdog.start()
        try:
            yield listener
        finally:
            watchdog.cancel()
            listener.kill()


@contextmanager
def started(*words, **options):
    """A module that runs in the background."""
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, words)], stderr=subprocess.DEVNULL, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def ended(events):
    ends = (event for event in events if event["phase"] == "end")
    return sorted((e["onset"], e["offset"], e["kind"], e["label"]) for e in ends)


def says(listener, words):
    return any(words.encode() in line for line in listener.stderr)


def eventually(condition):
    for _ in range(600):
        if outcome := condition():
            return outcome
        time.sleep(0.1)
    raise AssertionError("it did not happen within a minute")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def web_server(respond, certificate=None):
    """The address of a server on loopback, which passes each request's handler to ``respond``."""

    class Handler(BaseHTTPRequestHandler):
        do_GET = do_HEAD = do_POST = respond  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            server.socket = secured(server.socket, certificate)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def self_signed(folder, name="IP:127.0.0.1"):
    """A file with a certificate, by default for this computer, and its key."""
    needs(shutil.which("openssl"), "needs openssl")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem "
        f"-out ca.pem -subj /CN=test -addext subjectAltName={name}"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder / "ca.pem"


def secured(listener, certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_name("key.pem"))
    return context.wrap_socket(listener, server_side=True)


@contextmanager
def relay(port):
    """A network between a client and a port on loopback, which can swallow data and go down."""
    ends = []

    def pump(source, target):
        with suppress(OSError):
            while data := source.recv(2**16):
                if link.is_swallowing:
                    link.swallowed += data
                else:
                    target.sendall(data)

    def accept():
        with suppress(OSError):
            while True:
                pair = server.accept()[0], socket.create_connection(("127.0.0.1", port))
                ends.extend(pair)
                for way in (pair, pair[::-1]):
                    threading.Thread(target=pump, args=way, daemon=True).start()

    def cut():
        while ends:
            with suppress(OSError), ends.pop() as end:
                end.shutdown(socket.SHUT_RDWR)
        link.is_swallowing = False

    with socket.create_server(("127.0.0.1", 0)) as server:
        link = SimpleNamespace(
            port=server.getsockname()[1], is_swallowing=False, swallowed=b"", cut=cut
        )
        threading.Thread(target=accept, daemon=True).start()
        yield link
        cut()


class SoundServer:
    """A private PulseAudio, whose default input hears what is played."""

    def __init__(self, folder):
        parts = shutil.which("pulseaudio"), shutil.which("paplay"), find_library("portaudio")
        needs(
            all(parts), "needs pulseaudio, pulseaudio-utils, libportaudio2 and libasound2-plugins"
        )
        self.socket, self.process = Path(folder, "socket"), None
        self.env = {**os.environ, "PULSE_SERVER": f"unix:{self.socket}", "XDG_RUNTIME_DIR": folder}

    def start(self):
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        command += ["-L", f"module-native-protocol-unix auth-anonymous=1 socket={self.socket}"]
        command += ["-L", "module-null-sink rate=48000 norewinds=1"]
        self.process = subprocess.Popen(command, env=self.env, stderr=subprocess.DEVNULL)
        ask = ["pactl", "info"]
        eventually(lambda: subprocess.run(ask, env=self.env, capture_output=True).returncode == 0)

    def play(self, samples):
        subprocess.run(["paplay"], input=wav(samples), env=self.env, check=True, timeout=120)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


def receiver(statuses=()):
    """The list of what is posted, and a server that answers with these statuses in turn."""
    posts, statuses = [], iter(statuses)

    def respond(request):
        body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        posts.append({**body, "path": request.path, "login": request.headers["Authorization"]})
        request.send_response(next(statuses, 200))
        request.send_header("Location", "/elsewhere")
        request.end_headers()

    return posts, web_server(respond)
