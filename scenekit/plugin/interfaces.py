"""Stores, front ends, solvers and sinks. Recognisers and taggers are in ``recognising``.

A plugin's options are the keyword arguments of its constructor; a dataclass is the easy way to
have some. Each is annotated ``bool``, ``int``, ``float``, ``str``, ``Path``, a ``Literal`` or
``tuple[str, ...]``, perhaps ``| None``. ``Annotated[float, "what it means"]`` adds help. Users set
one with ``--set NAME.OPTION=VALUE``. To refuse a value, raise ``ValueError`` from the constructor.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, TextIO

from scenekit.base.arrays import Array, Floats
from scenekit.events import Block, Event, Scanned


class Store(ABC):
    """Keeps a dictionary at a path, as named entries of bytes.

    The entries are ``manifest.json`` and others such as ``takes/<hash>.flac``, whose names change
    whenever their content does. The host checks the content, and lets one writer in at a time.
    """

    name: ClassVar[str]

    @abstractmethod
    def recognises(self, path: Path) -> bool:
        """Whether this store wrote what is at ``path``, even if it has been damaged since."""

    @abstractmethod
    def read(self, path: Path) -> dict[str, bytes]:
        """All entries of one version of the dictionary, even while another is being written."""

    @abstractmethod
    def write(self, path: Path, entries: Mapping[str, bytes]) -> None:
        """Replace all entries. If killed at any moment, leave the old ones or the new ones."""


class FrontEnd(ABC):
    """Turns frames of audio into power in frequency bands."""

    name: ClassVar[str]

    @abstractmethod
    def design(self, sample_rate: int, frame_length: int) -> dict[str, Floats]:
        """The arrays that ``transform`` needs, such as a window and a filter bank.

        They include ``"frequencies"``: the rising centres of the N bands, in hertz. They are
        stored with the dictionary, so a slow import here costs nothing when scanning.
        """

    @abstractmethod
    def transform(self, frames: Floats, design: Mapping[str, Floats]) -> Floats:
        """Power (T, N) from read-only frames (T, frame_length), each row on its own."""


class Solver(ABC):
    """Scores how present each atom is in some observations."""

    name: ClassVar[str]

    audio_defaults: ClassVar[Mapping[str, object]] = {}
    """Options that replace the constructor's defaults in ``scan`` and ``listen``."""

    @abstractmethod
    def solve(self, atoms: Array, observations: Array) -> Array:
        """Presence (M,) from unit-length atoms (N, M) and observations (N, T), on any scale."""

    def stream(self, atoms: Array) -> Callable[[Array, Array], Array]:
        """A function that solves the windows of one recording, in order, some at a call.

        It takes ``windows`` (W, N, T) and ``advances`` (W,), and returns presence (W, M).
        ``advances`` counts the observations by which each window ends later than the one before.
        It is usually under T, as windows overlap, and more if some were passed over.

        Override this to solve many windows at once, or to keep state between them. The answers
        must not depend on how the windows are shared out among calls.
        """
        from array_api_compat import array_namespace

        def solve_each(windows: Array, advances: Array) -> Array:
            xp = array_namespace(windows)
            answers = (self.solve(atoms, windows[w, ...]) for w in range(windows.shape[0]))
            return xp.stack([xp.asarray(answer) for answer in answers])

        return solve_each


@dataclass(frozen=True, kw_only=True)
class Run:
    """What a sink is told before the first event."""

    output: TextIO  # standard output, or the file of ``-o``
    live: bool  # listening: events are also reported when they start, and should show at once
    sounds: tuple[str, ...]  # in the order of the columns of ``Block.scores``
    sample_rate: int
    frequencies: Floats  # of the columns of ``Block.spectrogram``
    frame_seconds: float
    step_seconds: float
    recordings: int = 1  # that a scan was given
    channel: int | None = None  # the only one that is heard, counted from 1
    track: int | None = None  # of a video, if one was chosen
    has_normal: bool = False  # so that there is a trend, and events can be abnormal
    # The sources that were given names, each with the labels that it reports.
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # The rest is given only when listening.
    dictionary: Path | None = None  # which may not exist yet
    sensitivities: Mapping[str, float] = field(default_factory=dict)  # by label
    identities: Mapping[str, str] = field(default_factory=dict)  # by sound; no renaming alters one
    paused: threading.Event = field(default_factory=threading.Event)  # set it, and none is heard


class Sink(ABC):
    """Receives events, and if it wishes, what passes on the way to them.

    When listening, each sink is called from a thread of its own, so it may be slow. What it raises
    is reported, and it is called again with the next event.
    """

    name: ClassVar[str]

    suffixes: ClassVar[tuple[str, ...]] = ()
    """Endings of an ``-o`` file that choose this sink when there is no ``--format``."""

    run: Run

    @property
    def takes_blocks(self) -> bool:
        """Whether to call ``block``. For that, a scan takes its files one at a time."""
        return type(self).block is not Sink.block

    def open(self, run: Run) -> None:
        """Called once, first. To refuse to start, raise ``ScenekitError``."""
        self.run = run

    def renew(self, run: Run) -> None:
        """The dictionary has changed while listening, and so may have the sounds."""
        self.run = run

    def state(self, source: str, state: str) -> None:  # noqa: B027
        """A source has changed its state. Pass over any that you don't know.

        It is ``"open"`` before its first block and ``"closed"`` after its last. In between it may
        be ``"silent"``, ``"clipping"`` or ``"stalled"``, until it is ``"well"``. One that fails is
        ``"lost"``, until it is open again, and one may be ``"paused"`` likewise. One of
        ``Run.sources`` goes by its name there.
        """

    def block(self, block: Block) -> None:  # noqa: B027
        """Called for each block of an open source, before the events that the block decides."""

    def scanned(self, recording: Scanned) -> None:  # noqa: B027
        """Called in a scan for each recording, before its events."""

    @abstractmethod
    def event(self, event: Event) -> None:
        """Called for each event that has ended and, if ``run.live``, each that has started."""

    def diagnose(self) -> str | None:
        """For ``scenekit doctor``, in place of all else: try what it needs, and say what works.

        It must send no alert. If something is wrong, raise ``ScenekitError``.
        """
        return None

    def close(self) -> None:  # noqa: B027
        """Called once, last, also after an error. The host closes ``run.output``."""
