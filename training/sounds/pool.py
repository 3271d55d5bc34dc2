"""Sources cut from the pool's recordings. Played much faster or slower, one is another source."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator

from scenekit.base.arrays import Floats
from training.sounds.signals import LONGEST_SECONDS, RATE, Traits, bout, faded, through, unit

# The pool's effects, sorted by the names of their folders. The first pattern that fits decides.
KINDS = {
    "previews": r"preview",  # medleys of the other files
    "words": r"^kenney-(fe)?male|vocals|kenney-audio-(.*-mode|begin|choose|combo|deathmatch|fight|"
    r"final|flawless|game-over|it-s|kill|loser|multi|player|prepare|ready|round|sudden|tie|time|"
    r"winner|you-)",
    "loops": r"-loops?-(?!3d)|arovane",
    "notes": r"jingles-|samples-(ambi|bass|guit)-|guitar|"
    r"berklee-(piano|bamboo-|.*voices?-|.*tone-[cf])",
    "objects": r"^berklee",
    "nature": r"^antum|found-sounds|misc-|3d-printer|scream|raven|monster|dinosaur|glass-breaking",
    "drums": r"^stargate|^sonicpi",
    "things": r"",
}

# Different things that people would call by one name.
FAMILIES = """
    kick|-bd- snare|-sn- clap hihat|-hat crash|ride|cymbal -tom bongo|conga|darbuka|tabla
    footstep|step impactglass|glass impactmetal|impactplate|impacttin|anvil|metal
    impactwood|plank|knock|-wood card|book|cloth|leather chip|dice|die[gst]|coin door
    click|switch|tick -fire|gun|explosion cock|reload|pump|latch roar|growl|snarl|bellow
    bird|canary|parrot|quail goat|lamb|sheep|cow-moo|yak chicken|goose|duck|turkey|rooster|crow
    howl|owl|whale motor|airplane|helicopter laser|zap|phase pencil|chalk|scrape|zipper
    bee|cicada|cricket|grasshopper bark|sea-lion|monkey creak|squeak woosh|swoosh|swash
    key-|keyring|keys|chain slam|door-(close|shut)|closingdoor crinkle|crumple|foil|paper
    -rip|tearing|tape|velcro drill|dremel|shaver|blender -water-|pour|shower|flush -bell|chime
    shake|rattle -can-|-tin|lid|-pan- thud|thump|stomp|bang-|dumpster|barel|box drag|roll
""".split()  # noqa: SIM905
RINGING = r"bell|chime|phone|alarm|music-box|buzzer|horn|tone|glass|kalimba|beep"


class Pool:
    """``without`` is a pattern for the effects to leave out."""

    def __init__(self, folder: Path, without: str = "^$") -> None:
        self._folders: dict[str, list[Path]] = {kind: [] for kind in KINDS}
        for source in sorted((folder / "effects").iterdir()):
            kind = next(kind for kind, pattern in KINDS.items() if re.search(pattern, source.name))
            self._folders[kind] += [] if re.search(without, source.name) else [source]
        self._folders["effects"] = [
            f for kind in ("nature", "drums", "things", "objects") for f in self._folders[kind]
        ]
        for kind in ("speech", "music", "places", "people", "rooms", "common"):
            self._folders[kind] = sorted(folder.glob(f"{kind}/*"))
        self._folders["wild"] = sorted(folder.glob("nature/*"))

    def source(self, rng: Generator, kind: str, pattern: str = "") -> list[Floats]:
        """The recordings of one source of some kind."""
        folders = [folder for folder in self._folders[kind] if re.search(pattern, folder.name)]
        folders = folders or self._folders[kind]
        return _recordings(folders[rng.integers(len(folders))])

    def clip(self, rng: Generator, kind: str, pattern: str = "") -> Floats:
        recordings = self.source(rng, kind, pattern)
        return recordings[rng.integers(len(recordings))]

    def effect(self, traits: Traits, kind: str) -> Floats:
        clips = self.source(traits.own, kind)
        if traits.has(0.25):  # the files of a folder may be only loosely related
            clips = [clips[traits.own.integers(len(clips))]]
        return self._take(traits, clips)

    def family(self, traits: Traits) -> Floats:
        """Each take is of another member."""
        pattern = FAMILIES[traits.own.integers(len(FAMILIES))]
        return self._take(traits, self.source(traits.rng, "effects", pattern))

    def anyone(self, traits: Traits) -> Floats:
        """Each take is another person's cough, or cry of one feeling."""
        feeling = self._folders["people"][traits.own.integers(len(self._folders["people"]))].name
        pattern = re.sub(r"(?<=coughs).*|(?<=bursts)-\d+", ".*", feeling)
        return self._take(traits, self.source(traits.rng, "people", pattern), bent=0.2)

    def person(self, traits: Traits) -> Floats:
        clips = self.source(traits.own, "people", "bursts" if traits.has(0.75) else "coughs")
        return self._take(traits, clips, bent=0.45)

    def jingle(self, traits: Traits) -> Floats:
        """What a doorbell or a telephone might play."""
        kind, pattern = (("music", ""), ("notes", ""), ("effects", RINGING))[traits.own.integers(3)]
        clip = played(self.clip(traits.own, kind, pattern)[: 20 * RATE], traits.scale(0.8, 2.2))
        return excerpt(traits.own, clip, traits.scale(1, LONGEST_SECONDS))

    def room(self, rng: Generator) -> Floats:
        """A real impulse response, from its direct sound on."""
        response = self.clip(rng, "rooms", "rooms" if rng.random() < 0.85 else "")[
            : round(1.2 * RATE)
        ]
        return np.asarray(response * np.exp(-rng.uniform(1, 6) * np.arange(len(response)) / RATE))

    def _take(self, traits: Traits, clips: list[Floats], bent: float = 0.75) -> Floats:
        """Another moment of a long recording, or a short one in a rhythm.

        ``bent`` is the share of the sources that are played at quite another speed.
        """
        rng = traits.rng
        if rng.random() < 0.5:
            clips = [clips[rng.integers(len(clips))]]
        speed = traits.scale(0.5, 1.9, 0.06) if traits.has(bent) else traits.scale(0.9, 1.1, 0.05)
        direction = -1 if traits.has(0.1) else 1

        def once() -> Floats:
            clip = clips[rng.integers(len(clips))][::direction]
            if len(clip) > 1.2 * RATE and traits.looseness > 0.2:
                seconds = min(LONGEST_SECONDS * speed, len(clip) / RATE * rng.uniform(0.3, 0.7))
                clip = excerpt(rng, clip, seconds)
            return _varied(traits, clip[: round(LONGEST_SECONDS * speed * RATE)], speed)

        is_short = np.median([len(clip) for clip in clips]) < speed * RATE
        return bout(traits, once, alone=0.25 if is_short else 0.85)

    def word(self, traits: Traits) -> Floats:
        """One word or phrase, as its speaker might say it again."""
        if traits.has(0.5):
            clip = self.clip(traits.own, "words")
        else:
            clip = excerpt(traits.own, self.clip(traits.own, "speech"), traits.scale(0.5, 1.4))
        return _varied(traits, clip, traits.scale(0.88, 1.15, 0.03))

    def creature(self, traits: Traits) -> Floats:
        """A reader's syllables, far too high or too low for talk: laughs, yaps and growls."""
        reader = self.clip(traits.own, "speech")
        speed = traits.scale(1.7, 3.2, 0.06) if traits.has(0.75) else traits.scale(0.35, 0.55, 0.06)
        seconds = traits.scale(0.15, 0.5)
        syllables = [excerpt(traits.own, reader, seconds) for _ in range(traits.own.integers(1, 5))]
        slowing = traits.scale(1, 2.5, 0.25) * max(1, speed) ** 0.7

        is_free = traits.has(0.6)  # then it never makes the same call twice

        def once() -> Floats:
            syllable = syllables[traits.rng.integers(len(syllables))]
            syllable = excerpt(traits.rng, reader, seconds) if is_free else syllable
            return faded(_varied(traits, stretched(syllable, slowing), speed), 0.02, 0.05)

        return bout(traits, once, alone=0.1)

    def anyone_talking(self, traits: Traits) -> Floats:
        return excerpt(traits.rng, self.clip(traits.rng, "speech"), traits.rng.uniform(1, 2.8))


def played(samples: Floats, speed: float) -> Floats:
    return np.asarray(
        soxr.resample(np.ascontiguousarray(samples, np.float32), RATE * speed, RATE, "MQ")
    )


def excerpt(rng: Generator, samples: Floats, seconds: float) -> Floats:
    """A random part, but not one of the quietest."""
    length = min(len(samples), round(seconds * RATE))
    parts = [samples[start:][:length] for start in rng.integers(len(samples) - length + 1, size=3)]
    return faded(max(parts, key=lambda part: float(np.diff(part).std())))


def stretched(samples: Floats, ratio: float, hop: int = 256) -> Floats:
    """Longer at the same pitch, by overlapping grains where their waveforms agree."""
    padded, window = np.pad(samples, (0, 5 * hop)), np.hanning(2 * hop + 1)[:-1]
    total, start = np.zeros(int(len(samples) * ratio) + 2 * hop, np.float32), 0
    for place in range(0, len(total) - 2 * hop, hop):
        total[place : place + 2 * hop] += window * padded[start : start + 2 * hop]
        near = int(place / ratio)
        fits = np.correlate(padded[near : near + 2 * hop], padded[start + hop : start + 2 * hop])
        start = near + int(fits.argmax())
    return total


def _varied(traits: Traits, samples: Floats, speed: float) -> Floats:
    """With its pace, pitch and loudness wandering."""
    rng, looseness = traits.rng, min(traits.looseness, 1.8)
    if looseness > 0.5 and len(samples) > 0.3 * RATE and rng.random() < 0.4:
        samples = stretched(samples, rng.lognormal(0, 0.2 * looseness))
    samples = played(samples, speed)
    places = np.cumsum(
        np.exp(through(rng.normal(0, 0.045 * looseness, 4), len(samples))), dtype=float
    )
    doubled = played(samples, 0.5)  # so that interpolation does not dull it
    samples = np.interp(2 * places[places < len(samples)], np.arange(len(doubled)), doubled)
    return unit(samples * np.exp(through(rng.normal(0, 0.4 * looseness, 5), len(samples))))


@cache
def _recordings(folder: Path) -> list[Floats]:
    clips = []
    for path in sorted(folder.iterdir()):
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        samples = soxr.resample(samples[:, 0], rate, RATE)
        loud = np.flatnonzero(abs(samples) >= 0.01 * abs(samples).max())
        clips.append(unit(np.pad(samples[loud[0] : loud[-1] + 1], (0, 400))))
    return clips
