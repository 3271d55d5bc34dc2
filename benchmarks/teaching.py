"""What teaching achieves on real recordings, beyond the scenes.

    python benchmarks/teaching.py RECORDINGS clips|feedback|counters|unknowns|growth [--seed N]

RECORDINGS holds home/<category>-<source>/<takes>, steady/ and busy/ (see docs/benchmarks.md).
"""

import argparse
import time
import warnings
from collections import Counter, defaultdict
from functools import partial
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
import soxr

import scenekit

RATE = 16_000
SLOT = 5  # seconds for each sound of a scene


def load(path):
    samples, rate = soundfile.read(path, dtype="float32")
    return soxr.resample(samples, rate, RATE)


def loudest(samples, seconds):
    energy = np.cumsum(np.diff(samples, prepend=0).astype(float) ** 2)
    length = min(round(seconds * RATE), len(samples) - 1)
    return samples[(energy[length:] - energy[:-length]).argmax() :][:length]


def level(samples, quantile):
    slopes = np.diff(samples)[: len(samples) // 800 * 800 - 800].reshape(-1, 800)
    return np.sqrt(np.quantile((slopes**2).mean(axis=1), quantile)) + 1e-9


def sources(recordings, count, rng):
    return one_of_each(sorted((recordings / "home").iterdir()), count, rng)


def one_of_each(folders, count, rng):
    """The takes, in random order, of one source from each of so many categories."""
    categories = defaultdict(list)
    for folder in folders:
        categories[folder.name.partition("-")[0]].append(folder)
    chosen = [rng.choice(categories[name]) for name in rng.permutation(sorted(categories))[:count]]
    return {f.name: [load(p) for p in rng.permutation(sorted(f.iterdir()))] for f in chosen}


def teach(takes, work):
    for name, samples in takes.items():
        (work / "takes" / name).mkdir(parents=True)
        soundfile.write(work / "takes" / name / "take.wav", samples, RATE, "FLOAT")
    scenekit.learn_folders(work / "takes", dictionary=work / "d")
    return work / "d"


def scene(sounds, background, rng):
    """Each sound in a slot of its own, 10 to 20 dB above the background."""
    mix = np.resize(np.r_[background, background[::-1]], (len(sounds) + 1) * SLOT * RATE)
    mix = mix / level(mix, 0.5)
    for slot, samples in enumerate(sounds, start=1):
        part = loudest(samples, 2)
        mix[slot * SLOT * RATE :][: len(part)] += (
            part / level(part, 0.9) * 10 ** rng.uniform(0.5, 1)
        )
    return 0.5 * mix / abs(mix).max()


def scan(samples, dictionary):
    return scenekit.scan(samples, sample_rate=RATE, dictionary=dictionary)


def by_slot(events, count):
    slots = [(slot * SLOT - 0.5, slot * SLOT + 2) for slot in range(1, count + 1)]
    return [[e.label for e in events if e.onset < end and e.offset > start] for start, end in slots]


def ambience(recordings, kind):
    return [load(path)[RATE:-RATE] for path in sorted((recordings / kind).iterdir())]


def clips(recordings, work, rng):
    """Five sounds at a time, taught and scanned as the loudest second of different takes."""
    folders = sorted((recordings / "home").iterdir())
    for taught in (1, 3):
        outcomes, strangers = Counter(), []
        enough = [folder for folder in folders if len(list(folder.iterdir())) > taught]
        for trial in range(24):
            cast = {
                name: [loudest(take, 1) for take in takes]
                for name, takes in one_of_each(enough, 7, rng).items()
            }
            untaught = [cast.popitem()[1][0] for _ in range(2)]
            known = work / f"{taught}-{trial}"
            for name, takes in cast.items():
                scenekit.learn(name, takes[:taught], sample_rate=RATE, dictionary=known)
            for name, takes in cast.items():
                for best in (name_of(take, known) for take in takes[taught:]):
                    outcomes["no name" if not best else "right" if best == name else "wrong"] += 1
            strangers += [bool(name_of(clip, known)) for clip in untaught]
        print(
            f"{taught} taught: {dict(outcomes)}, right: {outcomes['right'] / outcomes.total():.2f}"
        )
        print(f"{sum(strangers)} of {len(strangers)} untaught clips were named")


def name_of(clip, dictionary):
    named = [event for event in scan(clip, dictionary) if event.kind == "known"]
    return max(named, key=lambda event: event.score).label if named else None


def feedback(recordings, work, rng):
    """Sensitivity and backgrounds, each judged on audio that was not taught."""
    totals = defaultdict(Counter)
    quiet = ambience(recordings, "steady")
    for trial, busy in enumerate(ambience(recordings, "busy")):
        cast = sources(recordings, 24, rng)
        taught, strangers = dict(list(cast.items())[:8]), dict(list(cast.items())[8:])
        known = teach({name: takes[0] for name, takes in taught.items()}, work / str(trial))
        names = [name for name, takes in taught.items() for _ in takes[1:]]
        others = [take for takes in taught.values() for take in takes[1:]]
        past, future = np.array_split(busy, 2)
        scenes = {
            "quiet": scene(others, quiet[trial], rng),
            "busy": scene(others, future, rng),
            "strangers": scene([takes[1] for takes in strangers.values()], quiet[trial], rng),
        }

        def measure(row, known=known, names=names, scenes=scenes, future=future):
            for place in ("quiet", "busy"):
                heard = by_slot(scan(scenes[place], known), len(names))
                totals[row][f"found, {place}"] += sum(map(list.__contains__, heard, names))
            totals[row]["of"] += len(names)
            for labels in by_slot(scan(scenes["strangers"], known), 16):
                totals[row]["strangers named"] += bool(set(labels) - {"unknown"})
                totals[row]["strangers novel"] += "unknown" in labels
            totals[row].update(f"busy {event.kind} alarms" for event in scan(future, known))
            totals[row]["busy seconds"] += len(future) // RATE

        for stage in ("takes alone", "with the background"):
            if stage == "with the background":
                scenekit.learn(background=past, sample_rate=RATE, dictionary=known)
            for sensitivity in (0.2, 0.5, 0.8):
                for name in (*taught, "unknown"):
                    scenekit.set_sensitivity(name, sensitivity, dictionary=known)
                measure(f"{stage}, sensitivity {sensitivity}")
    for row, counts in totals.items():
        print(f"{row}: {dict(sorted(counts.items()))}")


def counters(recordings, work, rng):
    """Each stranger that gets a name is taught as not that. Then it comes again, elsewhere."""
    totals, quiet = Counter(), ambience(recordings, "steady")
    for trial in range(6):
        cast = list(sources(recordings, 32, rng).items())
        taught, strangers = dict(cast[:8]), [takes for _, takes in cast[8:]]
        known = teach({name: takes[0] for name, takes in taught.items()}, work / str(trial))
        first = scene([takes[0] for takes in strangers], quiet[trial], rng)
        heard = by_slot(scan(first, known), len(strangers))
        alarms = [
            (slot, x) for slot, some in enumerate(heard) for x in sorted({*some} - {"unknown"})
        ]
        trials = {
            "the same take is named": [(name, strangers[slot][0]) for slot, name in alarms],
            "another take is named": [
                (n, take) for slot, n in alarms for take in strangers[slot][1:]
            ],
            "a taught sound is found": [
                (n, take) for n, takes in taught.items() for take in takes[1:]
            ],
        }
        scenes = {
            key: scene([x for _, x in some], quiet[trial + 1], rng) for key, some in trials.items()
        }
        for when in ("before", "after"):
            for key, some in trials.items():
                heard = by_slot(scan(scenes[key], known), len(some))
                totals[key, when] += sum(
                    name in labels for (name, _), labels in zip(some, heard, strict=True)
                )
                totals[key, "of"] += len(some) * (when == "before")
            for name in sorted({name for _, name in alarms if when == "before"}):
                clips = [
                    first[((s + 1) * SLOT - 1) * RATE :][: 4 * RATE] for s, n in alarms if n == name
                ]
                scenekit.learn(name, counter_examples=clips, sample_rate=RATE, dictionary=known)
    for key in trials:
        before, after, count = (totals[key, column] for column in ("before", "after", "of"))
        print(f"{key}: {before} before and {after} after, of {count}")


def unknowns(recordings, work, rng):
    """Seven real sounds and a beep, all untaught, come back in other takes."""
    pairs, quiet = Counter(), ambience(recordings, "steady")
    for trial in range(12):
        cast = sources(recordings, 7, rng)
        beep = (
            np.sin(2 * np.pi * rng.uniform(800, 4000) * np.arange(RATE) / RATE)
            * np.hanning(RATE) ** 0.1
        )
        turns = [(n, take) for n, takes in {**cast, "beep": [beep] * 3}.items() for take in takes]
        turns = [turns[index] for index in rng.permutation(len(turns))]
        mix = scene([take for _, take in turns], quiet[trial % len(quiet)], rng)
        soundfile.write(work / "scene.wav", mix, RATE)
        events = scenekit.listen(
            input=work / "scene.wav", keep_unknown=True, dictionary=work / str(trial)
        )
        groups = by_slot([event for event in events if event.phase == "end"], len(turns))
        heard = [(name, ids[0]) for (name, _), ids in zip(turns, groups, strict=True) if ids]
        for (first, its_group), (second, group) in combinations(heard, 2):
            kind = "two sounds" if first != second else "beep" if first == "beep" else "one sound"
            pairs[kind, its_group == group] += 1
    for kind in ("one sound", "beep", "two sounds"):
        shared, apart = pairs[kind, True], pairs[kind, False]
        print(f"{kind}: {shared} of {shared + apart} pairs share a group")


def growth(recordings, work, rng):
    """CPU seconds to add a sound, to rename and forget it, and to scan five minutes."""
    paths = rng.permutation(sorted((recordings / "home").glob("*/*")))
    (_, last), *takes = {f"sound {n}": load(path) for n, path in enumerate(paths[:300])}.items()
    audio = scene([take for _, take in takes[:59]], ambience(recordings, "steady")[0], rng)
    for count in (8, 24, 100, 300):
        known = teach(dict(takes[: count - 1]), work / str(count))
        tasks = {
            "learn": partial(scenekit.learn, "new", last, sample_rate=RATE),
            "scan": partial(scan, audio),
            "rename": partial(scenekit.rename, "new", "newer"),
            "forget": partial(scenekit.forget, "newer"),
        }
        for name, task in tasks.items():
            began = time.process_time()
            task(dictionary=known)
            print(f"{count} sounds, {name}: {time.process_time() - began:.2f} s")


def main(description, *measures):
    by_name = {measure.__name__: measure for measure in measures}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("measure", choices=by_name)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    warnings.simplefilter("ignore", scenekit.ScenekitWarning)
    with TemporaryDirectory() as scratch:
        by_name[given.measure](given.recordings, Path(scratch), np.random.default_rng(given.seed))


if __name__ == "__main__":
    main(__doc__, clips, feedback, counters, unknowns, growth)
