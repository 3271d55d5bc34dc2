"""Through real PortAudio, on a virtual device."""

import signal
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from json import loads

import pytest

import scenekit
from listeners import SoundServer, ended, listening, says
from machinery import running
from support import RATE, objects, only_error, samples_of, take

pytestmark = pytest.mark.slow


@pytest.fixture
def server():
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        yield (server := SoundServer(folder))
        server.kill()


def test_a_microphone_hears_known_and_novel_sounds(server, scene, dictionary):
    server.start()
    with listening(dictionary, env=server.env) as listener:
        assert says(listener, "Listening to")
        server.play(samples_of(scene)[: 16 * RATE])
        time.sleep(1)
        listener.send_signal(signal.SIGINT)
        events = ended(objects(listener.communicate(timeout=60)[0]))
    assert listener.returncode == 130
    known = [label for *_, kind, label in events if kind == "known"]
    assert known == ["doorbell", "knock", "smoke-alarm"]
    assert events[-1][2] == "novel"


def test_a_server_that_is_late_dies_or_stalls_is_waited_for(server, dictionary):
    def heard_at():
        assert says(listener, "Listening to")
        time.sleep(1.5)
        played = time.time()
        server.play(samples_of(take("knock")))
        event = next(
            e for e in map(loads, listener.stdout) if e["label"] == "knock" and e["phase"] == "end"
        )
        return datetime.fromisoformat(event["time"]).timestamp(), event["onset"], played

    with listening(dictionary, env=server.env) as listener:
        assert says(listener, "Trying again")
        server.start()
        first, first_onset, played = heard_at()
        assert played - 1 < first < time.time()

        server.kill()
        assert says(listener, "stopped giving audio")
        server.start()
        second, second_onset, played = heard_at()
        assert played - 1 < second < time.time()
        assert second_onset - first_onset == pytest.approx(second - first, abs=2)

        server.process.send_signal(signal.SIGSTOP)
        assert says(listener, "stopped giving audio")
        server.process.send_signal(signal.SIGCONT)
        assert heard_at()[0] > second

        server.kill()
        listener.terminate()
        assert listener.wait(60) == 0


def test_devices_are_listed_and_a_wrong_name_shows_them(run, server, dictionary):
    server.start()
    assert "default" in run("devices", env=server.env).stdout
    done = run("listen", "--device", "tuba", "--wait", "0", "-d", dictionary, env=server.env)
    assert "'tuba'" in only_error(done)
    assert "'default'" in only_error(done)


def test_learn_records_a_take(server, tmp_path, scene):
    server.start()
    command = [sys.executable, "-m", "scenekit", "learn", "bell", "--record", "--seconds", "4"]
    with subprocess.Popen(
        [*command, "-d", tmp_path / "d"], env=server.env, stderr=subprocess.PIPE
    ) as learner:
        assert says(learner, "Make the sound of bell now")
        server.play(samples_of(take("doorbell")))
        assert learner.wait(300) == 0
    assert scenekit.scan(scene, dictionary=tmp_path / "d")[0].label == "bell"


def test_learn_records_normal_sound(server, tmp_path):
    server.start()
    command = [sys.executable, "-m", "scenekit", "learn", "--normal", "--record", "--seconds", "11"]
    with subprocess.Popen(
        [*command, "-d", tmp_path / "d"], env=server.env, stderr=subprocess.PIPE
    ) as learner:
        assert says(learner, "Let all run as it should")
        server.play(running(12, 1))
        assert says(learner, "now holds 11 s of normal sound")
    [take] = scenekit.takes(dictionary=tmp_path / "d")
    assert (take.role, take.decoded()[0].std() > 0.005) == ("normal", True)
