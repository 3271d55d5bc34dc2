"""What Home Assistant is shown: a device for the listener, and one for each of several sources."""

from collections.abc import Iterator
from dataclasses import dataclass

from scenekit_sinks.alerts import ABNORMAL
from scenekit_sinks.names import slug


@dataclass(frozen=True, kw_only=True)
class Device:
    node: str
    source: str | None  # or else it is the listener's, whose sensors are on while any source's is
    sensors: tuple[str, ...]
    has_problem: bool  # whether ``abnormal`` is a departure, and no taught sound
    has_trend: bool

    def topic(self, end: str) -> str:
        within = f"{slug(self.source)}/" if self.source else ""
        return f"scenekit/{self.node}/{within}{end}"

    def state_topic(self, sensor: str) -> str:
        return self.topic(f"{slug(sensor)}/state")

    def configs(self, prefix: str) -> Iterator[tuple[str, dict[str, object]]]:
        """For discovery, each with its topic."""
        for name in self.sensors:
            is_problem = name == ABNORMAL and self.has_problem
            config = self._entity(name, self.state_topic(name)) | {
                "name": "Problem" if is_problem else "Novel sound" if name == "unknown" else name,
                "device_class": "problem" if is_problem else "sound",
            }
            yield f"{prefix}/binary_sensor/{self.node}/{self._id(name)}/config", config
        if self.has_trend:
            config = self._entity("departure", self.topic("departure")) | {
                "name": "Departure",
                "state_class": "measurement",  # so that it gets long-term statistics
                "suggested_display_precision": 2,
            }
            yield f"{prefix}/sensor/{self.node}/{self._id('departure')}/config", config

    def _id(self, name: str) -> str:
        """No name holds a tab, so no two pairs give one id."""
        return slug(f"{self.source}\t{name}" if self.source else name)

    def _entity(self, name: str, state_topic: str) -> dict[str, object]:
        listener, alive = f"scenekit_{self.node}", f"scenekit/{self.node}/availability"
        entity = {"unique_id": f"{listener}_{self._id(name)}", "state_topic": state_topic}
        if not self.source:
            device = {"identifiers": [listener], "name": f"scenekit {self.node}"}
            return {**entity, "availability_topic": alive, "device": device}
        return {
            **entity,
            # A crash can mark only one topic.
            "availability": [{"topic": alive}, {"topic": self.topic("availability")}],
            "availability_mode": "all",
            "device": {
                "identifiers": [f"{listener}/{slug(self.source)}"],
                "name": f"scenekit {self.source}",
                "via_device": listener,
            },
        }
