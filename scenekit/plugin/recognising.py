"""The two kinds of plugin that hear: a recogniser, and a pretrained network."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from scenekit.base.arrays import Floats
from scenekit.events import Event
from scenekit.plugin.interfaces import Solver

if TYPE_CHECKING:
    from scenekit.dictionary.contents import Take


@dataclass(frozen=True, kw_only=True)
class Chunk:
    """The next part of a recording or a live source. It may have any length, or be empty."""

    samples: Floats  # mono and read-only, at the source's own sample rate
    is_last: bool  # if so, the recogniser gives all that it has held back


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a recogniser has decided since the last chunk: scores, or else events.

    Scores are for a sound whose start and end the host is to find. Events are for a recogniser that
    finds those itself. In both cases the host applies the sensitivities and numbers the events.
    """

    # For each of its sounds, a score from 0 to 1 for each of the next steps of 0.1 s. At the usual
    # sensitivity, 0.5 starts an event.
    scores: Mapping[str, Floats] = field(default_factory=dict)
    # Events that have ended, in order. Times count from the first chunk. Any ``id`` will do.
    events: Sequence[Event] = ()
    decided: float = 0  # with events: the time before which no later one will begin


class Recogniser(ABC):
    """A way to hear some of a dictionary's sounds, which ``learn --recogniser`` chooses.

    The host calls the methods in the order in which they stand here. A prepared recogniser is
    pickled for worker processes, and may serve several streams at once.
    """

    name: ClassVar[str]

    version: ClassVar[str] = "1"
    """Change it whenever ``derive`` would give something else, so that the cache is made again."""

    def takes_on(self, examples: Sequence[Take]) -> bool:
        """Whether to hear the sound that has these examples. If not, the next one is asked."""
        return True

    @abstractmethod
    def derive(self, take: Take) -> Mapping[str, Floats]:
        """Arrays from one take, by name. They are cached in the dictionary.

        It is called for every take of its sounds, and for the takes that belong to no sound.
        """

    @abstractmethod
    def prepare(self, derived: Mapping[Take, Mapping[str, Floats]], solver: Solver) -> None:
        """Get ready to listen, from those takes and their arrays, with the user's solver."""

    @abstractmethod
    def stream(self, sample_rate: int) -> Callable[[Chunk], Findings]:
        """A function that hears one recording or source, a chunk at a time.

        What it finds must not depend on how the audio is cut into chunks.
        """


class Tagger(ABC):
    """A pretrained network. After ``learn --tagger``, sounds are matched by its embeddings.

    Load the network when ``tag`` is first called, since every command makes a dictionary's tagger.
    """

    name: ClassVar[str]

    version: ClassVar[str] = "1"
    """Change it whenever ``tag`` would give something else, so that the cache is made again."""

    sample_rate: int
    """Of its windows."""

    window_seconds: float
    """The length of a window."""

    classes: Sequence[str] = ()
    """The names of its classes, if it has any. Each can be a sound, and a hint on a novel one."""

    is_adviser: bool = False
    """Whether taught sounds stay with scenekit's own recognisers, in place of its embeddings.

    If it has AudioSet's classes and windows of about a second, it gives those a second opinion.
    """

    @abstractmethod
    def tag(self, windows: Floats) -> tuple[Floats, Floats | None]:
        """Embeddings (W, N) and log odds (W, classes) from windows (W, samples), each on its own.

        Each window's peak is 1, unless it is silent. With no classes, give None for the log odds.
        """
