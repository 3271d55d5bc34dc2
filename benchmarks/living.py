"""What `listen` makes of the life around it, on real recordings.

    python benchmarks/living.py RECORDINGS habituation|privacy [--seed N]

RECORDINGS holds evening/kitchen, evening/talk, home/ and steady/ (see docs/benchmarks.md).
"""

import numpy as np
import soundfile
import soxr
from scenes import from_some_spot
from teaching import RATE, SLOT, ambience, level, load, loudest, main, scene, sources

import scenekit

RECURRING, TIMES, NEW = 12, 10, 30


def again(samples, rng):
    """Never quite alike: up to 6% quicker or slower, begun a little late, and from another spot."""
    part = loudest(samples, 2)[rng.integers(RATE // 10) :]
    return from_some_spot(soxr.resample(part, RATE * rng.uniform(0.94, 1.06), RATE), rng)


def listen(samples, work, **options):
    soundfile.write(work / "heard.wav", samples, RATE)
    events = scenekit.listen(input=work / "heard.wav", dictionary=work / "d", **options)
    return [event for event in events if event.phase == "end"]


def habituation(recordings, work, rng):
    """A dozen kitchen sounds recur ten times. After a restart they come again, among new ones."""
    totals = {}
    for trial, noise in enumerate(ambience(recordings, "steady")[:4]):
        (home := work / str(trial)).mkdir()
        paths = rng.permutation(sorted((recordings / "evening/kitchen").iterdir()))
        kitchen = [load(path) for path in paths[: RECURRING + NEW]]
        usual = kitchen[:RECURRING]
        before = [usual[n % RECURRING] for n in rng.permutation(RECURRING * TIMES)]
        listen(scene([again(x, rng) for x in before], noise, rng), home, missing_ok=True)

        turns = [
            *(("recurring sounds", x) for x in 3 * usual),
            *(("new kitchen sounds", x) for x in kitchen[RECURRING:]),
            *(("other new sounds", x[0]) for x in sources(recordings, NEW, rng).values()),
        ]
        turns = [turns[n] for n in rng.permutation(len(turns))]
        after = listen(scene([again(x, rng) for _, x in turns], noise, rng), home, missing_ok=True)
        alerting = {int((e.onset + 1) // SLOT) for e in after if e.familiarity < 0.5}
        for slot, (kind, _) in enumerate(turns, start=1):
            totals.setdefault(kind, []).append(slot in alerting)
    for kind, alerts in sorted(totals.items()):
        print(f"{kind}: {sum(alerts)} of {len(alerts)} alert")


def privacy(recordings, work, rng):
    """An hour of talk in four homes, 8 to 20 dB above the background, with --keep-unknown."""
    seconds, quarter = 0, 900 * RATE
    for trial, noise in enumerate(ambience(recordings, "steady")[:4]):
        (home := work / str(trial)).mkdir()
        readers, talk = sorted((recordings / "evening/talk").iterdir()), []
        while sum(map(len, talk)) < quarter:
            said = from_some_spot(load(rng.choice(readers)), rng)
            said *= 10 ** rng.uniform(0.4, 1) / level(said, 0.8)
            talk += [np.zeros(round(rng.exponential(2) * RATE)), said]
        mix = np.resize(np.r_[noise, noise[::-1]], quarter) / level(noise, 0.5)
        mix += np.concatenate(talk)[:quarter]
        listen(0.5 * mix / abs(mix).max(), home, keep_unknown=True)
        seconds += sum(soundfile.info(clip).duration for clip in home.glob("*.unknowns/*/*.flac"))
    print(f"{seconds:.1f} s of the hour reached the disk")


if __name__ == "__main__":
    main(__doc__, habituation, privacy)
