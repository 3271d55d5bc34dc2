"""The cost of finding calls, on one core, beside a bare STFT and any peer. Linux only.

    python benchmarks/calls.py TASK MINUTES [--peer CMD]

TASK holds audio/ and labels.csv (file, onset, offset, label). The first five calls of each label
are taught, and the recordings are played over and over, in files of a minute.
"""

import argparse
import csv
import os
import shlex
import shutil
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from speed import FLOOR, cost


def lay_out(task, minutes, work):
    shutil.copytree(task / "audio", work / "audio", copy_function=shutil.copyfile)
    (work / "audio").chmod(0o755)
    recordings = [
        soundfile.read(path, dtype="int16") for path in sorted((task / "audio").iterdir())
    ]
    rate, samples = recordings[0][1], np.concatenate([samples for samples, _ in recordings])
    with soundfile.SoundFile(work / "whole.flac", "w", rate, 1) as whole:
        for minute in range(minutes):
            part = np.resize(np.roll(samples, -minute * 60 * rate), 60 * rate)
            soundfile.write(work / f"audio/minute-{minute}.flac", part, rate)
            whole.write(part)
    with (task / "labels.csv").open() as labels, (work / "teach.csv").open("w") as taught:
        rows, counts = csv.DictReader(labels), Counter()
        (table := csv.DictWriter(taught, rows.fieldnames)).writeheader()
        for row in rows:
            counts[row["label"]] += 1
            table.writerows([row] * (counts[row["label"]] <= 5))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", type=lambda text: Path(text).absolute())
    parser.add_argument("minutes", type=int)
    parser.add_argument("--peer", help="a command that takes scenekit's `learn` and `scan`")
    given = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with TemporaryDirectory() as scratch:
        lay_out(given.task, given.minutes, Path(scratch))
        os.chdir(scratch)
        floor, _ = cost(sys.executable, "-c", FLOOR, "whole.flac", runs=1)
        print(f"a bare STFT: {floor:.1f} s")
        for number, command in enumerate(filter(None, ["scenekit", given.peer])):
            words, known = shlex.split(command), f"{number}.dict"
            learn, _ = cost(
                *words, "learn", "--from-table", "teach.csv", "audio", "-d", known, runs=1
            )
            scan, memory = cost(*words, "scan", "audio", "-d", known, "-o", "found.csv", runs=1)
            print(
                f"{command}: learn {learn:.1f} s; scan {scan:.1f} s, "
                f"{scan / floor:.1f} times the STFT, in {memory:.0f} MB"
            )
        _, memory = cost(
            "scenekit", "scan", "whole.flac", "-d", "0.dict", "-o", "found.csv", runs=1
        )
        print(f"scenekit on one long file: {memory:.0f} MB")
