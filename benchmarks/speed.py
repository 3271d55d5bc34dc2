"""Time `scenekit` on one core beside the least that any spectrogram tool must do.

    speed.py EPISODE [--hum FILE] [--tagger NAME] [--scenekit CMD] [--json]

EPISODE is one folder written by `scenes.py make`. Linux only.
docs/benchmarks.md explains the figures.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile as sf
import soxr

COMMON = "baby", "cat", "cough", "dog", "glass", "knock", "scream", "siren", "snore"

FLOOR = """
import sys, numpy as np, soundfile as sf
from scipy.fft import rfft
window = np.hanning(1024).astype("f4")
for block in sf.blocks(sys.argv[1], 320 * 256 + 704, overlap=704, dtype="float32", fill_value=0):
    np.abs(rfft(np.lib.stride_tricks.sliding_window_view(block, 1024)[::320] * window))
"""


def cost(*command: object, runs: int = 3) -> tuple[float, float]:
    """The least CPU seconds over some runs, children included, and the peak memory in MB."""
    usages = []
    for _ in range(runs):
        with tempfile.TemporaryFile() as errors:
            child = subprocess.Popen(
                [str(word) for word in command], stdout=subprocess.DEVNULL, stderr=errors
            )
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                errors.seek(0)
                sys.exit(f"{command[:2]} failed: {errors.read().decode()[-500:]}")
        usages.append(usage)
    return min(u.ru_utime + u.ru_stime for u in usages), max(u.ru_maxrss for u in usages) / 1024


def join(scenes: list[Path], minutes: int, target: Path) -> Path:
    with sf.SoundFile(target, "w", 16000, 1) as file:
        for minute in range(minutes):
            samples = sf.read(scenes[minute % len(scenes)])[0]
            file.write(samples * 0.003 / np.median(abs(samples[:32000])).clip(0.003))
    return target


def empty_room(hum: Path, scene: Path, target: Path) -> Path:
    """An hour of a hum, which runs forwards and backwards in turn, with one scene half way."""
    samples, rate = sf.read(hum, dtype="float32")
    samples = soxr.resample(samples[rate:-rate], rate, 16000)
    samples *= 0.003 / samples.std()
    hour = np.pad(samples, (0, 3600 * 16000 - len(samples)), "symmetric")
    sounds = 0.3 * sf.read(scene)[0]
    hour[1800 * 16000 : 1800 * 16000 + len(sounds)] += sounds
    sf.write(target, hour, 16000)
    return target


def as_recorded(audio: Path, channels: int, target: Path) -> Path:
    """At 48 kHz. A second microphone hears the same a little later and fainter."""
    first = soxr.resample(sf.read(audio, dtype="float32")[0], 16000, 48000)
    sf.write(target, np.stack([first, 0.8 * np.roll(first, 9)][:channels], axis=1), 48000)
    return target


def measure(given: argparse.Namespace, work: Path) -> dict[str, float]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    scenekit, scenes = shlex.split(given.scenekit), sorted((given.episode / "scenes").iterdir())

    def learn(*words: object, dictionary: str = "taught") -> float:
        return cost(*scenekit, "learn", *words, "-d", work / dictionary, runs=1)[0]

    def scan(audio: Path, dictionary: str = "taught") -> tuple[float, float]:
        return cost(*scenekit, "scan", audio, "-d", work / dictionary, "-o", work / "found.csv")

    # A child's peak memory starts at its parent's, so these come before any long array is made.
    learning = learn("--from-folders", given.episode / "teach")
    hour = join(scenes, 60, work / "hour.flac")
    short_seconds, short_memory = scan(join(scenes, 6, work / "short.flac"))
    seconds, memory = scan(hour)
    floor, _ = cost(sys.executable, "-c", FLOOR, hour)
    learn("--common", *COMMON, dictionary="common")
    ten = join(scenes, 10, work / "ten.flac")
    mono, stereo = (scan(as_recorded(ten, count, work / "ten.wav"))[0] for count in (1, 2))
    figures = {
        "scan_over_floor": seconds / floor,
        "common_over_taught": scan(hour, "common")[0] / seconds,
        "stereo_over_mono": stereo / mono,
        "learn_over_floor": learning / floor,
        "learn_seconds": learning,
        "time_growth": seconds / short_seconds,
        "memory_growth": memory / short_memory,
        "memory_mb": memory,
        "times_real_time": 3600 / seconds,
        "floor_seconds": floor,
    }
    hours = {"busy": (hour, seconds)}
    if given.hum:
        quiet = empty_room(given.hum, scenes[0], work / "quiet.flac")
        hours["quiet"] = quiet, scan(quiet)[0]
        figures["quiet_over_floor"] = hours["quiet"][1] / floor
    if given.tagger:
        learn("--tagger", given.tagger)
        for name, (audio, without) in hours.items():
            figures[f"tagger_cost_{name}"] = scan(audio)[0] / without
    return {key: round(value, 2) for key, value in figures.items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("episode", type=Path)
    parser.add_argument("--hum", type=Path, help="a mono recording of an empty room")
    parser.add_argument("--tagger", help="also time scans with its second opinion")
    parser.add_argument("--scenekit", default="scenekit")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        figures = measure(args, Path(work))
    print(
        json.dumps(figures)
        if args.json
        else "\n".join(f"{key:20}{value}" for key, value in figures.items())
    )


if __name__ == "__main__":
    main()
