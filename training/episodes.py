"""An episode: a few sounds are taught, and then sought among strangers, talk and music."""

from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_FRAMES
from scenekit.recognisers.home.floor import Floor, cells_of, levels_of
from scenekit.recognisers.home.lines import heights_of, lines_of
from scenekit.recognisers.home.network.features import features
from scenekit.recognisers.home.takes import seen
from scenekit.recognisers.networks.layers import Layers
from training import microphones
from training.casting import SPOKEN, Director, Role
from training.corpus import DEVICES
from training.mixing import Mix, shifted

SCENES, SCENE_STEPS = 11, 60
FRAMES = SCENE_STEPS * STEP_FRAMES
TAUGHT_STEPS = 64  # of one sound, at most
NOVEL, TALK, MUSIC = -3, -2, -1  # the columns of the truth that follow the sounds'
CAMERAS = 0.3  # the share of the scenes that are heard through one


class Shown(NamedTuple):
    """The takes of one sound, step by step."""

    features: Floats  # (steps, BANDS, ROWS)
    lines: Floats  # (steps, BINS)
    takes: Indexes  # (steps,): which take each is of


class Episode(NamedTuple):
    sounds: list[Shown]
    heights: Floats  # (SCENE_STEPS, SCENES, BINS)
    scenes: Floats  # features (SCENE_STEPS, SCENES, BANDS, ROWS)
    truth: Floats  # (SCENE_STEPS, SCENES, sounds + 3)
    restless: Floats  # (SCENES,): where a false alarm costs more, since the place goes on for hours


def episode(director: Director) -> Episode:
    rate = None
    if director.rng.random() < 0.05:
        rate = microphones.at_rate(director.pick([8000, 22050, 32000, 44100, 48000]))
    cast, strangers = director.cast(director.pick([1, 2, 3, 4, 5, 6, 6, 8, 8, 9]))
    *arrays, restless = zip(
        *(Scene(director, cast, strangers).played(rate) for _ in range(SCENES)), strict=True
    )
    heights, scenes, truth = (np.stack(array, 1) for array in arrays)
    sounds = [_shown(director, role, rate) for role in cast]
    return Episode(sounds, heights, scenes, truth, np.array(restless, np.float32))


def _shown(director: Director, role: Role, rate: Floats | None) -> Shown:
    rng, parts, room = director.rng, [], TAUGHT_STEPS // len(role.taught)
    band = microphones.passband(rng) if rng.random() < 0.05 else None
    is_faint = rng.random() < (0.4 if role.source.kind == "habit" else 0.1)
    for number, clip in enumerate(role.taught):
        take = director.performed(role, clip)
        lead, tail = rng.integers(5, 30, 2)
        if rng.random() < 0.2 and not is_faint:  # it was cut tightly
            take, lead, tail = take.cut(max(clip.frames, 8)), 0, 0
        steps = -(-(lead + len(take.power) + tail) // STEP_FRAMES)
        noise = director.pick(director.corpus.tracks["steady"])
        level = director.decibels(-18, -7) if is_faint else director.decibels(-45, -12)
        mix = Mix.of(noise.power[:steps], noise.fine[:steps], 0, director.tint(4) * level)
        mix.add(take, int(lead))
        if band:
            _narrow(director, mix, band, 1e-6)
        rows, own = seen(mix.steps if rate is None else mix.steps @ rate)
        rows, lines = rows[own], lines_of(mix.fine, own)
        start = rng.integers(max(1, len(rows) - room)) * (rng.random() < 0.5)
        parts.append([x[start : start + room] for x in (rows, lines, np.full(len(rows), number))])
    return Shown._make(map(np.concatenate, zip(*parts, strict=True)))


def _narrow(director: Director, mix: Mix, band: tuple[Floats, Floats], hiss: float) -> None:
    mix.power = mix.power * band[0] + hiss
    mix.fine = mix.fine * band[1] + hiss * microphones.hiss(director.rng, len(mix.fine))


class Scene:
    """Six seconds in some place, and the time before them, from which the floor is known."""

    def __init__(self, director: Director, cast: list[Role], strangers: list[Role]) -> None:
        self.director, self.rng, self.cast, self.strangers = director, director.rng, cast, strangers
        self.mix = Mix.silent(SCENE_STEPS)
        earlier_steps = 2 * director.pick([12, 30, 50, 68, 68])
        self.before: Floats = np.zeros((earlier_steps, BANDS), np.float32)
        self.truth = np.zeros((FRAMES, len(cast) + 3), np.float32)

    def played(self, rate: Floats | None) -> tuple[Floats, Floats, Floats, bool]:
        director, rng = self.director, self.rng
        level, is_restless = self._set_the_place()
        for _ in range(director.pick([0, 0, 1, 2, 3, 5]) * len(self.before) // 100):
            role = director.pick(self.cast + self.strangers)
            earlier = shifted(director.pick(role.heard).power[::STEP_FRAMES], role.shift)
            room = self.before[rng.integers(len(self.before)) :][: len(earlier)]
            room += earlier[: len(room)] * (role.tint * level * director.decibels(-6, 6))
        for _ in range(
            director.pick([0, 1, 1, 2, 2] if is_restless else [0, 1, 1, 1, 2, 2, 2, 2, 3])
        ):
            self._add_event(level * director.decibels(-3, 3), is_restless)
        is_moving = rng.random() < CAMERAS and self._through_a_camera(is_restless)

        power, before = (x if rate is None else x @ rate for x in (self.mix.steps, self.before))
        opens_here = rng.random() < 0.1
        if opens_here or is_moving:
            earlier = before[: 0 if opens_here else None, None].repeat(STEP_FRAMES, axis=1)
            following = Floor(np.zeros((0, BANDS), np.float32))
            _, *levels = following.push(np.concatenate([earlier, power]), last=True)
            floor, usual = (level[-SCENE_STEPS:] for level in levels)
        else:
            floor, usual = (
                np.broadcast_to(level, (SCENE_STEPS, BANDS))
                for level in levels_of(cells_of(before))
            )
        truth = np.minimum(2 * self.truth.reshape(SCENE_STEPS, STEP_FRAMES, -1).mean(axis=1), 1)
        rows = features(Layers({}), power, floor, usual)
        return heights_of(self.mix.fine), rows, truth, is_restless

    def _through_a_camera(self, is_restless: bool) -> bool:
        """Whether its gain moves."""
        director, rng = self.director, self.rng
        if rng.random() < 0.7:
            band, hiss = microphones.passband(rng), director.decibels(-55, -20)
            _narrow(director, self.mix, band, hiss)
            self.before = self.before * band[0] + hiss
        frames = np.concatenate([self.before.repeat(STEP_FRAMES, axis=0), self.mix.power])
        if rng.random() < 0.25 and not is_restless:
            levels = frames.sum(axis=1)
            sounding = levels > 4 * np.quantile(levels, 0.2)
            sounding[-FRAMES:] |= self.truth.any(axis=1)
            gains = microphones.gate(rng, sounding)
        elif rng.random() < 0.75:
            gains = microphones.gain_control(rng, frames)
        else:
            return False
        self.before *= gains[:-FRAMES].reshape(-1, STEP_FRAMES).mean(axis=1, keepdims=True)
        self.mix.gain(gains[-FRAMES:])
        return True

    def _set_the_place(self) -> tuple[float, bool]:
        """The level at which things happen here, and whether the place is restless."""
        director = self.director
        place = director.pick(
            ["quiet"] * 12 + ["busy"] * 2 + ["talk"] * 3 + ["music"] * 4 + ["both"] * 2
        )
        if any(role.source.kind == "talker" for role in self.cast) and place in ("talk", "both"):
            place = "quiet"
        busy = director.pick(["bustle"] * 4 + ["place"] * 2 + ["outdoors"])
        self._add_track(busy if place == "busy" else "steady", 1)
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
        return level * director.decibels(-2, 12), True

    def _add_track(self, kind: str, level: float, column: int | None = None) -> None:
        director, rng = self.director, self.rng
        track = director.pick(director.corpus.tracks[kind])
        steps = np.arange(-len(self.before), SCENE_STEPS) + rng.integers(
            len(track.power) - SCENE_STEPS
        )
        gains = np.ones(len(steps), np.float32)
        if column and rng.random() < (0.25 if column == TALK else 0.12):  # it begins, or it ends
            turn = max(0, len(self.before) + rng.integers(-30, SCENE_STEPS - 15))
            gains[slice(turn) if rng.random() < 0.7 else slice(turn, None)] = 0
        reach = 1 if kind == "talk" else 6
        shift, tint = int(rng.integers(-reach, reach + 1)), director.tint(4)
        spectrum = track.power[::16].mean(axis=(0, 1))
        tint *= level * spectrum.sum() / (shifted(spectrum, shift) @ tint)
        past, now = np.split(steps, [len(self.before)])
        earlier = shifted(track.power[past].sum(axis=1), shift)
        self.before += earlier * (tint / STEP_FRAMES) * gains[: len(past), None]
        mix, gains = Mix.of(track.power[now], track.fine[now], shift, tint), gains[len(past) :]
        if not gains.all():
            mix.gain(gains.repeat(STEP_FRAMES))
        self.mix.add(mix)
        if column:
            self.truth[:, column] = (track.sounding[now] * gains).repeat(STEP_FRAMES)

    def _add_event(self, level: float, is_restless: bool) -> None:
        director, rng = self.director, self.rng
        is_known = rng.random() < (0.7 if is_restless else 0.55)
        role = director.pick(self.cast if is_known else self.strangers)
        start, company = int(rng.integers(-20, FRAMES - 90)), rng.random()
        is_covered = is_known and not is_restless and company < 0.2
        # A device can be heard far under the rest, and so must its rivals be.
        is_far = role.source.kind in DEVICES and rng.random() < 0.55
        own = level * (director.decibels(-22 if is_restless else -12, -4) if is_far else 1)
        end = start
        for _ in range(director.pick([1] * 12 + [2, 3])):
            end = self._add_take(role, end, own)
        if is_covered:  # by a louder stranger
            masker, loud = director.pick(self.strangers), level * director.decibels(4, 12)
            start, end = start - int(rng.integers(15)), end + int(rng.integers(15))
            while start < min(end, FRAMES):
                start = self._add_take(masker, start, loud, end - start)
        elif is_known and not is_restless and company > 0.7:  # others join it, or follow at once
            for other in (director.pick(self.cast) for _ in range(director.pick([1, 1, 2]))):
                start = end if company > 0.94 else start + int(rng.integers(20))
                end = self._add_take(other, start, level * director.decibels(-4, 4))

    def _add_take(self, role: Role, start: int, level: float, longest: int = FRAMES) -> int:
        """Gives the frame at which it ends."""
        clip = self.director.pick(role.heard)
        frames = min(clip.frames, longest)
        start = max(start, -frames // 3) if longest == FRAMES else start
        self.mix.add(self.director.performed(role, clip).cut(longest + 2), start, level)
        truth = self.truth[max(0, start) : max(0, start + frames)]
        is_spoken = role.source.kind in SPOKEN
        columns = [
            column
            for column, known in enumerate(self.cast)
            if known is role or (is_spoken and known.source.kind == "talker")
        ]
        truth[:, [*columns, TALK] if is_spoken else columns or [NOVEL]] = 1
        return start + frames
