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

    def __post_init__(self) -> None:
        if not self.cooldown >= 0:
            raise ValueError(f"cooldown is {self.cooldown}, and cannot be negative.")
        if not 0 <= self.after < math.inf:
            raise ValueError(f"after is {self.after}, and must be a number of seconds from 0 up.")
        self.sounds = tuple(unicodedata.normalize("NFC", name.strip()) for name in self.sounds)
        self._last: dict[tuple[str | None, str], float] = {}
        self._started: set[int] = set()
        self._young: dict[int, scenekit.Event] = {}  # the starts of those that are still too short
        self._trains: dict[str, float] = {}  # until when each sound's goes on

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
        if not self.tells_each_call and event.onset < self._trains.get(event.label, 0):
            return False
        return self.wants(event.label) and (self.familiar or not is_familiar(event))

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
        if self.run.live and event.offset is not None:
            if event.kind == "known" and event.offset - event.onset < CALL_SECONDS:
                self._trains[event.label] = event.offset + TRAIN_SECONDS
            if event.id not in self._started:
                return
            self._started.remove(event.id)
        else:
            key = event.file, event.label
            self._last = {
                k: t
                for k, t in self._last.items()
                if k[0] == event.file and event.onset - t < self.cooldown
            }
            if key in self._last or not self._passes(event):
                return
            self._last[key] = event.onset
            if self.run.live:
                self._started.add(event.id)
        self.alert(event)

    @abstractmethod
    def alert(self, event: scenekit.Event) -> None: ...


@dataclass(kw_only=True)
class Notifier(Alert):
    """Sends one message for each event, and one when listening cannot hear, and can again."""

    cooldown: Annotated[float, "seconds after a sound's alert in which it gets no other"] = 10.0
    phase: Annotated[Literal["start", "end", "both"], "of an event, when listening"] = "start"
    trouble: Annotated[bool, "also tell when nothing can be heard"] = True

    tells_each_call = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._told_deaf, self._reassured = False, -math.inf

    def alert(self, event: scenekit.Event) -> None:
        self._told_deaf = False  # an alert says as much
        if not self.run.live or self.phase in (event.phase, "both"):
            self.send({**fields(event), "message": self._sentence(event)})

    def _sentence(self, event: scenekit.Event) -> str:
        what = {"novel": f"a new sound ({event.label})", ABNORMAL: "an abnormal sound"}
        length = f" for {self.after:g} s" * (self.after > 0 and event.offset is None)
        change = f": {event.message}" * bool(event.message)
        return f"Heard {what.get(event.kind, event.label)}{length}{change}"

    def state(self, source: str, state: str) -> None:
        """A source that comes and goes is reported as deaf, so the last word is never too kind."""
        if self.trouble and state in TROUBLES and not self._told_deaf:
            self._told_deaf, message = True, f"scenekit cannot hear: {TROUBLES[state]}"
        elif (
            state in ("open", "well")
            and self._told_deaf
            and time.monotonic() > self._reassured + TROUBLE_SECONDS
        ):
            self._told_deaf, self._reassured = False, time.monotonic()
            message = "scenekit can hear again"
        else:
            return
        self.send({"kind": "state", "state": state, "source": source, "message": message})

    @abstractmethod
    def send(self, message: dict[str, object]) -> None: ...
