"""Who is in an episode: the sounds that are taught, and the strangers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_FRAMES
from training.corpus import FAMILIES, SOURCES, Clip, Corpus, Source
from training.mixing import Mix, shifted
from training.packing import packed, unpacked

MOST_SOUNDS = 12
SPOKEN = ("word", "talker")
HUMAN = ("person", "anyone")
ABRUPT = ("things", "objects", "drums", "family", "gasp", "struck", "rubbed", "shaken", "pair")
# How much more often than its share a kind is drawn. Where takes have little in common but their
# source, too many teach that any voice or clatter will do.
DRAWN = {
    "word": 2.5, "creature": 1.6, "voice": 1.5, "gasp": 2, "rubbed": 1.5, "poured": 1.5,
    "person": 0.25, "anyone": 0.4, "wild": 0.4, "objects": 0.4, "family": 0.7, "jingle": 0.7,
}  # fmt: skip

_Item = TypeVar("_Item")
_TINTS = np.maximum(1 - abs(np.linspace(0, 7, BANDS) - np.arange(8)[:, None]), 0)


@dataclass(frozen=True)
class Role:
    """A source as one episode has it: moved along the bands and coloured, which makes it new."""

    source: Source
    shift: int
    tint: Floats
    taught: list[Clip]
    heard: list[Clip]


class Director:
    def __init__(self, corpus: Corpus, rng: Generator) -> None:
        self.corpus, self.rng = corpus, rng
        self._kinds = [
            kind
            for kind, count in SOURCES.items()
            for _ in range(round(count / 50 * DRAWN.get(kind, 1)))
        ]

    def pick(self, items: Sequence[_Item]) -> _Item:
        return items[int(self.rng.integers(len(items)))]

    def decibels(self, low: float, high: float) -> float:
        return float(10 ** (self.rng.uniform(low, high) / 10))

    def tint(self, decibels: float) -> Floats:
        return np.asarray(10 ** (self.rng.normal(0, decibels / 10, 8) @ _TINTS), np.float32)

    def performed(self, role: Role, clip: Clip) -> Mix:
        """A take at level 1, from some spot. A living thing does not hold its pitch."""
        rng, looseness = self.rng, role.source.looseness
        shift, spread = role.shift + round(rng.normal(0, 0.7 * looseness)), 3 + looseness
        if role.source.kind == "habit":
            shift, spread = role.shift, 1.5
        gains = role.tint * self.tint(rng.uniform(0, spread))
        levels = shifted(clip.power, shift) @ gains
        gains *= BANDS / levels[levels >= levels.max() / 100].mean()
        return Mix.of(clip.power, clip.fine, shift, gains)

    def cast(self, count: int) -> tuple[list[Role], list[Role]]:
        """The sounds to teach, and the strangers. Some are of one kind, which makes it harder."""
        kinds = [self.pick(self._kinds) for _ in range(count + 14)]
        theme, share = kinds[: self.pick([2, 3, 5])], self.pick([0, 0.3, 0.6, 0.9])
        kinds = [self.pick(theme) if self.rng.random() < share else kind for kind in kinds]
        # Two sources of a kind that has one member would be the same sound, and so might be
        # anyone's cough and some person's.
        alone = {"talker", "ringers", *(HUMAN if "anyone" in kinds[:count] else ())}
        sources: dict[object, Source] = {}
        for kind in kinds:
            source = self.pick(self.corpus.sources[kind])
            sources.setdefault((kind in HUMAN or kind) if kind in alone else id(source), source)
        roles = [self._role(source) for source in sources.values()]
        cast = roles[:count]
        strangers = roles[count:] or [self._role(self.pick(self.corpus.sources["pair"]))]
        for role in cast[:]:
            for rival in role.source.rivals:
                twin = Role(rival, role.shift, role.tint, rival.takes[:1], rival.takes[1:])
                if self.rng.random() < 0.35 and len(cast) < MOST_SOUNDS:
                    cast.append(twin)
                else:
                    strangers += [twin] * 4  # it teaches more than other strangers do
        return cast, strangers

    def _role(self, source: Source) -> Role:
        takes = [source.takes[n] for n in self.rng.permutation(len(source.takes))]
        counts = [1, 2, 3, 5, 5, 5] if source.looseness > 1.5 else [1, 1, 1, 1, 1, 1, 2, 2, 3, 5]
        if source.kind in (*FAMILIES, "habit"):
            counts = [4, 5, 5]
        count = min(self.pick(counts), len(takes) - 1)
        reach = 1 if source.kind in SPOKEN else 3 if source.kind in HUMAN else 5
        if source.kind in ABRUPT and self.rng.random() < 0.3:  # only its first blow or burst
            frames = int(self.rng.integers(6, 30))
            takes = [_cut_short(take, round(frames * self.rng.uniform(0.7, 1.4))) for take in takes]
        heard = takes if self.rng.random() < 0.1 else takes[count:]
        return Role(
            source, int(self.rng.integers(-reach, reach + 1)), self.tint(3), takes[:count], heard
        )


def _cut_short(clip: Clip, frames: int) -> Clip:
    if clip.frames <= frames:
        return clip
    power = clip.power[: frames + 12]
    dying = 0.45 ** np.maximum(np.arange(len(power), dtype=np.float32) - frames + 4, 0)[:, None]
    fading = dying[::STEP_FRAMES][: len(clip.fine)]
    fine = packed(unpacked(clip.fine[: len(fading)], fading))
    return replace(clip, power=power * dying, fine=fine, frames=frames)
