"""With a real broker and a real Home Assistant. `make test-home-assistant` runs this."""

import json
import os
import shutil
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import scenekit
from listeners import eventually, free_port
from pages import serving
from support import ROOT, hiss, placed, samples_of, take, writable_copy

RING = placed(hiss(7), (2, samples_of(take("doorbell"))))


class House:
    def __init__(self, folder, broker):
        self.phone, self.states = [], {}
        self._command = [os.environ["HOME_ASSISTANT_PYTHON"], Path(__file__).with_name("house.py")]
        self._command += [folder, str(broker.port), str(free_port())]
        (blueprints := folder / "blueprints/automation").mkdir(parents=True)
        (folder / "configuration.yaml").touch()
        shutil.copy(ROOT / "examples/notify.yaml", blueprints)

    @contextmanager
    def running(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(self._command, text=True, **pipes) as self._process:
            threading.Thread(target=self._read, daemon=True).start()
            try:
                yield
                self._process.stdin.close()
                self._process.wait(60)
            finally:
                print(self.phone, self.states)  # shown if the test fails
                self._process.kill()

    def call(self, domain, service, **data):
        print(json.dumps([domain, service, data]), file=self._process.stdin, flush=True)

    def shows(self, entity, state, meanwhile=lambda: None):
        entity = entity.replace(".", ".scenekit_hall_")
        eventually(lambda: meanwhile() or self.states.get(entity) == state)

    def _read(self):
        for what, *facts in map(json.loads, self._process.stdout):
            self.phone += facts if what == "phone" else []
            self.states |= dict([facts]) if what == "state" else {}


def test_one_ring_is_one_notification_across_restarts_and_a_rename(broker, dictionary, tmp_path):
    known, house = writable_copy(dictionary, tmp_path), House(tmp_path / "house", broker)

    def notified(*names):
        eventually(lambda: len(house.phone) >= len(names))
        time.sleep(3)  # for any second one
        assert house.phone == [f"Heard {name}" for name in names]

    with serving(known, *broker.options(control="true")) as server:
        with house.running():
            # A source that sent nothing while Home Assistant started would count as stalled.
            house.shows("binary_sensor.doorbell", "off", lambda: server.hear(hiss(0.2)))
            eventually(lambda: broker.on("homeassistant/status") == ["online"])
            server.hear(RING)
            notified("doorbell")
            house.shows("sensor.last_sound", "doorbell")
            assert house.states["event.scenekit_hall_sound"] != "unknown"
            assert house.states["sensor.scenekit_hall_last_sound_at"] != "unknown"

            broker.kill()
            server.said("The MQTT broker")
            server.hear(RING)
            eventually(lambda: len(server.events) == 4)
            broker.start()
            notified("doorbell", "doorbell")

        eventually(lambda: broker.on("homeassistant/status")[-1:] == ["offline"])
        server.hear(RING)
        with house.running():
            notified(*["doorbell"] * 3)

            entities = set(house.states)
            scenekit.rename("doorbell", "chime", dictionary=known)
            eventually(lambda: server.hear(hiss(0.2)) or "chime" in server.messages[-1])
            time.sleep(2)
            server.hear(RING)
            notified(*["doorbell"] * 3, "chime")
            assert (set(house.states), None in house.states.values()) == (entities, False)

            slider = "number.scenekit_hall_sensitivity_of_doorbell"
            house.call("number", "set_value", entity_id=slider, value=0.7)
            house.shows("number.sensitivity_of_doorbell", "0.7", lambda: server.hear(hiss(0.2)))
            assert scenekit.sensitivity("chime", dictionary=known) == 0.7
            house.shows("sensor.level", "-54", lambda: server.hear(hiss(1)))

            house.call("switch", "turn_on", entity_id="switch.scenekit_hall_pause")
            house.shows("switch.pause", "on")
            server.hear(RING)
            house.shows("sensor.health", "paused")
            notified(*["doorbell"] * 3, "chime")
