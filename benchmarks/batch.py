"""How `scenekit scan` scales. Linux only. FOLDER holds one-minute recordings at 16 kHz.

python benchmarks/batch.py DICT FOLDER jobs|short|large [--minutes 3] [--files 10000]
"""

import argparse
import os
import subprocess
import sys
import time
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

RATE = 16_000


def scanned(given, path, jobs=1):
    """Seconds by the clock, CPU seconds, and peak MB."""
    command = [sys.executable, "-m", "scenekit", "scan", path, "-d", given.dictionary]
    began = time.monotonic()
    scanner = subprocess.Popen([*command, "--jobs", str(jobs), "-o", f"{path}.csv"])
    _, status, usage = os.wait4(scanner.pid, 0)
    if status:
        sys.exit("The scan failed.")
    return time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def minutes(given):
    """Each at the level of the others' backgrounds, so that they can be joined."""
    audio = [soundfile.read(path, dtype="float32")[0] for path in sorted(given.folder.iterdir())]
    return cycle([x * 0.003 / max(0.003, np.median(abs(x[: 2 * RATE]))) for x in audio])


def jobs(given, work):
    (folder := work / "files").mkdir()
    for number, samples in enumerate(islice(minutes(given), 40)):
        soundfile.write(folder / f"{number}.flac", np.tile(samples, given.minutes), RATE)
    one, two = (scanned(given, folder, count)[0] for count in (1, 2))
    print(f"40 files: {one:.1f} s with one job, {two:.1f} s with two: {one / two:.2f}×")


def short(given, work):
    (folder := work / "files").mkdir()
    pieces = (piece for samples in minutes(given) for piece in np.split(samples, 12))
    with soundfile.SoundFile(work / "whole.flac", "w", RATE, 1) as whole:
        for number, piece in enumerate(islice(pieces, given.files)):
            soundfile.write(folder / f"{number}.flac", piece, RATE)
            whole.write(piece)
    many, one = (scanned(given, path)[1] for path in (folder, work / "whole.flac"))
    print(f"{given.files} files of 5 s: {many:.1f} CPU s; as one file {one:.1f}: {many / one:.2f}×")


def large(given, work):
    for hours, rate, channels in ((1, 384_000, 1), (10, 48_000, 2)):
        with soundfile.SoundFile(work / "long.wav", "w", rate, channels, format="RF64") as file:
            for samples in islice(minutes(given), 60 * hours):
                held = (samples * 32767).astype("int16").repeat(rate // RATE * channels)
                file.write(held.reshape(-1, channels))
        _, seconds, memory = scanned(given, work / "long.wav")
        print(f"{hours} h at {rate} Hz × {channels}: {seconds:.0f} CPU s, {memory:.0f} MB")


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (jobs, short, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dictionary", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--minutes", type=int, default=3, help="of each file, for `jobs`")
    parser.add_argument("--files", type=int, default=10_000, help="for `short`")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        measures[arguments.measure](arguments, Path(scratch))
