"""Measure sound identification on scenes mixed from real recordings.

    scenes.py make  OUT --recordings DIR [--seed N] [--episodes N] [--known N]
    scenes.py run   OUT [--scenekit CMD] [-- extra `scenekit scan` options]
    scenes.py score OUT [--json]

`make` writes one folder per episode: teach/<sound>/* to learn from, scenes/* to scan, and
truth.csv. `run` drives the command line through every episode, leaves found.csv beside each
truth.csv, and scores. docs/benchmarks.md explains the figures, and where the recordings are from.
"""

import argparse
import collections
import csv
import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile as sf
from scipy.signal import fftconvolve, oaconvolve, resample_poly

RATE = 16000
SECONDS = 60
TAKES_TAUGHT = {"home": 1, "office": 5}
NOVEL = "(novel)"
COLUMNS = ["file", "onset", "offset", "kind", "label"]
SCORED = ["apart", "overlap", "chain", "long", "room", "masked"]


def load(path: Path) -> np.ndarray:
    samples, rate = sf.read(path)
    return resample_poly(samples, RATE, rate)


def power(samples: np.ndarray) -> np.ndarray:
    """Power in 50 ms steps, pre-emphasised so that inaudible rumble does not count."""
    x = samples[1:] - 0.9 * samples[:-1]
    return (x[: len(x) // 800 * 800].reshape(-1, 800) ** 2).mean(1)


def level(samples: np.ndarray) -> float:
    """RMS of the part within 20 dB of the peak."""
    p = power(samples)
    return float(np.sqrt(p[p > p.max() / 100].mean()))


def event(path: Path) -> np.ndarray:
    """The loudest 2.5 s of a take, trimmed to its active part, at level 1."""
    x = np.pad(load(path), (0, 1601))
    start = int(np.convolve(power(x), np.ones(50))[49:].argmax()) * 800
    x = x[start : start + 51 * 800]
    p = power(x)
    active = np.flatnonzero(p > p.max() / 100)
    x = x[active[0] * 800 : (active[-1] + 1) * 800 + 1].copy()
    fade = np.linspace(0, 1, 80)
    x[:80] *= fade
    x[-80:] *= fade[::-1]
    return x / level(x)


def ambience(path: Path, rng: np.random.Generator) -> np.ndarray:
    """A minute at level 1, mirrored where the recording is shorter, so that no seam clicks."""
    x = load(path)[RATE:-RATE]
    x = np.resize(np.roll(np.concatenate([x, x[::-1]]), rng.integers(len(x))), SECONDS * RATE)
    return x / np.sqrt(np.median(power(x)))


def db(gain: float) -> float:
    return 10 ** (gain / 20)


def from_some_spot(
    samples: np.ndarray, rng: np.random.Generator, decay_seconds: float = 0.5
) -> np.ndarray:
    """Through a living room, with the echo from 3 dB over the direct sound to 9 dB under it."""
    length = round(decay_seconds * RATE)
    echo = rng.normal(size=length) * np.geomspace(1, 1e-3, length)
    echo *= 10 ** rng.uniform(-0.45, 0.15) / np.linalg.norm(echo)
    response = np.r_[1, np.zeros(48), echo]
    return oaconvolve(samples, response.astype(samples.dtype))


class Episode:
    """Some taught sounds, the takes of them that were not taught, and untaught strangers."""

    def __init__(self, recordings: Path, name: str, known: int, rng: np.random.Generator) -> None:
        self.rng, self.recordings = rng, recordings
        by_category = collections.defaultdict(list)
        for folder in sorted((recordings / name).iterdir()):
            by_category[folder.name.split("-")[0]].append(folder)
        self.teach, self.heard, self.strangers = {}, {}, []
        for i, category in enumerate(rng.permutation(sorted(by_category))):
            takes = list(rng.permutation(sorted(self.pick(by_category[category]).iterdir())))
            if i < min(known, len(by_category) - 3):
                self.teach[category] = takes[: TAKES_TAUGHT[name]]
                self.heard[category] = takes[TAKES_TAUGHT[name] :]
            else:
                self.strangers += takes

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def place(self, kind: str) -> Path:
        return self.pick(sorted((self.recordings / kind).iterdir()))

    def known(self, count: int) -> list[tuple[str, np.ndarray]]:
        names = self.rng.choice(sorted(self.heard), min(count, len(self.heard)), replace=False)
        return [(name, event(self.pick(self.heard[name]))) for name in names]

    def stranger(self) -> np.ndarray:
        return event(self.pick(self.strangers))

    def lasting(self, gain: float) -> list[tuple[str, np.ndarray, float]]:
        """One sound that goes on for 30 s, and three others 6 dB above it meanwhile."""
        (name, _), *others = self.known(4)
        pieces = np.concatenate([event(self.pick(self.heard[name])) for _ in range(12)])
        above = [(n, x * gain * db(6), 6.0 + 8 * i) for i, (n, x) in enumerate(others)]
        return [(name, np.resize(pieces, 30 * RATE) * gain, 0.0), *above]

    def group(self, condition: str, slot: int) -> list[tuple[str, np.ndarray, float]]:
        """What sounds together in one slot: (label, samples, delay in seconds)."""
        rng = self.rng
        gain = db(rng.uniform(6, 20))
        if condition in ("steady", "busy"):
            return []
        if condition == "overlap":
            together = self.known(2 + slot % 2)
            return [
                (n, x * gain * db(rng.uniform(-3, 3)), rng.uniform(0, 0.4)) for n, x in together
            ]
        if condition == "chain":
            row = [] if slot % 2 else self.known(3)
            delays = np.cumsum([0] + [len(x) / RATE for _, x in row])
            return [(n, x * gain, delay) for (n, x), delay in zip(row, delays, strict=False)]
        if condition == "long":
            return self.lasting(gain) if slot == 1 else []
        if condition == "strangers" and slot % 2:
            return [(NOVEL, self.stranger() * gain, 0.0)]
        [(name, x)] = self.known(1)
        if condition == "masked":
            cover = np.resize(self.stranger(), len(x) + RATE // 2)
            return [(name, x * db(15), 0.25), (NOVEL, cover * db(25), 0.0)]
        return [(name, x * gain, 0.0)]

    def scene(self, condition: str) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
        sounds, truth = np.zeros(SECONDS * RATE), []
        for slot, start in enumerate(np.arange(3, SECONDS - 4.5, 4.5)):
            start += self.rng.uniform(0, 0.8)
            for label, x, delay in self.group(condition, slot):
                at = int((start + delay) * RATE)
                sounds[at : at + len(x)] += x
                truth.append((at / RATE, (at + len(x)) / RATE, label))
        if condition == "room":
            response = load(self.place("rooms"))
            wet = fftconvolve(sounds, response[max(0, abs(response).argmax() - 16) :])[
                : len(sounds)
            ]
            sounds = wet * np.sqrt(power(sounds).sum() / power(wet).sum())
        mix = sounds + ambience(self.place("busy" if condition == "busy" else "steady"), self.rng)
        return mix * db(self.rng.uniform(-24, -1)) / abs(mix).max(), truth


def make(out: Path, recordings: Path, seed: int, episodes: int, known: int) -> None:
    for s, name in enumerate(TAKES_TAUGHT):
        for n in range(episodes):
            episode = Episode(recordings, name, known, np.random.default_rng([seed, s, n]))
            folder = out / f"{name}-{n}"
            (folder / "scenes").mkdir(parents=True)
            for sound, takes in episode.teach.items():
                (folder / "teach" / sound).mkdir(parents=True)
                for take in takes:
                    shutil.copyfile(take, folder / "teach" / sound / take.name)
            conditions = [*SCORED, "strangers", "steady"]
            # Cafes and shops really do hold speech, coughs and keys, so only `home` is tried there.
            conditions += ["busy"] * (name == "home")
            with (folder / "truth.csv").open("w", newline="", encoding="utf-8") as file:
                table = csv.writer(file)
                table.writerow(COLUMNS)
                for condition in conditions:
                    samples, truth = episode.scene(condition)
                    sf.write(folder / "scenes" / f"{condition}.flac", samples, RATE)
                    for onset, offset, label in truth:
                        kind = "novel" if label == NOVEL else "known"
                        table.writerow(
                            [f"{condition}.flac", f"{onset:.3f}", f"{offset:.3f}", kind, label]
                        )


def call(scenekit: str, folder: Path, *words: object) -> None:
    """Run one command in a folder. A failure ends the benchmark, so it is never scored."""
    command = [*shlex.split(scenekit), *map(str, words)]
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    except FileNotFoundError:
        sys.exit(f"{command[0]} was not found. Give --scenekit a name on PATH or an absolute path.")
    if done.returncode:
        sys.exit(f"{folder.name}: {words[0]} failed: {done.stderr.strip()}")


def run(out: Path, scenekit: str, options: list[str]) -> None:
    for folder in sorted(out.glob("*-*/")):
        for stale in [*folder.glob("sounds.dict*"), *folder.glob("found.csv*")]:
            shutil.rmtree(stale) if stale.is_dir() else stale.unlink()
        call(scenekit, folder, "learn", "--from-folders", "teach", "-d", "sounds.dict")
        call(scenekit, folder, "scan", "scenes", "-d", "sounds.dict", "-o", "found.csv", *options)


def events(path: Path) -> dict[str, list[tuple[float, float, str]]]:
    found = collections.defaultdict(list)
    with path.open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            label = NOVEL if row["kind"] == "novel" else row["label"]
            found[Path(row["file"]).stem].append((float(row["onset"]), float(row["offset"]), label))
    return found


def segments(listed: list[tuple[float, float, str]], novel: bool) -> set[tuple[int, str]]:
    return {
        (second, label)
        for onset, offset, label in listed
        if (label == NOVEL) == novel
        for second in range(int(onset), int(np.ceil(offset)))
    }


def score(out: Path) -> dict[str, float]:
    """Each figure is a ratio whose two sides are summed over the episodes."""
    ratios: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(2))

    def f1(key: str, want: list, got: list, novel: bool = False) -> None:
        a, b = segments(want, novel), segments(got, novel)
        ratios[key] += 2 * len(a & b), len(a) + len(b)

    for folder in sorted(out.glob("*-*/")):
        name = folder.name.split("-")[0]
        truth, found = events(folder / "truth.csv"), events(folder / "found.csv")
        for condition in SCORED:
            f1(f"{name}.{condition}", truth[condition], found[condition])
        f1(f"{name}.novel", truth["strangers"], found["strangers"], novel=True)
        named = [e for e in found["strangers"] if e[2] != NOVEL]
        for onset, offset, label in truth["strangers"]:
            if label == NOVEL:
                ratios[f"{name}.mistaken"] += any(a < offset and b > onset for a, b, _ in named), 1
        # An alarm counts once per 10 s, so that one endless event is not one cheap mistake.
        for key, condition, novel in (
            ("steady", "steady", False),
            ("busy", "busy", False),
            ("novel", "steady", True),
        ):
            if (folder / "scenes" / f"{condition}.flac").exists():
                count = sum(
                    np.ceil((b - a) / 10)
                    for a, b, label in found[condition]
                    if (label == NOVEL) == novel
                )
                ratios[f"alarms_per_hour.{key}"] += count, SECONDS / 3600
    figures = {key: float(top / bottom) for key, (top, bottom) in sorted(ratios.items())}
    figures["mean"] = float(np.mean([figures[f"{n}.{c}"] for n in TAKES_TAUGHT for c in SCORED]))
    return {key: round(value, 3) for key, value in figures.items()}


def table(figures: dict[str, float]) -> str:
    columns = [*SCORED, "novel", "mistaken"]
    lines = [" " * 7 + "".join(f"{c:>9}" for c in columns)]
    lines += [
        f"{n:7}" + "".join(f"{figures[f'{n}.{c}']:9.2f}" for c in columns) for n in TAKES_TAUGHT
    ]
    alarms = ", ".join(
        f"{key} {figures[f'alarms_per_hour.{key}']:.0f}" for key in ("steady", "busy", "novel")
    )
    return "\n".join([*lines, f"mean F1 {figures['mean']:.3f}; alarms per hour: {alarms}"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("verb", choices=["make", "run", "score"])
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--episodes", type=int, default=8, help="per set")
    parser.add_argument(
        "--known", type=int, default=8, help="sounds taught; three always stay untaught"
    )
    parser.add_argument("--recordings", type=Path, help="for `make`")
    parser.add_argument("--scenekit", default="scenekit", help="on PATH, or an absolute path")
    parser.add_argument("--json", action="store_true")
    words = sys.argv[1:]
    cut = words.index("--") if "--" in words else len(words)
    args = parser.parse_args(words[:cut])
    if args.verb == "make":
        if args.recordings is None:
            parser.error("make needs --recordings. docs/benchmarks.md says how to lay them out.")
        make(args.out, args.recordings, args.seed, args.episodes, args.known)
        return
    if args.verb == "run":
        run(args.out, args.scenekit, words[cut + 1 :])
    figures = score(args.out)
    print(json.dumps(figures) if args.json else table(figures))


if __name__ == "__main__":
    main()
