"""Cameras on loopback, which all hear one house at the same time."""

import time
from contextlib import contextmanager, suppress
from itertools import count

import numpy as np

from listeners import wav, web_server
from support import RATE, hiss

PACKET_SECONDS = 0.04
WORKING_SECONDS = 4  # of a camera that stalls or dies; FFmpeg takes two to open one
PACKET = round(PACKET_SECONDS * RATE)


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
