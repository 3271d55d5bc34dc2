"""Running `scenekit serve` in the background, and asking it things as a browser would."""

import asyncio
import http.client
import json
import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlencode

import aiohttp

from listeners import eventually
from support import KILLED, RATE

PIPE = "--input", "-", "--raw", f"{RATE}:1:f32le"
TOKEN = "a-secret-of-some-length"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c2l4dGVlbiBieXRlcyEhIQ==",
}


@contextmanager
def serving(dictionary, *words, env=None):
    """With no other input, it listens to what is given to ``hear``."""
    command = [sys.executable, "-m", "scenekit", "serve", "-d", dictionary, "--format", "jsonl"]
    command += ["--port", "0", *(() if {"--input", "--source"} & set(words) else PIPE), *words]
    with _running(command, env) as server:
        yield server


def reviewing(table, *words, env=None):
    return _running([sys.executable, "-m", "scenekit", "review", table, "--port", "0", *words], env)


@contextmanager
def _running(command, env):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        list(map(str, command)), env=os.environ | (env or {}), **pipes
    ) as process:
        try:
            yield (server := Server(process))
            assert server.stop() in (0, KILLED), server.messages
            assert not any("Traceback" in line for line in server.messages), server.messages
        finally:
            process.kill()


class Server:
    def __init__(self, process):
        self.process, self.events, self.messages = process, [], []
        self._readers = [
            threading.Thread(target=into.extend, args=(map(read, pipe),), daemon=True)
            for into, read, pipe in (
                (self.events, json.loads, process.stdout),
                (self.messages, bytes.decode, process.stderr),
            )
        ]
        for reader in self._readers:
            reader.start()
        self.url = self.said("The page is at").split()[-1]
        self.port = int(self.url.rstrip("/").rpartition(":")[2])

    def said(self, words):
        def line():
            assert self.process.poll() is None, self.messages
            return next((line for line in self.messages if words in line), None)

        return eventually(line)

    def hear(self, samples):
        self.process.stdin.write(samples.astype("<f4").tobytes())
        self.process.stdin.flush()

    def stop(self):
        self.process.terminate()
        for reader in self._readers:
            reader.join(60)
        return self.process.wait(60)

    def ask(self, method, path, body=None, headers=None, **fields):
        """The answer, with its ``body`` read."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, f"{path}?{urlencode(fields)}", body, headers or {})
            answer = connection.getresponse()
            answer.body = answer.read()
            return answer
        finally:
            connection.close()

    def shows(self, topic, condition=lambda content: True):
        """The first content of a topic that meets the condition, now or later."""

        async def watch():
            async with (
                aiohttp.ClientSession() as session,
                session.ws_connect(f"{self.url}live", max_msg_size=0) as live,
            ):
                while True:
                    for name, content in await live.receive_json():
                        if name == topic and condition(content):
                            return content

        with ThreadPoolExecutor() as apart:  # Playwright runs a loop in this thread
            return apart.submit(asyncio.run, asyncio.wait_for(watch(), 60)).result()

    def change(self, path, body=None, **fields):
        """Ask for a change to the dictionary, and give its job once that has finished."""
        answer = self.ask("POST", path, body, **fields)
        assert answer.status == 202, answer.body
        id = json.loads(answer.body)["job"]
        return self.shows("job", lambda job: job["id"] == id and job["state"] in ("done", "failed"))

    def stalled_browser(self):
        """An open WebSocket with little room, from which nothing is read."""
        (browser := socket.socket()).setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        browser.connect(("127.0.0.1", self.port))
        headers = [f"{key}: {value}" for key, value in UPGRADE.items()]
        browser.sendall(
            "\r\n".join(["GET /live HTTP/1.1", "Host: localhost", *headers, "\r\n"]).encode()
        )
        assert browser.recv(12) == b"HTTP/1.1 101"
        return browser
