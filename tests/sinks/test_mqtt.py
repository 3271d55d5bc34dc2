import json
import signal
import threading
import warnings
from dataclasses import replace

import pytest

import scenekit
from listeners import eventually, listening, relay, says, wav
from scenekit.testing import check_sink
from scenekit_sinks.mqtt import MQTT
from support import RATE, live_run, posix_only, samples_of

pytestmark = pytest.mark.slow

BASE = "scenekit/hall"


def test_home_assistant_gets_a_sensor_for_each_sound_and_for_novelty(
    run, broker, scene, dictionary
):
    assert run("listen", "--input", scene, "-d", dictionary, *broker.options()).returncode == 0
    eventually(lambda: broker.on(f"{BASE}/availability")[-1:] == ["offline"])
    for name, times in {"doorbell": 2, "knock": 2, "smoke-alarm": 1, "unknown": 1}.items():
        config = json.loads(broker.on(f"homeassistant/binary_sensor/hall/{name}/config")[0])
        assert broker.on(config["state_topic"]) == ["OFF", *["ON", "OFF"] * times]
        assert broker.on(config["availability_topic"])[0] == "online"
    assert len(broker.on(f"{BASE}/event")) == 12


@posix_only
def test_a_restart_of_the_broker_loses_no_alert_and_a_crash_leaves_no_sensor_on(
    broker, scene, dictionary
):
    stale = "homeassistant/binary_sensor/hall/forgotten/config"
    broker.ears.publish(stale, "{}", qos=1, retain=True).wait_for_publish(10)
    with listening(dictionary, "--input", "-", *broker.options()) as listener:
        eventually(lambda: broker.on(stale) == ["{}", ""])
        broker.kill()
        assert says(listener, "The MQTT broker")
        listener.stdin.write(wav(samples_of(scene))[: 44 + 8 * RATE])
        listener.stdin.flush()
        listener.stdout.readline()
        listener.send_signal(signal.SIGSTOP)  # until the tests' ears are back
        broker.start()
        listener.send_signal(signal.SIGCONT)
        eventually(lambda: "ON" in broker.on(f"{BASE}/doorbell/state"))
        assert broker.on("homeassistant/binary_sensor/hall/doorbell/config")
        seen = len(broker.on(f"{BASE}/availability"))
    eventually(lambda: broker.on(f"{BASE}/availability")[seen:][-1:] == ["offline"])
    broker.messages.clear()
    broker.ears.subscribe("scenekit/#")
    eventually(lambda: len(broker.messages) == 5)
    assert {payload for _, payload in broker.messages} == {"offline", "OFF"}


def test_an_old_state_that_is_sent_again_after_a_drop_is_not_the_last_word(broker):
    """The network swallows an ON, and goes down before the event ends."""
    event = scenekit.Event(id=1, kind="known", label="bell", onset=0, offset=None, score=1)
    with relay(broker.port) as link, warnings.catch_warnings(action="ignore"):
        sink = MQTT(host="127.0.0.1", port=link.port, node="hall")
        sink.open(live_run("bell"))
        eventually(lambda: broker.on(f"{BASE}/availability") == ["online"])
        link.is_swallowing = True
        sink.event(event)
        eventually(lambda: b"ON" in link.swallowed)
        link.cut()
        eventually(lambda: not sink._link.ready.is_set())
        sink.event(replace(event, offset=1))
        eventually(lambda: len(broker.on(f"{BASE}/event")) == 2)
        sink.close()
    assert broker.on(f"{BASE}/bell/state")[-1] == "OFF"


def test_home_assistant_is_told_the_states_when_it_starts_whatever_its_prefix(broker):
    sink = MQTT(host="127.0.0.1", port=broker.port, node="hall", discovery="house")
    sink.open(live_run("bell"))
    eventually(lambda: broker.on(f"{BASE}/availability"))
    broker.ears.publish("homeassistant/status", "online")
    eventually(lambda: broker.on(f"{BASE}/bell/state") == ["OFF", "OFF"])
    sink.close()


def test_a_sink_that_is_closed_before_it_has_connected_leaves_no_thread(broker):
    before = set(threading.enumerate())
    for _ in range(3):
        check_sink(MQTT, host="127.0.0.1", port=broker.port)
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize(
    ("password", "trusted", "complaint"),
    [("s3cret", True, None), ("wr0ng", True, "refused"), ("s3cret", False, "certificate")],
)
def test_tls_and_passwords(run, broker, scene, dictionary, password, trusted, complaint):
    trust = {"ca_file": broker.folder / "ca.pem"} if trusted else {"tls": "true"}
    options = broker.options(port=broker.secure_port, username="me", **trust)
    done = run(
        "listen",
        "--input",
        scene,
        "-d",
        dictionary,
        *options,
        env={"SCENEKIT_MQTT_PASSWORD": password},
    )
    assert password not in done.stderr
    if complaint:
        assert complaint in done.stderr
        assert "dropped 12 alerts" in done.stderr
    else:
        eventually(lambda: len(broker.on(f"{BASE}/event")) == 12)


def test_each_source_is_a_device_and_one_ring_is_one_event(broker):
    def config_of(topic):
        configs = (
            json.loads(text or "{}") for at, text in broker.messages if at.endswith("config")
        )
        return next(config for config in configs if config.get("state_topic") == topic)

    sources = {"porch": ("bell", "unknown"), "cot": ("bell",)}
    best = scenekit.Event(id=1, kind="known", label="bell", onset=0, offset=None, score=1)
    starts = replace(best, source="porch"), replace(best, id=2, source="cot", echo_of=1)
    sink = MQTT(host="127.0.0.1", port=broker.port, node="hall")
    sink.open(replace(live_run("bell"), sources=sources))
    eventually(lambda: broker.on(f"{BASE}/availability"))
    for event in (*starts, *(replace(event, offset=2) for event in starts)):
        sink.event(event)
    sink.state("cot", "lost")
    eventually(lambda: broker.on(f"{BASE}/cot/availability") == ["online", "offline"])
    assert set(broker.on(f"{BASE}/availability")) == {"online"}
    sink.close()
    topics = [f"{BASE}/{where}bell/state" for where in ("", "porch/", "cot/")]
    assert [broker.on(topic) for topic in topics] == [["OFF", "ON", "OFF"]] * 3
    assert len({config_of(topic)["device"]["identifiers"][0] for topic in topics}) == 3
    assert [json.loads(event)["source"] for event in broker.on(f"{BASE}/event")] == ["porch"] * 2
    assert not broker.on(f"{BASE}/cot/unknown/state")


def test_a_second_listener_on_a_node_says_so_and_leaves_the_first_alone(broker):
    first, second = (MQTT(host="127.0.0.1", port=broker.port, node="hall") for _ in range(2))
    with pytest.warns(scenekit.ScenekitWarning, match="Another listener") as caught:
        first.open(live_run("bell"))
        eventually(lambda: broker.on(f"{BASE}/availability"))
        second.open(live_run("knock"))
        eventually(lambda: broker.on(f"{BASE}-2/availability") == ["online"])
        second.close()
    assert len(caught) == 2
    assert broker.on(f"{BASE}/availability") == ["online"]
    assert all(broker.on("homeassistant/binary_sensor/hall/bell/config"))
    broker.ears.publish(f"{BASE}/availability", "offline")  # as a crashed listener's will would
    eventually(lambda: broker.on(f"{BASE}/availability") == ["online", "offline", "online"])
    first.close()
