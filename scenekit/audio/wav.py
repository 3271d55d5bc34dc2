"""The header of a WAV stream or file, whose stated size is often wrong."""

import struct
from collections.abc import Callable

from scenekit.audio.pcm import Layout

EXTENSIBLE = 0xFFFE
CODINGS = {
    (1, 8): "u8", (1, 16): "s16le", (1, 24): "s24le", (1, 32): "s32le",
    (3, 32): "f32le", (3, 64): "f64le",
}  # fmt: skip
LONGEST_HEADER = 2**24
PLACEHOLDER_SIZES = (0x7FFF0000, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFDB, 0xFFFFFFFF)


def read_header(read: Callable[[int], bytes]) -> tuple[Layout, int]:
    """The layout, and the stated size of the samples, or 0 if it was not known to the writer.

    Raises ValueError with what is wrong.
    """
    start = read(12)
    if start[:4] not in (b"RIFF", b"RF64") or start[8:] != b"WAVE":
        raise ValueError(f"begins with {start!r}, not a WAV header" if start else "is empty")
    chunks, skipped = {}, 0
    while len(head := read(8)) == 8 and head[:4] != b"data":
        size = int.from_bytes(head[4:], "little")
        if (skipped := skipped + 8 + size) > LONGEST_HEADER:
            break
        chunks[head[:4]] = read(size + size % 2)[:64]
    if len(head) < 8 or head[:4] != b"data" or len(facts := chunks.get(b"fmt ", b"")) < 16:
        raise ValueError("has a WAV header that is damaged or cut short")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", facts)
    if tag == EXTENSIBLE:
        tag = int.from_bytes(facts[24:26], "little")
    if (tag, bits) not in CODINGS or not (rate and channels):
        raise ValueError(f"is not plain PCM (coding {tag}, {bits} bits, {channels} × {rate} Hz)")
    size = int.from_bytes(head[4:], "little")
    if size in PLACEHOLDER_SIZES:
        size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
    return Layout(rate, channels, CODINGS[tag, bits]), size


def is_tag(following: bytes) -> bool:
    """Whether the eight bytes after the stated end begin a chunk of tags, not more samples."""
    name, size = following[:4], int.from_bytes(following[4:8], "little")
    is_word = name.replace(b" ", b"").replace(b"_", b"").isalnum()
    return name[:3] in (b"TAG", b"ID3") or (is_word and size < LONGEST_HEADER)


def float_header(sample_rate: int, channels: int) -> bytes:
    """That of an endless stream of float32."""
    facts = 3, channels, sample_rate, 4 * channels * sample_rate, 4 * channels, 32
    return b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, *facts) + b"data\0\0\0\0"
