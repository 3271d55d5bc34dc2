"""Cameras on loopback, which all hear one house at the same time."""

import struct
import threading
import time
from base64 import b64encode
from contextlib import contextmanager, suppress
from http.client import parse_headers
from itertools import count
from socketserver import StreamRequestHandler, ThreadingTCPServer

import numpy as np

from listeners import secured, wav, web_server
from support import RATE, hiss

PACKET_SECONDS = 0.04
WORKING_SECONDS = 4  # of a camera that stalls or dies; FFmpeg takes two to open one
PACKET = round(PACKET_SECONDS * RATE)
DESCRIPTION = "v=0\r\ns=cam\r\nm=audio 0 RTP/AVP 96\r\na=rtpmap:96 L16/16000/1\r\na=control:a\r\n"


class House:
    """A camera's path is its room. ``stalls``, ``dies`` and ``floods`` do as they are named."""

    def __init__(self):
        self.address = None
        self._began = time.time()
        self._sounds = []

    def sources(self, *rooms):
        return [word for room in rooms for word in ("--source", f"{room}={self.url(room)}")]

    def url(self, room):
        return f"http://{self.address}/{room}"

    def play(self, samples, **gains):
        """In the rooms that are given a gain. Returns the time at which it begins."""
        start = round((time.time() - self._began + 0.2) * RATE)
        self._sounds.append((start, samples, gains))
        return self._began + start / RATE

    def respond(self, request):
        room = request.path[1:]
        request.send_response(200)
        request.end_headers()
        noise = hiss(20, seed=sum(room.encode()))
        first = int((time.time() - self._began) / PACKET_SECONDS)
        with suppress(ConnectionError):
            request.wfile.write(wav(noise[:1])[:40] + b"\xff\xff\xff\xff")
            while room == "floods":
                request.wfile.write(wav(noise)[44:])
            for number in count(first):
                if (
                    room in ("stalls", "dies")
                    and (number - first) * PACKET_SECONDS > WORKING_SECONDS
                ):
                    if room == "stalls":
                        request.rfile.read(1)  # until the listener gives up
                    return
                time.sleep(max(0, self._began + (number + 1) * PACKET_SECONDS - time.time()))
                request.wfile.write(self._packet(room, noise, number * PACKET))

    def _packet(self, room, noise, start):
        places = np.arange(start, start + PACKET)
        packet = noise[places % len(noise)]
        for begins, samples, gains in self._sounds:
            within = (places >= begins) & (places < begins + len(samples))
            packet[within] += gains.get(room, 0) * samples[places[within] - begins]
        return (packet.clip(-1, 0.999) * 2**15).astype("<i2").tobytes()


@contextmanager
def house_with_cameras():
    house = House()
    with web_server(lambda request: house.respond(request)) as house.address:
        yield house


class RtspCamera(ThreadingTCPServer):
    """Speaks just enough RTSP to send 16-bit samples over the same connection.

    ``burst`` is the number of packets that it sends at once, and stamps as it does so.
    """

    daemon_threads = True
    block_on_close = False

    def __init__(self, samples, *, waking=0, password=None, certificate=None, burst=1):
        super().__init__(("127.0.0.1", 0), _RtspSession)
        self.samples = (samples * 32767).astype(">i2").tobytes()
        self.waking, self.burst, self.certificate = waking, burst, certificate
        self.login = password and f"Basic {b64encode(f'me:{password}'.encode()).decode()}"
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.connections = 0
        self.logins = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, link, address):
        self.connections += 1
        with suppress(OSError):
            certificate = self.certificate() if callable(self.certificate) else self.certificate
            with secured(link, certificate) if certificate else link as link:
                super().finish_request(link, address)


class _RtspSession(StreamRequestHandler):
    def handle(self):
        time.sleep(self.server.waking)
        while line := self.rfile.readline():
            verb, headers = line.split()[0], parse_headers(self.rfile)
            self.server.logins += filter(None, [headers["Authorization"]])
            if self.server.login not in (None, headers["Authorization"]):
                self._answer("401 Unauthorized", headers, 'WWW-Authenticate: Basic realm="cam"')
                continue
            transport = "Transport: RTP/AVP/TCP;unicast;interleaved=0-1"
            self._answer("200 OK", headers, transport, DESCRIPTION * (verb == b"DESCRIBE"))
            if verb == b"PLAY":
                self._play()
                return

    def _answer(self, status, asked, header, body=""):
        lines = f"RTSP/1.0 {status}", f"CSeq: {asked['CSeq']}", "Session: 1", header
        self.wfile.write("\r\n".join([*lines, f"Content-Length: {len(body)}", "", body]).encode())

    def _play(self):
        samples, burst = self.server.samples, self.server.burst
        for number, start in enumerate(range(0, len(samples), 640)):
            early = number % burst
            time.sleep(0.02 * burst * (early == 0))
            stamp = 320 * (number - early) + early
            head = struct.pack(">cBHBBHII", b"$", 0, 652, 0x80, 96, number, stamp, 1)
            self.wfile.write(head + samples[start : start + 640])
