"""Time `scenekit` on one core beside the least that any spectrogram tool must do.

    speed.py EPISODE [--scenekit CMD] [--json]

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


def measure(episode: Path, scenekit: list[str], work: Path) -> dict[str, float]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    scenes, dictionary = sorted((episode / "scenes").iterdir()), work / "sounds.dict"
    learn, _ = cost(
        *scenekit, "learn", "--from-folders", episode / "teach", "-d", dictionary, runs=1
    )
    seconds, memory = {}, {}
    for minutes in (6, 60):
        (work / str(minutes)).mkdir()
        audio = join(scenes, minutes, work / str(minutes) / "audio.flac")
        seconds[minutes], memory[minutes] = cost(
            *scenekit, "scan", audio.parent, "-d", dictionary, "-o", work / "found.csv"
        )
    floor, _ = cost(sys.executable, "-c", FLOOR, audio)
    figures = {
        "scan_over_floor": seconds[60] / floor,
        "learn_over_floor": learn / floor,
        "learn_seconds": learn,
        "time_growth": seconds[60] / seconds[6],
        "memory_growth": memory[60] / memory[6],
        "memory_mb": memory[60],
        "times_real_time": 3600 / seconds[60],
        "floor_seconds": floor,
    }
    return {key: round(value, 2) for key, value in figures.items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("episode", type=Path)
    parser.add_argument("--scenekit", default="scenekit")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        figures = measure(args.episode, shlex.split(args.scenekit), Path(work))
    print(
        json.dumps(figures)
        if args.json
        else "\n".join(f"{key:18}{value}" for key, value in figures.items())
    )


if __name__ == "__main__":
    main()
