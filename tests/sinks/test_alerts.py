import json
import os
import re
import threading

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from listeners import free_port, listening, receiver, wav
from scenekit.plugin import host
from scenekit_sinks.names import slug
from support import (
    RATE,
    installed,
    is_private,
    live_run,
    objects,
    only_error,
    posix_only,
    python,
    samples_of,
)


@pytest.fixture
def hear(scene, dictionary):
    """Listen to the scene with one sink, and give the events."""

    def hear(name, **options):
        sink = host.create("sink", name, options)
        return list(scenekit.listen(input=scene, dictionary=dictionary, sinks=[sink]))

    return hear


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"sounds": "knock, unknown"}, ["knock", "unknown", "knock"]),
        ({"sounds": "doorbell,knock", "cooldown": 14}, ["doorbell", "knock", "doorbell"]),
    ],
)
def test_an_alert_is_limited_to_chosen_sounds_and_cools_down(hear, options, labels):
    posts, server = receiver()
    with server as address:
        hear("webhook", url=f"http://{address}/", **options)
    assert [(post["phase"], post["label"]) for post in posts] == [
        ("start", label) for label in labels
    ]


def test_a_webhook_tries_again_and_sends_its_login(hear):
    posts, server = receiver([503])
    with server as address:
        hear(
            "webhook",
            url=f"http://me:p%40ss@{address}/t?tpl=1&m={{{{.message}}}}",
            sounds="smoke-alarm",
        )
    assert posts[0] == posts[1]
    assert posts[0]["message"] == "Heard smoke-alarm"
    assert (posts[0]["path"], posts[0]["login"]) == (
        "/t?tpl=1&m=%7B%7B.message%7D%7D",
        "Basic bWU6cEBzcw==",
    )


@pytest.mark.parametrize(("statuses", "tries"), [([500] * 9, 2), ([403], 1), ([302], 1)])
def test_an_alert_that_was_dropped_is_reported_without_secrets(hear, statuses, tries):
    posts, server = receiver(statuses)
    with (
        server as address,
        pytest.warns(scenekit.ScenekitWarning, match="dropped the start of 'smoke") as caught,
    ):
        hear("webhook", url=f"http://me:s3cret@{address}/s3cret", sounds="smoke-alarm", retries=1)
    assert len(posts) == tries
    assert "s3cret" not in str(caught[0].message)


def test_a_webhook_tells_when_nothing_can_be_heard_and_when_it_can_again(
    dictionary, tmp_path, scene
):
    (path := tmp_path / "a.wav").write_bytes(wav(np.r_[np.zeros(12 * RATE), samples_of(scene)]))
    posts, server = receiver()
    with server as address, pytest.warns(scenekit.ScenekitWarning, match="silence"):
        sink = host.create("sink", "webhook", {"url": f"http://{address}/"})
        list(scenekit.listen(input=path, dictionary=dictionary, sinks=[sink]))
    assert [post["state"] for post in posts if post["kind"] == "state"] == ["silent", "well"]


def test_a_command_gets_the_event_in_its_environment_and_no_shell(tmp_path, dictionary):
    script = (
        "import os, sys; open(sys.argv[1], 'w').write(os.environ['SCENEKIT_LABEL'] + sys.argv[2])"
    )
    program = f'{python(script)} "{tmp_path / "out"}" $SCENEKIT_LABEL'
    host.create("sink", "command", {"program": program}).send({"label": "$(touch x); `y`"})
    assert (tmp_path / "out").read_text() == "$(touch x); `y`$SCENEKIT_LABEL"


def test_a_command_is_not_given_the_listeners_secrets(monkeypatch, capfd):
    for name in ("SCENEKIT_MQTT_PASSWORD", "SCENEKIT_WEB_TOKEN"):
        monkeypatch.setenv(name, "s3cret")
    names = "SCENEKIT_LABEL", "SCENEKIT_MQTT_PASSWORD", "SCENEKIT_WEB_TOKEN"
    program = python(f"import os; print(*(os.getenv(n, '') for n in {names}), sep='', end='')")
    host.create("sink", "command", {"program": program}).send({"label": "bell"})
    assert capfd.readouterr().err == "bell"


@pytest.mark.parametrize(
    ("program", "said"), [("exit(1)", "status 1"), ("import time; time.sleep(100)", "killed")]
)
def test_a_command_that_fails_or_hangs_is_reported(hear, program, said):
    with pytest.warns(scenekit.ScenekitWarning, match=said):
        hear(
            "command",
            program=python(program),
            timeout=1 if said == "killed" else 60,
            sounds="smoke-alarm",
        )


def test_the_log_appends_after_a_torn_line_and_is_private(hear, tmp_path):
    events = hear("log", path=(path := tmp_path / "new/log"))
    path.write_bytes(path.read_bytes()[:-9])
    hear("log", path=path)
    lines = path.read_text().splitlines()
    assert [json.loads(line)["id"] for line in lines[len(events) :]] == [
        event.id for event in events
    ]
    assert is_private(path)


def test_a_clip_holds_the_audio_around_its_event(hear, tmp_path, scene):
    events = hear("clips", folder=tmp_path / "clips", sounds="smoke-alarm", margin=0.5)
    [event] = [e for e in events if e.label == "smoke-alarm" and e.phase == "end"]
    [clip] = (tmp_path / "clips").iterdir()
    around = samples_of(scene)[
        round((event.onset - 0.5) * RATE) : round((event.offset + 0.5) * RATE)
    ]
    np.testing.assert_allclose(soundfile.read(clip)[0], around, atol=1e-6)
    assert is_private(clip)


def test_clips_stay_within_their_cap_and_other_files_are_spared(hear, tmp_path):
    (mine := tmp_path / "0 mine.flac").write_bytes(bytes(400_000))
    hear("clips", folder=tmp_path, megabytes=0.2)
    assert 0 < sum(p.stat().st_size for p in tmp_path.iterdir() if p != mine) <= 200_000
    assert mine.exists()


def test_a_stuck_or_raising_sink_holds_up_neither_detection_nor_another_sink(scene, dictionary):
    released, got = threading.Event(), []

    class Stuck(scenekit.Sink):
        name = "stuck"

        def event(self, event):
            assert released.wait(60)

    class Raising(scenekit.Sink):
        name = "raising"

        def event(self, event):
            raise KeyError("oops")

    class Keen(scenekit.Sink):
        name = "keen"

        def event(self, event):
            got.append(event)

        def close(self):
            released.set()

    with pytest.warns(scenekit.ScenekitWarning, match="'raising' dropped.*oops") as caught:
        events = list(
            scenekit.listen(input=scene, dictionary=dictionary, sinks=[Stuck(), Raising(), Keen()])
        )
    assert got == events
    assert len(caught) == len(events) == 12


@posix_only
def test_a_signal_does_not_wait_for_a_stuck_sink_and_says_what_it_dropped(
    scene, dictionary, tmp_path
):
    source = """
        import time, scenekit

        class Stuck(scenekit.Sink):
            name = "stuck"

            def event(self, event):
                time.sleep(1000)

        @scenekit.hookimpl
        def scenekit_sinks():
            return [Stuck]
    """
    env = {**os.environ, **installed(tmp_path, "stuck", source)}
    with listening(dictionary, "--input", "-", "--sink", "stuck", env=env) as listener:
        listener.stdin.write(wav(samples_of(scene))[: 44 + 8 * RATE])
        listener.stdin.flush()
        listener.stdout.readline()
        listener.terminate()
        assert listener.wait(20) == 0
        assert objects(listener.stdout.read())[0]["phase"] == "end"
        assert b"'stuck' did not finish, and dropped 2 alerts" in listener.stderr.read()


def test_a_password_is_refused_on_the_command_line(run):
    words = "--sink", "mqtt", "--set", f"mqtt.port={free_port()}", "--set", "mqtt.password=s3cret"
    message = only_error(run("listen", *words), 2)
    assert "--config" in message
    assert "s3cret" not in message


@given(st.text(), st.text())
def test_names_become_safe_and_distinct_ids(first, second):
    assert re.fullmatch("[a-z0-9_-]*", slug(first))
    assert (slug(first) == slug(second)) == (first == second)


def test_the_last_word_on_a_source_that_comes_and_goes_is_that_it_is_lost():
    posts, server = receiver()
    with server as address:
        sink = host.create("sink", "webhook", {"url": f"http://{address}/"})
        sink.open(live_run())
        for state in ["open", "closed", "lost"] * 5:
            sink.state("microphone", state)
    assert [post["state"] for post in posts] == ["lost", "open", "lost"]
