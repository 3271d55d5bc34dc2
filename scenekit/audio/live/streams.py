"""A network stream, as the capture process reads it."""

import time
from collections.abc import Iterator
from itertools import chain

import av
from av.container import InputContainer

from scenekit.audio.files.timeline import Timeline
from scenekit.audio.files.tracks import packed, track_of
from scenekit.audio.live.connecting import Server
from scenekit.errors import AudioError, SourceError

PEEK_SECONDS = 0.5  # in which a file gives far more audio than anything live can
BURST_SECONDS = 20  # the most that a live stream sends at once when it is opened
ENDLESS_BYTES = 0x7FFF0000  # a camera that must state a length gives this one or more
SHORTFALL_SECONDS = 1  # of a stated length, that is no sign of a cut


class NetworkStream:
    """Raises SourceError if it cannot be opened, with a message that follows the server's name."""

    def __init__(self, server: Server, track: int | None) -> None:
        self._server = server
        container = server.open()
        self._opened = time.monotonic()
        try:
            self._timeline = Timeline(container, track_of(container, track, "it"))
            self._frames = self._timeline.frames()
            self._early = [next(self._frames)]
        except (av.FFmpegError, OSError, StopIteration) as error:
            raise server.failure(error) from error
        except AudioError as error:
            why = str(error).partition(".")[0]
            raise SourceError(f"cannot be opened: {why}. Check its sound settings.") from error
        first = self._early[0][1]
        self.sample_rate, self.channels = first.sample_rate, len(first.layout.channels)
        self.is_playlist = container.format.name in ("hls", "dash")
        self._seconds = self._stated_seconds(container)
        is_sized = not self.is_playlist and 0 < (container.size or 0) < ENDLESS_BYTES
        self._is_broken = False
        self.is_file = bool(is_sized or self._seconds or self._comes_as_a_file())
        self._timeline.is_live = not self.is_file

    def blocks(self) -> Iterator[bytes]:
        """A file's gaps are given as silence. Anything live is timed by the clock instead."""
        frames = chain(self._early, self._frames)
        try:
            yield from packed(frames if self.is_file else ((0, f) for _, f in frames), 0)
        except av.FFmpegError:
            self._is_broken = True

    def is_complete(self) -> bool:
        """Whether its blocks ended because there are no more."""
        heard = self._timeline.now
        if self._is_broken or (
            self.is_playlist and heard < (self._seconds or 0) - SHORTFALL_SECONDS
        ):
            return False
        is_ahead = heard > BURST_SECONDS + 1.5 * (time.monotonic() - self._opened)
        return self.is_file or (is_ahead and self._server.is_chunked())

    def _stated_seconds(self, container: InputContainer) -> float | None:
        """A live playlist states none, and a live WAV stream an impossible one."""
        seconds = (container.duration or 0) / av.time_base
        is_endless = seconds * (container.bit_rate or 0) / 8 > 0.9 * ENDLESS_BYTES
        is_plain = container.format.name == "wav"
        is_web = self._server.is_web
        return seconds if is_web and seconds > 0 and not (is_endless or is_plain) else None

    def _comes_as_a_file(self) -> bool:
        """One of no stated length is sent in chunks, as fast as it is taken."""
        if self.is_playlist or not self._server.is_web:
            return False
        deadline = time.monotonic() + PEEK_SECONDS
        try:
            for frame in self._frames:
                self._early.append(frame)
                if frame[0] > BURST_SECONDS:
                    break
                if time.monotonic() > deadline:
                    return False
        except av.FFmpegError:
            self._is_broken = True
            return False
        return self._server.is_chunked()
