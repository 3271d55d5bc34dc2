"""A stream is held against what is normal: a departure for each second, and events of those."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.spectrogram import BANDS
from scenekit.engine.timing import STEP_FRAMES, STEP_SECONDS
from scenekit.events import ABNORMAL_LABEL, Event
from scenekit.recognisers.normal.changes import described
from scenekit.recognisers.normal.limits import Normal, shared
from scenekit.recognisers.normal.moments import SECOND_STEPS, by_second, moments_of

WINDOW_MOMENTS = 9  # only what most of these share is a departure, so a clatter of 2 s is none
TALK = 0.4  # where talk is this probable, someone is there
TALK_MOMENTS = 20  # for this long. Meanwhile a moment says nothing of the machine
TALK_GOES_ON = 0.02  # unless talk is less probable than this, since the model misses faint words.
CLEAR_SHARE = 0.7  # of a window must be without talk, or the last departure stands
ODD = 2  # times further from their median than is usual in the window: a passing noise
STEEPNESS = 3  # the power of a departure that is the odds of its score
CONTINUE = 0.85  # the share of the departure that starts an event which keeps it going
FAULT_SHARE = 0.25  # a moment with less of its window's residual is well,
WELL = 0.5  # and departs no more than this
LEAST_MOMENTS = 3  # of an event, by when the change itself has left the middle of the window
PAUSE_MOMENTS = 3  # a longer pause ends it


def score_of(departure: float) -> float:
    """From 0 to 1, with the limit at the usual threshold of one half."""
    return departure**STEEPNESS / (1 + departure**STEEPNESS)


class _Moment(NamedTuple):
    heard: Floats
    normal: Floats  # what explains it
    talk: float  # its highest probability


class _Verdict(NamedTuple):
    departure: float
    normal: Floats
    residual: Floats


@dataclass
class _Fault:
    first: int  # of its moments
    last: int
    worst: _Verdict
    id: int = 0  # given when it is announced


class Departures:
    """``hertz`` are the centres of the bands, and ``start`` is the time of the first sample.

    Moment n lasts from second n to second n + 2. Its verdict is that of the window around it, or
    near either end of the audio, of the first or the last window.
    """

    def __init__(self, normal: Normal, hertz: Floats, start: float, ids: Iterator[int]) -> None:
        self._normal = normal
        self._threshold = 1.0
        self._hertz = hertz
        self._start = start
        self._ids = ids
        self._power: Floats = np.zeros((0, STEP_FRAMES, BANDS), np.float32)  # it runs ahead
        self._talk: Floats = np.zeros(0, np.float32)
        self._second = by_second(self._power)  # the last one, if there was any
        self._last_talk = 0.0  # in that second
        self._window: deque[_Moment] = deque(maxlen=WINDOW_MOMENTS)
        self._steps = self._moments = self._judged = 0
        self._talk_ends = 0  # the number of moments by which the latest talk is taken to be over
        self._verdict: _Verdict | None = None
        self._fault: _Fault | None = None

    def push(
        self, power: Floats, talk: Floats, threshold: float, *, last: bool
    ) -> tuple[Floats, list[Event]]:
        """The trend (any, 2) of times and departures, and the events that it starts or ends.

        Power is (steps, frames, BANDS), and ``talk`` each step's probability of that.
        """
        self._threshold = threshold
        trend: list[tuple[float, float]] = []
        events: list[Event] = []
        for moment in self._new_moments(power, talk, last=last):
            self._window.append(moment)
            self._moments += 1
            if moment.talk > TALK and self._moments > 1:  # at first the model can only guess
                self._talk_ends = self._moments + TALK_MOMENTS
            if self._moments >= WINDOW_MOMENTS:
                events += self._judge(self._moments - WINDOW_MOMENTS // 2, trend)
        if last:
            events += self._judge(self._moments, trend) + self.finish()
        return np.array(trend).reshape(-1, 2), events

    @property
    def lasted(self) -> dict[int, float]:
        """The seconds for which the open event has been heard, by its id."""
        fault = self._fault
        return {fault.id: self._offset(fault) - self._onset(fault)} if fault and fault.id else {}

    def adopt(self, normal: Normal) -> None:
        """What has just been called normal is so at once."""
        self._normal = normal
        for place, moment in enumerate(list(self._window)):
            self._window[place] = moment._replace(normal=normal.explained(moment.heard[None])[0])

    def finish(self) -> list[Event]:
        fault, self._fault = self._fault, None
        return [self._event(fault, self._offset(fault))] if fault and fault.id else []

    def _new_moments(self, power: Floats, talk: Floats, *, last: bool) -> Iterator[_Moment]:
        self._steps += len(power)
        power = np.concatenate([self._power, power])
        talk = np.concatenate([self._talk, talk])
        is_one_second = last and self._steps < 2 * SECOND_STEPS
        ready = min(len(power), len(talk))
        if not is_one_second:  # the first second waits for the next, as it might be all
            ready = (self._steps >= 2 * SECOND_STEPS) * (ready - ready % SECOND_STEPS)
        self._power, self._talk = power[ready:], talk[ready:]
        if not len(new := by_second(power[:ready])):
            return
        talks = [float(part.max()) for part in np.array_split(talk[:ready], len(new))]
        talks = [self._last_talk] * len(self._second) + talks
        seconds = np.concatenate([self._second, new])
        self._second, self._last_talk = seconds[-1:], talks[-1]
        if len(seconds) > 1 or is_one_second:
            heard = moments_of(seconds)
            for place, pair in enumerate(zip(heard, self._normal.explained(heard), strict=True)):
                yield _Moment(*pair, talk=max(talks[place : place + 2]))

    def _judge(self, until: int, trend: list[tuple[float, float]]) -> list[Event]:
        """Give the window's verdict to the moments before this one that have none."""
        is_talking = self._moments < self._talk_ends
        clear = [moment for moment in self._window if moment.talk < TALK_GOES_ON or not is_talking]
        if len(clear) > CLEAR_SHARE * len(self._window):
            residuals = np.stack([moment.heard - moment.normal for moment in clear])
            # The others count as normal, or a clatter could be most of what is left.
            residual = self._shared(
                np.pad(residuals, ((0, len(self._window) - len(clear)), (0, 0)))
            )
            normal = clear[len(clear) // 2].normal
            self._verdict = _Verdict(self._normal.departure(residual), normal, residual)
        events = []
        for number in range(self._judged, until):
            if verdict := self._own(number):
                trend.append((self._start + number + 1, verdict.departure))
                events += self._follow(number, verdict)
        self._judged = until
        return events

    def _shared(self, residuals: Floats) -> Floats:
        """Even a minority tilts a median, so a departure must also hold without the odd moments."""
        residual = shared(residuals)
        oddness = np.linalg.norm((residuals - residual) / self._normal.spreads, axis=1)
        is_odd = oddness > ODD * np.median(oddness)
        if not is_odd.any():
            return residual
        return min(residual, shared(residuals[~is_odd]), key=self._normal.departure)

    def _own(self, number: int) -> _Verdict | None:
        """Near an end of the audio a moment is off the window's middle, and may lack its fault."""
        place, verdict = number - self._moments + len(self._window), self._verdict
        if not verdict or verdict.departure < CONTINUE or place == len(self._window) // 2:
            return verdict
        moment, spreads = self._window[place], self._normal.spreads
        own, usual = (moment.heard - moment.normal) / spreads, verdict.residual / spreads
        usual = usual * (abs(usual) > abs(usual).max() / 2)  # where the fault is plain
        share = float(own @ usual / (usual @ usual))
        if share > FAULT_SHARE or moment.talk > TALK:
            return verdict
        return verdict._replace(departure=min(verdict.departure * max(share, 0), WELL))

    def _follow(self, number: int, verdict: _Verdict) -> list[Event]:
        if not self._fault and score_of(verdict.departure) > self._threshold:
            self._fault = _Fault(number, number, verdict)
        if not (fault := self._fault):
            return []
        if score_of(verdict.departure / CONTINUE) > self._threshold:
            fault.last = number
            fault.worst = max(fault.worst, verdict, key=lambda each: each.departure)
        if not fault.id and fault.last + 1 - fault.first >= min(LEAST_MOMENTS, self._moments):
            fault.id = next(self._ids)
            return [self._event(fault, None)]
        return self.finish() if number - fault.last > PAUSE_MOMENTS else []

    def _onset(self, fault: _Fault) -> float:
        return self._start + (fault.first + 0.5 if fault.first else 0)

    def _offset(self, fault: _Fault) -> float:
        is_newest = fault.last == self._moments - 1  # which is judged only at the end of the audio
        return self._start + (self._steps * STEP_SECONDS if is_newest else fault.last + 1.5)

    def _event(self, fault: _Fault, offset: float | None) -> Event:
        worst = fault.worst
        change = described(worst.normal, worst.residual, self._normal.spreads, self._hertz)
        return Event(
            id=fault.id,
            kind="abnormal",
            label=ABNORMAL_LABEL,
            onset=round(self._onset(fault), 2),
            offset=offset and round(offset, 2),
            score=round(score_of(worst.departure), 2),
            low_hz=change.low_hz,
            high_hz=change.high_hz,
            message=change.message,
        )
