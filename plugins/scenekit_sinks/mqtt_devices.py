"""What Home Assistant is shown: a device for the listener, and one for each of several sources."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import scenekit
from scenekit_sinks.alerts import ABNORMAL
from scenekit_sinks.names import slug

Config = dict[str, object]

KINDS = ("binary_sensor", "sensor", "event", "switch", "number")
HEALTHS = ("well", "silent", "clipping", "stalled", "lost", "paused", "closed")
HEALTH_SECONDS = 30  # between two words of a source's health; after three, it is unavailable


@dataclass(frozen=True, kw_only=True)
class Device:
    node: str
    source: str | None  # or else it is the listener's, whose sensors are on while any source's is
    sensors: tuple[str, ...]
    identities: Mapping[str, str]  # of the sounds
    has_problem: bool  # whether ``abnormal`` is a departure, and no taught sound
    has_trend: bool
    hears: bool  # whether it stands for one source
    settings: tuple[str, ...] | None  # the labels whose sensitivity can be set, under control

    def topic(self, end: str) -> str:
        within = f"{slug(self.source)}/" if self.source else ""
        return f"scenekit/{self.node}/{within}{end}"

    def state_topic(self, sensor: str) -> str:
        return self.topic(f"{slug(sensor)}/state")

    def sensitivity_topic(self, label: str) -> str:
        return self.topic(f"{slug(label)}/sensitivity")

    def configs(self, prefix: str) -> Iterator[tuple[str, Config]]:
        """For discovery, each with its topic."""
        for kind, key, config in self._entities():
            # No name holds a tab, so no two pairs give one id.
            id = slug(f"{self.source}\t{key}" if self.source else key)
            whole = {"unique_id": f"scenekit_{self.node}_{id}", **config, "device": self._device}
            yield f"{prefix}/{kind}/{self.node}/{id}/config", whole

    def _entities(self) -> Iterator[tuple[str, str, Config]]:
        """Each one's kind, what tells it from the others for good, and its definition."""
        for name in self.sensors:
            is_problem = name == ABNORMAL and self.has_problem
            config = self._while_hearing(self.state_topic(name)) | {
                "name": "Problem" if is_problem else _title(name),
                "device_class": "problem" if is_problem else "sound",
            }
            yield "binary_sensor", self.identities.get(name, name), config
        measured = {"state_class": "measurement"}  # so that it gets long-term statistics
        if self.has_trend:
            config = {"name": "Departure", **measured, "suggested_display_precision": 2}
            yield "sensor", "departure", self._while_hearing(self.topic("departure")) | config
        if self.hears:
            config = {"name": "Level", **measured, "unit_of_measurement": "dB"}
            yield "sensor", "level", self._while_hearing(self.topic("level")) | config
            config = {"name": "Health", "device_class": "enum", "options": HEALTHS}
            config |= {"entity_category": "diagnostic", "expire_after": 3 * HEALTH_SECONDS}
            yield "sensor", "health", {"state_topic": self.topic("health"), **config}
        if not self.source:
            yield from self._listeners_own()

    def _listeners_own(self) -> Iterator[tuple[str, str, Config]]:
        # These have no availability: an entity that came back would look like a new alert.
        if self.sensors:
            config: Config = {"name": "Sound", "event_types": self.sensors}
            yield "event", "sound", {"state_topic": self.topic("alert"), **config}
        last = {"state_topic": self.topic("last")}
        yield "sensor", "last-sound", last | {"name": "Last sound", **_field("label")}
        config = {"name": "Last sound at", "device_class": "timestamp", **_field("time")}
        yield "sensor", "last-time", {**last, **config}
        if self.settings is not None:
            yield "switch", "pause", {"name": "Pause", **_settable(self.topic("pause"))}
        for label in self.settings or ():
            config = {"name": f"Sensitivity of {_title(label)}", "entity_category": "config"}
            config |= {"min": 0, "max": 1, "step": 0.05, **_settable(self.sensitivity_topic(label))}
            yield "number", self.identities.get(label, label), config

    def _while_hearing(self, state_topic: str) -> Config:
        alive = f"scenekit/{self.node}/availability"
        if not self.source:
            return {"state_topic": state_topic, "availability_topic": alive}
        return {
            "state_topic": state_topic,
            # A crash can mark only one topic.
            "availability": [{"topic": alive}, {"topic": self.topic("availability")}],
            "availability_mode": "all",
        }

    @property
    def _device(self) -> Config:
        listener = f"scenekit_{self.node}"
        facts: Config = {"manufacturer": "scenekit", "sw_version": scenekit.__version__}
        facts |= {"name": f"scenekit {self.source or self.node}"}
        if not self.source:
            return {"identifiers": [listener], "model": "Listener", **facts}
        own = [f"{listener}/{slug(self.source)}"]
        return {"identifiers": own, "model": "Source", "via_device": listener, **facts}


def _title(label: str) -> str:
    return "Novel sound" if label == "unknown" else label


def _field(name: str) -> Config:
    return {"value_template": f"{{{{ value_json.{name} }}}}"}


def _settable(topic: str) -> Config:
    return {"state_topic": topic, "command_topic": f"{topic}/set"}
