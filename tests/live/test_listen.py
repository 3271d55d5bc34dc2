import os
import signal
import sys
from datetime import datetime
from json import loads
from select import select

import numpy as np
import pytest
import soxr
from click.testing import CliRunner

import scenekit
from listeners import ended, listening, wav
from scenekit.cli.listen import listen
from support import (
    RATE,
    essence,
    hiss,
    needs,
    objects,
    only_error,
    posix_only,
    rows,
    samples_of,
    writable_copy,
)


def test_each_event_is_reported_at_its_start_and_its_end(run, scene, dictionary):
    done = run("listen", "--input", scene, "-d", dictionary, "--format", "jsonl")
    events = objects(done.stdout)
    assert done.returncode == 0
    for number in range(1, 7):
        start, end = (event for event in events if event["id"] == number)
        assert set(start) >= {"phase", "id", "kind", "label", "onset", "score", "time"}
        assert (start["phase"], end["phase"], set(end) - set(start)) == ("start", "end", {"offset"})
        assert datetime.fromisoformat(end["time"]).tzinfo
    assert ended(events) == essence(scenekit.scan(scene, dictionary=dictionary))


def test_a_wav_stream_gives_the_events_of_scan(scene, dictionary, tmp_path):
    stereo = soxr.resample(samples_of(scene), RATE, 44_100)[:, None] * [0.5, -0.4]
    (path := tmp_path / "scene.wav").write_bytes(wav(stereo, 44_100))
    with listening(dictionary, "--input", "-") as listener:
        output, _ = listener.communicate(path.read_bytes(), timeout=120)
    assert listener.returncode == 0
    assert ended(objects(output)) == essence(scenekit.scan(path, dictionary=dictionary))


def test_the_api_listens_too(scene, dictionary):
    events = list(scenekit.listen(input=scene, dictionary=dictionary))
    assert essence(events) == essence(scenekit.scan(scene, dictionary=dictionary))


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 0)])
@posix_only
def test_a_signal_ends_open_events_even_while_the_pipe_is_idle(scene, dictionary, number, status):
    with listening(dictionary, "--input", "-") as listener:
        listener.stdin.write(wav(samples_of(scene))[: 44 + 2 * round(3.9 * RATE)])
        listener.stdin.flush()
        start = loads(listener.stdout.readline())
        listener.send_signal(number)
        assert listener.wait(60) == status
        [end] = objects(listener.stdout.read())
        assert b"Traceback" not in listener.stderr.read()
    assert (start["phase"], end["phase"], end["id"], end["label"]) == (
        "start",
        "end",
        1,
        "doorbell",
    )


@pytest.mark.parametrize("text", ["", "this is no audio at all"])
def test_a_stream_that_is_not_wav_is_refused_with_a_recipe(run, dictionary, text):
    assert "ffmpeg" in only_error(run("listen", "--input", "-", "-d", dictionary, input=text))


@pytest.mark.parametrize("command", ["devices", "listen"])
def test_without_portaudio_the_install_command_is_given(run, dictionary, tmp_path, command):
    (tmp_path / "sitecustomize.py").write_text(
        "import ctypes.util as u\n"
        "find = u.find_library\n"
        "u.find_library = lambda name: None if 'portaudio' in name else find(name)"
    )
    needs(sys.platform == "linux", "elsewhere, sounddevice brings its own PortAudio")
    done = run(command, env={"PYTHONPATH": str(tmp_path), "SCENEKIT_DICTIONARY": str(dictionary)})
    assert "apt install libportaudio2" in only_error(done)


@pytest.mark.parametrize(
    ("raw", "encoded"),
    [
        ("16000", lambda x: (x * 32768).astype("<i2")),
        ("16000:2:F32_LE", lambda x: np.c_[x, x]),
    ],
)
def test_raw_samples_give_the_events_of_scan(scene, dictionary, raw, encoded):
    with listening(dictionary, "--input", "-", "--raw", raw) as listener:
        output, _ = listener.communicate(encoded(samples_of(scene)).tobytes(), timeout=120)
    assert ended(objects(output)) == essence(scenekit.scan(scene, dictionary=dictionary))


@pytest.mark.slow
def test_a_pipe_that_gives_nothing_is_reported_and_waited_for(scene, dictionary):
    with listening(dictionary, "--input", "-") as listener:
        assert b"has given nothing" in listener.stderr.readline()
        output, _ = listener.communicate(wav(samples_of(scene)), timeout=120)
    assert len(ended(objects(output))) == 6


@pytest.mark.parametrize(
    ("samples", "fault"),
    [
        (np.r_[hiss(2), np.zeros(20 * RATE), hiss(2), np.zeros(20 * RATE)], "digital silence"),
        (np.zeros(3 * RATE), "digital silence"),
        (hiss(20, level=1).clip(-1, 1), "clipping"),
    ],
)
def test_lasting_silence_or_clipping_gets_one_warning(dictionary, tmp_path, samples, fault):
    (path := tmp_path / "a.wav").write_bytes(wav(samples))
    with pytest.warns(scenekit.ScenekitWarning, match=fault) as caught:
        list(scenekit.listen(input=path, dictionary=dictionary))
    assert len(caught) == 1


@posix_only
def test_a_changed_dictionary_is_picked_up_with_no_gap(scene, dictionary, tmp_path):
    path, content = writable_copy(dictionary, tmp_path), wav(samples_of(scene))
    cut = 44 + 2 * round(3.8 * RATE)  # while the doorbell rings
    with listening(path, "--input", "-") as listener:
        listener.stdin.write(content[:cut])
        listener.stdin.flush()
        first = loads(listener.stdout.readline())
        scenekit.set_sensitivity("knock", 0, dictionary=path)
        while not select([listener.stderr], [], [], 0.2)[0] or b"changed" not in os.read(
            listener.stderr.fileno(), 9999
        ):
            listener.stdin.write(content[cut : (cut := cut + 2)])
            listener.stdin.flush()
        output, _ = listener.communicate(content[cut:], timeout=120)
    assert first["label"] == "doorbell"
    expected = essence(scenekit.scan(scene, dictionary=dictionary))
    assert ended(objects(output)) == [event for event in expected if event[3] != "knock"]


def test_all_options_can_stand_in_one_file(run, scene, dictionary, tmp_path):
    (config := tmp_path / "hall.toml").write_text(
        f"""
        dictionary = '{dictionary}'
        input = '{scene}'
        format = "jsonl"
        sink = ["log"]
        keep-unknown = false

        [log]
        path = '{tmp_path / "log"}'
        sounds = ["knock"]
        """,
        encoding="utf-16",
    )
    done = run("listen", "--config", config, "--format", "csv", "--set", "log.sounds=doorbell")
    assert done.stdout.startswith("file,onset")
    assert all(datetime.fromisoformat(row["time"]).tzinfo for row in rows(done.stdout))
    assert {event["label"] for event in objects((tmp_path / "log").read_text())} == {"doorbell"}


@pytest.mark.parametrize(
    ("text", "said"),
    [("devise = 'usb'", "device"), ("device = ", "line 1"), ("[mqtt]\nport = 1", "not in use")],
)
def test_a_wrong_config_file_is_refused(run, tmp_path, text, said):
    (config := tmp_path / "hall.toml").write_text(text + "\n")
    assert said in only_error(run("listen", "--config", config), 2)


@pytest.mark.parametrize("option", ["--input", "--device"])
def test_a_second_input_is_refused_and_not_dropped(option):
    done = CliRunner().invoke(listen, [option, "a", option, "b"])
    assert (done.exit_code, "--source" in done.output) == (2, True)
