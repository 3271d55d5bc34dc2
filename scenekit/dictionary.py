"""A dictionary's content, and its stored form. docs/formats.md describes the manifest."""

import hashlib
import io
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import soundfile

from scenekit.arrays import Floats
from scenekit.errors import ScenekitError

FORMAT = 1
MANIFEST = "manifest.json"
USUAL_SENSITIVITY = 0.5
SAMPLE_RATE = 16_000  # of a new dictionary

BAND_RATES = range(8_000, 500_001, 50)  # so that a frame is a whole number of samples
LONGEST_TAKE_SECONDS = 600
MOST_SOUNDS = 300
MOST_TAKES = 10_000
MOST_TAKE_BYTES = 10**9

Role = Literal["example", "counter-example", "background"]


class NewerFormatError(Exception):
    """Holds the number of a format that a later release wrote."""


@dataclass(frozen=True, kw_only=True)
class Take:
    """One recording that a dictionary was taught."""

    sound: str | None  # a background belongs to no sound
    role: Role
    source: str  # the name of the file that it came from
    seconds: float  # without the silence around it
    flac: bytes = field(repr=False)  # the whole recording, mono, at its own sample rate

    @cached_property
    def _entry(self) -> str:
        return _entry("takes", self.flac, "flac")

    @property
    def sample_rate(self) -> int:
        return int(soundfile.info(io.BytesIO(self.flac)).samplerate)

    def decoded(self) -> tuple[Floats, int]:
        """Its samples, and their rate."""
        samples, sample_rate = soundfile.read(io.BytesIO(self.flac), dtype="float32")
        return samples, sample_rate


def identity(take: Take) -> tuple[str, str, str]:
    """What makes two takes the same one, whatever files they came from."""
    return take.sound or "", take.role, take._entry


@dataclass(frozen=True, kw_only=True)
class Dictionary:
    """Takes and settings, which are the user's, and a cache of what is derived from them."""

    frontend: str = "mel"
    frontend_options: Mapping[str, object] = field(default_factory=dict)
    sample_rate: int = SAMPLE_RATE
    takes: tuple[Take, ...] = ()
    sensitivities: Mapping[str, float] = field(default_factory=dict)  # by label
    cache_key: str = ""
    cache: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted({t.sound for t in self.takes if t.sound and t.role == "example"}))

    def takes_of(self, sound: str | None, role: Role) -> list[Take]:
        chosen = (take for take in self.takes if (take.sound, take.role) == (sound, role))
        return sorted(chosen, key=identity)

    def sensitivity(self, label: str) -> float:
        return self.sensitivities.get(label, USUAL_SENSITIVITY)

    def entries(self) -> dict[str, bytes]:
        """What a store keeps."""
        entries = {take._entry: take.flac for take in self.takes}
        arrays = {}
        for name, array in sorted(self.cache.items()):
            np.save(file := io.BytesIO(), array, allow_pickle=False)
            arrays[name] = _entry("cache", file.getvalue(), "npy")
            entries[arrays[name]] = file.getvalue()
        manifest = {
            "scenekit_format": FORMAT,
            "frontend": {"name": self.frontend, "options": dict(self.frontend_options)},
            "sample_rate": self.sample_rate,
            "takes": [
                {key: getattr(take, key) for key in ("sound", "role", "source", "seconds")}
                | {"entry": take._entry}
                for take in sorted(self.takes, key=identity)
            ],
            "sensitivities": dict(sorted(self.sensitivities.items())),
            "cache": {"key": self.cache_key, "arrays": arrays},
        }
        return {MANIFEST: json.dumps(manifest, indent=1, default=str).encode(), **entries}

    @classmethod
    def from_entries(cls, entries: Mapping[str, bytes]) -> "Dictionary":
        """Raises ValueError if the takes or settings are damaged. A damaged cache is left out."""
        if MANIFEST not in entries:
            raise ValueError(f"{MANIFEST} is missing")
        manifest = json.loads(entries[MANIFEST])
        if (version := _field(manifest, "scenekit_format", int)) > FORMAT:
            raise NewerFormatError(version)
        frontend, levels = (_field(manifest, key, dict) for key in ("frontend", "sensitivities"))
        if (sample_rate := _field(manifest, "sample_rate", int)) not in BAND_RATES:
            raise ValueError(f"its sample rate is {sample_rate}")
        if not all(0 <= _field(levels, label, int | float) <= 1 for label in levels):
            raise ValueError(f"its sensitivities are {levels}")
        key, cache = _cache(manifest, entries)
        return cls(
            frontend=_field(frontend, "name", str),
            frontend_options=_field(frontend, "options", dict),
            sample_rate=sample_rate,
            takes=tuple(within_limits(_take(r, entries) for r in _field(manifest, "takes", list))),
            sensitivities=levels,
            cache_key=key,
            cache=cache,
        )


def within_limits(takes: Iterable[Take]) -> list[Take]:
    """Refuses as soon as there are too many, before the rest are read."""
    kept, size, sounds = [], 0, set()
    for take in takes:
        kept.append(take)
        size += len(take.flac)
        sounds |= {take.sound} - {None}
        if len(sounds) > MOST_SOUNDS or len(kept) > MOST_TAKES or size > MOST_TAKE_BYTES:
            raise ScenekitError(
                f"A dictionary holds at most {MOST_SOUNDS} sounds, {MOST_TAKES:,} takes and "
                f"{MOST_TAKE_BYTES // 10**6:,} MB. Teach fewer, or use several dictionaries."
            )
    return kept


def _entry(folder: str, content: bytes, suffix: str) -> str:
    return f"{folder}/{hashlib.sha256(content).hexdigest()[:24]}.{suffix}"


def _content(entries: Mapping[str, bytes], name: str, folder: str, suffix: str) -> bytes:
    if name not in entries:
        raise ValueError(f"{name} is missing")
    if _entry(folder, entries[name], suffix) != name:
        raise ValueError(f"{name} has been altered")
    return entries[name]


def _field(table: object, key: str, kind: Any) -> Any:
    if not isinstance(table, dict) or key not in table or not isinstance(table[key], kind):
        raise ValueError(f"{MANIFEST} has no valid {key!r}")
    return table[key]


def _take(row: object, entries: Mapping[str, bytes]) -> Take:
    if (role := _field(row, "role", str)) not in get_args(Role):
        raise ValueError(f"a take has the role {role!r}")
    flac = _content(entries, _field(row, "entry", str), "takes", "flac")
    if not 0 < soundfile.info(io.BytesIO(flac)).duration <= LONGEST_TAKE_SECONDS + 1:
        raise ValueError("a take states an impossible length")
    return Take(
        sound=_field(row, "sound", type(None) if role == "background" else str),
        role=role,
        source=_field(row, "source", str),
        seconds=_field(row, "seconds", int | float),
        flac=flac,
    )


def _cache(manifest: object, entries: Mapping[str, bytes]) -> tuple[str, dict[str, Floats]]:
    try:
        cache = _field(manifest, "cache", dict)
        names = _field(cache, "arrays", dict)
        files = {n: _content(entries, _field(names, n, str), "cache", "npy") for n in names}
        arrays = {n: np.load(io.BytesIO(file), allow_pickle=False) for n, file in files.items()}
        return _field(cache, "key", str), arrays
    except (ValueError, EOFError, MemoryError):
        return "", {}
