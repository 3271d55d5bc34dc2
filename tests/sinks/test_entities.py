"""What Home Assistant is given, as a real broker sees it."""

import json
import time
import warnings
from dataclasses import replace

import pytest

import scenekit
from listeners import eventually, free_port
from pages import serving
from scenekit_sinks.mqtt import MQTT
from support import hiss, live_run, only_error, placed, samples_of, take, writable_copy

pytestmark = pytest.mark.slow

BASE = "scenekit/hall"
RING = placed(hiss(7), (2, samples_of(take("doorbell"))))
START = scenekit.Event(id=1, kind="known", label="bell", onset=0, offset=None, score=1)


def config(broker, kind, key):
    return json.loads(eventually(lambda: broker.on(f"homeassistant/{kind}/hall/{key}/config"))[-1])


def alerts(broker):
    return [json.loads(alert) for alert in broker.on(f"{BASE}/alert")]


def test_a_ring_is_one_alert_and_a_renamed_sound_keeps_its_entity(broker, dictionary, tmp_path):
    known = writable_copy(dictionary, tmp_path)
    with serving(known, *broker.options()) as server:
        before = config(broker, "binary_sensor", "doorbell")
        assert before["device"]["sw_version"] == scenekit.__version__
        assert config(broker, "event", "sound")["state_topic"] == f"{BASE}/alert"
        server.hear(RING)
        eventually(lambda: len(broker.on(f"{BASE}/event")) == 2)
        scenekit.rename("doorbell", "chime", dictionary=known)
        eventually(lambda: server.hear(hiss(0.2)) or "chime" in server.messages[-1])
        server.hear(RING)
        eventually(lambda: len(broker.on(f"{BASE}/event")) == 4)
        after = config(broker, "binary_sensor", "doorbell")
        assert (after["unique_id"], after["name"]) == (before["unique_id"], "chime")
        assert float(eventually(lambda: broker.on(f"{BASE}/level"))[0]) < -20
        assert broker.on(f"{BASE}/health")[-1] == "well"
    told = [(alert["sound"], alert["event_type"]) for alert in alerts(broker)]
    assert told == [("doorbell", "doorbell"), ("doorbell", "chime")]
    assert not [topic for topic, _ in broker.messages if "/switch/" in topic or "/number/" in topic]


def test_an_alert_waits_until_home_assistant_has_come_back(broker):
    sink = MQTT(host="127.0.0.1", port=broker.port, node="hall")
    sink.open(live_run("bell"))
    eventually(lambda: broker.on(f"{BASE}/availability"))
    broker.ears.publish("homeassistant/status", "offline", qos=1)
    time.sleep(1)
    sink.event(START)
    eventually(lambda: broker.on(f"{BASE}/event"))
    assert not alerts(broker)
    broker.ears.publish("homeassistant/status", "online", qos=1)
    eventually(lambda: alerts(broker))
    sink.event(replace(START, offset=1))
    sink.close()
    assert [alert["event_type"] for alert in alerts(broker)] == ["bell"]


def test_a_pause_hears_nothing_and_outlasts_a_restart(broker, dictionary, tmp_path):
    known, options = writable_copy(dictionary, tmp_path), broker.options(control="true")
    with serving(known, *options) as server:
        slider = config(broker, "number", "doorbell")
        for value in ("loud", "7", "0.7"):
            broker.ears.publish(slider["command_topic"], value, qos=1)
        eventually(lambda: scenekit.sensitivity("doorbell", dictionary=known) == 0.7)
        assert server.said("not set to b'7'")
        broker.ears.publish(f"{BASE}/pause/set", "ON", qos=1)
        eventually(lambda: broker.on(f"{BASE}/pause")[-1] == "ON")
    with serving(known, *options) as server:
        server.said("Listening is paused")
        server.hear(RING)
        eventually(lambda: broker.on(f"{BASE}/health")[-1:] == ["paused"])
    assert [*server.events, *alerts(broker)] == []


def test_nobody_can_pause_it_unless_that_was_asked_for(broker):
    sink, run = MQTT(host="127.0.0.1", port=broker.port, node="hall"), live_run("bell")
    with warnings.catch_warnings(action="ignore"):
        sink.open(run)
        eventually(lambda: broker.on(f"{BASE}/availability"))
        broker.ears.publish(f"{BASE}/pause/set", "ON", qos=1)
        broker.ears.publish("homeassistant/status", "online", qos=1)
        eventually(lambda: len(broker.on(f"{BASE}/bell/state")) == 2)
        sink.close()
    assert not run.paused.is_set()


def test_the_doctor_tries_the_broker_and_sends_it_nothing(run, broker, scene, dictionary):
    words = "doctor", "--input", scene, "-d", dictionary
    assert "127.0.0.1 lets scenekit in" in run(*words, *broker.options()).stdout
    assert not broker.messages
    done = run(*words, *broker.options(port=free_port()))
    assert "FAULT  sink mqtt" in done.stdout
    assert "1 of the checks failed" in only_error(done)
