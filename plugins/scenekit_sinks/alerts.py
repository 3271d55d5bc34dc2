"""What the sinks that alert have in common: a choice of sounds, a wait, and a cool-down."""

import math
import time
import unicodedata
import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import scenekit
from scenekit_sinks.jsonl import fields

TROUBLES = {
    "lost": "its input is gone",
    "stalled": "its input has stalled",
    "silent": "its input gives only silence",
}
EVERYDAY = ("talk", "music")
ABNORMAL = "abnormal"
FAMILIAR = 0.5  # the familiarity from which a novel sound is part of the place
TRAIN_SECONDS = 2  # a call that follows one of its kind this soon is of the same train
CALL_SECONDS = 1  # a longer event is no part of a train
REMEMBERED_SOUNDS = 1000  # whose echoes may yet come
TROUBLE_SECONDS = 600  # at least, between two notices that all is well again


def is_familiar(event: scenekit.Event) -> bool:
    return (event.familiarity or 0) >= FAMILIAR


def warn(message: str) -> None:
    warnings.warn(message, scenekit.ScenekitWarning, stacklevel=2)


@dataclass(kw_only=True)
class Alert(scenekit.Sink):
    """Calls ``alert`` for the events that pass. An event's end passes if its start did."""

    sounds: Annotated[tuple[str, ...], "only these; `unknown` is every novel sound"] = ()
    cooldown: Annotated[float, "seconds after a sound's alert in which it gets no other"] = 0.0
    familiar: Annotated[bool, "also the novel sounds that keep recurring here"] = False
    after: Annotated[float, "seconds that a sound must have lasted"] = 0.0

    tells_each_call: ClassVar[bool] = True  # when listening; or else only a train's first
    tells_each_source: ClassVar[bool] = True  # that hears a sound; or else only the best

    def __post_init__(self) -> None:
        if not self.cooldown >= 0:
            raise ValueError(f"cooldown is {self.cooldown}, and cannot be negative.")
        if not 0 <= self.after < math.inf:
            raise ValueError(f"after is {self.after}, and must be a number of seconds from 0 up.")
        self.sounds = tuple(unicodedata.normalize("NFC", name.strip()) for name in self.sounds)
        self._last: dict[tuple[str | None, str | None, str], float] = {}
        self._firsts: dict[int, int] = {}  # by the id of a sound's best event
        self._started: set[int] = set()
        self._young: dict[int, scenekit.Event] = {}  # the starts of those that are still too short
        self._trains: dict[tuple[str | None, str], float] = {}  # until when each sound's goes on

    def open(self, run: scenekit.Run) -> None:
        super().open(run)
        for name in self.sounds:
            is_built_in = name in EVERYDAY or (name == ABNORMAL and run.has_normal)
            if not (name in run.sounds or is_built_in or name.partition("-")[0] == "unknown"):
                warn(f"{self.name}.sounds names {name!r}, which has not been taught. Check it.")

    def wants(self, label: str) -> bool:
        is_novel = label not in self.run.sounds and label.startswith("unknown")
        return not self.sounds or label in self.sounds or (is_novel and "unknown" in self.sounds)

    def _passes(self, event: scenekit.Event) -> bool:
        if event.kind == "everyday":  # it goes on for hours, so it alerts only those who name it
            return event.label in self.sounds
        return self.wants(event.label) and (self.familiar or not is_familiar(event))

    def is_first(self, event: scenekit.Event) -> bool:
        """Of a sound's events that come here. It is an echo if the best was familiar or short."""
        if not event.source:
            return True
        if len(self._firsts) > REMEMBERED_SOUNDS:
            del self._firsts[next(iter(self._firsts))]
        return self._firsts.setdefault(event.echo_of or event.id, event.id) == event.id

    @property
    def takes_blocks(self) -> bool:
        return self.run.live and self.after > 0

    def block(self, block: scenekit.Block) -> None:
        """The clock would not do: an event's end is reported some time after it."""
        for id, seconds in block.lasted.items():
            if id in self._young and seconds >= self.after:
                self._offer(self._young.pop(id))

    def event(self, event: scenekit.Event) -> None:
        if event.offset is None:
            if self.after:
                self._young[event.id] = event
            else:
                self._offer(event)
            return
        start = self._young.pop(event.id, None)
        is_long = round(event.offset - event.onset, 6) >= self.after
        if start and is_long:  # it began and ended within one block
            self._offer(start)
        if is_long or self.run.live:
            self._offer(event)

    def _offer(self, event: scenekit.Event) -> None:
        # The seconds of two sources drift apart, so they are compared by the clock.
        onset = event.time.timestamp() if event.source and event.time else event.onset
        is_own = self.tells_each_source or event.kind == ABNORMAL
        sound = event.source if is_own else None, event.label
        if self.run.live and event.offset is not None:
            if event.kind == "known" and (length := event.offset - event.onset) < CALL_SECONDS:
                self._trains[sound] = onset + length + TRAIN_SECONDS
            if event.id not in self._started:
                return
            self._started.remove(event.id)
        else:
            key = event.file, *sound
            self._last = {
                k: t
                for k, t in self._last.items()
                if k[0] == event.file and onset - t < self.cooldown
            }
            if not (self._passes(event) and (self.tells_each_source or self.is_first(event))):
                return
            is_in_train = not self.tells_each_call and onset < self._trains.get(sound, 0)
            if key in self._last or is_in_train:
                return
            self._last[key] = onset
            if self.run.live:
                self._started.add(event.id)
        self.alert(event)

    def sentence(self, event: scenekit.Event) -> str:
        what = {"novel": f"a new sound ({event.label})", ABNORMAL: "an abnormal sound"}
        length = f" for {self.after:g} s" * (self.after > 0 and event.offset is None)
        change = f": {event.message}" * bool(event.message)
        where = f" in {event.source}" * bool(event.source)
        return f"Heard {what.get(event.kind, event.label)}{where}{length}{change}"

    @abstractmethod
    def alert(self, event: scenekit.Event) -> None: ...


@dataclass(kw_only=True)
class Notifier(Alert):
    """Sends one message for each event, and one when listening cannot hear, and can again."""

    cooldown: Annotated[float, "seconds after a sound's alert in which it gets no other"] = 10.0
    phase: Annotated[Literal["start", "end", "both"], "of an event, when listening"] = "start"
    trouble: Annotated[bool, "also tell when nothing can be heard"] = True

    tells_each_call = False
    tells_each_source = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._told_deaf: set[str | None] = set()  # of these sources
        self._reassured: dict[str | None, float] = {}

    def alert(self, event: scenekit.Event) -> None:
        self._told_deaf.discard(event.source)  # an alert says as much
        if not self.run.live or self.phase in (event.phase, "both"):
            self.send({**fields(event), "message": self.sentence(event)})

    def state(self, source: str, state: str) -> None:
        """A source that comes and goes is reported as deaf, so the last word is never too kind."""
        name = source if self.run.sources else None
        where = f" {name}" * bool(name)
        if self.trouble and state in TROUBLES and name not in self._told_deaf:
            self._told_deaf.add(name)
            message = f"scenekit cannot hear{where}: {TROUBLES[state]}"
        elif (
            state in ("open", "well")
            and name in self._told_deaf
            and time.monotonic() > self._reassured.get(name, -math.inf) + TROUBLE_SECONDS
        ):
            self._told_deaf.remove(name)
            self._reassured[name] = time.monotonic()
            message = f"scenekit can hear{where} again"
        else:
            return
        self.send({"kind": "state", "state": state, "source": source, "message": message})

    @abstractmethod
    def send(self, message: dict[str, object]) -> None: ...
