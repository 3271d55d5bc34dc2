"""Decoding with FFmpeg's libraries, through PyAV."""

from collections.abc import Iterator
from contextlib import suppress

import av
import numpy as np
from av.container import InputContainer

from scenekit.arrays import Floats


def decoded(container: InputContainer) -> Iterator[tuple[int, Floats]]:
    """The first audio track as (sample rate, samples), all in the rate and channels of its start.

    A damaged packet is passed over, as players do.
    """
    first, current, resampler = None, None, av.AudioResampler()
    for packet in container.demux(container.streams.audio[0]):
        with suppress(av.InvalidDataError):
            for frame in packet.decode():
                first = first or frame
                if (form := (frame.format.name, frame.layout.name, frame.sample_rate)) != current:
                    current = form
                    resampler = av.AudioResampler("flt", first.layout, first.sample_rate)
                for plain in resampler.resample(frame):
                    channels = len(plain.layout.channels)
                    yield (
                        first.sample_rate,
                        np.asarray(plain.to_ndarray(), np.float32).reshape(-1, channels),
                    )
