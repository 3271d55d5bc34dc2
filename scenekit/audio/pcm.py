"""Plain samples in a stream of bytes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.errors import UsageError

CODINGS = {"u8": 1, "s16le": 2, "s24le": 3, "s32le": 4, "f32le": 4, "f64le": 8}  # and their bytes


@dataclass(frozen=True)
class Layout:
    sample_rate: int
    channels: int = 1
    coding: str = "s16le"

    @classmethod
    def parsed(cls, text: str) -> "Layout":
        """From ``RATE[:CHANNELS[:CODING]]``. ALSA's spelling, as in ``S16_LE``, is read too."""
        rate, channels, coding = (*text.split(":", 2), "", "")[:3]
        channels, coding = channels or "1", coding.lower().replace("_", "") or "s16le"
        if not (rate.isdecimal() and channels.isdecimal() and coding in CODINGS):
            raise UsageError(
                f"{text!r} does not describe raw audio. Give RATE[:CHANNELS[:CODING]], as in "
                f"48000:2:s16le. The codings are {', '.join(CODINGS)}."
            )
        return cls(int(rate), int(channels), coding)

    @property
    def frame_bytes(self) -> int:
        return self.channels * CODINGS[self.coding]

    def blocks(self, pieces: Iterable[bytes]) -> Iterator[Floats]:
        rest = b""
        for piece in pieces:
            data = rest + piece
            whole = len(data) - len(data) % self.frame_bytes
            rest = data[whole:]
            yield self._samples(data[:whole]).reshape(-1, self.channels)

    def _samples(self, data: bytes) -> Floats:
        width = CODINGS[self.coding]
        if self.coding[0] == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                return np.frombuffer(data, f"<f{width}").astype(np.float32)
        if self.coding == "s16le":
            return np.asarray(np.frombuffer(data, "<i2") * np.float32(2**-15))
        wide = np.zeros((len(data) // width, 4), np.uint8)
        wide[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
        if self.coding == "u8":
            wide[:, 3] ^= 0x80
        return wide.view("<i4").astype(np.float32) / 2**31
