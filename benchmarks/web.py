"""Whether browsers, or teaching, hold up detection in `scenekit serve`. Linux only.

python benchmarks/web.py DICT [--browsers 50] [--rounds 3]     DICT must know data/takes

Each case hears data/scene.flac at its natural pace. An event's delay runs from the moment at
which its onset was sent to the moment at which it was printed. Then comes half an hour of the same
audio, as fast as it is taken. The cases take turns, and each figure is the median of the rounds.
"""

import argparse
import asyncio
import multiprocessing
import shutil
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import aiohttp
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from pages import serving
from support import DATA, RATE, hiss, samples_of

SCENE = samples_of(DATA / "scene.flac")
BULK = np.tile(np.concatenate([SCENE, hiss(158)]), 10)
BLOCK = RATE // 10


def nobody(server, count, stack):
    pass


def reading(server, count, stack):
    connected = multiprocessing.Event()
    crowd = multiprocessing.Process(target=_read, args=(server.url, count, connected))
    crowd.start()
    stack.callback(crowd.kill)
    connected.wait()


def stalled(server, count, stack):
    for _ in range(count):
        stack.enter_context(server.stalled_browser())


def teaching(server, count, stack):
    """Enough to do for the whole measurement."""
    for number in range(10):
        server.ask(
            "POST", "/sounds/rename", name="x" * number + "knock", to="x" * number + "xknock"
        )


def _read(url, count, connected):
    async def follow(live):
        async for _ in live:
            pass

    async def follow_all():
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
            sockets = [await session.ws_connect(f"{url}live", max_msg_size=0) for _ in range(count)]
            connected.set()
            await asyncio.gather(*map(follow, sockets))

    asyncio.run(follow_all())


def delay(server):
    began, delays, seen = time.monotonic(), [], 0
    for start in range(0, len(SCENE), BLOCK):
        while time.monotonic() < began + (start + BLOCK) / RATE:
            for event in server.events[seen:]:
                seen += 1
                if event["phase"] == "start":
                    delays.append(time.monotonic() - began - event["onset"])
            time.sleep(0.002)
        server.hear(SCENE[start : start + BLOCK])
    return median(delays)


def speed(server):
    began = time.monotonic()
    server.hear(BULK)  # all but the last half minute has been analysed when this returns
    return len(BULK) / RATE / (time.monotonic() - began)


def measure(case, given):
    with (
        TemporaryDirectory() as scratch,
        ExitStack() as stack,
        serving(shutil.copy(given.dictionary, scratch)) as server,
    ):
        server.said("Listening to")
        case(server, given.browsers, stack)
        figures = delay(server), speed(server)
        server.hear(hiss(40))
    return *figures, sum(event["phase"] == "end" for event in server.events)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dictionary", type=Path)
    parser.add_argument("--browsers", type=int, default=50)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    cases = nobody, reading, stalled, teaching
    rounds = [[measure(case, given) for case in cases] for _ in range(given.rounds)]
    medians = np.median(rounds, axis=0)
    print("case       delay  ratio  × real time  ratio  events")
    for case, row, ratios in zip(cases, medians, medians / medians[0], strict=True):
        print(
            f"{case.__name__:8} {row[0]:5.2f} s {ratios[0]:6.2f} {row[1]:12.0f} {ratios[1]:6.2f} "
            f"{row[2]:7.0f}"
        )
