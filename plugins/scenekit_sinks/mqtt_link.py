"""The connection to a broker, under a node that no other listener has.

A listener that connects says ``ask TOKEN`` on ``scenekit/<node>/listener``. One that has the node
answers ``have TOKEN``, and the newcomer then tries ``<node>-2``. Of two that both have it, as after
a broker's restart, the older stays.
"""

import secrets
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from scenekit_sinks.alerts import warn

KEEPALIVE_SECONDS = 20
TRYING_SECONDS = 5
ASKING_SECONDS = 1  # for another listener to answer


class Link:
    """``on_ready`` is called after each connection, and ``on_message`` with each message.

    Both are called with ``lock`` held. ``prepare`` gives a client its password and certificates.
    """

    def __init__(
        self,
        address: tuple[str, int],
        node: str,
        prepare: Callable[[Client], object],
        on_ready: Callable[[], object],
        on_message: Callable[[str, bytes, bool], object],
    ) -> None:
        self.node = self._wanted = node
        self.lock = threading.RLock()
        self.ready = threading.Event()
        self.complaint = ""
        self.was_away = False  # the broker, before the latest connection
        self._address = address
        self._prepare = prepare
        self._on_ready = on_ready
        self._on_message = on_message
        self._token = f"{time.time_ns():020}-{secrets.token_hex(6)}"
        self._tries = 1
        self._has_node = False
        self._is_closed = False
        self._asking: threading.Timer | None = None

    @property
    def base(self) -> str:
        return f"scenekit/{self.node}"

    def connect(self) -> None:
        # A broker throws a client off when another comes with its id.
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, f"scenekit-{secrets.token_hex(6)}"
        )
        self._prepare(client)
        client.will_set(f"{self.base}/availability", "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, 4)
        client.suppress_exceptions = True  # else one would end the network thread for good
        client.max_inflight_messages_set(0)  # so that none is held back, to overtake a later one
        client.on_connect = self._connected
        client.on_message = self._received
        client.on_connect_fail = lambda *_: self._lost(f"cannot be reached ({sys.exception()})")
        client.on_disconnect = lambda *_: self._lost(self.complaint or "has gone")
        client.connect_async(*self._address, KEEPALIVE_SECONDS)
        client.loop_start()

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self.ready.is_set():
            self._client.publish(topic, payload, qos=1, retain=retain)

    def subscribe(self, *topics: str) -> None:
        self._client.subscribe([(topic, 0) for topic in topics])

    def close(self, seconds: float) -> None:
        with self.lock:
            self._is_closed = True
        if self._asking:
            self._asking.cancel()
            self._asking.join()
        if self.ready.is_set():
            last = self._client.publish(f"{self.base}/availability", "offline", qos=1, retain=True)
            last.wait_for_publish(seconds)
        self.complaint = "closing"
        self._client.disconnect()
        self._client.loop_stop()  # a connection that was still being made would outlive the sink

    def _connected(self, client: Client, data: Any, flags: Any, reason: Any, extras: Any) -> None:
        if reason.is_failure:
            self._lost(f"refused the connection ({reason}). Check the username and password")
            return
        client.on_subscribe = self._subscribed
        self.subscribe(f"{self.base}/listener")

    def _subscribed(self, client: Client, *_: object) -> None:
        """Only now are the states told: after on_connect, paho sends its unconfirmed old ones."""
        client.on_subscribe = None
        with self.lock:
            self.was_away, self.complaint = bool(self.complaint), ""
            if self._has_node:
                self._take_node()
            elif not self._is_closed:
                self._say("ask")
                self._asking = threading.Timer(ASKING_SECONDS, self._unanswered)
                self._asking.daemon = True
                self._asking.start()

    def _unanswered(self) -> None:
        with self.lock:
            if self._asking is threading.current_thread() and not self._is_closed:
                self._take_node()

    def _take_node(self) -> None:
        self._has_node = True
        self._say("have")
        self.ready.set()
        self._on_ready()

    def _say(self, word: str) -> None:
        self._client.publish(f"{self.base}/listener", f"{word} {self._token}")

    def _received(self, client: Client, data: Any, message: Any) -> None:
        with self.lock:
            if client is not self._client or self._is_closed:
                return
            if message.topic != f"{self.base}/listener":
                self._on_message(message.topic, message.payload, message.retain)
                return
            word, _, token = message.payload.decode(errors="replace").partition(" ")
            if token == self._token or word not in ("ask", "have") or message.retain:
                return
            is_older = token < self._token
            if self._has_node and not (word == "have" and is_older):
                self._say("have")
                warn(
                    f"Another listener asked for the MQTT node {self.node!r}, which this one keeps."
                )
                if word == "have":  # it has published what it has, over ours
                    self._on_ready()
            elif word == "have":
                self._move()

    def _move(self) -> None:
        old, taken = self._client, self.node
        self.ready.clear()
        self._has_node = False
        self._asking = None
        self._tries += 1
        self.node = f"{self._wanted}-{self._tries}"
        warn(
            f"Another listener has the MQTT node {taken!r}, so this one takes {self.node!r}. Give "
            "each its own mqtt.node, or give one listener every --source."
        )
        old.on_disconnect = None
        old.disconnect()  # in good order, so that its will does not mark the other as offline
        self.connect()

    def _lost(self, why: str) -> None:
        with self.lock:
            self.ready.clear()
            self._asking = None
            if not self.complaint:
                warn(f"The MQTT broker {self._address[0]} {why}. Trying again.")
            self.complaint = why


def tried(address: tuple[str, int], prepare: Callable[[Client], object]) -> str | None:
    """What is wrong with a connection, if anything. It publishes nothing."""
    client, answers = Client(CallbackAPIVersion.VERSION2), list[Any]()
    client.on_connect = lambda client, data, flags, reason, extras: answers.append(reason)
    deadline = time.monotonic() + TRYING_SECONDS
    try:
        prepare(client)
        client.connect(*address, KEEPALIVE_SECONDS)
        while not (answers or time.monotonic() > deadline or client.loop(0.2)):
            pass
        client.disconnect()
    except (OSError, ValueError) as error:
        return f"cannot be reached ({error}). Check mqtt.host, mqtt.port and mqtt.tls"
    if not answers:
        return "gives no answer. Check mqtt.port and mqtt.tls"
    is_refused = answers[0].is_failure
    return f"refuses ({answers[0]}). Check the username and password" if is_refused else None
