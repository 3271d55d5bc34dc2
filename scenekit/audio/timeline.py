"""When each packet of a sound track sounded, though some may be late, missing or damaged."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import TypeAlias

import av
from av.audio import AudioStream
from av.container import InputContainer

JITTER_SECONDS = 0.1  # a timestamp may be this far off without meaning a gap
LONGEST_GAP_SECONDS = 86_400  # a longer one is a clock that was set, or a damaged timestamp
RESTART_SECONDS = 1  # timestamps that go back this far begin a new piece, which follows on
SETTLING_SECONDS = 1  # that a decoder gets before the audio that is wanted
MOST_FAULTS = 100  # in a row, before a container is given up
UNSTAMPED = ("mp3", "aac", "ac3", "eac3")  # bare frames: FFmpeg only counts those that it finds
SEAMLESS = ("flac", "wv", "ogg")  # in these, only damage makes a gap
SYNCS = (0xFF, 0x0B)  # with which such a frame begins

Packet: TypeAlias = "av.Packet[AudioStream]"


@dataclass(frozen=True)
class Hole:
    start: float
    end: float
    is_damage: bool


class Timeline:
    """Follows one container. ``now`` is the end of what it has given, in a player's seconds."""

    def __init__(self, container: InputContainer, track: AudioStream, now: float = 0) -> None:
        self.now, self.holes = now, list[Hole]()
        self._container, self._track, self._begun = container, track, now
        self._name = container.format.name
        self._is_stamped, self._is_exact = self._name not in UNSTAMPED, self._name in ("flac", "wv")
        self._origin = (container.start_time or 0) / av.time_base - now
        self._is_damaged, self._bytes, self._seconds, self._position = False, 0, 0.0, 0
        if track.codec_context.name == "flac":  # or it would play a damaged frame as noise
            track.codec_context.options = {"err_detect": "crccheck+explode"}

    def frames(self, start: float = 0) -> Iterator[tuple[float, av.AudioFrame]]:
        """Each frame with its time. Those well before ``start`` may be left out."""
        is_skipping = start > self.now + SETTLING_SECONDS
        if is_skipping and not self._is_stamped:
            self.now = -self._origin  # the encoder's delay, which decoding would have cut
        for packet in _by_page(self._packets()) if self._name == "ogg" else self._packets():
            seconds = float((packet.duration or 0) * (packet.time_base or 0))
            stamp = self._stamp(packet.pts)
            if is_skipping and seconds:
                self._move_to(stamp, exactly=True)
                if self.now + seconds <= start:
                    self._account_for(packet, seconds)
                    self.now += seconds
                    if not (is_skipping := self.now < start - SETTLING_SECONDS):
                        self._decode(packet)  # the first may come short
                    continue
            is_skipping, frames = False, self._decode(packet)
            seconds = seconds if not frames else sum(f.samples / f.sample_rate for f in frames)
            if self.now + seconds < start:  # a decoder that has just begun may refuse a packet
                self._is_damaged = False
            self._account_for(packet, seconds)
            if self._is_damaged and not (frames or self._is_stamped) and self._seconds > seconds:
                self._leave_out(seconds)
            for frame in frames:
                if self._move_to(self._stamp(frame.pts)):
                    yield self.now, frame
                    self.now += frame.samples / frame.sample_rate

    @property
    def unplaced_seconds(self) -> float:
        """At its end: what FFmpeg passed over in bare AAC, which it does without saying where."""
        if self._name != "aac" or not self._bytes:
            return 0
        return ((self._container.size or 0) - self._position) * self._seconds / self._bytes

    def _packets(self) -> Iterator[Packet]:
        faults = 0
        while faults < MOST_FAULTS:
            try:
                for packet in self._container.demux(self._track):
                    faults = 0
                    yield packet
                return
            except av.InvalidDataError:
                faults, self._is_damaged = faults + 1, True

    def _decode(self, packet: Packet) -> list[av.AudioFrame]:
        try:
            return [frame for frame in packet.decode() if frame.sample_rate]
        except av.FFmpegError:
            self._is_damaged = self._is_stamped or not _is_tag(packet)
            return []

    def _stamp(self, pts: int | None) -> float | None:
        if pts is None or not (self._is_stamped and self._track.time_base):
            return None
        return float(pts * self._track.time_base) - self._origin

    def _account_for(self, packet: Packet, seconds: float) -> None:
        """Where there are no timestamps, what was lost is reckoned from its bytes."""
        if self._is_stamped or not packet.size or _is_tag(packet):
            return
        self._position = (packet.pos or 0) + packet.size
        if memoryview(packet)[0] in SYNCS:
            self._bytes, self._seconds = self._bytes + packet.size, self._seconds + seconds
        elif self._bytes:  # what is no frame comes at the front of the next packet
            self._is_damaged = True
            self._leave_out(max(0, packet.size * self._seconds / self._bytes - seconds))

    def _move_to(self, stamp: float | None, *, exactly: bool = False) -> bool:
        """Go on at a timestamp. False if what has it overlaps what was given."""
        if stamp is None:
            self._is_damaged = False
            return True
        ahead = stamp - self.now
        tolerance = 1e-3 if self._is_exact or self._is_damaged else JITTER_SECONDS
        if not -RESTART_SECONDS < ahead < LONGEST_GAP_SECONDS:
            self._origin += ahead
        elif ahead > tolerance:
            self._leave_out(ahead)
        elif exactly:
            self.now = stamp
        elif ahead < -JITTER_SECONDS:
            return False
        self._is_damaged = False
        return True

    def _leave_out(self, seconds: float) -> None:
        if seconds and (self._is_damaged or self.now > self._begun):  # a late start is no hole
            self.holes.append(
                Hole(self.now, self.now + seconds, self._is_damaged or self._name in SEAMLESS)
            )
        self.now += seconds


def _by_page(packets: Iterator[Packet]) -> Iterator[Packet]:
    """An Ogg page is stamped with its end, so FFmpeg times the one after a hole too early."""
    held: list[Packet] = []
    for _, group in groupby(packets, key=lambda packet: packet.pos):
        page = list(group)
        for later, packet in pairwise([page[0], *reversed(held)]):
            if packet.pts is not None and later.pts is not None:
                due = later.pts - (packet.duration or 0)
                if (due - packet.pts) * (packet.time_base or 0) > JITTER_SECONDS:
                    packet.pts = packet.dts = due
        yield from held
        held = page
    yield from held


def _is_tag(packet: Packet) -> bool:
    """Files that were joined have their tags in the middle."""
    return bytes(memoryview(packet)[:3]) in (b"ID3", b"TAG", b"APE")
