"""Stage 5: the evidence around each step is gathered into cues for the readout."""

from typing import NamedTuple

import numpy as np

from scenekit.arrays import Floats, Indexes
from scenekit.detection.context import Context, Means
from scenekit.detection.evidence import FAINT, Weighed, lengths
from scenekit.detection.observation import ACTIVE, GRAIN, activity_of
from scenekit.detection.timing import FRAME_SECONDS, STEP_FRAMES

PAST_STEPS = 15
FUTURE_STEPS = 8  # most of the time that it takes to announce a sound
NEAR_STEPS = 2
PAUSE_STEPS = 2  # quiet on each side of a quiet step: half a second in all parts two bursts
RHYTHM_HERTZ = (1, 2, 3, 4.5, 6.5, 9, 13, 18)  # the lower edges of its bands


class Cued(NamedTuple):
    cues: Floats  # (active steps, cues)
    activity: Floats  # (steps,)


class Cues:
    """Pools evidence over three spans, none of which reaches beyond the step's own burst."""

    def __init__(self) -> None:
        self._context = Context(before=PAST_STEPS + PAUSE_STEPS, after=FUTURE_STEPS)

    def push(self, weighed: Weighed, *, last: bool) -> Cued:
        evidence, (observations, contrast, envelope) = weighed
        mean = observations[:, :, : GRAIN.stop].sum(axis=1) / STEP_FRAMES
        size = lengths(mean)
        pairs = mean[:, : GRAIN.start : 2] + mean[:, 1 : GRAIN.start : 2]
        plain = np.hstack([np.hstack([pairs, mean[:, GRAIN]]) / (size + FAINT), np.log1p(size)])
        evidence, plain, size, contrast, envelope = self._context.push(
            evidence, plain, size[:, 0], contrast, envelope, last=last
        )
        activity = activity_of(contrast)
        steps = np.flatnonzero(self._context.centre(activity) > ACTIVE) + self._context.before
        if not len(steps):
            return Cued(evidence[:0], self._context.centre(activity))

        first, final = _burst(activity, steps)
        means = Means(np.hstack([evidence, plain]), np.sqrt(size + 0.01))
        near, middle, far = (
            means.over(np.maximum(first, steps - reach), np.minimum(final, steps + reach))
            for reach in (NEAR_STEPS, PAST_STEPS // 2, PAST_STEPS)
        )
        width = evidence.shape[1]
        cues = [
            *(span[:, :width] for span in (near, middle, far)),
            _greatest(evidence, steps, first, final),
            *(span[:, width:] for span in (near, far)),
            contrast[steps] / 2,
            rhythm(_envelopes(envelope, steps, first, final)),
        ]
        return Cued(np.hstack(cues), self._context.centre(activity))


def _burst(activity: Floats, steps: Indexes) -> tuple[Indexes, Indexes]:
    """The first and last step of the burst around each step, as far as can be seen from it."""
    busy = np.convolve(activity > ACTIVE, np.ones(2 * PAUSE_STEPS + 1), "same")
    pauses = np.r_[-1, np.flatnonzero(busy == 0), len(activity)]
    following = np.searchsorted(pauses, steps)
    is_seen = pauses[following] + PAUSE_STEPS <= steps + FUTURE_STEPS
    first = np.maximum(pauses[following - 1], steps - PAST_STEPS)
    return first, np.where(is_seen, pauses[following], steps + FUTURE_STEPS)


def _greatest(evidence: Floats, steps: Indexes, first: Indexes, final: Indexes) -> Floats:
    """A sound under a louder one may show only for a moment, where that one pauses."""
    best = evidence[steps]
    for offset in range(-FUTURE_STEPS, FUTURE_STEPS + 1):
        np.maximum(best, evidence[np.clip(steps + offset, first, final)], out=best)
    return best


def _envelopes(envelope: Floats, steps: Indexes, first: Indexes, final: Indexes) -> Floats:
    around = steps[:, None] + np.arange(-PAST_STEPS, FUTURE_STEPS + 1)
    inside = (first[:, None] <= around) & (around <= final[:, None])
    return np.asarray((envelope[around] * inside[..., None]).reshape(len(steps), -1))


def rhythm(envelopes: Floats) -> Floats:
    """The spectrum of each row of amplitudes, in a few bands."""
    from scipy.fft import rfft

    power = abs(rfft(envelopes, 256)) ** 2
    edges = (np.array(RHYTHM_HERTZ) * 256 * FRAME_SECONDS).astype(int)
    return np.asarray((np.add.reduceat(power, edges, axis=1) / (power[:, :1] + 1)) ** 0.25)
