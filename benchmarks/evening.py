"""Measure recall and false alarms in simulated homes, among talk, music and cooking.

    python benchmarks/evening.py RECORDINGS --seed 51 52 53 --variant plain faint camera

A home teaches six sounds and is then heard for an hour. In the variant `plain` those sounds are
0 to 12 dB louder than the activity around them, and in `faint` they are 4 to 16 dB quieter.
`camera` is `plain` through a camera's microphone. docs/benchmarks.md explains the figures.
"""

import math
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
import soxr
from scenes import NOVEL, RATE, ambience, call, db, event, events, from_some_spot, level, load
from seeded import Figures, matching, parser_for, report

VARIANTS = "plain", "faint", "camera"
DEVICES = {"doorbell": "evening/doorbell/*", "phone": "office/phone/*", "alarm": "home/alarm-*/*"}
KNOCKS_TAUGHT = 5

SCENE_SECONDS = 900
SLOT_STARTS = range(10, 880, 30)  # in seconds; each slot holds one taught sound
LATEST_IN_SLOT_SECONDS = 15

TAKE_OVER_HUM_DB = 24
ACTIVITY_OVER_HUM_DB = 14
SOUND_OVER_ACTIVITY_DB = 0, 12
FAINT_DB = -16

SLACK_SECONDS = 0.5  # an event may lie this far from the sound that it reports
LONGEST_SECONDS = 10  # so that one endless event is neither a hit nor just one false alarm

Span = tuple[float, float, str]  # onset, offset and label


@dataclass(frozen=True)
class Layer:
    """The clips of one folder under evening/, played one after another."""

    folder: str
    mean_pause_seconds: float
    gain_db: float = 0


ACTIVITIES = {
    "talk": [Layer("talk", 1)],
    "music": [Layer("music", 1)],
    "kitchen": [Layer("kitchen", 3)],
    "television": [Layer("talk", 3), Layer("music", 4, gain_db=-6)],
}


@dataclass(frozen=True)
class Scene:
    """The taught sounds are kept apart from the rest, so that each variant can mix them anew."""

    taught_sounds: np.ndarray
    rest: np.ndarray
    truth: list[Span]

    def mixed(self, variant: str) -> np.ndarray:
        gain = db(FAINT_DB) if variant == "faint" else 1
        mix = self.rest + gain * self.taught_sounds
        return as_a_camera_hears(mix) if variant == "camera" else mix


@cache
def decoded(path: Path) -> np.ndarray:
    return load(path).astype("float32")


class Home:
    """A room with a steady hum. Of each sound, some takes are taught and some are played."""

    def __init__(self, recordings: Path, rng: np.random.Generator) -> None:
        self.recordings = recordings
        self.rng = rng
        self.decay_seconds = rng.uniform(0.3, 0.6)
        self.hum = ambience(self.shuffled("steady/*")[0], rng).astype("float32")

        # A device repeats itself exactly, so the take that is taught is also the one played.
        self.taught = {name: self.shuffled(pattern)[:1] for name, pattern in DEVICES.items()}
        self.played = dict(self.taught)
        self.add_varying("knock", "office/knock/*", KNOCKS_TAUGHT)
        for name in ("dog", "baby"):
            individual = self.shuffled(f"home/{name}-*")[0]
            self.add_varying(name, f"home/{individual.name}/*", 1)

    def shuffled(self, pattern: str) -> list[Path]:
        paths = matching(self.recordings, pattern)
        self.rng.shuffle(paths)
        return paths

    def add_varying(self, name: str, pattern: str, takes_taught: int) -> None:
        takes = self.shuffled(pattern)
        self.taught[name] = takes[:takes_taught]
        self.played[name] = takes[takes_taught:]

    def in_the_room(self, samples: np.ndarray, over_hum_db: float) -> np.ndarray:
        echoing = from_some_spot(samples, self.rng, self.decay_seconds)
        return echoing * (db(over_hum_db) / level(echoing))

    def recorded_take(self, path: Path) -> np.ndarray:
        """A take as its owner would record it, with a second of the hum before and after."""
        take = np.pad(self.in_the_room(event(path), TAKE_OVER_HUM_DB), RATE)
        return take + self.hum[: len(take)]

    def play(self, layer: Layer, track: np.ndarray) -> None:
        """Add clips until the track ends. No clip returns before all have been played."""
        waiting = []
        start = 0
        while start < len(track):
            waiting = waiting or self.shuffled(f"evening/{layer.folder}/*")
            loudness_db = ACTIVITY_OVER_HUM_DB + layer.gain_db + self.rng.uniform(-4, 4)
            clip = self.in_the_room(decoded(waiting.pop()), loudness_db)
            track[start : start + len(clip)] += clip[: len(track) - start]
            pause_seconds = self.rng.exponential(layer.mean_pause_seconds)
            start += len(clip) + round(pause_seconds * RATE)

    def scene(self, activity: str) -> Scene:
        """An activity that is not listed leaves the room with its hum alone."""
        seamless_hum = np.concatenate([self.hum, self.hum[::-1]])
        rest = np.resize(seamless_hum, SCENE_SECONDS * RATE)
        for layer in ACTIVITIES.get(activity, []):
            self.play(layer, rest)

        names = list(self.played)
        taught_sounds = np.zeros_like(rest)
        truth = []
        for number, slot_start in enumerate(SLOT_STARTS):
            name = names[number % len(names)]
            take = event(self.rng.choice(self.played[name]))
            loudness_db = ACTIVITY_OVER_HUM_DB + self.rng.uniform(*SOUND_OVER_ACTIVITY_DB)
            sound = self.in_the_room(take, loudness_db)
            onset = slot_start + self.rng.uniform(0, LATEST_IN_SLOT_SECONDS)
            taught_sounds[round(onset * RATE) :][: len(sound)] += sound
            truth.append((onset, onset + len(take) / RATE, name))
        return Scene(taught_sounds, rest, truth)


def as_a_camera_hears(samples: np.ndarray) -> np.ndarray:
    """Nothing above 4 kHz, and a gain control that raises quiet passages by up to 24 dB."""
    narrow = soxr.resample(soxr.resample(samples, RATE, 8000), 8000, RATE)
    blocks = narrow.reshape(-1, RATE // 100)
    levels_db = 20 * np.log10(blocks.std(axis=1) + 1e-9)
    shortfalls_db = np.percentile(levels_db, 90) - levels_db
    gains_db = [24.0]
    for goal_db in shortfalls_db.clip(max=24).tolist():
        change_db = goal_db - gains_db[-1]
        speed = 0.005 if change_db > 0 else 0.4  # up in about 2 s, down in about 20 ms
        gains_db.append(gains_db[-1] + speed * change_db)
    # The gain glides through each block to the next one's, since a step would click.
    edges_db = np.array([*gains_db[1:], gains_db[-1]], "float32")
    glide = np.linspace(0, 1, blocks.shape[1], endpoint=False, dtype="float32")
    smooth_db = edges_db[:-1, None] + np.diff(edges_db)[:, None] * glide
    return (blocks * db(smooth_db)).ravel()


def save(samples: np.ndarray, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    soundfile.write(folder / f"{name}.wav", 0.7 / abs(samples).max() * samples, RATE)


def reports(found: Span, true: Span) -> bool:
    """Whether an event is at the time of a sound, whatever its label."""
    onset, offset, _ = found
    true_onset, true_offset, _ = true
    is_close = onset < true_offset + SLACK_SECONDS and offset > true_onset - SLACK_SECONDS
    return is_close and offset - onset <= LONGEST_SECONDS


def tally(activity: str, truth: list[Span], found: list[Span]) -> Counter:
    """Counts whose keys are (what is counted, the group of sounds or the activity)."""
    counts = Counter({("hours", activity): SCENE_SECONDS / 3600})
    for true in truth:
        name = true[2]
        group = "devices" if name in DEVICES else "knock, dog and baby"
        counts["played", group] += 1
        counts["hits", group] += any(span[2] == name and reports(span, true) for span in found)
    for span in found:
        onset, offset, label = span
        names_there = [true[2] for true in truth if reports(span, true)]
        weight = math.ceil((offset - onset) / LONGEST_SECONDS)
        if label == NOVEL and not names_there:
            counts["novel events", activity] += weight
        elif label != NOVEL and label not in names_there:
            counts["false alarms", activity] += weight
    return counts


def figures_of(counts: Counter) -> Figures:
    figures = {}
    for name, top, bottom in (
        ("recall", "hits", "played"),
        ("false alarms an hour", "false alarms", "hours"),
        ("novel events an hour", "novel events", "hours"),
    ):
        parts = [part for what, part in counts if what == bottom]
        total = sum(counts[bottom, part] for part in parts)
        figures[name] = sum(counts[top, part] for part in parts) / total
        for part in parts:
            figures[f"{name}: {part}"] = counts[top, part] / counts[bottom, part]
    return figures


def measure(home: Home, work: Path, given) -> dict[str, Counter]:
    """Teach one home's sounds and scan its hour. Gives the counts of each variant."""
    for name, paths in home.taught.items():
        for path in paths:
            save(home.recorded_take(path), work / "takes" / name, path.stem)
    call(given.scenekit, work, "learn", "--from-folders", "takes", "-d", "sounds")
    if given.tagger:
        call(given.scenekit, work, "learn", "--tagger", given.tagger, "-d", "sounds")
    if given.sensitivity is not None:
        for name in home.taught:
            call(given.scenekit, work, "sensitivity", name, given.sensitivity, "-d", "sounds")

    scenes = {activity: home.scene(activity) for activity in ACTIVITIES}
    counts = defaultdict(Counter)
    for variant in dict.fromkeys(given.variant):
        for activity, scene in scenes.items():
            save(scene.mixed(variant), work / "scenes", activity)
        table = work / f"{variant}.csv"
        options = "-d", "sounds", "-o", table, "--jobs", given.jobs
        call(given.scenekit, work, "scan", "scenes", *options)
        found = events(table)
        for activity, scene in scenes.items():
            counts[variant].update(tally(activity, scene.truth, found[activity]))
    return counts


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--variant", choices=VARIANTS, nargs="+", default=["plain"])
    parser.add_argument("--homes", type=int, default=4, help="for each seed; default: 4")
    parser.add_argument("--sensitivity", type=float, help="of each sound; default: scenekit's")
    parser.add_argument("--tagger", help="for a second opinion, such as yamnet")
    given = parser.parse_args()
    if given.homes < 1:
        parser.error(f"--homes must be 1 or more, not {given.homes}")

    totals = {variant: defaultdict(Counter) for variant in given.variant}
    for seed in dict.fromkeys(given.seed or [0]):
        for number in range(given.homes):
            print(f"seed {seed}, home {number + 1} of {given.homes}", file=sys.stderr)
            home = Home(given.recordings, np.random.default_rng([seed, number]))
            with TemporaryDirectory() as work:
                for variant, counts in measure(home, Path(work), given).items():
                    totals[variant][seed].update(counts)
    for variant, by_seed in totals.items():
        report(variant, {seed: figures_of(counts) for seed, counts in by_seed.items()})


if __name__ == "__main__":
    main()
