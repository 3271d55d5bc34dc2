"""A spectrogram of some samples, as a PNG file."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

RANGE_DECIBELS = (25, 60)  # the least and the most between the background and the brightest
FRAMES = (16, 2**15)  # the shortest and the longest
# From the night blue of the live picture, through teal, to a pale yellow.
COLOURS = ((11, 16, 32), (24, 62, 104), (22, 140, 140), (150, 215, 110), (255, 250, 205))


def spectrogram(
    samples: NDArray[np.floating],
    sample_rate: int,
    band: tuple[float, float],
    size: tuple[int, int] = (240, 144),
) -> bytes:
    """It spans all the samples from left to right, and the band from bottom to top."""
    width, height = size
    # This frame blurs as many pixels in time as in frequency.
    frame = 1.5 * np.sqrt(len(samples) / width * sample_rate * height / (band[1] - band[0]))
    frame = int(np.clip(frame, *FRAMES))
    pooled = int(np.clip(2 * len(samples) / width / frame, 1, 16))
    starts = (np.arange(width * pooled) + 0.5) * len(samples) / width / pooled
    frames = np.pad(samples, frame // 2 + 1)[starts.astype(int)[:, None] + np.arange(frame)]
    spectra = np.fft.rfft(frames * np.hanning(frame), 4 * frame)
    power = (abs(spectra) ** 2).reshape(width, pooled, -1).mean(axis=1)

    bins = (np.linspace(*band, height + 1) / sample_rate * 4 * frame).astype(int)
    is_held = bins[:-1] < power.shape[1]  # the band may reach above the recording's
    rows = np.maximum.reduceat(power, bins.clip(0, power.shape[1] - 1), axis=1)[:, :-1]
    decibels = 10 * np.log10(rows.T + 1e-20)
    heard = decibels[is_held][decibels[is_held] > -190]
    floor = np.quantile(heard, 0.4) if heard.size else 0
    top = max(heard.max(initial=floor), floor + RANGE_DECIBELS[0])
    floor = max(floor, top - RANGE_DECIBELS[1])
    shades = ((decibels - floor) / (top - floor)).clip(0, 1) * is_held[:, None]
    return png((255 * shades[::-1]).astype(np.uint8))


def png(pixels: NDArray[np.uint8]) -> bytes:
    """Of shades (rows, columns), or of colours (rows, columns, 3)."""
    height, width = pixels.shape[:2]
    kind = 3 if pixels.ndim == 2 else 2  # a palette, or red, green and blue
    lines = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # none is filtered
    stops = np.linspace(0, 255, len(COLOURS))
    palette = np.transpose([np.interp(range(256), stops, part) for part in np.transpose(COLOURS)])
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, kind, 0, 0, 0),
        b"PLTE": palette.astype(np.uint8).tobytes(),
        b"IDAT": zlib.compress(lines.tobytes(), 1),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4)
        for name, data in chunks.items()
    )
