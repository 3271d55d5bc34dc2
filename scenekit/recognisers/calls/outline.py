"""Where in a take its sound lies, and whether that is a call. The model serves all other sounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.audio.dsp.activity import HIGHEST_SHARE, band_of, extent, is_rumble, within_band
from scenekit.audio.dsp.frames import frames_of, hann, power_spectra
from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Take, in_context
from scenekit.recognisers.calls.picture import DEPTH, NOISE, TINY, background

OUTSIDE = 0.95  # the share of a sound's power beyond that, at which too little is left to hear
BRIEF_SECONDS = 0.12  # the model's steps cannot resolve a shorter sound
WHISTLE_SECONDS = 0.5  # nor tell the whistles of a train apart
BRIEF_FILE_SECONDS = 0.25  # nor learn from a file that fills fewer than three steps
BLUR_SECONDS = 0.22  # by which ``extent`` may overstate a length
PURE = 0.9  # of a whistle's power lies, at each moment, at one pitch
MOST_SAMPLES = 2**21  # of a take that are searched for calls
MOST_CALLS = 5  # that are taught from one take's train
FILLED = 0.9  # of its take: a burst that is longer has no edges of its own
PADDED = 3  # times longer than its bursts: such a file was not cut at the edges of its call
PAUSE_GAPS = 2.5  # of the usual gaps between a train's calls, after which it is over
MARKED_SHARE = 1 / 3  # of its takes that a table marked, or
CALL_SHARE = 2 / 3  # that are calls in any way, from which a sound is matched call by call
CALL_FRAMES = 6  # that a call spans while its band is measured
AROUND_LENGTHS = 8  # of its own on either side, which show the background then
SMOOTHING = 0.03  # of a line's frequency, on either side
CHANCE = 2.5  # standard deviations, by which noise may seem to stand out
LOUDER_COUNTS = 0.15  # the power by which its emphasised level counts, beside its height
FAINTEST_PART = 0.2  # of the line that counts most: one that counts less is no part of the band

# A burst is where the band's power is within 20 dB of its peak, and clear of the background.
BURST_DEPTH = 100
BURST_CLEARANCE = 6  # times the quiet level, but no more than
FAINT_DEPTH = 8  # this far under the peak
DIP_SHARE = 0.25  # of the longest burst: a shorter gap lies within a call
TRAIN_DEPTH = 10  # times weaker than the loudest burst, at which one is an echo

Span = tuple[float, float]


class Outline(NamedTuple):
    low: float  # in Hz
    high: float
    pause: float = 0  # if the take is a train of calls: the seconds without one that end it
    calls: tuple[Span, ...] = ()  # in seconds from the start of the take, or of its surroundings

    def packed(self) -> Floats:
        return np.append(self[:3], self.calls)

    @classmethod
    def unpacked(cls, array: Floats) -> "Outline":
        low, high, pause, *edges = array.tolist()
        return cls(low, high, pause, tuple(zip(edges[::2], edges[1::2], strict=True)))


def outline(take: Take, model_rate: int, highest_hertz: float) -> Outline:
    """A take is a call if it was marked as one, or is too brief, high or low for the model."""
    lowest, highest = take.band or (0, np.inf)
    samples, rate = in_context(take)
    band = lowest, min(highest, highest_hertz, rate / 2)
    file = 0, len(samples) / rate
    if take.surroundings and lowest < band[1]:
        call = take.onset, take.onset + take.seconds
        if take.surroundings == take.flac:
            call = _only_call(samples, rate, file, band)
        return Outline(*band_of_call(samples, rate, call, band), calls=(call,))

    samples = within_band(samples, rate, take.band)
    seconds, hertz, power = extent(samples, rate)
    is_high = power[hertz > HIGHEST_SHARE * model_rate].sum() > OUTSIDE * power.sum()
    is_outside = is_high or is_rumble(power, hertz)
    whole = Outline(*band_of(power, hertz, (0, rate / 2)))
    if take.role != "example" or whole.low >= band[1]:
        return whole
    if not is_outside and seconds > WHISTLE_SECONDS + BLUR_SECONDS:
        return whole

    calls = bursts_in(samples, rate, whole.low, whole.high)
    length = calls[0][1] - calls[0][0]
    if length > max(WHISTLE_SECONDS, FILLED * file[1]):
        return whole
    is_alone = len(calls) == 1 and seconds < length + BLUR_SECONDS  # a bang's tail is part of it
    is_single = is_alone and (
        length < BRIEF_SECONDS or (length < WHISTLE_SECONDS and _is_pure(samples, rate, calls[0]))
    )
    if not (is_outside or is_single):
        if file[1] >= BRIEF_FILE_SECONDS:
            return whole
        calls = [file]
    starts, ends = np.sort(calls, axis=0).T
    pause = PAUSE_GAPS * float(np.median(starts[1:] - ends[:-1])) if len(calls) > 1 else 0
    return Outline(*band_of_call(samples, rate, calls[0], band), pause, tuple(calls[:MOST_CALLS]))


def are_calls(takes: Sequence[tuple[Take, Outline]]) -> bool:
    """Whether a sound is matched call by call. What a table marked says more than a bare take."""
    marked = np.mean([bool(take.surroundings and outline.calls) for take, outline in takes])
    called = np.mean([bool(outline.calls) for _, outline in takes])
    return bool(marked >= MARKED_SHARE or called > CALL_SHARE)


def is_bout(take: Take) -> bool:
    """Whether it holds several sounds with far more pause than sound, as knocking does."""
    bursts = bursts_in(*take.decoded(), *take.band or (0, take.sample_rate / 2))
    return bool(np.ptp(bursts) > max(WHISTLE_SECONDS, PADDED * np.diff(bursts).sum()))


def _spectra(samples: Floats, frame: int) -> Floats:
    """Power (frames, bins), with a frame centred on every ``frame // 2`` samples."""
    return power_spectra(frames_of(np.pad(samples, frame // 2), frame, frame // 2), hann(frame))


def _frame(call: Span, rate: int) -> int:
    return int(2 ** np.clip(np.round(np.log2((call[1] - call[0]) * rate / CALL_FRAMES)), 5, 16))


def band_of_call(samples: Floats, rate: int, call: Span, limits: Span) -> Span:
    """Where a call stands out from what lies around it."""
    first, last = (round(edge * rate) for edge in call)
    frame = _frame(call, rate)
    around = AROUND_LENGTHS * (last - first)
    start = max(0, first - around)
    power = _spectra(samples[start : last + around], frame)
    own = power[2 * (first - start) // frame : 2 * (last - start) // frame + 1]

    # Each line is averaged with its neighbours, or noise would stand out in some of the thousands.
    lines = np.arange(power.shape[1])
    reach = 1 + (SMOOTHING * lines).astype(int)
    low, high = np.maximum(lines - reach, 0), np.minimum(lines + reach + 1, len(lines))
    totals = np.cumsum([own.mean(axis=0), NOISE * background(power, len(own))], axis=1, dtype=float)
    totals = np.pad(totals, ((0, 0), (1, 0)))
    level, noise = (totals[:, high] - totals[:, low]) / (high - low)
    heights = np.log(1 + level / (noise + DEPTH * level.max() + TINY)) - np.log(2)
    heights -= CHANCE / np.sqrt(len(own) * (high - low))
    hertz = np.fft.rfftfreq(frame, 1 / rate)
    heights[(hertz + hertz[1] < limits[0]) | (hertz - hertz[1] > limits[1])] = -np.inf
    weights = (
        np.maximum(heights - min(0, 2 * heights.max()), 0)
        * (level * (lines + 1) ** 2) ** LOUDER_COUNTS
    )
    weights = np.maximum(weights - FAINTEST_PART * weights.max(), 0)
    return band_of(weights**2, hertz, limits)


def _is_pure(samples: Floats, rate: int, call: Span) -> bool:
    slopes = np.diff(samples[round(call[0] * rate) : round(call[1] * rate)])  # or a thud would be
    power = _spectra(slopes, _frame(call, rate) // 4)
    peaks = sliding_window_view(power, 5, axis=1).sum(axis=2).max(axis=1)
    return bool(peaks.sum() > PURE * power.sum())


def _only_call(samples: Floats, rate: int, file: Span, limits: Span) -> Span:
    """In a file of one call. A person's cut keeps its soft parts, which are no bursts."""
    bursts = bursts_in(samples, rate, *band_of_call(samples, rate, file, limits))
    start, end = min(bursts)[0], max(bursts)[1]
    return (start, end) if file[1] > PADDED * (end - start) else file


def bursts_in(samples: Floats, rate: int, low: float, high: float) -> list[Span]:
    """The stretches in which the band sounds, the loudest first."""
    start = int(np.clip(abs(samples).argmax() - MOST_SAMPLES // 2, 0, None))
    band = within_band(samples[start:][:MOST_SAMPLES], rate, (0.8 * low, 1.2 * high))
    cell = int(np.clip(round(4 * rate / (low + high)), 8, len(band)))  # two periods
    levels = np.square(band[: len(band) // cell * cell]).reshape(-1, cell).mean(axis=1)
    levels = np.convolve(levels, np.ones(3) / 3)[1:-1]
    quiet = np.quantile(levels, 0.2)
    clear = min(BURST_CLEARANCE * quiet, levels.max() / FAINT_DEPTH)
    is_on = levels >= max(levels.max() / BURST_DEPTH, clear)
    starts, ends = np.flatnonzero(np.diff(is_on, prepend=False, append=False)).reshape(-1, 2).T
    is_gap = starts[1:] - ends[:-1] > DIP_SHARE * (ends - starts).max()
    runs = zip(starts[np.r_[True, is_gap]], ends[np.r_[is_gap, True]], strict=True)
    peaks = {(first, end): levels[first:end].max() for first, end in runs}
    loud = [run for run, peak in peaks.items() if peak >= levels.max() / TRAIN_DEPTH]
    loud.sort(key=lambda run: -levels[slice(*run)].sum())
    blur = np.minimum(0.75, np.diff(loud) / 4) * [1, -1]  # that the smoothing added
    return list(map(tuple, ((start + (loud + blur) * cell) / rate).tolist()))
