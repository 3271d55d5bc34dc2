"""A dictionary's content, and its stored form. docs/formats.md describes the manifest."""

import hashlib
import io
import json
import math
import weakref
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import soundfile

from scenekit.base.arrays import Floats
from scenekit.errors import ScenekitError
from scenekit.events import ABNORMAL_LABEL, NOVEL_LABEL
from scenekit.plugin import host
from scenekit.plugin.options import settled
from scenekit.plugin.recognising import Tagger

FORMAT = 4
PLAIN_FORMAT = 3  # with no plugin and no common sound, so that earlier releases can use it
CLASS = "class:"  # before the name of a tagger's class, as the kind of a common sound
MANIFEST = "manifest.json"
USUAL_SENSITIVITY = 0.5
SAMPLE_RATE = 16_000  # of a new dictionary

BAND_RATES = range(200, 1_000_001, 50)  # so that a frame is a whole number of samples
LONGEST_TAKE_SECONDS = 600
ID_DIGITS = 10
MOST_SOUNDS = 300
MOST_TAKES = 10_000
MOST_TAKE_BYTES = 10**9

Role = Literal["example", "counter-example", "background", "normal"]


class NewerFormatError(Exception):
    """Holds the number of a format that a later release wrote."""


@dataclass(frozen=True, kw_only=True)
class Take:
    """One recording that a dictionary was taught."""

    sound: str | None  # a background or a normal take belongs to no sound
    role: Role
    source: str  # the name of the file that it came from
    seconds: float  # without the silence around it
    flac: bytes = field(repr=False)  # the whole recording, mono, at its own sample rate
    band: tuple[float, float] | None = None  # in Hz; what sounds outside it is not taught
    expansion: float = 1  # how many times slower than life the FLAC data plays
    surroundings: bytes | None = field(default=None, repr=False)  # of a call that a table marked
    onset: float = 0  # of that call, in true seconds from the start of its surroundings
    is_found: bool = False  # whether a scan found it, so that it resembles earlier takes
    stands_for: float = 0  # of a normal take: the seconds of the lessons that it was kept for
    place: str | None = None  # of a normal take: the name of the source whose normal it is

    @cached_property
    def id(self) -> str:
        """What tells it from the others in its dictionary."""
        return hashlib.sha256(json.dumps(audio_identity(self)).encode()).hexdigest()[:ID_DIGITS]

    def play(self) -> None:
        """On the default output, to its end. Ultrasound is slowed, and infrasound sped up."""
        from scenekit.audio.live import playback

        playback.play(*playback.audible(*self.decoded(), self.band))

    @cached_property
    def _entry(self) -> str:
        return _entry("takes", self.flac, "flac")

    @cached_property
    def _facts(self) -> dict[str, Any]:
        """What the manifest has only for some takes."""
        around = self.surroundings and _surroundings_entry(self.surroundings)
        facts = {"band": self.band and list(self.band), "surroundings": around, "onset": self.onset}
        facts["found"] = self.is_found
        facts["place"] = self.place
        facts["expansion"] = self.expansion if self.expansion != 1 else None
        return {key: value for key, value in facts.items() if value}

    @cached_property
    def _facts_text(self) -> str:
        return json.dumps(self._facts, sort_keys=True) if self._facts else ""

    @cached_property
    def sample_rate(self) -> int:
        """At which it was recorded."""
        return round(int(soundfile.info(io.BytesIO(self.flac)).samplerate) * self.expansion)

    def decoded(self) -> tuple[Floats, int]:
        """Its samples, and the rate at which they were recorded."""
        return _decoded(self.flac), self.sample_rate


def identity(take: Take) -> tuple[str, str, str]:
    """What makes two takes the same one, whatever files they came from."""
    return take.sound or "", take.role, take._entry + take._facts_text


def audio_identity(take: Take) -> tuple[str, str, str]:
    """Takes that share this differ only in how they were marked, so one replaces the other."""
    return take.sound or take.place or "", take.role, take._entry


def in_context(take: Take) -> tuple[Floats, int]:
    """As ``Take.decoded``, with its surroundings if it has any."""
    return _decoded(take.surroundings or take.flac), take.sample_rate


@lru_cache(1)  # several takes in a row may share their surroundings
def _decoded_once(flac: bytes) -> Floats:
    return np.asarray(soundfile.read(io.BytesIO(flac), dtype="float32")[0])


def _decoded(flac: bytes) -> Floats:
    return _decoded_once(flac).copy()


@lru_cache(1)
def _surroundings_entry(flac: bytes) -> str:
    return _entry("takes", flac, "flac")


@dataclass(frozen=True)
class Chosen:
    """A plugin that a dictionary was taught with."""

    name: str
    options: Mapping[str, object]

    @classmethod
    def anew(
        cls, kind: Literal["recogniser", "tagger"], name: str, options: Mapping[str, object]
    ) -> "Chosen":
        """With options that have been checked, and paths that hold from any folder."""
        values = settled(kind, host.find(kind, name), options)
        paths = {k: v.absolute() for k, v in values.items() if isinstance(v, Path)}
        options = {key: paths.get(key.replace("-", "_"), value) for key, value in options.items()}
        chosen = cls(name, json.loads(json.dumps(options, default=str)))
        chosen.created(kind)
        return chosen

    def created(self, kind: Literal["recogniser", "tagger"]) -> Any:
        if self.name not in host.provided(kind):
            raise ScenekitError(
                f"The dictionary uses the {kind} {self.name!r}, which is not installed. Install "
                f"it, or do without it: scenekit learn --{kind} none"
            )
        return host.create(kind, self.name, self.options)

    @property
    def tagger(self) -> Tagger:
        """One for each process, so that it loads its network once."""
        return _tagger(self.name, json.dumps(self.options, sort_keys=True, default=str))


@cache
def _tagger(name: str, options: str) -> Tagger:
    tagger: Tagger = Chosen(name, json.loads(options)).created("tagger")
    return tagger


@dataclass(frozen=True, kw_only=True)
class Dictionary:
    """Takes and settings, which are the user's, and a cache of what is derived from them."""

    frontend: str = "mel"
    frontend_options: Mapping[str, object] = field(default_factory=dict)
    sample_rate: int = SAMPLE_RATE
    is_rate_chosen: bool = False  # if not, calls may lie above half of that rate
    recogniser: Chosen | None = None  # which comes before the bundled ones
    tagger: Chosen | None = None
    takes: tuple[Take, ...] = ()
    common: Mapping[str, str] = field(default_factory=dict)  # by name: which common sound it is
    sensitivities: Mapping[str, float] = field(default_factory=dict)  # by label
    is_search: bool = False  # for the likes of one example; such a dictionary is never stored
    cache_key: str = ""
    cache: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        taught = (take.sound for take in self.takes if take.sound and take.role == "example")
        return tuple(sorted({*taught, *self.common}))

    @property
    def classes(self) -> dict[str, str]:
        """By name, the sounds that are classes of its tagger."""
        return {n: k.removeprefix(CLASS) for n, k in self.common.items() if k.startswith(CLASS)}

    @property
    def band_settings(self) -> list[object]:
        """All that its spectra depend on."""
        return [self.frontend, dict(self.frontend_options), self.sample_rate, self.is_rate_chosen]

    @property
    def has_normal(self) -> bool:
        return any(take.role == "normal" for take in self.takes)

    @property
    def labels(self) -> tuple[str, ...]:
        """All that has a sensitivity."""
        is_watching = self.has_normal and ABNORMAL_LABEL not in self.names
        return (*self.names, NOVEL_LABEL, *[ABNORMAL_LABEL] * is_watching)

    def takes_of(self, sound: str | None, role: Role) -> list[Take]:
        chosen = (take for take in self.takes if (take.sound, take.role) == (sound, role))
        return sorted(chosen, key=identity)

    def at(self, place: str | None) -> "Dictionary":
        """With only the normal sound of this source, or only what was taught for none."""
        kept = (take for take in self.takes if take.role != "normal" or take.place == place)
        return replace(self, takes=tuple(kept))

    def take(self, id: str) -> Take:
        if found := [take for take in self.takes if take.id == id]:
            return found[0]
        raise ScenekitError(f"The dictionary has no take {id!r}. `scenekit takes` lists them.")

    def extended(self, new: Iterable[Take]) -> "Dictionary":
        """Twice is the same as once. A take that was only marked differently is replaced, but
        never by one that a scan found."""
        taught, ids = set(map(identity, self.takes)), {take.id for take in self.takes}
        fresh = (t for t in new if identity(t) not in taught and not (t.is_found and t.id in ids))
        takes = {audio_identity(take): take for take in (*self.takes, *fresh)}
        return replace(self, takes=tuple(within_limits(takes.values())))

    def without(self, gone: Iterable[Take], common: Collection[str] = ()) -> "Dictionary":
        """Without these takes and common sounds.

        A sound that is then no longer there loses its counter-examples and sensitivity too.
        """
        ids = {take.id for take in gone}
        rest = replace(
            self,
            takes=tuple(take for take in self.takes if take.id not in ids),
            common={name: kind for name, kind in self.common.items() if name not in common},
        )
        lost = set(self.names) - set(rest.names)
        return replace(
            rest,
            takes=tuple(take for take in rest.takes if take.sound not in lost),
            sensitivities={n: level for n, level in self.sensitivities.items() if n not in lost},
        )

    def renamed(self, old: str, new: str) -> "Dictionary":
        return replace(
            self,
            takes=tuple(replace(t, sound=new) if t.sound == old else t for t in self.takes),
            common={new if name == old else name: kind for name, kind in self.common.items()},
            sensitivities={new if n == old else n: s for n, s in self.sensitivities.items()},
        )

    def sensitivity(self, label: str) -> float:
        return self.sensitivities.get(label, USUAL_SENSITIVITY)

    def entries(self) -> dict[str, bytes]:
        """What a store keeps."""
        entries = {take._entry: take.flac for take in self.takes}
        entries |= {t._facts["surroundings"]: t.surroundings for t in self.takes if t.surroundings}
        arrays = {}
        for name, array in sorted(self.cache.items()):
            entry, content = _packed(array)
            arrays[name] = entry
            entries[entry] = content
        plugins = {"recogniser": self.recogniser, "tagger": self.tagger}
        chosen = {kind: asdict(plugin) for kind, plugin in plugins.items() if plugin}
        chosen |= {"common": dict(sorted(self.common.items()))} if self.common else {}
        manifest = {
            "scenekit_format": FORMAT if chosen else PLAIN_FORMAT,
            **chosen,
            "frontend": {"name": self.frontend, "options": dict(self.frontend_options)},
            "sample_rate": self.sample_rate,
            "sample_rate_chosen": self.is_rate_chosen,
            "takes": [
                {key: getattr(take, key) for key in ("sound", "role", "source", "seconds")}
                | {"entry": take._entry, **take._facts}
                | ({"stands_for": take.stands_for} if take.stands_for else {})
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
        common = _field({"common": {}} | manifest, "common", dict)
        key, arrays = _cache(manifest, entries)
        return cls(
            frontend=_field(frontend, "name", str),
            frontend_options=_field(frontend, "options", dict),
            sample_rate=sample_rate,
            is_rate_chosen=bool(manifest.get("sample_rate_chosen", sample_rate != SAMPLE_RATE)),
            recogniser=_chosen(manifest, "recogniser"),
            tagger=_chosen(manifest, "tagger"),
            takes=tuple(within_limits(_take(r, entries) for r in _field(manifest, "takes", list))),
            common={name: _field(common, name, str) for name in common},
            sensitivities=levels,
            cache_key=key,
            cache=arrays,
        )


def within_limits(takes: Iterable[Take]) -> list[Take]:
    """Refuses as soon as there are too many, before the rest are read."""
    kept, size, sounds, shared = [], 0, set(), {b""}
    for take in takes:
        kept.append(take)
        around = take.surroundings or b""
        size += len(take.flac) + len(around) * (around not in shared)
        shared.add(around)
        sounds |= {take.sound} - {None}
        if len(sounds) > MOST_SOUNDS or len(kept) > MOST_TAKES or size > MOST_TAKE_BYTES:
            raise ScenekitError(
                f"A dictionary holds at most {MOST_SOUNDS} sounds, {MOST_TAKES:,} takes and "
                f"{MOST_TAKE_BYTES // 10**6:,} MB. Teach fewer, or use several dictionaries."
            )
    return kept


def _entry(folder: str, content: bytes, suffix: str) -> str:
    return f"{folder}/{hashlib.sha256(content).hexdigest()[:24]}.{suffix}"


_PACKED: dict[int, tuple[str, bytes]] = {}  # by the id of each array that is still alive


def _packed(array: Floats) -> tuple[str, bytes]:
    """Its entry and its content. A cached array never changes, so it is packed once."""
    if id(array) not in _PACKED:
        file = io.BytesIO()
        np.save(file, array, allow_pickle=False)
        weakref.finalize(array, _PACKED.pop, id(array), None)
        _PACKED[id(array)] = _entry("cache", file.getvalue(), "npy"), file.getvalue()
    return _PACKED[id(array)]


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


def _chosen(manifest: Mapping[str, Any], kind: str) -> Chosen | None:
    if kind not in manifest:
        return None
    return Chosen(_field(manifest[kind], "name", str), _field(manifest[kind], "options", dict))


def _take(row: Any, entries: Mapping[str, bytes]) -> Take:
    if (role := _field(row, "role", str)) not in get_args(Role):
        raise ValueError(f"a take has the role {role!r}")
    row = {"band": [], "expansion": 1, "surroundings": "", "onset": 0, "stands_for": 0} | row
    if not 0 <= _field(row, "stands_for", int | float) < math.inf:
        raise ValueError(f"a take stands for {row['stands_for']} s")
    band, around = _field(row, "band", list), _field(row, "surroundings", str)
    expansion, onset = (_field(row, key, int | float) for key in ("expansion", "onset"))
    is_band = not band or (len(band) == 2 and 0 <= band[0] < band[1])
    if not (is_band and 1 <= expansion <= 1000 and 0 <= onset <= LONGEST_TAKE_SECONDS):
        raise ValueError(f"a take has the band {band}, expansion {expansion} and onset {onset}")
    return Take(
        sound=_field(row, "sound", type(None) if role in ("background", "normal") else str),
        role=role,
        source=_field(row, "source", str),
        seconds=_field(row, "seconds", int | float),
        flac=_audio(entries, _field(row, "entry", str)),
        band=(band[0], band[1]) if band else None,
        expansion=expansion,
        surroundings=_audio(entries, around) if around else None,
        onset=onset,
        is_found=row.get("found") is True,
        stands_for=row["stands_for"],
        place=_field(row, "place", str) if role == "normal" and "place" in row else None,
    )


def _audio(entries: Mapping[str, bytes], name: str) -> bytes:
    flac = _content(entries, name, "takes", "flac")
    if not 0 < soundfile.info(io.BytesIO(flac)).duration <= 10 * (LONGEST_TAKE_SECONDS + 1):
        raise ValueError("a take states an impossible length")
    return flac


def _cache(manifest: object, entries: Mapping[str, bytes]) -> tuple[str, dict[str, Floats]]:
    try:
        cache = _field(manifest, "cache", dict)
        names = _field(cache, "arrays", dict)
        files = {n: _content(entries, _field(names, n, str), "cache", "npy") for n in names}
        arrays = {n: np.load(io.BytesIO(file), allow_pickle=False) for n, file in files.items()}
        return _field(cache, "key", str), arrays
    except (ValueError, EOFError, MemoryError):
        return "", {}
