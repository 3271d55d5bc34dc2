"""When each packet of a sound track sounded, though some may be late, missing or damaged."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from itertools import groupby, pairwise, tee
from typing import NamedTuple, TypeAlias

import av
from av.audio import AudioStream
from av.container import InputContainer

JITTER_SECONDS = 0.1  # a timestamp may be this far off without meaning a gap
BURST_SECONDS = 5  # of audio, the most that a camera sends at once and stamps as it arrives
ROUNDING_SECONDS = 0.002  # of a timestamp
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


class _Decoded(NamedTuple):
    frame: av.AudioFrame
    follows_damage: bool


class Timeline:
    """Follows one container. ``now`` is the end of what it has given, in a player's seconds."""

    def __init__(self, container: InputContainer, track: AudioStream, now: float = 0) -> None:
        self.now, self.holes = now, list[Hole]()
        self.is_live = False  # if so, it never waits for later packets to tell a gap from a burst
        self._latest = -float("inf")  # the timestamp of the last frame that was given
        self._caught_up = 0.0  # the most seconds that a late burst has made good
        self._container, self._track, self._begun = container, track, now
        self._name = container.format.name
        self._is_stamped, self._is_exact = self._name not in UNSTAMPED, self._name in ("flac", "wv")
        self._origin = (container.start_time or 0) / av.time_base - now
        self._is_damaged, self._bytes, self._seconds, self._position = False, 0, 0.0, 0
        if track.codec_context.name == "flac":  # or it would play a damaged frame as noise
            track.codec_context.options = {"err_detect": "crccheck+explode"}

    def frames(self, start: float = 0) -> Iterator[tuple[float, av.AudioFrame]]:
        """Each frame with its time. Those well before ``start`` may be left out."""
        [decoded] = tee(self._decoded(start), 1)  # a copy of it looks ahead
        for frame, follows_damage in decoded:
            if self._is_placed(frame, follows_damage, copy(decoded)):
                yield self.now, frame
                self.now += _length(frame)

    @property
    def unplaced_seconds(self) -> float:
        """At its end: what FFmpeg passed over in bare AAC, which it does without saying where."""
        if self._name != "aac" or not self._bytes:
            return 0
        return ((self._container.size or 0) - self._position) * self._seconds / self._bytes

    def _decoded(self, start: float) -> Iterator[_Decoded]:
        is_skipping = start > self.now + SETTLING_SECONDS
        if is_skipping and not self._is_stamped:
            self.now = -self._origin  # the encoder's delay, which decoding would have cut
        for packet in _by_page(self._packets()) if self._name == "ogg" else self._packets():
            seconds = self._stated_length(packet)
            if is_skipping and seconds:
                is_even = self._skip_to(self._stamp(packet.pts))
                if is_even and self.now + seconds <= start:
                    self._account_for(packet, seconds)
                    self.now += seconds
                    if not (is_skipping := self.now < start - SETTLING_SECONDS):
                        self._decode(packet)  # the first may come short
                    continue
            is_skipping, frames = False, self._decode(packet)
            seconds = seconds if not frames else sum(map(_length, frames))
            if self.now + seconds < start:  # a decoder that has just begun may refuse a packet
                self._is_damaged = False
            self._account_for(packet, seconds)
            if self._is_damaged and not (frames or self._is_stamped) and self._seconds > seconds:
                self._leave_out(seconds, is_damage=True)
            for frame in frames:
                follows_damage, self._is_damaged = self._is_damaged, False
                yield _Decoded(frame, follows_damage)

    def _stated_length(self, packet: Packet) -> float:
        """MP4 states the time to the next timestamp, which in a burst is no packet's length."""
        coding = self._track.codec_context
        if "mp4" in self._name and coding.frame_size and coding.sample_rate and packet.size:
            return coding.frame_size / coding.sample_rate
        return float((packet.duration or 0) * (packet.time_base or 0))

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
            lost = max(0, packet.size * self._seconds / self._bytes - seconds)
            self._leave_out(lost, is_damage=True)

    def _skip_to(self, stamp: float | None) -> bool:
        """Go on at a packet that is not decoded. False if only decoding can tell its time."""
        ahead = 0 if stamp is None else stamp - self.now
        self._is_damaged = False
        is_plain = abs(ahead) < ROUNDING_SECONDS or not -RESTART_SECONDS < ahead < BURST_SECONDS
        if is_plain or self._name in SEAMLESS or self.now == self._begun:
            self._move_by(ahead, is_damage=False)
            return True
        return abs(ahead) <= JITTER_SECONDS

    def _is_placed(
        self, frame: av.AudioFrame, follows_damage: bool, coming: Iterable[_Decoded]
    ) -> bool:
        """Go on at a frame's time. False if it repeats what was given."""
        if (stamp := self._stamp(frame.pts)) is None:
            return True
        ahead = stamp - self.now
        is_in_order = stamp > self._latest - JITTER_SECONDS
        if is_in_order and -BURST_SECONDS < ahead <= 0:
            ahead = 0  # it came in a burst, and follows on
        elif ahead > JITTER_SECONDS and self._may_be_burst:
            ahead = self._lasting(stamp, _length(frame), coming)
        if -RESTART_SECONDS < ahead < -JITTER_SECONDS:
            return False
        tolerance = ROUNDING_SECONDS if self._is_exact or follows_damage else JITTER_SECONDS
        if not -JITTER_SECONDS <= ahead <= tolerance:
            self._move_by(ahead, is_damage=follows_damage)
        self._latest = self._stamp(frame.pts) or 0
        return True

    @property
    def _may_be_burst(self) -> bool:
        return self.now > self._begun and not (self.is_live or self._name in SEAMLESS)

    def _lasting(self, stamp: float, length: float, coming: Iterable[_Decoded]) -> float:
        """How much of a jump ahead is a gap. After a burst that was only late, packets catch up."""
        jump = ahead = stamp - self.now
        for frame, _ in coming:
            later = self._stamp(frame.pts)
            if later is None or later < stamp or length > BURST_SECONDS or ahead <= JITTER_SECONDS:
                break
            ahead = min(ahead, later - self.now - length)
            length += _length(frame)
        else:  # the end came first, perhaps within a burst
            return ahead if ahead > self._caught_up + JITTER_SECONDS else 0
        self._caught_up = max(self._caught_up, jump - ahead)
        return max(0, ahead)

    def _move_by(self, seconds: float, *, is_damage: bool) -> None:
        if not -RESTART_SECONDS < seconds < LONGEST_GAP_SECONDS:
            self._origin += seconds
        elif seconds > ROUNDING_SECONDS:
            self._leave_out(seconds, is_damage=is_damage)
        else:
            self.now += seconds

    def _leave_out(self, seconds: float, *, is_damage: bool) -> None:
        if seconds and (is_damage or self.now > self._begun):  # a late start is no hole
            is_damage = is_damage or self._name in SEAMLESS
            self.holes.append(Hole(self.now, self.now + seconds, is_damage))
        self.now += seconds


def _length(frame: av.AudioFrame) -> float:
    return frame.samples / frame.sample_rate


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
