"""Audio as a tagger takes it: in windows, at its sample rate and at full level."""

from collections.abc import Iterator

import numpy as np
import soxr

from scenekit.audio.dsp.activity import within_band
from scenekit.audio.dsp.frames import frames_of
from scenekit.audio.dsp.resampling import Resampler
from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Chosen, Take
from scenekit.engine.timing import STEP_SECONDS
from scenekit.errors import blaming
from scenekit.plugin.recognising import Chunk, Tagger

WINDOWS_AT_ONCE = 64
HOPS = 4  # to a window
MOST_WINDOWS = 48  # of one take
SOUNDING = 0.25  # of the energy that a take's loudest window has above its quietest moments
STEADY = 2  # times a take's quiet level, up to which a moment is only its room,
CLEAR = 10  # if its sound is this many times louder
NOISY_DECIBELS = (30, 12)  # by which the noise lies under the sound, in two copies of each take
REFERENCES = 192


def length_of(tagger: Tagger) -> int:
    return round(tagger.window_seconds * tagger.sample_rate)


def hop_steps(tagger: Tagger) -> int:
    return max(1, round(tagger.window_seconds / HOPS / STEP_SECONDS))


def try_out(chosen: Chosen) -> None:
    """Load its network now, so that what is wrong with it is said now."""
    with blaming("tagger", chosen.name):
        tagged(chosen.tagger, np.ones((1, length_of(chosen.tagger)), np.float32))


def embedded(tagger: Tagger, windows: Floats) -> Floats:
    """(W, N) from one or more windows (W, samples)."""
    return tagged(tagger, windows)[0]


def log_odds(tagger: Tagger, windows: Floats) -> Floats:
    return tagged(tagger, windows)[1]


def tagged(tagger: Tagger, windows: Floats) -> tuple[Floats, Floats]:
    """Embeddings, and log odds (W, classes)."""
    parts = []
    with blaming("tagger", tagger.name):
        for start in range(0, len(windows), WINDOWS_AT_ONCE):
            some = windows[start : start + WINDOWS_AT_ONCE]
            some = some / np.maximum(abs(some).max(axis=1, keepdims=True), 1e-20)
            given, odds = tagger.tag(some.astype(np.float32))
            embeddings = np.asarray(given, np.float32)
            if embeddings.shape[:-1] != (len(some),) or not np.isfinite(embeddings).all():
                raise ValueError(f"it must give {len(some)} finite rows, not {embeddings.shape}")
            odds = np.asarray(embeddings[:, :0] if odds is None else odds, np.float32)
            if odds.shape != (len(some), len(tagger.classes)) or np.isnan(odds).any():
                raise ValueError(f"it must give log odds for each class, not {odds.shape}")
            parts.append((embeddings, odds))
    embeddings, odds = map(np.concatenate, zip(*parts, strict=True))
    return embeddings, odds


class Windows:
    """A stream's windows, one for each ``steps``, and centred on those."""

    def __init__(self, tagger: Tagger, sample_rate: int, steps: float) -> None:
        self._resampler = Resampler(sample_rate, tagger.sample_rate)
        self._length, self._steps = length_of(tagger), steps
        self._hop = steps * STEP_SECONDS * tagger.sample_rate  # may not be whole
        self._lead = max(0, round((self._length - self._hop) / 2))
        self._samples: Floats = np.zeros(self._lead, np.float32)
        self._first = 0  # the place of the first of those, counted from the start of the lead
        self.count = 0  # of the windows so far

    def push(self, chunk: Chunk) -> tuple[Floats, float]:
        """The next windows, and the steps that they stand for. The last may stand for fewer."""
        new = self._resampler.push(chunk.samples, last=chunk.is_last)
        samples = np.concatenate([self._samples, new])
        hops = (self._first + len(samples) - self._lead) / self._hop
        if chunk.is_last:
            samples = np.pad(samples, (0, self._length))
        starts = np.round(np.arange(self.count, hops - 1e-6) * self._hop).astype(int) - self._first
        starts = starts[starts + self._length <= len(samples)]
        steps = max(0, min(len(starts), hops - self.count)) * self._steps
        self.count += len(starts)
        gone = min(round(self.count * self._hop) - self._first, len(samples))
        self._samples, self._first = samples[gone:], self._first + gone
        return frames_of(samples, self._length, 1)[starts], steps


def windows_in(take: Take, tagger: Tagger) -> dict[str, Floats]:
    """Under "sound", those that hold its sound, as it is and in noise. Under "room", quiet ones.

    Either is left out if the take has none. A take that belongs to no sound is all room.
    """
    samples, rate = take.decoded()
    samples = soxr.resample(within_band(samples, rate, take.band), rate, tagger.sample_rate)
    length = length_of(tagger)
    if take.sound is None:
        return {"room": _spread(_filled(samples, length, max(length // (2 * HOPS), 1)))}
    windows, room = sounding(samples, length)
    rng = np.random.default_rng(0)
    level = windows.std(axis=1).max()
    noisy = (
        windows + level * 10 ** (-decibels / 20) * np.stack([_noise(rng, length) for _ in windows])
        for decibels in NOISY_DECIBELS
    )
    found = {"sound": np.concatenate([windows, *noisy])}
    return found | ({"room": _filled(room, length, length)[:HOPS]} if room.any() else {})


def sounding(samples: Floats, length: int) -> tuple[Floats, Floats]:
    """The windows that hold a clip's sound, and the samples that are only its room, if any."""
    hop = max(length // (2 * HOPS), 1)
    parts = frames_of(np.pad(samples, (0, -len(samples) % hop)), hop, hop)
    levels = np.vecdot(parts, parts)
    quiet = np.quantile(levels, 0.1)
    room = parts[levels <= STEADY * quiet].ravel() if levels.max() > CLEAR * quiet else samples[:0]
    around = np.resize(room, length // 2)  # zeros, if there is no room
    windows = frames_of(np.concatenate([around, parts.ravel(), around]), length, hop)
    middles = np.convolve(np.maximum(levels - quiet, 0), np.ones(HOPS))[HOPS // 2 - 1 :]
    middles = middles[: len(windows)]
    return _spread(windows[middles >= SOUNDING * middles.max()]), room


def _filled(samples: Floats, length: int, hop: int) -> Floats:
    """Windows of samples, which are repeated if they are too few for one."""
    return frames_of(np.resize(samples, max(len(samples), length)), length, hop)


def references(tagger: Tagger) -> Iterator[Floats]:
    """Made-up windows of many kinds, which stand for whatever was not taught."""
    rng = np.random.default_rng(0)
    length = length_of(tagger)
    time = np.linspace(0, 1, length)
    for number in range(REFERENCES):
        sound = _noise(rng, length)
        if number % 3 == 1:  # a note or a glide
            pitches = np.exp(rng.uniform(-4.5, -1) + rng.normal(0, 0.2) * time)  # cycles a sample
            phases = 2 * np.pi * np.cumsum(pitches)
            partials = np.arange(1, np.clip(0.5 / pitches.max(), 2, 6))[:, None]
            sound = (np.sin(partials * phases) / partials).sum(axis=0)
        if number % 3:  # which is struck some times
            strikes = (time * rng.uniform(0.5, 6) + rng.random()) % 1
            sound = sound * np.exp(-rng.uniform(0, 20) * strikes)
        yield sound + 0.03 * _noise(rng, length)


def _noise(rng: np.random.Generator, length: int) -> Floats:
    """Of unit power, and of some colour between white and brown."""
    spectrum = np.fft.rfft(rng.normal(size=length))
    noise = np.fft.irfft(spectrum * np.linspace(0.01, 1, len(spectrum)) ** -rng.random(), length)
    return np.asarray(noise / noise.std())


def _spread(windows: Floats) -> Floats:
    return windows[:: 1 + len(windows) // MOST_WINDOWS]
