"""Events by MQTT, with sensors that Home Assistant discovers.

docs/home-assistant.md lists the topics. A state of OFF is retained, since Home Assistant subscribes
only once it has made the sensor. ON never is, so no sensor can stay on after a crash.
"""

import json
import math
import os
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import scenekit
from scenekit_sinks.alerts import ABNORMAL, EVERYDAY, TROUBLES, Alert, warn
from scenekit_sinks.jsonl import fields
from scenekit_sinks.mqtt_control import Control
from scenekit_sinks.mqtt_devices import HEALTH_SECONDS, HEALTHS, KINDS, Device
from scenekit_sinks.mqtt_outbox import Outbox
from scenekit_sinks.names import slug

if TYPE_CHECKING:
    from scenekit_sinks.mqtt_link import Link

CLOSING_SECONDS = 3
RETAINED_SECONDS = 0.5  # for the broker to send the old sensors, which are then removed
TREND_SECONDS = 5  # between two departures, each of which Home Assistant writes to its disk
LEVEL_SECONDS = 10  # likewise, of levels
TICK_SECONDS = 0.25
RETURN_SECONDS = 15  # that Home Assistant is given to find a broker again; it tries every 10 s
RESTART_SECONDS = 240  # and to restart
SETTLING_SECONDS = 1  # after it has said that it is there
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
    control: Annotated[bool, "let anyone on the broker pause it, and set sensitivities"] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.port is not None and not 0 < self.port < 2**16:
            raise ValueError(f"port is {self.port}, and must be from 1 to 65535.")

    def open(self, run: scenekit.Run) -> None:
        super().open(run)
        link = _link_module()
        self._events, self._alerts = Outbox(), Outbox()  # for anyone, and for Home Assistant
        self._control = Control(run) if self.control and run.live else None
        self._healths: dict[str | None, str] = {}
        self._powers: dict[str | None, list[tuple[int, float]]] = {}  # blocks' lengths and sums
        self._latest = ""
        self._closing = threading.Event()
        self._on: dict[int, tuple[str | None, str]] = {}  # each open event's source and sensor
        self._deaf: set[str | None] = set()
        self._trend_due: dict[str | None, float] = {}
        self._has_waited = False
        node = slug((self.node or socket.gethostname().partition(".")[0]).lower())
        self._link: Link = link.Link(
            self._address, node, self._prepare, self._on_ready, self._on_message
        )
        self._link.connect()
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._ticker.start()

    def diagnose(self) -> str:
        if complaint := _link_module().tried(self._address, self._prepare):
            raise scenekit.ScenekitError(f"The MQTT broker {self.host} {complaint}.")
        return f"The broker {self.host} lets scenekit in."

    def renew(self, run: scenekit.Run) -> None:
        with self._link.lock:
            super().renew(run)
            self._introduce()

    def state(self, source: str, state: str) -> None:
        name = self._own(source)
        with self._link.lock:
            if state in (*HEALTHS, "open") and not (state == "closed" and self.run.paused.is_set()):
                self._healths[name] = "well" if state == "open" else state
                self._publish_health()
            if state == "closed" and (not name or self.run.paused.is_set()):
                return
            if state in (*TROUBLES, "closed"):
                self._deaf.add(name)
            else:
                self._deaf.discard(name)
            self._publish_availability(name)

    @property
    def takes_blocks(self) -> bool:
        return self.run.live

    def block(self, block: scenekit.Block) -> None:
        super().block(block)
        self._measure(block)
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
            is_first = self.is_first(event)
            for outbox in (self._events, self._alerts):
                outbox.put(event, is_first=is_first)
            self._send_waiting()

    def close(self) -> None:
        link = self._link
        # A short file can end before the broker answers.
        if not (link.ready.is_set() or link.complaint) and link.ready.wait(CLOSING_SECONDS):
            time.sleep(RETAINED_SECONDS)
        self._closing.set()
        self._ticker.join()
        with link.lock:
            self._hold(0)
            self._send_waiting()
            lost = len(self._events)
            self._healths = dict.fromkeys(self._healths, "closed")
            self._publish_health()
        link.close(CLOSING_SECONDS)
        if self._control:
            self._control.close()
        if lost:
            warn(f"The sink 'mqtt' dropped {lost} alerts: the broker {self.host} is not connected.")

    def _prepare(self, client: Any) -> None:
        password = self.password or os.environ.get("SCENEKIT_MQTT_PASSWORD")
        client.username_pw_set(self.username, password)
        if self.tls or self.ca_file:
            client.tls_set(str(self.ca_file) if self.ca_file else None)

    @property
    def _address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls or self.ca_file else 1883)

    def _tick(self) -> None:
        for ticks in count(1):
            if self._closing.wait(TICK_SECONDS):
                return
            with self._link.lock:
                self._send_waiting()
                if ticks % round(HEALTH_SECONDS / TICK_SECONDS) == 0:
                    self._publish_health()

    def _hold(self, seconds: float) -> None:
        self._events.hold(seconds)
        self._alerts.hold(seconds)

    def _on_ready(self) -> None:
        base, births = self._link.base, {BIRTH_TOPIC, f"{self.discovery or 'homeassistant'}/status"}
        commands = [f"{base}/pause/set", f"{base}/+/sensitivity/set"] if self._control else []
        self._link.subscribe(*births, f"{base}/availability", *commands)
        if self.discovery and self._link.was_away:  # and so, it may be, was Home Assistant
            self._hold(RETURN_SECONDS)
        self._introduce()
        self._send_waiting()

    def _on_message(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if topic.endswith("/set"):
            if not is_retained:  # an old command would undo what was set since
                self._obey(topic.removesuffix("/set"), payload)
        elif topic.endswith("/status") and payload == b"offline":
            self._alerts.hold(0 if is_retained or not self.discovery else RESTART_SECONDS)
        elif topic.endswith("/status"):  # Home Assistant has restarted
            self._publish_states()
            if not is_retained:
                self._events.hold(0)
                self._alerts.hold(SETTLING_SECONDS)
        elif topic.endswith("/availability"):
            if payload == b"offline" and self._is_hearing(None):  # the will of an earlier listener
                self._publish_availability(None)
        elif payload and topic not in self._configs():  # of a forgotten sound, or a former source
            self._link.publish(topic, "", retain=True)
            with suppress(ValueError, KeyError, TypeError, AttributeError):
                if (state := json.loads(payload)["state_topic"]).startswith(
                    f"{self._link.base}/"
                ) and state.endswith(("/state", "/sensitivity")):
                    self._link.publish(state, "", retain=True)

    def _obey(self, topic: str, payload: bytes) -> None:
        assert self._control
        device = self._device(None)
        if topic == device.topic("pause") and payload in (b"ON", b"OFF"):
            self._control.pause(self.run, is_on=payload == b"ON")
            self._publish_settings()
        for label in device.settings or ():
            if topic == device.sensitivity_topic(label):
                self._control.set_sensitivity(self.run, label, payload)

    def _measure(self, block: scenekit.Block) -> None:
        """The level is that of the mean power, against full scale."""
        source, samples = self._own(block.source), block.samples
        powers = self._powers.setdefault(source, [])
        powers += [(len(samples), len(samples) * float(samples.var()))] if len(samples) else []
        if (length := sum(length for length, _ in powers)) >= LEVEL_SECONDS * self.run.sample_rate:
            level = 10 * math.log10(sum(power for _, power in powers) / length + 1e-12)
            self._link.publish(self._device(source).topic("level"), f"{level:.0f}")
            powers.clear()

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
        hears = bool(source or not self._sources)
        return Device(
            node=self._link.node,
            source=source,
            sensors=sensors,
            has_problem=has_problem,
            has_trend=has_problem and hears,
            identities=self.run.identities,
            hears=hears and self.run.live,
            settings=tuple(self.run.sensitivities) if self._control else None,
        )

    def _configs(self) -> dict[str, dict[str, object]]:
        devices = map(self._device, (None, *self._sources))
        return dict(pair for device in devices for pair in device.configs(self.discovery or ""))

    def _introduce(self) -> None:
        if self.discovery and self._link.ready.is_set():
            for topic, config in self._configs().items():
                self._link.publish(topic, json.dumps(config), retain=True)
            self._link.subscribe(
                *(f"{self.discovery}/{k}/{self._link.node}/+/config" for k in KINDS)
            )
        self._publish_states()
        self._publish_availability(*self._sources)

    def _send_waiting(self) -> None:
        is_ready = self._link.ready.is_set()
        for event, is_first, is_late in self._events.due(is_ready=is_ready):
            if is_late:
                warn(f"The sink 'mqtt' dropped the {event.phase} of {event.label!r}: no broker.")
            elif is_first:
                self._link.publish(f"{self._link.base}/event", json.dumps(fields(event)))
        for event, is_first, is_late in self._alerts.due(is_ready=is_ready):
            sensor = "unknown" if event.kind == "novel" else event.label
            was_on = self._is_on(None, sensor)
            if event.phase == "start":
                self._on[event.id] = event.source, sensor
            else:
                self._on.pop(event.id, None)
            if is_first and not is_late and (event.phase == "start" or not self.run.live):
                self._publish_alert(event, sensor)
            if source := self._own(event.source):
                self._publish_state(self._device(source), sensor)
            if not source or self._is_on(None, sensor) != was_on:
                self._publish_state(self._device(None), sensor)

    def _publish_alert(self, event: scenekit.Event, sensor: str) -> None:
        more = {"event_type": sensor, "sound": self.run.identities.get(sensor, sensor)}
        self._latest = json.dumps({**fields(event), **more, "message": self.sentence(event)})
        for end in ("alert", "last"):
            self._link.publish(f"{self._link.base}/{end}", self._latest)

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
        if self._latest:
            self._link.publish(f"{self._link.base}/last", self._latest)
        self._publish_health()
        self._publish_settings()

    def _publish_health(self) -> None:
        for source, health in self._healths.items():
            self._link.publish(self._device(source).topic("health"), health)

    def _publish_settings(self) -> None:
        if self._control:
            device, is_paused = self._device(None), self.run.paused.is_set()
            self._link.publish(device.topic("pause"), "ON" if is_paused else "OFF", retain=True)
            for label, value in self.run.sensitivities.items():
                self._link.publish(device.sensitivity_topic(label), f"{value:g}", retain=True)

    def _publish_state(self, device: Device, sensor: str) -> None:
        is_on = self._is_on(device.source, sensor)
        self._link.publish(device.state_topic(sensor), "ON" if is_on else "OFF", retain=not is_on)

    def _publish_availability(self, *sources: str | None) -> None:
        """Of these, and of the listener."""
        for source in dict.fromkeys((*sources, None)):
            word = "online" if self._is_hearing(source) else "offline"
            self._link.publish(self._device(source).topic("availability"), word, retain=True)


def _link_module() -> Any:
    try:
        return import_module("scenekit_sinks.mqtt_link")
    except ImportError as error:
        raise scenekit.ScenekitError(
            'MQTT needs the mqtt extra. In the clone of scenekit, run: pip install ".[mqtt]"'
        ) from error
