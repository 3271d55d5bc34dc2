"""What to look for at one scale: each sound's takes, and what is known not to be the sound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.dictionary.contents import Take, identity, in_context
from scenekit.recognisers.calls import judge, spotter
from scenekit.recognisers.calls.outline import Outline
from scenekit.recognisers.calls.patches import PACKED, Patches, cut, described, overlap
from scenekit.recognisers.calls.picture import Picture, Spectra, whitening, with_quiet
from scenekit.recognisers.calls.scales import Scale, Shape, scale_of
from scenekit.recognisers.calls.spotting import around, spotted
from scenekit.recognisers.networks.layers import CALL_WEIGHTS, Layers, shipped

MOST_TAKES = 50  # of a sound, that are used
MOST_RIVALS = 8  # from one counter-example or background
MOST_UNMARKED = 24
MOST_SAMPLES = 2**22  # that are searched in a take with no marked call
SHARED = 0.3  # of the shorter one's length: two things that share more are one call

Outlined = tuple[Take, Outline]
Keep = Callable[[str, Callable[[], Floats]], Floats]  # gives an array by name, made only once


class SoundTakes(NamedTuple):
    """One sound's part of a dictionary."""

    takes: list[Outlined]
    counter_examples: list[Outlined]

    @property
    def chosen(self) -> list[Outlined]:
        """The calls that a person chose. They alone set the scale, so that no review moves it."""
        called = [(take, outline) for take, outline in self.takes if outline.calls]
        return [(take, outline) for take, outline in called if not take.is_found] or called

    @property
    def shape(self) -> Shape:
        outlines = [outline for _, outline in self.chosen]
        return shape_of(outlines, max(take.sample_rate for take, _ in self.chosen))


def shape_of(outlines: Sequence[Outline], rate: int) -> Shape:
    return Shape(
        float(np.median([end - start for outline in outlines for start, end in outline.calls])),
        float(np.quantile([outline.low for outline in outlines], 0.25)),
        float(np.quantile([outline.high for outline in outlines], 0.75)),
        rate,
    )


class Sound(NamedTuple):
    shape: Shape
    sought: Floats
    exemplars: Patches
    kinds: Indexes


@dataclass(frozen=True)
class Repertoire:
    scale: Scale
    weights: Floats  # (BINS,)
    sounds: list[Sound]

    @cached_property
    def standards(self) -> list[judge.Standard]:
        layers = Layers(shipped(CALL_WEIGHTS))
        return [
            judge.standard(layers, described(layers, s.exemplars), s.kinds) for s in self.sounds
        ]


def learnt(sounds: Sequence[SoundTakes], backgrounds: Sequence[Take], keep: Keep) -> Repertoire:
    """What is kept under a name rests on that name's take and on the chosen ones, and no other."""
    study, known = _Study(sounds, keep), []
    takes = [[study.calls(n, *pair) for pair in sound.takes] for n, sound in enumerate(sounds)]
    for n, sound in enumerate(sounds):
        chosen = {take.id for take, _ in sound.chosen}
        kinds = [judge.CHOSEN if take.id in chosen else judge.FOUND for take, _ in sound.takes]
        rivals = [calls for others in takes if others is not takes[n] for calls in others]
        rivals += [study.calls(n, *pair) for pair in sound.counter_examples]
        rivals += [study.calls(n, take, Outline(0, 0)) for take in backgrounds]
        parts = [*takes[n], *rivals, keep(f"{n}.unmarked", partial(study.unmarked, n))]
        kinds += [*[judge.DENIED] * len(rivals), judge.UNMARKED]
        exemplars, counts = Patches.unpacked(np.concatenate(parts)), list(map(len, parts))
        known.append(Sound(sound.shape, study.sought[n], exemplars, np.repeat(kinds, counts)))
    return Repertoire(study.scale, study.weights, known)


class _Study:
    """Looks at the takes, but only when something is asked that was not kept."""

    def __init__(self, sounds: Sequence[SoundTakes], keep: Keep) -> None:
        self._chosen, self._keep = [sound.chosen for sound in sounds], keep
        self._layers, self._power = Layers(shipped(CALL_WEIGHTS)), dict[object, Floats]()
        self.scale = scale_of([sound.shape for sound in sounds])
        every = [pair for chosen in self._chosen for pair in chosen]
        self.weights = keep("weights", lambda: whitening([self._whole(*pair) for pair in every]))
        self.sought = [keep(f"{n}.sought", partial(self._sought, n)) for n in range(len(sounds))]

    def calls(self, sound: int, take: Take, outline: Outline) -> Floats:
        """Packed patches: of its marked calls, or else of what is most like the sound."""

        def patches() -> Floats:
            picture, spans = self._marked(take, outline)
            if outline.calls:
                return cut(picture, spans).packed()
            found, odds = spotted(self._layers, self.scale, self.sought[sound], picture)
            count = 1 if take.role == "example" else MOST_RIVALS
            return found.at((-odds).argsort()[:count]).packed()

        return self._keep(".".join([str(sound), *identity(take)[1:]]), patches)

    def unmarked(self, sound: int) -> Floats:
        found = [np.zeros((0, PACKED), np.float32)]
        for audio, pair in {t.surroundings: (t, o) for t, o in self._chosen[sound]}.items():
            marks = [[o.calls[0] for t, o in c if t.surroundings == audio] for c in self._chosen]
            if audio and len(marks[sound]) > 1:
                picture = self._whole(*pair).weighted(self.weights)
                candidates = spotted(self._layers, self.scale, self.sought[sound], picture)
                spans = map(self.scale.rows, (marks[sound], list(chain(*marks))))
                found.append(between(*candidates, *spans).packed())
        return np.concatenate(found)

    def _sought(self, sound: int) -> Floats:
        return sought_in(self._layers, [self._marked(*pair) for pair in self._chosen[sound]])

    def _marked(self, take: Take, outline: Outline) -> tuple[Picture, Floats]:
        picture = self._whole(take, outline).weighted(self.weights)
        return picture.boxed(self.scale, take.band), self.scale.rows(outline.calls)

    def _whole(self, take: Take, outline: Outline) -> Picture:
        """Takes may share their audio, but each has its own quiet level, by its calls' length."""
        if (key := (take.surroundings or take.flac, bool(outline.calls))) not in self._power:
            samples, rate = in_context(take)
            samples = samples if outline.calls else samples[:MOST_SAMPLES]
            self._power[key] = Spectra(self.scale, rate).push(samples, last=True)
        seconds = sum(end - start for start, end in outline.calls)
        return with_quiet(self._power[key], seconds / self.scale.step)


def sought_in(layers: Layers, marked: Sequence[tuple[Picture, Floats]]) -> Floats:
    """From pictures, each with the spans of some calls."""
    features = np.concatenate([around(*pair) for pair in marked], axis=1)
    lengths = np.concatenate([np.diff(spans)[:, 0] for _, spans in marked])
    return np.asarray(spotter.sought(layers, features, lengths))


def between(found: Patches, odds: Floats, own: Floats, marks: Floats) -> Patches:
    """What most looks like a sound among its own marks, and has no mark of any sound."""
    is_between = (found.middles > own.min()) & (found.middles < own.max())
    left = np.flatnonzero(is_between & (overlap(found.spans, marks).max(axis=1) < SHARED))
    return found.at(left[(-odds[left]).argsort()[:MOST_UNMARKED]])
