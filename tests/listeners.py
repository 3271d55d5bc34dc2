"""Running `scenekit listen` in the background, and the real servers that it talks to."""

import io
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from ctypes.util import find_library
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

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
def web_server(respond):
    """The address of a server on loopback, which passes each request's handler to ``respond``."""

    class Handler(BaseHTTPRequestHandler):
        do_GET = do_POST = respond  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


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
