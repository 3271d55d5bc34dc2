"""Events by MQTT, with sensors that Home Assistant discovers.

Under ``scenekit/<node>/`` are ``availability``, ``event``, ``departure`` and ``<sound>/state``. A
state of OFF is retained, since Home Assistant subscribes only once it has made the sensor. ON never
is, so no sensor can stay on after a crash. Each of several sources has all but ``event`` again,
under ``scenekit/<node>/<source>/``.
"""

import json
import os
import socket
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import scenekit
from scenekit_sinks.alerts import ABNORMAL, EVERYDAY, TROUBLES, Alert, warn
from scenekit_sinks.jsonl import fields
from scenekit_sinks.mqtt_devices import Device
from scenekit_sinks.names import slug

WAITING_EVENTS = 200
STALE_SECONDS = 300  # an alert that could not be sent for this long would only mislead
CLOSING_SECONDS = 3
RETAINED_SECONDS = 0.5  # for the broker to send the old sensors, which are then removed
TREND_SECONDS = 5  # between two departures, each of which Home Assistant writes to its disk
BIRTH_TOPIC = "homeassistant/status"  # whatever the prefix for discovery is


@dataclass(kw_only=True)
class MQTT(Alert):
    """Publish to an MQTT broker, with Home Assistant discovery."""

    name = "mqtt"
    tells_each_call = False

    host: Annotated[str, "the broker"] = "localhost"
    port: Annotated[int | None, "else 1883, or 8883 with TLS"] = None
    username: str | None = None
    password: Annotated[str | None, "else $SCENEKIT_MQTT_PASSWORD"] = field(
        default=None, repr=False
    )
    tls: bool = False
    ca_file: Annotated[Path | None, "for a broker's own certificate; implies tls"] = None
    node: Annotated[str | None, "this listener's name; else the computer's"] = None
    discovery: Annotated[str | None, "Home Assistant's prefix, or none"] = "homeassistant"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.port is not None and not 0 < self.port < 2**16:
            raise ValueError(f"port is {self.port}, and must be from 1 to 65535.")

    def open(self, run: scenekit.Run) -> None:
        try:
            from scenekit_sinks.mqtt_link import Link
        except ImportError as error:
            raise scenekit.ScenekitError(
                'MQTT needs the mqtt extra. In the clone of scenekit, run: pip install ".[mqtt]"'
            ) from error
        super().open(run)
        self._waiting: deque[tuple[float, scenekit.Event, bool]] = deque()
        self._on: dict[int, tuple[str | None, str]] = {}  # each open event's source and sensor
        self._deaf: set[str | None] = set()
        self._trend_due: dict[str | None, float] = {}
        self._has_waited = False
        node = slug((self.node or socket.gethostname().partition(".")[0]).lower())
        address = self.host, self.port or (8883 if self.tls or self.ca_file else 1883)
        self._link = Link(address, node, self._prepare, self._on_ready, self._on_message)
        self._link.connect()

    def renew(self, run: scenekit.Run) -> None:
        with self._link.lock:
            super().renew(run)
            self._introduce()

    def state(self, source: str, state: str) -> None:
        name = self._own(source)
        if state == "closed" and not name:
            return
        with self._link.lock:
            if state in (*TROUBLES, "closed"):
                self._deaf.add(name)
            else:
                self._deaf.discard(name)
            self._publish_availability(name)

    @property
    def takes_blocks(self) -> bool:
        return super().takes_blocks or (self.run.live and self._watches)

    def block(self, block: scenekit.Block) -> None:
        super().block(block)
        if len(block.trend) and not (self._has_waited or self._link.complaint):
            self._has_waited = (
                True  # a file plays so fast that it can end before the broker answers
            )
            self._link.ready.wait(CLOSING_SECONDS)
        for seconds, departure in block.trend.tolist():
            device = self._device(self._own(block.source))
            is_due = seconds >= self._trend_due.get(device.source, 0)
            if device.has_trend and is_due and self._link.ready.is_set():
                self._trend_due[device.source] = seconds + TREND_SECONDS
                self._link.publish(device.topic("departure"), f"{departure:.2f}")

    def alert(self, event: scenekit.Event) -> None:
        with self._link.lock:
            self._waiting.append((time.monotonic(), event, self.is_first(event)))
            self._send_waiting()

    def close(self) -> None:
        link = self._link
        # A short file can end before the broker answers.
        if not (link.ready.is_set() or link.complaint) and link.ready.wait(CLOSING_SECONDS):
            time.sleep(RETAINED_SECONDS)
        with link.lock:
            self._send_waiting()
            lost = len(self._waiting)
        link.close(CLOSING_SECONDS)
        if lost:
            warn(f"The sink 'mqtt' dropped {lost} alerts: the broker {self.host} is not connected.")

    def _prepare(self, client: Any) -> None:
        password = self.password or os.environ.get("SCENEKIT_MQTT_PASSWORD")
        client.username_pw_set(self.username, password)
        if self.tls or self.ca_file:
            client.tls_set(str(self.ca_file) if self.ca_file else None)

    def _on_ready(self) -> None:
        births = {BIRTH_TOPIC, f"{self.discovery or 'homeassistant'}/status"}
        self._link.subscribe(*births, f"{self._link.base}/availability")
        self._introduce()
        self._send_waiting()

    def _on_message(self, topic: str, payload: bytes) -> None:
        if topic.endswith("/status"):  # Home Assistant has restarted
            self._publish_states()
        elif topic.endswith("/availability"):
            if payload == b"offline" and self._is_hearing(None):  # the will of an earlier listener
                self._publish_availability(None)
        elif payload and topic not in self._configs():  # of a forgotten sound, or a former source
            self._link.publish(topic, "", retain=True)
            with suppress(ValueError, KeyError, TypeError, AttributeError):
                if (state := json.loads(payload)["state_topic"]).startswith(f"{self._link.base}/"):
                    self._link.publish(state, "", retain=True)

    @property
    def _watches(self) -> bool:
        return self.run.has_normal and self.wants(ABNORMAL)

    @property
    def _sources(self) -> list[str]:
        """Those that have a device of their own."""
        return list(self.run.sources) if len(self.run.sources) > 1 else []

    def _own(self, source: str | None) -> str | None:
        return source if self._sources else None

    def _device(self, source: str | None) -> Device:
        novel = not self.sounds or any(name.partition("-")[0] == "unknown" for name in self.sounds)
        everyday = [
            name for name in EVERYDAY if name in self.sounds and name not in self.run.sounds
        ]
        built_in = *everyday, *["unknown"] * novel, *[ABNORMAL] * self._watches
        sensors = *filter(self.wants, self.run.sounds), *built_in
        if reported := [own for name, own in self.run.sources.items() if source in (None, name)]:
            sensors = tuple(name for name in sensors if any(name in own for own in reported))
        has_problem = self._watches and ABNORMAL in sensors
        return Device(
            node=self._link.node,
            source=source,
            sensors=sensors,
            has_problem=has_problem,
            has_trend=has_problem and bool(source or not self._sources),
        )

    def _configs(self) -> dict[str, dict[str, object]]:
        devices = map(self._device, (None, *self._sources))
        return dict(pair for device in devices for pair in device.configs(self.discovery or ""))

    def _introduce(self) -> None:
        if self.discovery and self._link.ready.is_set():
            for topic, config in self._configs().items():
                self._link.publish(topic, json.dumps(config), retain=True)
            kinds = "binary_sensor", "sensor"
            self._link.subscribe(
                *(f"{self.discovery}/{k}/{self._link.node}/+/config" for k in kinds)
            )
        self._publish_states()
        self._publish_availability(*self._sources)

    def _send_waiting(self) -> None:
        while self._waiting:
            since, event, is_first = self._waiting[0]
            is_late = (
                time.monotonic() - since > STALE_SECONDS or len(self._waiting) > WAITING_EVENTS
            )
            if not (is_late or self._link.ready.is_set()):
                return
            self._waiting.popleft()
            sensor = "unknown" if event.kind == "novel" else event.label
            was_on = self._is_on(None, sensor)
            if event.phase == "start":
                self._on[event.id] = event.source, sensor
            else:
                self._on.pop(event.id, None)
            if is_late:
                warn(f"The sink 'mqtt' dropped the {event.phase} of {event.label!r}: no broker.")
            elif is_first:
                self._link.publish(f"{self._link.base}/event", json.dumps(fields(event)))
            if source := self._own(event.source):
                self._publish_state(self._device(source), sensor)
            if not source or self._is_on(None, sensor) != was_on:
                self._publish_state(self._device(None), sensor)

    def _is_on(self, source: str | None, sensor: str) -> bool:
        return any(name == sensor and source in (None, where) for where, name in self._on.values())

    def _is_hearing(self, source: str | None) -> bool:
        """The listener is, while any of its sources is."""
        if source or not self._sources:
            return source not in self._deaf
        return not self._deaf.issuperset(self._sources)

    def _publish_states(self) -> None:
        for device in map(self._device, (None, *self._sources)):
            for sensor in device.sensors:
                self._publish_state(device, sensor)

    def _publish_state(self, device: Device, sensor: str) -> None:
        is_on = self._is_on(device.source, sensor)
        self._link.publish(device.state_topic(sensor), "ON" if is_on else "OFF", retain=not is_on)

    def _publish_availability(self, *sources: str | None) -> None:
        """Of these, and of the listener."""
        for source in dict.fromkeys((*sources, None)):
            word = "online" if self._is_hearing(source) else "offline"
            self._link.publish(self._device(source).topic("availability"), word, retain=True)
