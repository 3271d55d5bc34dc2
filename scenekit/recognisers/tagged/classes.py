"""A tagger's own classes as sounds. The score is its confidence."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Indexes
from scenekit.dictionary.contents import Chosen, Take
from scenekit.engine.cache import Arrays
from scenekit.engine.context import Band, Bundled, Report, SharedChunk
from scenekit.engine.timing import STEP_SECONDS
from scenekit.errors import ScenekitError
from scenekit.events import Event
from scenekit.plugin.interfaces import Solver
from scenekit.plugin.recognising import Chunk
from scenekit.recognisers.tagged import windows

ROW_SECONDS = 2  # From this length, windows do not overlap and each is an event, as in BirdNET.
ALIKE = 0.8  # the likeness to a counter-example's embedding from which a window is not the sound
DOUBTED = 0.2  # of its score that it then keeps


class _Sought(NamedTuple):
    tagger: Chosen
    sounds: tuple[str, ...]
    columns: Indexes  # of their classes
    counters: Mapping[int, Floats]  # unit embeddings, by a sound's place


class Classes(Bundled):
    """The classes that a pretrained network knows, such as BirdNET's species."""

    name = "classes"
    hears_classes = is_late = True

    def rests_on(self) -> object:
        return self.context.tagger_key

    def takes_on(self, examples: Sequence[Take]) -> bool:
        return False

    def derive(self, take: Take) -> Arrays:
        if take.role != "counter-example":
            return {}
        tagger = self._chosen.tagger
        return {"unit": _unit(windows.embedded(tagger, windows.windows_in(take, tagger)["sound"]))}

    def prepare(self, derived: Mapping[Take, Arrays], solver: Solver) -> None:
        if not (sounds := self.context.sounds_of(self)):
            return
        classes = self.context.dictionary.classes
        columns = {name: column for column, name in enumerate(self._chosen.tagger.classes)}
        if lost := [name for name in sounds if classes[name] not in columns]:
            raise ScenekitError(
                f"The tagger {self._chosen.name!r} has no class {classes[lost[0]]!r}. Choose the "
                f"tagger that had it, or forget the sound {lost[0]!r}."
            )
        counters = {
            place: np.concatenate([derived[take]["unit"] for take in takes])
            for place, name in enumerate(sounds)
            if (takes := self.context.takes_of(name, "counter-example"))
        }
        places = np.array([columns[classes[name]] for name in sounds])
        self._sought = _Sought(self._chosen, sounds, places, counters)

    def stream(self, sample_rate: int) -> "_Stream":
        return _Stream(self._sought, sample_rate)

    def extents(self) -> Mapping[str, Band]:
        sounds = self.context.sounds_of(self)
        return dict.fromkeys(sounds, (0, self._chosen.tagger.sample_rate / 2) if sounds else (0, 0))

    @property
    def _chosen(self) -> Chosen:
        assert self.context.dictionary.tagger
        return self.context.dictionary.tagger


class _Stream:
    def __init__(self, sought: _Sought, sample_rate: int) -> None:
        self._sought, self._tagger = sought, sought.tagger.tagger
        seconds = self._tagger.window_seconds
        self._gives_rows = seconds >= ROW_SECONDS
        self._steps = (
            seconds / STEP_SECONDS if self._gives_rows else 2 * windows.hop_steps(self._tagger)
        )
        self._windows = windows.Windows(self._tagger, sample_rate, self._steps)

    def __call__(self, chunk: Chunk) -> Report:
        assert isinstance(chunk, SharedChunk)
        sounds, seconds = self._sought.sounds, self._tagger.window_seconds
        start = self._windows.count * seconds
        some, steps = self._windows.push(chunk)
        scores = self._scores(some)
        if not self._gives_rows:
            scores = scores.repeat(int(self._steps), axis=0)[: round(steps)]
            return Report(scores=dict(zip(sounds, scores.T, strict=True)))
        events = [
            Event(
                id=0,
                kind="known",
                label=sounds[place],
                onset=start + row * seconds,
                offset=start + min((row + 1) * seconds, steps * STEP_SECONDS),
                score=float(scores[row, place]),
            )
            for row, place in np.argwhere(scores > min(chunk.thresholds.sounds.values())).tolist()
        ]
        return Report(events=events, decided=self._windows.count * seconds)

    def _scores(self, some: Floats) -> Floats:
        if not len(some):
            return np.zeros((0, len(self._sought.sounds)), np.float32)
        embeddings, odds = windows.tagged(self._tagger, some)
        scores = 1 / (1 + np.exp(-odds[:, self._sought.columns].clip(-30)))
        for place, counters in self._sought.counters.items():
            scores[(_unit(embeddings) @ counters.T).max(axis=1) > ALIKE, place] *= DOUBTED
        return np.asarray(scores)


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-20))
