"""How a review's work grows, as ratios of CPU time: python benchmarks/growth.py"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import soundfile

import scenekit

RATE = 16_000
MARKS = 400


def cost(action, times=5):
    def once():
        began = time.process_time()
        action()
        return time.process_time() - began

    return median(once() for _ in range(times))


def moved_table(work, files):
    (folder := work / f"moved-{files}").mkdir()
    for number in range(files):
        (folder / f"{number}.wav").touch()
    lines = (f"D:\\field\\{number}.wav,1,2,owl\n" for number in range(files))
    (folder / "t.csv").write_text("file,onset,offset,label\n" + "".join(lines))
    return cost(lambda: scenekit.Review(folder / "t.csv").neighbours(), 3)


def card(work, minutes):
    path = work / f"20260501_{minutes:04}00.WAV"
    with soundfile.SoundFile(path, "w", 48_000, 1, "PCM_16") as file:
        file.comment = "Recorded at 05:30:00 01/05/2026 (UTC) by AudioMoth 1 while battery was 4V."
        for _ in range(minutes):
            file.write(np.full(60 * 48_000, 0.1))
    return cost(lambda: list(scenekit.excerpts(path, [(1, 2)])), 25)


def wrong_marks(work):
    """The costs of an early one and of a late one."""
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 0.002, (MARKS + 2) * RATE)
    for second in range(1, MARKS + 2):
        pitch = np.linspace(2000, 3000, 1600) * (1 if second == 1 else rng.uniform(1.05, 1.3))
        samples[second * RATE :][:1600] += 0.1 * np.sin(2 * np.pi * pitch.cumsum() / RATE)
    soundfile.write(work / "a.wav", samples, RATE)
    (work / "a.txt").write_text("1\t1.1\tbird\n")
    scenekit.learn_table(work / "a.txt", work / "a.wav", dictionary=work / "d")
    lines = (f"a.wav,{second},{second}.1,bird\n" for second in range(2, MARKS + 2))
    (work / "t.csv").write_text("file,onset,offset,label\n" + "".join(lines))
    review = scenekit.Review(work / "t.csv", dictionary=work / "d")

    def taught(rows):
        for row in rows:
            review.mark(row, "wrong")
        review.teach()

    early = [cost(lambda row=row: taught([row]), 1) for row in range(5)]
    taught(range(5, MARKS - 3))
    late = [cost(lambda row=row: taught([row]), 1) for row in range(MARKS - 3, MARKS)]
    return median(early[2:]), median(late)


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        for what, (small, large) in {
            "a moved table of 600 files, over one of 60": (moved_table(work, n) for n in (60, 600)),
            "a card of an hour's AudioMoth file, over a minute's": (card(work, n) for n in (1, 60)),
            "the 400th wrong mark with its teaching, over the fourth": wrong_marks(work),
        }.items():
            print(f"{what}: {large / small:.1f} ({large:.3f} s)")


if __name__ == "__main__":
    main()
