"""How `scenekit listen` holds up. Linux only; `microphone` needs what the microphone tests need.

python benchmarks/listening.py DICT microphone     DICT must know the knock in data/takes
python benchmarks/listening.py DICT day --audio FOLDER [--hours 24]
python benchmarks/listening.py DICT reconnects
python benchmarks/listening.py DICT rooms          DICT must know the knock too
python benchmarks/listening.py DICT quiet --audio FILE   an empty room, in mono
"""

import argparse
import json
import os
import shutil
import sys
import threading
import time
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from cameras import house_with_cameras
from listeners import SoundServer, listening, says, wav, web_server
from support import DATA, RATE, hiss, samples_of, take


def status(pid, field):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return int(next(line for line in lines if line.startswith(field)).split()[1])


def cpu_seconds(pid):
    """Of a process and its children, also those that have ended."""
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]
    own = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
    return own + sum(over_children(cpu_seconds, pid))


def megabytes(pid):
    """Of a process and its children. What they share, such as libraries, counts once."""
    own = Path(f"/proc/{pid}/smaps_rollup").read_text().partition("Pss:")[2].split()[0]
    return int(own) * 1024 / 1e6 + sum(over_children(megabytes, pid))


def over_children(measure, pid):
    for task in Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError, IndexError):  # it has just ended
            yield from map(measure, (task / "children").read_text().split())


def microphone(given, work):
    def announce(when):
        time.sleep(2)
        knock = samples_of(take("knock"))[RATE // 2 :]
        threading.Thread(target=server.play, args=(knock,)).start()
        played = time.monotonic()
        events = map(json.loads, listener.stdout)
        next(event for event in events if (event["label"], event["phase"]) == ("knock", "start"))
        print(f"{when}: announced {time.monotonic() - played:.2f} s after the player was started")

    (server := SoundServer(str(work))).start()
    try:
        with listening(given.dictionary, env=server.env) as listener:
            says(listener, "Listening to")
            announce("at first")
            server.kill()
            says(listener, "Trying again")
            server.start()
            back = time.monotonic()
            says(listener, "Listening to")
            print(f"listening again {time.monotonic() - back:.1f} s after the server was back")
            announce("after the restart")
            for name, samples in (("noise", hiss(22)), ("sounds", samples_of(DATA / "scene.flac"))):
                used, began = cpu_seconds(listener.pid), time.monotonic()
                server.play(samples)
                share = (cpu_seconds(listener.pid) - used) / (time.monotonic() - began)
                print(f"CPU while hearing {name}: {share:.1%} of a core")
            server.kill()
            began = time.monotonic()
            listener.terminate()
            listener.wait()
            print(f"exit {time.monotonic() - began:.2f} s after SIGTERM, with the server gone")
    finally:
        server.kill()


def day(given, work):
    """One-minute recordings at 16 kHz, over and over, with room for 5 MB of unknown sounds."""
    minutes = cycle([soundfile.read(p, dtype="int16")[0] for p in sorted(given.audio.iterdir())])
    options = "--input", "-", "--raw", str(RATE), "--keep-unknown", "--keep-megabytes", "5"
    with listening(shutil.copy(given.dictionary, work), *options, seconds=3600) as listener:
        threading.Thread(target=listener.stdout.read, daemon=True).start()
        for hour in range(1, given.hours + 1):
            for _ in range(60):
                listener.stdin.write(next(minutes).tobytes())
            kept = sum(path.stat().st_size for path in work.glob("*.unknowns/*/*"))
            print(
                f"hour {hour}: {status(listener.pid, 'VmRSS') // 1024} MB, {kept / 1e6:.1f} MB kept"
            )


def reconnects(given, work):
    def brief(request):
        request.send_response(200)
        request.end_headers()
        request.wfile.write(content[:40] + b"\xff\xff\xff\xff" + content[44:])

    content = wav(samples_of(DATA / "scene.flac")[: 4 * RATE])
    with (
        web_server(brief) as address,
        listening(given.dictionary, "--input", f"http://{address}/", seconds=3600) as listener,
    ):
        for count in range(1, 301):
            says(listener, "Trying again")
            if count % 50 == 0:
                memory, threads = (status(listener.pid, key) for key in ("VmRSS", "Threads"))
                files = len(list(Path(f"/proc/{listener.pid}/fd").iterdir()))
                print(
                    f"after {count}: {memory / 1024:.1f} MB, {threads} threads, {files} open files"
                )


def rooms(given, work):
    """A knock every 3 s, in each healthy room in turn, and fainter in the one before."""

    def measure(healthy, *others):
        def note():
            for event in map(json.loads, listener.stdout):
                if (event["label"], event["phase"]) == ("knock", "start"):
                    starts.append((time.time(), event))

        starts, played, memory = [], [], 0
        words = house.sources(*healthy, *others) if others else ("--input", house.url(healthy[0]))
        with listening(shutil.copy(given.dictionary, work), *words) as listener:
            for _ in (*healthy, *others):
                says(listener, "Listening to")
            for reader in (note, listener.stderr.read):
                threading.Thread(target=reader, daemon=True).start()
            time.sleep(5)
            used, began = cpu_seconds(listener.pid), time.monotonic()
            for n in range(12):
                room, beside = healthy[n % len(healthy)], healthy[(n - 1) % len(healthy)]
                played.append((house.play(knock, **{beside: 0.2, room: 1}), room))
                time.sleep(3.07)  # so that the knocks fall on every part of a block
                memory = max(memory, megabytes(listener.pid))
            share = (cpu_seconds(listener.pid) - used) / (time.monotonic() - began)
        delays, named = [], 0
        for onset, room in played:
            alerts = [(at, e) for at, e in starts if 0 < at - onset < 3 and "echo_of" not in e]
            delays += [at - onset for at, _ in alerts[:1]]
            named += [event.get("source", room) for _, event in alerts] == [room]
        print(
            f"{len(healthy)} healthy, {others}: {share:.1%} of a core, {memory:.0f} MB, announced "
            f"after {np.median(delays):.2f} s (at most {max(delays):.2f}); {named} of "
            f"{len(played)} gave one alert, from the right room"
        )
        return share, memory

    knock = samples_of(take("knock"))
    knock = knock[np.argmax(abs(knock) > 0.1 * abs(knock).max()) :]
    six = [f"room{n}" for n in range(6)]
    with house_with_cameras() as house:
        one = measure(six[:1])
        eight = measure(six, "stalls", "dies")
        print("eight over one: CPU {:.1f}, memory {:.1f}".format(*np.divide(eight, one)))
        measure(six, "floods")


def quiet(given, work):
    """Two sources and eight, each of which plays another part of the recording at its own pace."""
    samples, rate = soundfile.read(given.audio, 1200 * RATE)
    samples = np.pad(samples, (0, max(0, 300 * rate - len(samples))), "symmetric")
    for count in (2, 8):
        words = []
        for n in range(count):
            soundfile.write(work / f"{n}.wav", np.roll(samples, n * len(samples) // 9), rate)
            words += "--source", f"room{n}={work}/{n}.wav"
        with listening(shutil.copy(given.dictionary, work), *words, seconds=100) as listener:
            for _ in range(count):
                says(listener, "Listening to")
            time.sleep(5)
            used, began = cpu_seconds(listener.pid), time.monotonic()
            time.sleep(30)
            share = (cpu_seconds(listener.pid) - used) / (time.monotonic() - began)
            print(f"{count}: {share:.1%} of a core, {megabytes(listener.pid):.0f} MB")


if __name__ == "__main__":
    measures = {
        measure.__name__: measure for measure in (microphone, day, reconnects, rooms, quiet)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dictionary", type=Path)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--audio", type=Path)
    parser.add_argument("--hours", type=int, default=24)
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        measures[arguments.measure](arguments, Path(scratch))
