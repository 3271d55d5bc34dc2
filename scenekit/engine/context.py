"""A dictionary's recognisers: which of them hears each sound, and what they derive from its takes.

The bundled recognisers are plugins like any other. Beyond the public interface they share the
host's spectra, and they can report novelty, talk and departures. That part may still change.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from scenekit.audio.dsp.activity import band_of, extent, within_band
from scenekit.audio.dsp.bandwidth import top_of
from scenekit.base import progress
from scenekit.base.arrays import Floats, Mask
from scenekit.dictionary.contents import Dictionary, Role, Take, identity
from scenekit.engine.cache import Arrays, Cache, digest
from scenekit.engine.solving import Binder
from scenekit.engine.spectrogram import Bands
from scenekit.errors import ScenekitError, blaming
from scenekit.events import Event
from scenekit.plugin import host
from scenekit.plugin.recognising import Chunk, Findings, Recogniser

METHOD = 9  # raise this whenever the host would derive something else, or name it otherwise

Band = tuple[float, float]  # in Hz
Peer = TypeVar("Peer", bound=Recogniser)


class Thresholds(NamedTuple):
    """The scores that start an event. None passes one of 1 or more."""

    sounds: Mapping[str, float]
    novel: float
    everyday: float
    abnormal: float


@dataclass(frozen=True, kw_only=True)
class SharedChunk(Chunk):
    resampled: Floats  # at the dictionary's sample rate
    power: Floats  # (steps, frames, BANDS)
    talk: Floats  # its scores for the next steps, from a recogniser that came earlier
    thresholds: Thresholds


@dataclass(frozen=True, kw_only=True)
class Report(Findings):
    decided_by_sound: Mapping[str, float] = field(default_factory=dict)  # in place of ``decided``
    novelty: Floats | None = None  # scores, for the same steps as the sounds'
    everyday: Mapping[str, Floats] = field(default_factory=dict)  # likewise
    # By sound, that of its atoms (steps, atoms) in the next steps. It may run ahead of the scores.
    presence: Mapping[str, Floats] = field(default_factory=dict)
    band_at: Callable[[float], Band] | None = None  # of what began at a recent time
    departures: Sequence[Event] = ()  # each as it starts and as it ends, under ids of its own
    lasted: Mapping[int, float] = field(default_factory=dict)  # by those ids, as in a block
    trend: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # as in a block


class Bundled(Recogniser):
    """Its stream gets a ``SharedChunk``, and may give a ``Report``.

    If the stream has a method ``adopt``, that gets a fresh stream when the dictionary changes,
    and takes over what it knows. Then listening goes on with no gap.
    """

    context: "Context"  # until it has been prepared
    is_wideband = False  # whether it hears above the dictionary's band
    is_late = False  # whether its scores may come seconds after the audio
    can_share = False  # whether it gives scores, and so can hear a common sound's takes as well
    common: Mapping[str, str] = {}  # the sounds that it knows untaught, each with a description
    hears_classes = False  # whether it takes on the sounds that are classes of the tagger
    pauses: Mapping[str, float] = {}  # by sound: the seconds without it that end an event or a bout

    def rests_on(self) -> object:
        """What its arrays depend on, beside the takes and its version: its weights, for example."""
        return None

    def study(self) -> None:
        """Derive what rests on several takes, with ``context.keep``."""

    def extents(self) -> Mapping[str, Band] | None:
        """The band of each of its sounds, if it knows better than the host."""
        return None

    def confusable(self) -> Mapping[str, Iterable[str]]:
        """For any of its sounds, the others that are much like it."""
        return {}

    def is_needed(self, thresholds: Thresholds) -> bool:
        """Whether to run, though it has taken on no sound."""
        return False


class Context:
    """The recogniser that a dictionary names is asked first, and then the bundled ones in turn."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self.binder = Binder()
        self.key = digest([METHOD, dictionary.band_settings])
        self._cache = Cache(dictionary.cache if dictionary.cache_key == self.key else {})
        self.bands = self._designed()
        self.recognisers = self._created()
        chosen = dictionary.tagger
        self.tagger_key = chosen and digest([chosen.name, chosen.options, chosen.tagger.version])
        self.adviser = chosen if chosen and chosen.tagger.is_adviser else None
        self._chosen_options = dictionary.recogniser and dictionary.recogniser.options
        self._tags = {each.name: self._tag(each) for each in self.recognisers}
        self._takes = sorted(dictionary.takes, key=identity)
        self._sounds: dict[str, tuple[str, ...]] = {}
        self._by_owner: dict[tuple[str | None, Role], list[Take]] = defaultdict(list)
        for take in self._takes:
            self._by_owner[take.sound, take.role].append(take)
        self._share_out()

    def takes_of(self, sound: str | None, role: Role) -> list[Take]:
        return self._by_owner[sound, role]

    def sounds_of(self, recogniser: Recogniser) -> tuple[str, ...]:
        return self._sounds[recogniser.name]

    def peer(self, kind: type[Peer]) -> Peer:
        return next(each for each in self.recognisers if isinstance(each, kind))

    def derived(self, recogniser: Recogniser) -> dict[Take, Arrays]:
        """The takes of its sounds and those of none, ordered by sound, role and content."""
        sounds = {None, *self.sounds_of(recogniser)}
        takes = [take for take in self._takes if take.sound in sounds]
        new = [take for take in takes if not self._cache.has(self._group(recogniser, take))]
        for take in progress.track("Reading takes", new) if new else ():
            self.arrays(recogniser, take)
        return {take: self.arrays(recogniser, take) for take in takes}

    def arrays(self, recogniser: Recogniser, take: Take) -> Arrays:
        return self._cache.arrays(
            self._group(recogniser, take), partial(_derived, recogniser, take)
        )

    def keep(self, recogniser: Recogniser, name: str, make: Callable[[], Floats]) -> Floats:
        """An array that is made only once. Its name must cover all that it rests on."""
        return self._cache.array(f"{self._tags[recogniser.name]}.{name}", make)

    def key_of(self, recogniser: Recogniser) -> str:
        """A digest of all that it is prepared from, but for the solver."""
        sounds = {None, *self.sounds_of(recogniser)}
        takes = [(identity(t), t.stands_for) for t in self._takes if t.sound in sounds]
        kinds = [(name, self.dictionary.common.get(name)) for name in self.sounds_of(recogniser)]
        return digest([self._tags[recogniser.name], takes, kinds, self.tagger_key])

    def extents(self, recogniser: Recogniser) -> Mapping[str, Band]:
        """The band of each of its sounds."""
        if isinstance(recogniser, Bundled) and (own := recogniser.extents()) is not None:
            return own
        return {
            name: spanning(
                self._measured("band", take, _band).tolist()
                for take in self.takes_of(name, "example")
            )
            for name in self.sounds_of(recogniser)
        }

    def top_of(self, take: Take) -> float:
        """The highest frequency that a take holds."""
        return float(self._measured("top", take, lambda t: [top_of(*t.decoded())])[0])

    def refreshed(self) -> Dictionary:
        for each in self.recognisers:
            if self.sounds_of(each) or isinstance(each, Bundled):
                self.derived(each)
                self.extents(each)
            if isinstance(each, Bundled):
                each.study()
        for take in self._takes:
            self.top_of(take)
        return replace(self.dictionary, cache_key=self.key, cache=self._cache.used)

    def _share_out(self) -> None:
        """A sound's takes go to one recogniser. Another may know it as a common sound."""
        common, classes = self.dictionary.common, self.dictionary.classes
        if classes and not self.dictionary.tagger:
            raise ScenekitError(
                f"{min(classes)!r} is one of the tagger's classes. Forget it first."
            )
        if lost := {common[name] for name in common.keys() - classes} - common_sounds().keys():
            raise ScenekitError(f"This scenekit does not know {min(lost)!r}. Upgrade scenekit.")
        left = [name for name in self.dictionary.names if self.takes_of(name, "example")]
        for each in self.recognisers:
            kinds = each.common if isinstance(each, Bundled) else {}
            can_share = isinstance(each, Bundled) and each.can_share
            offered = (name for name in left if can_share or name not in common)
            with blaming("recogniser", each.name):
                own = {name for name in offered if each.takes_on(self.takes_of(name, "example"))}
            left = [name for name in left if name not in own]
            own |= {name for name, kind in common.items() if kind in kinds}
            own |= classes.keys() if isinstance(each, Bundled) and each.hears_classes else set()
            self._sounds[each.name] = tuple(sorted(own))

    def _designed(self) -> Bands:
        rate = self.dictionary.sample_rate
        frontend = host.create(
            "front end", self.dictionary.frontend, self.dictionary.frontend_options
        )
        design = self._cache.arrays("design", lambda: Bands.designed(frontend, rate).design)
        return Bands(frontend, rate, dict(design))

    def _created(self) -> list[Recogniser]:
        chosen = self.dictionary.recogniser
        made = [chosen.created("recogniser")] if chosen else []
        for kind in host.provided("recogniser").values():
            if issubclass(kind, Bundled):
                made.append(bundled := kind())
                bundled.context = self
        return made

    def _tag(self, recogniser: Recogniser) -> str:
        facts = recogniser.rests_on() if isinstance(recogniser, Bundled) else self._chosen_options
        return f"{recogniser.name}.{digest([recogniser.version, facts])[:8]}"

    def _group(self, recogniser: Recogniser, take: Take) -> str:
        return ".".join([self._tags[recogniser.name], *identity(take)[1:]])

    def _measured(
        self, what: str, take: Take, measure: Callable[[Take], Sequence[float]]
    ) -> Floats:
        return self._cache.array(f"{what}.{identity(take)[2]}", lambda: np.array(measure(take)))


def common_sounds() -> dict[str, str]:
    """What the bundled recognisers know untaught, each with its description."""
    kinds = [kind for kind in host.provided("recogniser").values() if issubclass(kind, Bundled)]
    return {
        name: description for kind in reversed(kinds) for name, description in kind.common.items()
    }


def refreshed(dictionary: Dictionary) -> Dictionary:
    """With a cache that covers all its takes and no others. Only new takes cost any work."""
    return Context(dictionary).refreshed()


def confusable(dictionary: Dictionary) -> dict[str, tuple[str, ...]]:
    """For each sound, the others that are much like it."""
    bundled = (each for each in Context(dictionary).recognisers if isinstance(each, Bundled))
    return {name: tuple(sorted(alike)) for b in bundled for name, alike in b.confusable().items()}


def alike_among(names: Sequence[str], is_alike: Mask) -> dict[str, list[str]]:
    """What ``Bundled.confusable`` gives, from a matrix (names, names)."""
    return {
        name: [other for other, alike in zip(names, row, strict=True) if alike and other != name]
        for name, row in zip(names, is_alike, strict=True)
    }


def spanning(bands: Iterable[Sequence[float]]) -> Band:
    lows, highs = zip(*bands, strict=True)
    return min(lows), max(highs)


def _derived(recogniser: Recogniser, take: Take) -> Arrays:
    with blaming("recogniser", recogniser.name):
        arrays = {name: np.asarray(array) for name, array in recogniser.derive(take).items()}
        for name, array in arrays.items():
            if not (name.isidentifier() and array.dtype.kind in "biuf"):
                raise ValueError(f"derive gave {name!r}, which is no word with an array of numbers")
    return arrays


def _band(take: Take) -> Band:
    samples, rate = take.decoded()
    _, hertz, power = extent(within_band(samples, rate, take.band), rate)
    return band_of(power, hertz, (0, rate / 2))
