"""Measure how well made smoke and CO alarms are heard among talk, music and cooking.

    python benchmarks/alarms.py RECORDINGS --seed 61 62 63 --variant plain door camera

The homes are those of evening.py, with their doorbells, phones and alarm clocks. Every half minute
there is one round of an alarm, from 10 dB quieter to 10 dB louder than the activity around it.
Between those come made microwaves, alarm clocks and reversing lorries.
"""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import evening
import numpy as np
from scenes import NOVEL, RATE, call, events
from scipy.signal import butter, lfilter
from seeded import Figures, parser_for, report

VARIANTS = "plain", "door", "camera"
OVER_ACTIVITY_DB = -10, 10
DOOR_HERTZ = 700  # above which a door takes off 6 dB an octave

# The number of beeps, the seconds on and off, the number of rounds, and the seconds between those.
ALARMS = {"smoke-alarm": (3, 0.5, 0.5, 1, 0), "co-alarm": (4, 0.1, 0.1, 1, 0)}
OTHERS = [
    (5, 0.5, 0.5, 1, 0),  # microwaves
    (3, 0.2, 0.8, 1, 0),
    (4, 0.06, 0.06, 6, 0.5),  # alarm clocks
    (4, 0.1, 0.1, 5, 0.6),
    (8, 0.5, 0.5, 1, 0),  # a lorry
]


def beeping(timing: tuple, rng: np.random.Generator) -> np.ndarray:
    """A low square wave, or a piezo disc's nearly pure tone. Each time is off by up to 10%."""
    beeps, on, off, rounds, pause = timing
    on, off = (round(seconds * rng.uniform(0.9, 1.1) * RATE) for seconds in (on, off))
    gate = np.tile(np.r_[np.ones(on), np.zeros(off)], beeps)
    gate = np.tile(np.r_[gate, np.zeros(round(pause * RATE))], rounds)
    is_low = rng.random() < 0.3
    hertz = 520 * rng.uniform(0.9, 1.1) if is_low else rng.triangular(1000, 3200, 3800)
    phase = 2 * np.pi * hertz * np.arange(len(gate)) / RATE
    partials = range(1, int(RATE / 2 / hertz) + 1, 2 if is_low else 1)
    tone = sum(np.sin(n * phase) / n ** (1 if is_low else 3) for n in partials)
    return (tone * np.convolve(gate, np.ones(32) / 32, "same")).astype("float32")


def scene(home: evening.Home, activity: str, variant: str) -> tuple[np.ndarray, list]:
    mix, truth, rng = home.scene(activity).mixed("plain"), [], home.rng
    for number, slot in enumerate(evening.SLOT_STARTS):
        name = list(ALARMS)[number % len(ALARMS)]
        onset = slot + rng.uniform(0, 5)
        for timing, start in ((ALARMS[name], onset), (OTHERS[number % len(OTHERS)], slot + 11)):
            sound = beeping(timing, rng)
            if variant == "door":  # it has the other room's echo too
                sound = home.in_the_room(lfilter(*butter(1, DOOR_HERTZ, fs=RATE), sound), 0)
            loudness_db = evening.ACTIVITY_OVER_HUM_DB + rng.uniform(*OVER_ACTIVITY_DB)
            sound = home.in_the_room(sound, loudness_db)
            mix[round(start * RATE) :][: len(sound)] += sound
        truth.append((onset, onset + 1, name))
    return evening.as_a_camera_hears(mix) if variant == "camera" else mix, truth


def measure(recordings: Path, seed: int, variant: str, homes: int, scenekit: str) -> Figures:
    counts = Counter()
    for number in range(homes):
        home = evening.Home(recordings, np.random.default_rng([seed, number]))
        with TemporaryDirectory() as temporary:
            folder, truths = Path(temporary), {}
            for activity in evening.ACTIVITIES:
                samples, truths[activity] = scene(home, activity, variant)
                evening.save(samples, folder / "scenes", activity)
            call(scenekit, folder, "learn", "--common", *ALARMS, "low-battery", "-d", "alarms")
            call(scenekit, folder, "sensitivity", "unknown", 0, "-d", "alarms")
            call(scenekit, folder, "scan", "scenes", "-d", "alarms", "-o", "found.csv")
            found = events(folder / "found.csv")
        for activity, truth in truths.items():
            named = [span for span in found[activity] if span[2] != NOVEL]
            right = {(s, t) for s in named for t in truth if s[2] == t[2] and evening.reports(s, t)}
            counts.update(name for _, _, name in {true for _, true in right})
            counts.update(f"played {name}" for _, _, name in truth)
            counts["false"] += len(named) - len({span for span, _ in right})
    recalls = {f"recall, {name}": counts[name] / counts[f"played {name}"] for name in ALARMS}
    return recalls | {"false alarms an hour": counts["false"] / homes}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--variant", choices=VARIANTS, nargs="+", default=VARIANTS[:1])
    parser.add_argument("--homes", type=int, default=4, help="an hour each")
    args = parser.parse_args()
    for variant in args.variant:
        figures = {
            seed: measure(args.recordings.resolve(), seed, variant, args.homes, args.scenekit)
            for seed in args.seed or [0]
        }
        report(variant, figures)


if __name__ == "__main__":
    main()
