"""Watching a machine: bystanders, the solver in place of the nearest moments, and the cost.

    normal.py RECORDINGS bystanders|solver|speed

RECORDINGS is the folder that docs/benchmarks.md describes, which also explains the figures.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.stats import mannwhitneyu
from speed import cost

import scenekit
from scenekit import engine
from scenekit.dictionary import storage
from scenekit.recognisers.normal.limits import distances, shared
from scenekit.recognisers.normal.moments import by_second, moments_of

RATE = 16_000
HUMS = "aircon_1", "dishwasher_0", "dishwasher_1", "dryer"
TRIALS = 5  # for each hum and level


def heard(path: Path, level: float | None = None) -> np.ndarray:
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    samples = soxr.resample(samples.mean(axis=1), rate, RATE)
    return samples * level / samples.std() if level else samples


def bystanders(recordings: Path, work: Path) -> None:
    """Half of a hum is taught. The other half gets talk throughout, or two seconds of a kitchen."""
    rng = np.random.default_rng(1)
    talk, kitchen = (sorted((recordings / "evening" / n).iterdir()) for n in ("talk", "kitchen"))
    halves = {n: np.array_split(heard(recordings / f"steady/{n}.flac", 0.01), 2) for n in HUMS}
    for name, (first, _) in halves.items():
        scenekit.learn(normal=first, sample_rate=RATE, dictionary=work / name)
    for kind, paths in (("talk", talk), ("clatter", kitchen)):
        for decibels in (-6, 0, 6, 18):
            alarms = 0
            for name in HUMS * TRIALS:
                mix = halves[name][1].copy()
                other = heard(rng.choice(paths), 0.01 * 10 ** (decibels / 20))
                length = len(mix) - 2 * RATE if kind == "talk" else 2 * RATE
                mix[2 * RATE :][:length] += np.resize(other, length)
                events = scenekit.scan(mix, sample_rate=RATE, dictionary=work / name)
                alarms += any(event.kind == "abnormal" for event in events)
            print(f"{kind} at {decibels:+} dB: {alarms} of {len(HUMS) * TRIALS} are abnormal")


def solver(recordings: Path, work: Path) -> None:
    """How well each way to explain a clip's moments ranks the faulty clips above the healthy."""
    for machine in ("pump", "motor"):
        folder = recordings / "machines" / machine
        scenekit.learn(normal=folder / "normal", dictionary=work / machine)
        detector = engine.prepare(storage.load(work / machine))
        faulty, healthy = (
            [
                moments_of(by_second(detector.bands.of_clip(heard(path), RATE)))
                for path in sorted((folder / kind).iterdir())
            ]
            for kind in ("faulty", "healthy")
        )
        for name, departure in ways(detector.needed["normal"].recogniser.normal).items():
            began = time.process_time()
            ranks = [list(map(departure, clips)) for clips in (faulty, healthy)]
            each = (time.process_time() - began) / sum(map(len, faulty + healthy))
            auc = mannwhitneyu(*ranks).statistic / len(faulty) / len(healthy)
            print(f"{machine:6}{name:28}AUC {auc:.3f}  {1000 * each:.2f} ms a moment")


def ways(normal):
    centre = normal.atoms.mean(axis=0)
    atoms = ((normal.atoms - centre) / normal.spreads).T
    atoms = atoms / np.linalg.norm(atoms, axis=0)

    def by_cpa(regularization):
        def departure(moments):
            observations = ((moments - centre) / normal.spreads).T
            presence = scenekit.solve(atoms, observations, regularization=regularization)
            left = observations - atoms @ (presence[:, None] * (atoms.T @ observations))
            return (distances(shared(left.T)) / normal.limits).max()

        return departure

    def density(moments):
        presence = scenekit.solve(
            atoms, ((moments - centre) / normal.spreads).T, regularization=4000
        )
        return abs(presence).sum() ** 2 / (presence**2).sum()

    return {
        "nearest moments": lambda rows: normal.departure(shared(rows - normal.explained(rows))),
        **{f"CPA's residual, λ = {value:g}": by_cpa(value) for value in (40, 4000, 40_000)},
        "density of CPA's presence": density,
    }


def speed(recordings: Path, work: Path) -> None:
    """An hour of the pump, with one taught sound, and then with that hour as normal too."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    pump = np.concatenate([heard(p) for p in sorted(recordings.glob("machines/pump/normal/*"))])
    for minutes in (10, 60):
        with soundfile.SoundFile(work / f"{minutes}.flac", "w", RATE, 1) as file:
            for turn in range(minutes // 10):
                file.write(np.roll(pump, turn * 23_456))
    command, known = (sys.executable, "-m", "scenekit"), ("-d", work / "d")
    bell = Path(__file__).parent.parent / "data/takes/doorbell"
    cost(*command, "learn", "doorbell", bell, *known, runs=1)
    plain, _ = cost(*command, "scan", work / "60.flac", *known)
    learning, _ = cost(*command, "learn", "--normal", work / "60.flac", *known, runs=1)
    scan = (*command, "scan", *known, "--trend", work / "trend.csv")
    watching, memory = cost(*scan, work / "60.flac")
    print(f"watching over a plain scan: {watching / plain:.2f}")
    print(f"learning over a plain scan: {learning / plain:.2f}")
    print(f"memory, 60 minutes over 10: {memory / cost(*scan, work / '10.flac', runs=1)[1]:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bystanders, solver, speed)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("recordings", type=Path)
    parser.add_argument("part", choices=parts)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parts[args.part](args.recordings, Path(folder))
