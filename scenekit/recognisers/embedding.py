"""One row of numbers for a clip or a window, from the home model or a tagger."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from scenekit.audio.dsp.resampling import mono
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import SAMPLE_RATE, Chosen, Dictionary
from scenekit.engine.context import Context
from scenekit.engine.spectrogram import Bands
from scenekit.errors import AudioError
from scenekit.recognisers.home.floor import SILENCE
from scenekit.recognisers.home.network.encoder import SIZE, encode
from scenekit.recognisers.home.takes import seen
from scenekit.recognisers.networks.layers import Layers, shipped
from scenekit.recognisers.tagged import windows

PIECE_SECONDS = 30  # of a longer clip are read at a time, which bounds the memory
LEAST_SHARE = 0.25  # of a window: what is left at a recording's end gets no row if it is less


def embedded(
    source: Source, tagger: Chosen | None, seconds: float | None = None
) -> Iterator[tuple[float, Floats]]:
    """Each window's start and embedding. With no ``seconds``, the whole source is one window.

    A tagger's is the mean of its own over the moments that sound. The home model's is the mean of
    its observations there, and then their standard deviation.
    """
    rate = tagger.tagger.sample_rate if tagger else SAMPLE_RATE
    window = math.inf if seconds is None else round(seconds * rate)
    sums, count, heard, start = np.zeros((2, 1)), 0, 0, 0

    def row() -> tuple[float, Floats]:
        mean, square = sums / count
        spread = np.sqrt(np.maximum(square - mean**2, 0))
        return start / rate, np.asarray(mean if tagger else np.r_[mean, spread], np.float32)

    for piece in _pieces(source, rate, window):
        rows = _tagged(piece, tagger) if tagger else _observed(piece)
        sums = sums + np.stack([rows.sum(axis=0, dtype=float), np.square(rows, dtype=float).sum(0)])
        count += len(rows)
        if (heard := heard + len(piece)) == window:
            yield row()
            sums, count, heard, start = np.zeros((2, 1)), 0, 0, start + heard
    if heard and (heard >= LEAST_SHARE * window or not start):
        yield row()
    elif not start:
        raise AudioError(f"{source.name} holds no samples. Leave it out.")


def _pieces(source: Source, rate: int, window: float) -> Iterator[Floats]:
    """None of them reaches over the end of a window."""
    held, left = np.zeros(0, np.float32), window
    for block in mono(source, round(rate / source.expansion)):
        held = np.concatenate([held, block])
        while len(held) >= (length := int(min(PIECE_SECONDS * rate, left))):
            yield held[:length]
            held, left = held[length:], left - length or window
    if len(held):
        yield held


def _tagged(samples: Floats, chosen: Chosen) -> Floats:
    some, _ = windows.sounding(samples, windows.length_of(chosen.tagger))
    return windows.embedded(chosen.tagger, some)


def _observed(samples: Floats) -> Floats:
    power = _bands().of_clip(samples, SAMPLE_RATE)
    if power.max() < SILENCE:
        return np.zeros((1, SIZE), np.float32)
    rows, is_own = seen(power)
    return np.asarray(encode(Layers(shipped()), rows[is_own]).observations)


@cache
def _bands() -> Bands:
    return Context(Dictionary()).bands
