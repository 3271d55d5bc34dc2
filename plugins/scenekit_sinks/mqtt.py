"""Events by MQTT, with sensors that Home Assistant discovers.

Under ``scenekit/<node>/`` are ``availability``, ``event``, ``departure`` and ``<sound>/state``. A
state of OFF is retained, since Home Assistant subscribes only once it has made the sensor. ON never
is, so no sensor can stay on after a crash.
"""

import json
import os
import socket
import sys
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import scenekit
from scenekit_sinks.alerts import ABNORMAL, EVERYDAY, TROUBLES, Alert, warn
from scenekit_sinks.jsonl import fields
from scenekit_sinks.names import slug

WAITING_EVENTS = 200
STALE_SECONDS = 300  # an alert that could not be sent for this long would only mislead
KEEPALIVE_SECONDS = 20
CLOSING_SECONDS = 3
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
            from paho.mqtt.client import Client
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError as error:
            raise scenekit.ScenekitError(
                'MQTT needs the mqtt extra. In the clone of scenekit, run: pip install ".[mqtt]"'
            ) from error
        super().open(run)
        self._node = slug((self.node or socket.gethostname().partition(".")[0]).lower())
        self._base = f"scenekit/{self._node}"
        self._lock, self._connected = threading.RLock(), threading.Event()
        self._waiting: deque[tuple[float, scenekit.Event]] = deque()
        self._on: dict[int, str] = {}
        self._hearing, self._complaint = True, ""
        self._trend_due = 0.0

        client = self._client = Client(CallbackAPIVersion.VERSION2, f"scenekit-{self._node}")
        client.username_pw_set(
            self.username, self.password or os.environ.get("SCENEKIT_MQTT_PASSWORD")
        )
        if secure := self.tls or self.ca_file is not None:
            client.tls_set(str(self.ca_file) if self.ca_file else None)
        client.will_set(f"{self._base}/availability", "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, 4)
        client.suppress_exceptions = True  # else one would end the network thread for good
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_subscribe = self._on_subscribe
        client.max_inflight_messages_set(0)  # so that none is held back, to overtake a later one
        client.on_connect_fail = lambda *_: self._lost(f"cannot be reached ({sys.exception()})")
        client.on_disconnect = lambda *_: self._lost(self._complaint or "has gone")
        client.connect_async(self.host, self.port or (8883 if secure else 1883), KEEPALIVE_SECONDS)
        client.loop_start()

    def renew(self, run: scenekit.Run) -> None:
        super().renew(run)
        self._introduce()

    def state(self, source: str, state: str) -> None:
        if state != "closed":
            self._hearing = state not in TROUBLES
            self._publish_availability()

    @property
    def takes_blocks(self) -> bool:
        return super().takes_blocks or (self.run.live and self._watches)

    def block(self, block: scenekit.Block) -> None:
        super().block(block)
        for seconds, departure in block.trend.tolist() if self._watches else ():
            if seconds >= self._trend_due and self._connected.is_set():
                self._trend_due = seconds + TREND_SECONDS
                self._publish(f"{self._base}/departure", f"{departure:.2f}")

    def alert(self, event: scenekit.Event) -> None:
        with self._lock:
            self._waiting.append((time.monotonic(), event))
            self._send_waiting()

    def close(self) -> None:
        if self._waiting and not self._complaint:  # a short file can end before the broker answers
            self._connected.wait(CLOSING_SECONDS)
        with self._lock:
            self._send_waiting()
            self._hearing, lost = False, len(self._waiting)
        if self._connected.is_set():
            last = self._client.publish(f"{self._base}/availability", "offline", qos=1, retain=True)
            last.wait_for_publish(CLOSING_SECONDS)
        self._complaint = "closing"
        self._client.disconnect()
        if lost:
            warn(f"The sink 'mqtt' dropped {lost} alerts: the broker {self.host} is not connected.")
        self._client.loop_stop()  # a connection that was still being made would outlive the sink

    def _on_connect(self, client: Any, data: Any, flags: Any, reason: Any, extras: Any) -> None:
        if reason.is_failure:
            self._lost(f"refused the connection ({reason}). Check the username and password")
            return
        topics = {BIRTH_TOPIC, f"{self.discovery or 'homeassistant'}/status"}
        client.subscribe([(topic, 0) for topic in topics])

    def _on_subscribe(self, *_: object) -> None:
        """Only now are the states told: after on_connect, paho sends its unconfirmed old ones."""
        with self._lock:
            if not self._connected.is_set():
                self._complaint = ""
                self._connected.set()
                self._introduce()
                self._send_waiting()

    def _on_message(self, client: Any, data: Any, message: Any) -> None:
        name = message.topic.split("/")[-2]
        if message.topic.endswith("/status"):  # Home Assistant has restarted
            self._publish_states()
        elif message.topic == self._trend_topic:
            if message.payload and not self._watches:  # the normal sound has been forgotten
                self._publish(message.topic, "", retain=True)
        elif message.payload and name not in map(slug, self._sensors()):
            for topic in (message.topic, f"{self._base}/{name}/state"):  # of a forgotten sound
                self._publish(topic, "", retain=True)

    def _lost(self, why: str) -> None:
        self._connected.clear()
        if not self._complaint:
            warn(f"The MQTT broker {self.host} {why}. Trying again.")
        self._complaint = why

    @property
    def _watches(self) -> bool:
        return self.run.has_normal and self.wants(ABNORMAL)

    @property
    def _trend_topic(self) -> str:
        return f"{self.discovery}/sensor/{self._node}/departure/config"

    def _sensors(self) -> list[str]:
        novel = not self.sounds or any(name.partition("-")[0] == "unknown" for name in self.sounds)
        everyday = [
            name for name in EVERYDAY if name in self.sounds and name not in self.run.sounds
        ]
        built_in = *everyday, *["unknown"] * novel, *[ABNORMAL] * self._watches
        return [*filter(self.wants, self.run.sounds), *built_in]

    def _introduce(self) -> None:
        if self.discovery and self._connected.is_set():
            topic = f"{self.discovery}/binary_sensor/{self._node}/{{}}/config"
            for name in self._sensors():
                self._publish(
                    topic.replace("{}", slug(name)), json.dumps(self._config(name)), retain=True
                )
            if self._watches:
                self._publish(self._trend_topic, json.dumps(self._trend_config()), retain=True)
            self._client.subscribe([(topic.replace("{}", "+"), 0), (self._trend_topic, 0)])
        self._publish_states()
        self._publish_availability()

    def _config(self, name: str) -> dict[str, object]:
        is_problem = name == ABNORMAL and self.run.has_normal
        return self._entity(slug(name), f"{slug(name)}/state") | {
            "name": "Problem" if is_problem else "Novel sound" if name == "unknown" else name,
            "device_class": "problem" if is_problem else "sound",
        }

    def _trend_config(self) -> dict[str, object]:
        """As a measurement, it gets long-term statistics."""
        return self._entity("departure", "departure") | {
            "name": "Departure",
            "state_class": "measurement",
            "suggested_display_precision": 2,
        }

    def _entity(self, id: str, topic: str) -> dict[str, object]:
        return {
            "unique_id": f"scenekit_{self._node}_{id}",
            "state_topic": f"{self._base}/{topic}",
            "availability_topic": f"{self._base}/availability",
            "device": {"identifiers": [f"scenekit_{self._node}"], "name": f"scenekit {self._node}"},
        }

    def _send_waiting(self) -> None:
        while self._waiting:
            since, event = self._waiting[0]
            is_late = (
                time.monotonic() - since > STALE_SECONDS or len(self._waiting) > WAITING_EVENTS
            )
            if not (is_late or self._connected.is_set()):
                return
            self._waiting.popleft()
            sensor = "unknown" if event.kind == "novel" else event.label
            if event.phase == "start":
                self._on[event.id] = sensor
            else:
                self._on.pop(event.id, None)
            if is_late:
                warn(f"The sink 'mqtt' dropped the {event.phase} of {event.label!r}: no broker.")
            else:
                self._publish(f"{self._base}/event", json.dumps(fields(event)))
            self._publish_states(sensor)

    def _publish_states(self, only: str | None = None) -> None:
        with self._lock:
            for name in [only] if only else self._sensors():
                is_on, topic = name in self._on.values(), f"{self._base}/{slug(name)}/state"
                self._publish(topic, "ON" if is_on else "OFF", retain=not is_on)

    def _publish_availability(self) -> None:
        self._publish(
            f"{self._base}/availability", "online" if self._hearing else "offline", retain=True
        )

    def _publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self._connected.is_set():
            self._client.publish(topic, payload, qos=1, retain=retain)
