"""How quick `scenekit review` is on a long table: python benchmarks/opening.py [--rows 100000]"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import urlopen

import numpy as np

from scenekit_sinks.csv import COLUMNS


def table(path, rows):
    rng, lines = np.random.default_rng(0), [",".join(COLUMNS)]
    for row in range(rows):
        day, hour, onset = 1 + row // 50 % 28, row // 1400 % 24, row % 50 + rng.random()
        file = f"site{row // 33_600}/202605{day:02}_{hour:02}0000.wav"
        times = f"{onset:.2f},{onset + 0.3:.2f}"
        when = f"2026-05-{day:02} {hour:02}:00:{int(onset):02}"
        what = f"known,sound {row % 12},{rng.uniform(0.5, 1):.2f}"
        lines.append(f"{file},{times},{what},{when},500.0,900.0")
    path.write_text("\n".join(lines))


def main(rows):
    with tempfile.TemporaryDirectory() as work:
        table(path := Path(work, "found.csv"), rows)
        command = [sys.executable, "-m", "scenekit", "review", path, "--port", "0"]
        began = time.monotonic()
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            address = server.stderr.readline().split()[-1] + "tables/0"
            steps = {
                "from the start to the first page of rows": ["", "/rows?mark=none"],
                "a mark": ["/rows/5/mark?mark=right"],
                "counts by sound, site, day and hour": ["/counts?by=sound,site,day,hour"],
            }
            for step, requests in steps.items():
                for request in requests:
                    urlopen(address + request, b"" if "/mark" in request else None).read()
                print(f"{step}: {time.monotonic() - began:.2f} s")
                began = time.monotonic()
            server.terminate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    main(parser.parse_args().rows)
