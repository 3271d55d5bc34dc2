"""Calls as a recogniser. It takes on the sounds whose takes are mostly single calls."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Dictionary, Role, Take, identity
from scenekit.engine.cache import Arrays, digest
from scenekit.engine.context import (
    Band,
    Bundled,
    Context,
    Report,
    SharedChunk,
    alike_among,
    spanning,
)
from scenekit.engine.solving import Bound
from scenekit.events import Event
from scenekit.plugin.interfaces import Solver
from scenekit.plugin.recognising import Chunk
from scenekit.recognisers.calls import variants
from scenekit.recognisers.calls.finding import CallFinder
from scenekit.recognisers.calls.judge import CHOSEN
from scenekit.recognisers.calls.outline import Outline, are_calls, outline
from scenekit.recognisers.calls.repertoire import (
    MOST_TAKES,
    Outlined,
    Repertoire,
    SoundTakes,
    learnt,
)
from scenekit.recognisers.calls.rivalry import Rivalry
from scenekit.recognisers.calls.scales import grouped
from scenekit.recognisers.networks.layers import CALL_WEIGHTS, weights_digest

CONFUSABLE = 0.9  # the likeness of two sounds' mean calls at which either may get the other's name


class _Scale(NamedTuple):
    sounds: dict[str, SoundTakes]
    repertoire: Repertoire


class _Sought(NamedTuple):
    names: tuple[str, ...]
    repertoire: Repertoire
    solvers: list[Bound]  # for each sound
    prior: float = 0  # in log odds


class Calls(Bundled):
    """Short calls at any pitch, from a bat's to a whale's, found one by one."""

    name = "calls"
    version = "2"
    is_wideband = True

    def rests_on(self) -> object:
        return weights_digest(CALL_WEIGHTS)

    def takes_on(self, examples: Sequence[Take]) -> bool:
        return are_calls(self._outlined(examples))

    def derive(self, take: Take) -> Arrays:
        if take.sound is None:
            return {}
        dictionary = self.context.dictionary
        highest = dictionary.sample_rate / 2 if dictionary.is_rate_chosen else np.inf
        return {"outline": outline(take, dictionary.sample_rate, highest).packed()}

    def study(self) -> None:
        list(self._variants(list(self._scales())))

    def prepare(self, derived: Mapping[Take, Arrays], solver: Solver) -> None:
        def sought(scale: _Scale) -> _Sought:
            solvers = [
                self.context.binder.bound(solver, each.atoms, [each.exemplars.observations])
                for each in scale.repertoire.standards
            ]
            return _Sought(tuple(scale.sounds), scale.repertoire, solvers)

        self._is_search = self.context.dictionary.is_search
        scales = list(self._scales())
        self._sought = list(map(sought, scales))
        self._sought += [
            each._replace(repertoire=slower, prior=variants.DRAWN_OUT_ODDS)
            for each in self._sought
            if not self._is_search and (slower := variants.drawn_out(each.repertoire))
        ]
        self._sought += (
            sought(s)._replace(prior=variants.SUBSET_ODDS) for s in self._variants(scales)
        )
        self.pauses = {
            name: float(np.median([outline.pause for _, outline in own.takes]))
            for scale in scales
            for name, own in scale.sounds.items()
        }

    def stream(self, sample_rate: int) -> Callable[[Chunk], Report]:
        finders = [
            CallFinder(
                each.repertoire,
                sample_rate,
                [b.stream() for b in each.solvers],
                prior=each.prior,
                is_search=self._is_search,
            )
            for each in self._sought
        ]
        names = [name for each in self._sought for name in each.names]
        rivalries = {name: Rivalry() for name in names if names.count(name) > 1}

        def push(chunk: Chunk) -> Report:
            assert isinstance(chunk, SharedChunk)
            events: list[Event] = []
            decided = dict.fromkeys(names, math.inf)
            for scale, (sought, finder) in enumerate(zip(self._sought, finders, strict=True)):
                found = list(_events(sought, finder, chunk))
                events += (event for event in found if event.label not in rivalries)
                for name in sought.names:
                    decided[name] = min(decided[name], finder.settled)
                    if name in rivalries:
                        rivalries[name].enter(scale, (e for e in found if e.label == name))
            for name, rivalry in rivalries.items():
                won, decided[name] = rivalry.decide(decided[name])
                events += won
            return Report(events=events, decided_by_sound=decided)

        return push

    def extents(self) -> Mapping[str, Band]:
        return self.bands_of(self.context.sounds_of(self))

    def bands_of(self, sounds: Iterable[str]) -> dict[str, Band]:
        """By the outlines of their examples, which every sound has that was offered here."""
        return {
            name: spanning((outline.low, outline.high) for _, outline in self._of(name, "example"))
            for name in sounds
        }

    def confusable(self) -> Mapping[str, Iterable[str]]:
        alike: dict[str, list[str]] = {}
        for sounds, repertoire in self._scales():
            alike |= alike_among(list(sounds), _likeness(repertoire) >= CONFUSABLE)
        return alike

    def _scales(self) -> Iterator[_Scale]:
        sounds = {
            name: SoundTakes(
                sorted(self._of(name, "example"), key=_worth)[:MOST_TAKES],
                self._of(name, "counter-example"),
            )
            for name in self.context.sounds_of(self)
        }
        contents = {name: [identity(t)[1:] for t, _ in own.chosen] for name, own in sounds.items()}
        names = sorted(sounds, key=contents.__getitem__)  # so that no name can change a result
        backgrounds = self.context.takes_of(None, "background")
        for group in grouped([sounds[name].shape for name in names]):
            own = {names[n]: sounds[names[n]] for n in group}
            keep = partial(self._keep, digest([contents[name] for name in own]))
            yield _Scale(own, learnt(list(own.values()), backgrounds, keep))

    def _variants(self, scales: Iterable[_Scale]) -> Iterator[_Scale]:
        def core(take: Take, outline: Outline) -> Floats:
            return self._keep("core", identity(take)[2], partial(variants.core_of, take, outline))

        backgrounds = self.context.takes_of(None, "background")
        for name, own in (pair for scale in scales for pair in scale.sounds.items()):
            for takes in variants.subsets(own.chosen, core):
                some = own._replace(takes=takes)
                keep = partial(self._keep, digest([(identity(t)[1:], o.calls) for t, o in takes]))
                yield _Scale({name: some}, learnt([some], backgrounds, keep))

    def _keep(self, scale: str, name: str, make: Callable[[], Floats]) -> Floats:
        return self.context.keep(self, f"{scale}.{name}", make)

    def _of(self, sound: str, role: Role) -> list[Outlined]:
        return self._outlined(self.context.takes_of(sound, role))

    def _outlined(self, takes: Iterable[Take]) -> list[Outlined]:
        return [(t, Outline.unpacked(self.context.arrays(self, t)["outline"])) for t in takes]


def calls_among(dictionary: Dictionary) -> frozenset[str]:
    """The sounds that are matched call by call, at a scale of their own."""
    if not dictionary.takes:
        return frozenset()
    context = Context(dictionary)
    return frozenset(context.sounds_of(context.peer(Calls)))


def whole_sounds(dictionary: Dictionary) -> frozenset[str]:
    """The others."""
    return frozenset(dictionary.names) - calls_among(dictionary)


def _events(sought: _Sought, finder: CallFinder, chunk: SharedChunk) -> Iterator[Event]:
    thresholds = [chunk.thresholds.sounds[name] for name in sought.names]
    decimals = max(2, math.ceil(-math.log10(sought.repertoire.scale.step)))
    for call in finder.push(chunk.samples, thresholds, last=chunk.is_last):
        yield Event(
            id=0,
            kind="known",
            label=sought.names[call.sound],
            onset=round(call.onset, decimals),
            offset=round(call.offset, decimals),
            score=call.score,
            low_hz=call.low,
            high_hz=call.high,
        )


def _likeness(repertoire: Repertoire) -> Floats:
    """(sounds, sounds): of their mean calls."""
    means = [
        s.exemplars.traces[s.kinds == CHOSEN].mean(axis=0).ravel() for s in repertoire.standards
    ]
    return np.atleast_2d(np.corrcoef(means + 1e-9 * np.eye(len(means), len(means[0]))))


def _worth(outlined: Outlined) -> tuple[bool, bool, int, float]:
    """The takes that tell most come first, and those of one stretch in order, with no gap."""
    take, outline = outlined
    return not outline.calls, take.is_found, -len(take.surroundings or b""), take.onset
