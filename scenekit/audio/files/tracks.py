"""A container's sound track as plain bytes. The capture process imports this: keep NumPy out."""

from collections.abc import Iterable, Iterator
from typing import Any

import av
from av.audio import AudioStream
from av.container import InputContainer
from av.stream import Disposition

from scenekit.errors import AudioError

SAMPLE_BYTES = 4
SILENT_VALUES = 2**18  # at most, in one piece
# FFmpeg's usual probing would hold back the first seconds of anything live.
PROMPT = {"analyzeduration": "500000", "probesize": "32768", "max_probe_packets": "8"}
# With no protocols, a playlist that poses as a recording can make FFmpeg open nothing else.
CONFINED = {"protocol_whitelist": "none"}


def container_of(file: Any, options: dict[str, str]) -> InputContainer:
    """Open a URL or a file object. Before version 19, PyAV must be told to bear odd tags."""
    is_old = int(av.__version__.partition(".")[0]) < 19
    lenient: dict[str, Any] = {"metadata_errors": "ignore"} if is_old else {}
    container: InputContainer = av.open(file, "r", options=options, **lenient)
    return container


def track_of(container: InputContainer, number: int | None, name: str) -> AudioStream:
    """The sound track with this number, counted from 1, or else the one that a player takes."""
    if not (tracks := container.streams.audio):
        raise AudioError(f"{name} has no audio track. Leave it out.")
    if number is None:
        chosen = next((t for t in tracks if t.disposition & Disposition.default), tracks[0])
    elif number > len(tracks):
        raise AudioError(f"{name} has no sound track {number}. Choose from 1 to {len(tracks)}.")
    else:
        chosen = tracks[number - 1]
    if not chosen.codec_context:
        raise AudioError(f"{name} has its sound in a coding that FFmpeg lacks. Convert it to WAV.")
    return chosen


def packed(frames: Iterable[tuple[float, av.AudioFrame]], start: float) -> Iterator[bytes]:
    """Interleaved float32 from ``start`` on, all in the first frame's rate and channels."""
    first, current, resampler, end = None, None, av.AudioResampler(), start
    for time, frame in frames:
        first = first or frame
        rate, channels = first.sample_rate, len(first.layout.channels)
        silent, length = round(time * rate) - round(end * rate), SILENT_VALUES // channels
        for done in range(0, silent, length):
            yield bytes(min(length, silent - done) * channels * SAMPLE_BYTES)
        end, plain = time + frame.samples / frame.sample_rate, list[av.AudioFrame]()
        if (form := (frame.format.name, frame.layout.name, frame.sample_rate)) != current:
            plain = resampler.resample(None) if current else []
            current, resampler = form, av.AudioResampler("flt", first.layout, rate)
        for piece in plain + (resampler.resample(frame) if frame.samples else []):
            yield bytes(piece.planes[0])[: piece.samples * channels * SAMPLE_BYTES]
