"""What to look for at one scale: the taught calls, their rivals, and how alike a call must be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Take, in_context
from scenekit.engine.calls.outline import Outline, Span, background
from scenekit.engine.calls.patches import Atoms, Sheet, observed
from scenekit.engine.calls.picture import Spectra, blurred, standing_out
from scenekit.engine.calls.rivalry import Match, Rivalry, power_of
from scenekit.engine.calls.scales import Scale, Shape, scale_of

MOST_TAKES = 24  # of a sound, that are used
MOST_RIVALS = 8  # from one counter-example or background
MOST_SAMPLES = 2**22  # of one of those, that are searched
WHITENING = 0.5  # a bin counts less by this power of the background that the takes had in it
QUIETEST = 0.01  # of the mean background: no bin counts as if it had less

# A call's misfit is 1 less its likeness. The usual one is that of a take to the sound's others.
UNKNOWN_MISFIT = 0.15  # with only one take
LIMITS = (0.25, 0.56)  # the likeness that is asked of a sound whose takes differ much, or little
ASKED_SHARE = 0.9  # of the usual likeness, within those limits
LEAST_MISFIT = 0.02  # that is ever assumed: takes that are more alike are copies
TOWARDS_RIVAL = 0.45  # how far the limit lies from the usual misfit to a look-alike's, as a ratio
LEAST_ROOM = 1.4  # times the usual misfit is always allowed
MANY_TAKES = 10  # from which the takes also show how odd a true call can be:
ODD_QUANTILE = 0.9  # this one of their misfits, which spares a slip of the pen,
ODD_ROOM = 1.35  # and this many times it, are then allowed
UNLABELLED = 1.3  # times the usual misfit: a look-alike this near is a call that nobody labelled
CLEARLY_OTHER = 3.5  # and where there is such a one, only those this far off are other sounds
FAINTEST = 0.25  # of the faintest take's power: a fainter look-alike may be a distant call


class Taught(NamedTuple):
    """One sound's part of a dictionary."""

    takes: list[tuple[Take, Outline]]
    counter_examples: list[Take]

    @property
    def shape(self) -> Shape:
        """By the takes that a person chose, so that no review moves the scale."""
        called = [(take, outline) for take, outline in self.takes if outline.calls]
        outlines = [o for take, o in called if not take.is_found] or [o for _, o in called]
        return Shape(
            float(np.median([end - start for outline in outlines for start, end in outline.calls])),
            float(np.quantile([outline.low for outline in outlines], 0.25)),
            float(np.quantile([outline.high for outline in outlines], 0.75)),
            max(take.sample_rate for take, _ in self.takes),
        )


@dataclass(frozen=True, kw_only=True)
class Repertoire:
    scale: Scale
    weights: Floats  # (bins,)
    atoms: Atoms
    rivals: Floats  # (any, N): what was taught as none of the sounds, or not one of them
    denied: Floats  # (any,): the place of the sound that each rival is not, or -1 for all
    limits: Floats  # (sounds,): the likeness that gets a score of 0.5

    def arrays(self) -> dict[str, Floats]:
        own = {name: getattr(self, name) for name in ("weights", "rivals", "denied", "limits")}
        return own | {name: getattr(self.atoms, name) for name in ("patches", "lengths", "owners")}

    @classmethod
    def of_arrays(cls, sounds: Sequence[Taught], arrays: dict[str, Floats]) -> "Repertoire":
        return cls(
            scale=scale_of([sound.shape for sound in sounds]),
            atoms=Atoms(arrays["patches"], arrays["lengths"], arrays["owners"].astype(np.intp)),
            **{name: arrays[name] for name in ("weights", "rivals", "denied", "limits")},
        )


class _Recording:
    """A take with its surroundings, which other takes may share."""

    def __init__(self, scale: Scale, take: Take, call_seconds: float) -> None:
        samples, rate = in_context(take)
        samples = samples if call_seconds else samples[:MOST_SAMPLES]
        self.power = Spectra(scale, rate).push(samples, last=True)
        self.quiet = background(self.power, round(call_seconds / scale.step))
        self._step = scale.step
        self.calls: list[tuple[float, float]] = []  # in rows

    def draw(self, weights: Floats) -> None:
        self.sheet = Sheet(blurred(standing_out(self.power, self.quiet, weights)))
        self._noise = np.full(len(self.power), (self.quiet @ weights / len(weights)) ** 0.25)

    def matches(self, atoms: Atoms) -> list[Match]:
        found = self.sheet.matches(atoms, self._noise, range(len(self.power)))
        return Rivalry(self._step).push(found, 0, np.inf)

    def best(self, atoms: Atoms, count: int, rows: Span | None = None) -> list[Match]:
        """Of all the recording, or of some rows: what lies around those may hold true calls."""
        matches = (match for match in self.matches(atoms) if not rows or match.overlaps(*rows))
        return sorted(matches, key=lambda match: -match.likeness.max())[:count]


class _Call(NamedTuple):
    sound: int
    recording: _Recording
    first: float
    last: float
    patch: Floats
    is_found: bool = False


def learnt(sounds: Sequence[Taught], backgrounds: Sequence[Take]) -> Repertoire:
    scale, recordings = scale_of([sound.shape for sound in sounds]), dict[bytes, _Recording]()
    takes = [(place, *pair) for place, sound in enumerate(sounds) for pair in sound.takes]
    for _, take, outline in takes:
        if (audio := take.surroundings or take.flac) not in recordings:
            seconds = sum(end - start for start, end in outline.calls)
            recordings[audio] = _Recording(scale, take, seconds)
    chosen = list({recordings[t.surroundings or t.flac]: 0 for _, t, _ in takes if not t.is_found})
    quiet = np.mean(
        [r.quiet / (r.quiet.mean() + 1e-30) for r in chosen or recordings.values()], axis=0
    )
    weights = np.asarray((quiet + QUIETEST) ** -WHITENING, np.float32)
    for recording in recordings.values():
        recording.draw(weights)

    homes = [(place, recordings[t.surroundings or t.flac], t, o) for place, t, o in takes]
    calls = [call for home in homes for call in _marked(scale, *home)]
    for place, recording, _, outline in homes:
        if not outline.calls:  # then its call is what is most like the others
            alike = _atoms([call for call in calls if call.sound == place])
            calls += [
                _Call(place, recording, match.first, match.last, match.patch)
                for match in recording.best(alike, 1)
            ]
    calls.sort(key=lambda call: call.sound)
    atoms = _atoms(calls)

    rivals, denied = [np.zeros((0, atoms.patches.shape[1]), np.float32)], []
    counters = [
        (place, take) for place, sound in enumerate(sounds) for take in sound.counter_examples
    ]
    for place, take in [*((-1, take) for take in backgrounds), *counters]:
        recording = _Recording(scale, take, 0)
        recording.draw(weights)
        marked = take.surroundings and (scale.row(take.onset), scale.row(take.onset + take.seconds))
        found = recording.best(atoms, MOST_RIVALS, marked or None)
        rivals += [observed(match.patch[None]) for match in found]
        denied += [place] * len(found)

    # What a scan found resembles the takes, so it would make their usual misfit seem too small.
    own = [[call for call in calls if call.sound == place] for place in range(len(sounds))]
    drawn = [[call for call in some if not call.is_found] or some for some in own]
    first_atoms = _atoms([call for some in drawn for call in some])
    others = [
        match for recording in recordings.values() for match in _between(recording, first_atoms)
    ]
    limits = [_limit(some, place, others) for place, some in enumerate(drawn)]
    return Repertoire(
        scale=scale,
        weights=weights,
        atoms=atoms,
        rivals=np.vstack(rivals),
        denied=np.array(denied),
        limits=np.array(limits),
    )


def _marked(
    scale: Scale, sound: int, recording: _Recording, take: Take, outline: Outline
) -> Iterator[_Call]:
    low, high = take.band or (0, np.inf)
    half = (scale.hertz[1] - scale.hertz[0]) / 2
    is_inside = (scale.hertz > low - half) & (scale.hertz < high + half)
    for start, end in outline.calls:
        first, last = scale.row(start), scale.row(end)
        recording.calls.append((first, last))
        patch = recording.sheet.cut(np.array([first]), np.array([last]))[0]
        yield _Call(sound, recording, first, last, patch * is_inside, take.is_found)


def _atoms(calls: Sequence[_Call]) -> Atoms:
    return Atoms(
        observed(np.stack([call.patch for call in calls])),
        np.array([call.last - call.first for call in calls]),
        np.unique([call.sound for call in calls], return_inverse=True)[1],
    )


def _between(recording: _Recording, atoms: Atoms) -> list[Match]:
    """What looks like a call between the marked ones, where it was probably left out on purpose."""
    if len(recording.calls) < 2:
        return []
    return [
        match
        for match in recording.matches(atoms)
        if min(recording.calls)[0] < match.first < max(recording.calls)[0]
        and not (match.is_echo or any(match.overlaps(*call) for call in recording.calls))
    ]


def _limit(calls: list[_Call], sound: int, others: list[Match]) -> float:
    misfits = [
        1 - _fit(call, _atoms([other for other in calls if other is not call]))
        for call in calls
        if calls[1:]
    ]
    usual = max(float(np.median(misfits or [UNKNOWN_MISFIT])), LEAST_MISFIT)
    faintest = FAINTEST * min(power_of(call.patch).mean() for call in calls)
    ratios = [(1 - match.likeness[sound]) / usual for match in others if match.power > faintest]
    if min(ratios, default=np.inf) < UNLABELLED:
        ratios = [ratio for ratio in ratios if ratio > CLEARLY_OTHER]
    room = max(LEAST_ROOM, min(ratios, default=np.inf) ** TOWARDS_RIVAL)
    if len(misfits) >= MANY_TAKES:
        room = max(room, ODD_ROOM * float(np.quantile(misfits, ODD_QUANTILE)) / usual)
    return float(max(1 - room * usual, np.clip(ASKED_SHARE * (1 - usual), *LIMITS)))


def _fit(call: _Call, atoms: Atoms) -> float:
    fitted = call.recording.sheet.fitted(atoms, np.array([call.first]), np.array([call.last]))
    return float(fitted.likeness.max())
