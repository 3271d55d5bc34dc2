"""A real mosquitto on loopback."""

import getpass
import os
import shutil
import subprocess

from paho.mqtt.client import CallbackAPIVersion, Client

from listeners import answers, eventually, free_port, self_signed
from support import needs


class Broker:
    """Plain and open on one port, for the tests' own ears; TLS with a password on another."""

    def __init__(self, folder):
        self.program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        needs(self.program, "needs mosquitto")
        self.folder, self.port, self.secure_port = folder, free_port(), free_port()
        self_signed(folder)
        command = "mosquitto_passwd -c -b passwords me s3cret"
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
