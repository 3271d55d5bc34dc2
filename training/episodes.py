"""An episode: a few sounds are taught, and then sought among strangers, talk and music."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from scenekit.engine.floor import Floor, cells_of, levels_of
from scenekit.engine.model.features import BANDS, features
from scenekit.engine.model.layers import Layers
from scenekit.engine.takes import seen
from scenekit.engine.timing import STEP_FRAMES
from training.corpus import FAMILIES, SOURCES, Clip, Corpus, Source, bands

SCENES, SCENE_STEPS = 11, 60
FRAMES = SCENE_STEPS * STEP_FRAMES
MOST_SOUNDS = 12
TAUGHT_STEPS = 64  # of one sound, at most
NOVEL, TALK, MUSIC = -3, -2, -1  # the columns of the truth that follow the sounds'
SPOKEN = ("word", "talker")
ABRUPT = ("things", "drums", "family", "gasp", "struck", "rubbed", "shaken", "pair")

_Item = TypeVar("_Item")
_TINTS = np.maximum(1 - abs(np.linspace(0, 7, BANDS) - np.arange(8)[:, None]), 0)


class Episode(NamedTuple):
    takes: list[Floats]  # each sound's features (steps, BANDS, ROWS)
    scenes: Floats  # features (SCENE_STEPS, SCENES, BANDS, ROWS)
    truth: Floats  # (SCENE_STEPS, SCENES, sounds + 3)
    restless: Floats  # (SCENES,): where a false alarm costs more, since the place goes on for hours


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
        self._kinds = [kind for kind, count in SOURCES.items() for _ in range(count // 50)]
        self._microphone: Floats | None = None

    def episode(self) -> Episode:
        rng = self.rng
        self._microphone = None
        if rng.random() < 0.06:
            self._microphone = _at_rate(self.pick([8000, 22050, 32000, 44100, 48000]))
        cast, strangers = self._cast(self.pick([1, 2, 3, 4, 5, 6, 6, 8, 8, 9]))
        scenes, truth, restless = zip(
            *(Scene(self, cast, strangers).played() for _ in range(SCENES)), strict=True
        )
        takes = [self._taught(role) for role in cast]
        return Episode(
            takes, np.stack(scenes, 1), np.stack(truth, 1), np.array(restless, np.float32)
        )

    def pick(self, items: Sequence[_Item]) -> _Item:
        return items[int(self.rng.integers(len(items)))]

    def decibels(self, low: float, high: float) -> float:
        return float(10 ** (self.rng.uniform(low, high) / 10))

    def tint(self, decibels: float) -> Floats:
        return np.asarray(10 ** (self.rng.normal(0, decibels / 10, 8) @ _TINTS), np.float32)

    def recorded(self, power: Floats) -> Floats:
        """As the episode's sample rate has it."""
        return power if self._microphone is None else power @ self._microphone

    def performed(self, role: Role, clip: Clip) -> Clip:
        """A take at level 1, from some spot. A living thing does not hold its pitch."""
        rng, looseness = self.rng, role.source.looseness
        shift = role.shift + round(rng.normal(0, 0.7 * looseness))
        power = shifted(clip.power, shift) * (role.tint * self.tint(rng.uniform(0, 3 + looseness)))
        levels = power.sum(axis=1)
        power *= BANDS / levels[levels >= levels.max() / 100].mean()
        return Clip(power, clip.frames)

    def _cast(self, count: int) -> tuple[list[Role], list[Role]]:
        """The sounds to teach, and the strangers. Some are of one kind, which makes it harder."""
        kinds = [self.pick(self._kinds) for _ in range(count + 14)]
        theme, share = kinds[: self.pick([2, 3, 5])], self.pick([0, 0.3, 0.6, 0.9])
        kinds = [self.pick(theme) if self.rng.random() < share else kind for kind in kinds]
        # Two sources of a kind that has one member would be the same sound.
        drawn = (self.pick(self.corpus.sources[kind]) for kind in kinds)
        sources = {s.kind if s.kind in ("talker", "ringers") else id(s): s for s in drawn}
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
        count = (
            self.pick([4, 5, 5])
            if source.kind in FAMILIES
            else min(self.pick(counts), len(takes) - 1)
        )
        reach = 1 if source.kind in SPOKEN else 5
        if source.kind in ABRUPT and self.rng.random() < 0.3:  # only its first blow or burst
            frames = int(self.rng.integers(6, 30))
            takes = [_cut_short(take, round(frames * self.rng.uniform(0.7, 1.4))) for take in takes]
        heard = takes if self.rng.random() < 0.1 else takes[count:]
        return Role(
            source, int(self.rng.integers(-reach, reach + 1)), self.tint(3), takes[:count], heard
        )

    def _taught(self, role: Role) -> Floats:
        rng, parts, room = self.rng, [], TAUGHT_STEPS // len(role.taught)
        for clip in role.taught:
            take = self.performed(role, clip).power
            lead, tail = rng.integers(5, 30, 2)
            if rng.random() < 0.2:  # it was cut tightly
                take, lead, tail = take[: max(clip.frames, 8)], 0, 0
            steps = -(-(lead + len(take) + tail) // STEP_FRAMES)
            noise = self.pick(self.corpus.tracks["steady"]).power[:steps]
            power = noise * (self.tint(4) * self.decibels(-45, -12))
            power.reshape(-1, BANDS)[lead : lead + len(take)] += take
            rows, own = seen(self.recorded(power))
            rows = rows[own]
            start = rng.integers(max(1, len(rows) - room)) * (rng.random() < 0.5)
            parts.append(rows[start : start + room])
        return np.concatenate(parts)


class Scene:
    """Six seconds in some place, and the time before them, from which the floor is known."""

    def __init__(self, director: Director, cast: list[Role], strangers: list[Role]) -> None:
        self.director, self.rng, self.cast, self.strangers = director, director.rng, cast, strangers
        self.power = np.zeros((SCENE_STEPS, STEP_FRAMES, BANDS), np.float32)
        self.before = np.zeros((2 * director.pick([12, 30, 50, 68, 68]), BANDS), np.float32)
        self.truth = np.zeros((FRAMES, len(cast) + 3), np.float32)

    def played(self) -> tuple[Floats, Floats, bool]:
        director, rng = self.director, self.rng
        level, is_restless = self._set_the_place()
        for _ in range(director.pick([0, 0, 1, 2, 3, 5]) * len(self.before) // 100):
            earlier = self._clip(director.pick(self.cast + self.strangers)).power[::STEP_FRAMES]
            room = self.before[rng.integers(len(self.before)) :][: len(earlier)]
            room += earlier[: len(room)] * (level * director.decibels(-6, 6))
        for _ in range(
            director.pick([0, 1, 1, 2, 2] if is_restless else [0, 1, 1, 1, 2, 2, 2, 2, 3])
        ):
            self._add_event(level * director.decibels(-3, 3), is_restless)

        power = director.recorded(self.power)
        if rng.random() < 0.1:  # the recording opens here
            _, floor, usual = Floor(np.zeros((0, BANDS), np.float32)).push(power, last=True)
        else:
            levels = levels_of(cells_of(director.recorded(self.before)))
            floor, usual = (np.broadcast_to(level, (SCENE_STEPS, BANDS)) for level in levels)
        truth = self.truth.reshape(SCENE_STEPS, STEP_FRAMES, -1).mean(axis=1)
        return features(Layers({}), power, floor, usual), np.minimum(2 * truth, 1), is_restless

    def _set_the_place(self) -> tuple[float, bool]:
        """The level at which things happen here, and whether the place is restless."""
        director = self.director
        place = director.pick(
            ["quiet"] * 12 + ["busy"] * 2 + ["talk"] * 2 + ["music"] * 4 + ["both"] * 2
        )
        if any(role.source.kind == "talker" for role in self.cast) and place in ("talk", "both"):
            place = "quiet"
        self._add_track(
            director.pick(["bustle", "bustle", "place"]) if place == "busy" else "steady", 1
        )
        if place == "quiet":
            return director.decibels(3, 22 if self.rng.random() < 0.85 else 55), False
        if place == "busy":
            return director.decibels(6, 20), True
        level = director.decibels(4, 26)
        if place != "music":
            self._add_track("talk", level, TALK)
        if place != "talk":
            kind = director.pick(["recorded", "band", "ambient"])
            self._add_track(
                kind, level * (director.decibels(-10, 0) if place == "both" else 1), MUSIC
            )
        return level * director.decibels(-1, 13), True

    def _add_track(self, kind: str, level: float, column: int | None = None) -> None:
        director, rng = self.director, self.rng
        track = director.pick(director.corpus.tracks[kind])
        steps = np.arange(-len(self.before), SCENE_STEPS) + rng.integers(
            len(track.power) - SCENE_STEPS
        )
        gains = np.ones(len(steps), np.float32)
        if column and rng.random() < (
            0.25 if column == TALK else 0.12
        ):  # it begins, or comes to an end, about now
            turn = max(0, len(self.before) + rng.integers(-30, SCENE_STEPS - 15))
            gains[slice(turn) if rng.random() < 0.7 else slice(turn, None)] = 0
        reach = 1 if kind == "talk" else 6
        shift, tint = int(rng.integers(-reach, reach + 1)), director.tint(4)
        tint *= level / (
            shifted(track.power[::16].mean(axis=(0, 1)), shift)
            @ tint
            / track.power[::16].mean()
            / BANDS
        )
        past, now = np.split(steps, [len(self.before)])
        self.before += (
            shifted(track.power[past].sum(axis=1), shift)
            * (tint / STEP_FRAMES)
            * gains[: len(past), None]
        )
        self.power += shifted(track.power[now], shift) * (tint * gains[len(past) :, None])[:, None]
        if column:
            self.truth[:, column] = (track.sounding[now] * gains[len(past) :]).repeat(STEP_FRAMES)

    def _add_event(self, level: float, is_restless: bool) -> None:
        director, rng = self.director, self.rng
        is_known = rng.random() < (0.7 if is_restless else 0.58)
        role = director.pick(self.cast if is_known else self.strangers)
        clip = self._clip(role, director.pick([1] * 12 + [2, 3]))
        start = int(rng.integers(-clip.frames // 3, FRAMES - 30 - min(clip.frames, 60)))
        self._add_clip(role, clip, start, level)
        company = rng.random()
        if is_known and not is_restless and company < 0.2:  # a louder stranger covers it
            masker = director.pick(self.strangers)
            cover = self._clip(masker)
            power = np.resize(cover.power[: cover.frames], (clip.frames + rng.integers(30), BANDS))
            lead = int(rng.integers(len(power) - clip.frames + 1))
            self._add_clip(
                masker, Clip(power, len(power)), start - lead, level * director.decibels(4, 12)
            )
        elif is_known and not is_restless and company > 0.7:  # others join it, or follow at once
            for other in (director.pick(self.cast) for _ in range(director.pick([1, 1, 2]))):
                start += clip.frames if company > 0.94 else int(rng.integers(20))
                clip = self._clip(other)
                self._add_clip(other, clip, start, level * director.decibels(-4, 4))

    def _clip(self, role: Role, count: int = 1) -> Clip:
        """Some takes in a row."""
        *first, last = (
            self.director.performed(role, self.director.pick(role.heard)) for _ in range(count)
        )
        power = np.concatenate([*(clip.power[: clip.frames] for clip in first), last.power])
        return Clip(power, len(power) - len(last.power) + last.frames)

    def _add_clip(self, role: Role, clip: Clip, start: int, level: float) -> None:
        room = self.power.reshape(FRAMES, BANDS)[max(0, start) : max(0, start + len(clip.power))]
        room += level * clip.power[max(0, -start) :][: len(room)]
        truth = self.truth[max(0, start) : max(0, start + clip.frames)]
        is_spoken = role.source.kind in SPOKEN
        columns = [
            column
            for column, known in enumerate(self.cast)
            if known is role or (is_spoken and known.source.kind == "talker")
        ]
        truth[:, [*columns, TALK] if is_spoken else columns or [NOVEL]] = 1


def _cut_short(clip: Clip, frames: int) -> Clip:
    if clip.frames <= frames:
        return clip
    power = clip.power[: frames + 12]
    dying = 0.45 ** np.maximum(np.arange(len(power), dtype=np.float32) - frames + 4, 0)
    return Clip(power * dying[:, None], frames)


def shifted(power: Floats, bands: int) -> Floats:
    """Moved up the range. What comes in at the edge fades away."""
    origin = np.arange(BANDS) - bands
    inside = origin.clip(0, BANDS - 1)
    return np.asarray(
        power.take(inside, axis=-1) * np.float32(0.5) ** abs(origin - inside).astype(np.float32)
    )


@cache
def _at_rate(sample_rate: int) -> Floats:
    """A matrix from the corpus's bands to those at another rate. Above its range is faint noise."""
    old, new = bands().frequencies, bands(sample_rate).frequencies
    shares = np.stack([np.interp(old, new, row, 0, 0) for row in np.eye(BANDS)], axis=1)
    shares += np.stack([np.interp(new, old, row) for row in np.eye(BANDS)]) * np.minimum(
        1, (old[-1] / new) ** 4
    )
    return np.asarray(shares / 2, np.float32)
