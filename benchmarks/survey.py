"""What a survey costs: python benchmarks/survey.py FILE... [--hours 1 10 100]

The first minute of each recording, at 16 kHz, is joined and repeated to fill an hour. A card is
that hour under many names. Times are of the processor, beside a bare STFT of the hour. Linux only.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from speed import FLOOR, cost

import scenekit

RATE = 16_000
JOIN = "--join"  # in a process of its own, since a child's peak memory begins at its parent's


def join(target, *recordings):
    minutes = (next(scenekit.excerpts(path, [(0, 60)]))[1:] for path in recordings)
    joined = np.concatenate([soxr.resample(samples, rate, RATE) for samples, rate in minutes])
    soundfile.write(target, np.resize(joined, 3600 * RATE).clip(-1, 1), RATE)


def main(recordings, hours):
    with tempfile.TemporaryDirectory() as folder:
        hour = Path(folder) / "hour.flac"
        cost(sys.executable, __file__, JOIN, hour, *recordings, runs=1)
        floor, _ = cost(sys.executable, "-c", FLOOR, hour)
        print("hours  over the floor  memory_mb")
        for count in hours:
            (card := Path(folder) / f"{count} hours").mkdir()
            for number in range(count):
                (card / f"{number}.flac").write_bytes(hour.read_bytes())
            command = "-m", "scenekit", "survey", card, "-o", card / "groups.csv", "--jobs", 1
            seconds, memory = cost(sys.executable, *command, runs=1)
            print(f"{count:5}{seconds / count / floor:16.1f}{memory:11.0f}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == [JOIN]:
        sys.exit(join(*sys.argv[2:]))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, nargs="+")
    parser.add_argument("--hours", type=int, nargs="+", default=[1, 10, 100])
    main(**vars(parser.parse_args()))
