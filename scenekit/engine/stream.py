"""Audio goes to each recogniser, and what they find becomes events.

    samples ─▶ spectrogram ─▶ each recogniser ─▶ scores ─▶ cutter ─▶ events
                                              ─▶ events ─▶ bouts ──▶

Every part takes a chunk and gives what it can decide so far. None looks further ahead than a fixed
time, so memory is bounded, and the events do not depend on how the audio is cut.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

import numpy as np

from scenekit.audio.dsp.activity import HIGHEST_SHARE, LOWEST_HERTZ
from scenekit.audio.dsp.resampling import mono
from scenekit.audio.source import Source, block_length
from scenekit.base.arrays import Floats
from scenekit.engine.bouts import Bouts
from scenekit.engine.context import Band, Bundled, Report
from scenekit.engine.cutting import NOVELTY, Cutter, Label, Track, rules_for
from scenekit.engine.detector import Detector
from scenekit.engine.hearing import NO_SCORES, TALK, Hearing
from scenekit.engine.novelty import NoveltyGate
from scenekit.engine.timing import STEP_SECONDS
from scenekit.events import Block, Event

NAME_REACH_SECONDS = (0.7, 0.9)  # before and after a name, beyond the gate's own margin
NEARLY, USUAL_THRESHOLD = 0.8, 0.5  # a sound that comes so near to its name mostly gets it soon
TALK_STEPS = 900  # for which ``talk`` can answer


class Stream:
    """One unbroken stretch of audio that begins at ``start``.

    ``rate`` is that of its samples, if it is not the detector's.
    """

    def __init__(
        self,
        detector: Detector,
        start: float = 0,
        ids: Iterator[int] | None = None,
        rate: int | None = None,
    ) -> None:
        self.seconds = self._start = start
        self._ids = ids or count(1)
        self._hearing = Hearing(detector, rate or detector.sample_rate)
        self._cutter = Cutter(start, self._ids)
        self._bouts = Bouts(start, self._ids)
        self._gate = NoveltyGate()
        self._bands: dict[int, Band] = {}  # of the cutter's open events
        self._departures: dict[int, int] = {}  # the ids of open ones, by their recogniser's
        self._unshown: dict[Label, Floats] = {}  # scores that wait for a slower recogniser's
        self._talk = Track(0, NO_SCORES)
        self._use(detector)

    def push(self, samples: Floats, *, last: bool = False) -> tuple[Block, list[Event]]:
        """``samples`` are mono."""
        resampled, spectrogram, reports, tracks = self._hearing.push(samples, last=last)
        if talk := tracks.get(TALK):
            kept = self._talk.scores[-TALK_STEPS:]
            self._talk = Track(talk.first - len(kept), np.concatenate([kept, talk.scores]))
        scores = self._shown(tracks, len(spectrogram), last=last)
        found = self._found(reports, last=last)
        for event in found:  # for a meter to show
            scores[-1:, self.detector.names.index(event.label)] = event.score
        cut = self._cut(reports, tracks, last=last)
        departures = [self._departure(event) for r in reports for event in r.departures]
        lasted = {self._departures[id]: n for r in reports for id, n in r.lasted.items()}
        trend = np.vstack([np.zeros((0, 2)), *(report.trend for report in reports)])
        trend[:, 0] += self._start
        block = Block(
            start=self.seconds,
            samples=resampled,
            spectrogram=spectrogram.reshape(-1, spectrogram.shape[2]),
            scores=scores,
            trend=trend,
            lasted=self._cutter.lasted | lasted,
        )
        self.seconds += len(resampled) / self.detector.sample_rate
        return block, cut + found + departures

    def finish(self) -> tuple[Block, list[Event]]:
        return self.push(np.zeros(0, np.float32), last=True)

    @property
    def novelty_delay(self) -> float:
        """The seconds for which novelty is now waiting to see whether a sound gets a name."""
        return self._gate.delay

    def talk(self, start: float, end: float) -> float:
        """The highest probability of talk between two recent times."""
        first, last = (
            max(0, round((time - self._start) / STEP_SECONDS) - self._talk.first)
            for time in (start, end)
        )
        return float(self._talk.scores[first:last].max(initial=0))

    def can_adopt(self, detector: Detector) -> bool:
        has_same_bands = detector.band_settings == self.detector.band_settings
        return has_same_bands and self._hearing.can_adopt(detector)

    def adopt(self, detector: Detector) -> list[Event]:
        """Go on with another detector. Gives the ends of forgotten sounds."""
        self._hearing.adopt(detector)
        return self._use(detector)

    def _use(self, detector: Detector) -> list[Event]:
        self.detector = detector
        self._thresholds = thresholds = detector.thresholds
        top = HIGHEST_SHARE * detector.sample_rate
        self._audible = {  # only these could be taken for something novel
            name
            for name, (low, high) in detector.extents.items()
            if high > LOWEST_HERTZ and low < top
        }
        pauses = dict.fromkeys(detector.names, detector.merge)
        self._late: set[Label] = set()
        for each, sounds, _ in detector.prepared:
            if isinstance(each, Bundled):
                pauses |= {name: max(pauses[name], pause) for name, pause in each.pauses.items()}
                self._late |= {Label("known", name) for name in sounds if each.is_late}
        self._bouts.pauses = pauses
        rules = rules_for(thresholds.sounds, thresholds.novel, thresholds.everyday, pauses)
        shown = rules.keys() - self._late
        self._unshown = {label: own for label, own in self._unshown.items() if label in shown}
        return [self._banded(event, []) for event in self._cutter.follow(rules)]

    def _found(self, reports: list[Report], *, last: bool) -> list[Event]:
        """The events that the recognisers gave themselves."""
        events = []
        for report in reports:
            passed = [e for e in report.events if e.score > self._thresholds.sounds[e.label]]
            for event in passed:
                if event.label in self._audible:
                    self._gate.cover(event.onset, event.offset or event.onset)
            banded = [self._with_band(event) for event in passed]
            events += self._bouts.push(banded, report.decided_by_sound)
        return events + (self._bouts.finish() if last else [])

    def _cut(self, reports: list[Report], tracks: dict[Label, Track], *, last: bool) -> list[Event]:
        """The events that are cut from scores."""
        decided = float("inf")
        for report in reports:
            # Whoever hears novelty hears a sound's start before its name, and its echo after.
            lead, tail = (0, 0) if report.novelty is None else NAME_REACH_SECONDS
            for name in self._audible & report.decided_by_sound.keys():
                decided = min(decided, report.decided_by_sound[name] - lead)
                self._cover(name, tracks.get(Label("known", name)), lead, tail)
        novelty = tracks[NOVELTY].scores if NOVELTY in tracks else None
        if novelty is None:
            self._gate = NoveltyGate()
        else:
            tracks[NOVELTY] = Track(*self._gate.push(novelty, float("inf") if last else decided))
        return [self._banded(event, reports) for event in self._cutter.push(tracks, last=last)]

    def _cover(self, sound: str, track: Track | None, lead: float, tail: float) -> None:
        if track:
            threshold = self._thresholds.sounds[sound]
            least = NEARLY * threshold if lead and threshold <= USUAL_THRESHOLD else threshold
            if (is_named := track.scores > least).any():
                edges = track.first + np.flatnonzero(np.diff(is_named, prepend=0, append=0))
                for first, end in edges.reshape(-1, 2).tolist():
                    self._gate.cover(first * STEP_SECONDS - lead, end * STEP_SECONDS + tail)

    def _shown(self, tracks: Mapping[Label, Track], steps: int, *, last: bool) -> Floats:
        """The scores (steps, sounds + 1) of a block: as far as every recogniser has come."""
        labels = [*(Label("known", name) for name in self.detector.names), NOVELTY]
        for label in (tracks.keys() & labels) - self._late:
            earlier = self._unshown.get(label, NO_SCORES)
            self._unshown[label] = np.concatenate([earlier, tracks[label].scores])
        steps = (max if last else min)(map(len, self._unshown.values()), default=steps)
        scores = np.zeros((steps, len(labels)), np.float32)
        for place, label in enumerate(labels):
            if (own := self._unshown.get(label)) is not None:
                scores[: len(own), place] = own[:steps]
                self._unshown[label] = own[steps:]
            elif label in self._late and label in tracks:  # which would hold the others up
                scores[-1:, place] = tracks[label].scores.max(initial=0)
        return scores

    def _with_band(self, event: Event) -> Event:
        low, high = self.detector.extents[event.label]
        return event if event.high_hz else replace(event, low_hz=low, high_hz=high)

    def _banded(self, event: Event, reports: list[Report]) -> Event:
        """A taught sound has its takes' band, as others may sound with it. The rest is measured."""
        if event.phase == "end":
            low, high = self._bands.pop(event.id)
        elif event.kind == "known":
            low, high = self._bands[event.id] = self.detector.extents[event.label]
        else:
            measure = next(report.band_at for report in reports if report.band_at)
            low, high = self._bands[event.id] = measure(event.onset - self._start)
        return replace(event, low_hz=low, high_hz=high)

    def _departure(self, event: Event) -> Event:
        if event.offset is None:
            id = self._departures[event.id] = next(self._ids)
        else:
            id = self._departures.pop(event.id)
        onset = round(self._start + event.onset, 2)
        offset = event.offset and round(self._start + event.offset, 2)
        return replace(event, id=id, onset=onset, offset=offset)


def follow(detector: Detector, source: Source) -> Iterator[tuple[Block, list[Event]]]:
    """Each block of a recording, with the events that it decides, in true seconds."""
    stream = Stream(detector, rate=source.true_rate)
    held: Floats = np.zeros(0, np.float32)
    for samples in mono(source):
        if len(held) >= block_length(source.sample_rate, 1) / 2:  # a short file is one push
            yield stream.push(held)
            held = held[:0]
        held = np.concatenate([held, samples]) if len(held) else samples
    yield stream.push(held, last=True)
