"""Against a real mosquitto on loopback."""

import getpass
import json
import os
import shutil
import signal
import subprocess

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from listeners import answers, eventually, free_port, listening, says, wav
from support import RATE, needs, samples_of

BASE = "scenekit/hall"


class Broker:
    """Plain and open on one port, for the tests' own ears; TLS with a password on another."""

    def __init__(self, folder):
        self.program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        needs(self.program and shutil.which("openssl"), "needs mosquitto and openssl")
        self.folder, self.port, self.secure_port = folder, free_port(), free_port()
        for command in (
            "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=test "
            "-addext subjectAltName=IP:127.0.0.1",
            "mosquitto_passwd -c -b passwords me s3cret",
        ):
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        (folder / "conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.secure_port} 127.0.0.1\n"
            "certfile ca.pem\nkeyfile key.pem\npassword_file passwords\n"
        )

    def start(self):
        self.process = subprocess.Popen(
            [self.program, "-c", "conf"], cwd=self.folder, stderr=subprocess.DEVNULL
        )
        eventually(lambda: answers(self.port))
        self.messages, subscribed = [], []
        self.ears = Client(CallbackAPIVersion.VERSION2)
        self.ears.on_message = lambda *got: self.messages.append(
            (got[2].topic, got[2].payload.decode())
        )
        self.ears.on_subscribe = lambda *_: subscribed.append(True)
        self.ears.connect("127.0.0.1", self.port)
        self.ears.subscribe("#", 1)
        self.ears.loop_start()
        eventually(lambda: subscribed)

    def kill(self):
        self.ears.disconnect()
        self.process.kill()
        self.process.wait()

    def on(self, topic):
        return [payload for heard, payload in self.messages if heard == topic]

    def options(self, **more):
        given = {"host": "127.0.0.1", "port": self.port, "node": "hall", **more}
        return ["--sink", "mqtt", *(f"--set=mqtt.{key}={value}" for key, value in given.items())]


@pytest.fixture
def broker(tmp_path):
    (broker := Broker(tmp_path)).start()
    yield broker
    broker.kill()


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
    assert eventually(lambda: broker.messages) == [(f"{BASE}/availability", "offline")]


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
