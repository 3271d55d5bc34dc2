"""Several sources in one listener."""

import json
import signal
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import click
import pytest
import soundfile
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from cameras import house_with_cameras
from listeners import eventually, listening, receiver
from machinery import idle, running
from scenekit.cli.config import _as_typed
from scenekit.errors import UsageError
from scenekit.live.echoes import HOLD_SECONDS, Echoes
from scenekit.live.inputs import Input, named_inputs
from scenekit.plugin import host
from scenekit.plugin.options import as_list
from scenekit_sinks.alerts import Notifier
from support import RATE, hiss, live_run, objects, placed, samples_of, take, writable_copy

NOON = datetime(2026, 5, 1, 12, tzinfo=UTC)


def start(id, source, onset=0.0, label="bell", kind="known", **more):
    facts = {"onset": onset, "offset": None, "score": 1, "time": NOON + timedelta(seconds=onset)}
    return scenekit.Event(id=id, kind=kind, label=label, source=source, **facts, **more)


def marked(*heard):
    """Each is when it was decided, an event, and its clarity."""
    echoes, released = Echoes(), []
    for now, event, clarity in heard:
        released += echoes.released(now)
        echoes.add(event, clarity, now)
    return [(event.id, event.echo_of) for event in (*released, *echoes.released(1e9))]


def test_the_clearest_of_those_that_come_in_time_stands_for_a_sound():
    far, near, late = start(1, "attic"), start(2, "hall", 0.1), start(3, "porch", 1.5)
    heard = (0, far, 2), (HOLD_SECONDS / 2, near, 50), (1.5, late, 99)
    ends = [(3, replace(event, offset=2), 0) for event in (far, near)]
    assert marked(*heard, *ends) == [(2, None), (1, 2), (3, 2), (1, 2), (2, None)]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (start(1, "hall"), start(2, "attic", label="knock")),
        (start(1, "hall"), start(2, "attic", 5)),
        (start(1, "hall"), start(2, "hall", 1)),
        (start(1, "hall", kind="novel", familiarity=1), start(2, "attic", kind="novel")),
        (start(1, "pump", kind="abnormal"), start(2, "fan", kind="abnormal")),
    ],
)
def test_another_sound_is_no_echo(one, other):
    heard = (0, one, 1), (0, replace(one, offset=0.5), 0), (0, other, 9)
    assert marked(*heard) == [(1, None), (1, None), (2, None)]


def test_a_far_room_that_hears_an_alarm_in_pieces_only_echoes_it():
    pieces = [(n, start(n, "attic", n), 1) for n in (10, 20)]
    assert marked((0, start(1, "hall"), 9), *pieces) == [(1, None), (10, 1), (20, 1)]


@pytest.mark.parametrize(("lasted", "echo_of"), [(58, 1), (3, None)])
def test_an_open_event_has_echoes_only_while_its_source_hears_it(lasted, echo_of):
    echoes = Echoes()
    echoes.add(start(1, "hall"), 9, 0)
    echoes.follow({1: lasted})
    list(echoes.released(1))
    echoes.follow({})  # another source's block
    echoes.add(start(2, "attic", 60), 1, 60)
    assert [event.echo_of for event in echoes.released(61)] == [echo_of]


def notified(*events, **options):
    class Noting(Notifier):
        name = "noting"

        def send(self, message):
            said.append(message["message"])

    said, sink = [], Noting(**options)
    sink.open(replace(live_run("bell"), sources={"hall": ("bell",), "attic": ("bell",)}))
    for event in events:
        sink.state(*event) if isinstance(event, tuple) else sink.event(event)
    return said


def test_an_echo_alerts_only_if_the_best_room_did_not():
    ring = start(1, "hall"), start(2, "attic", echo_of=1)
    assert notified(*ring, cooldown=0) == ["Heard bell in hall"]
    novel = {"label": "unknown", "kind": "novel"}
    usual, new = start(1, "hall", familiarity=1, **novel), start(2, "attic", echo_of=1, **novel)
    assert notified(usual, new) == ["Heard a new sound (unknown) in attic"]


def test_one_sources_trouble_or_fault_does_not_hide_anothers():
    faults = [start(n, s, 0, "abnormal", "abnormal") for n, s in enumerate(("hall", "attic"), 1)]
    assert notified(*faults, ("hall", "lost"), ("attic", "silent"), ("hall", "open")) == [
        "Heard an abnormal sound in hall",
        "Heard an abnormal sound in attic",
        "scenekit cannot hear hall: its input is gone",
        "scenekit cannot hear attic: its input gives only silence",
        "scenekit can hear hall again",
    ]


@pytest.mark.parametrize("name", ["terminal", "csv", "jsonl", "raven", "audacity", "summary"])
def test_every_output_names_the_source_and_no_table_takes_it_for_a_formula(name):
    sink, run = host.create("sink", name), replace(live_run("bell"), sources={"=hall": ("bell",)})
    sink.open(run)
    sink.event(replace(start(1, "=hall"), offset=1))
    sink.close()
    is_table = name in ("csv", "raven", "summary")
    assert ("'=hall" if is_table else "=hall") in run.output.getvalue()


@pytest.mark.parametrize(
    ("sources", "only", "said"),
    [
        ({"a": "-", "b": "-"}, {}, "Only one source"),
        ({"a": "-", " a": "device:"}, {}, "Two sources"),
        ({"a": "USB"}, {}, "write device:"),
        ({"a": ""}, {}, "is empty"),
        ({"a": "ftp://host/a"}, {}, "not a stream"),
        ({"a\0": "-"}, {}, "cannot be a name"),
        ({"a": "-"}, {"b": ["bell"]}, "no source"),
        ({"a": "-"}, {"a": []}, "no sound"),
        (dict.fromkeys(map(str, range(33)), "device:"), {}, "at most 32"),
    ],
)
def test_a_slip_in_the_sources_is_refused_at_once(sources, only, said):
    with pytest.raises(UsageError, match=said):
        named_inputs(sources, only, Input())


def parsed(*words):
    @click.command()
    @scenekit.listen_options
    def command(sources, only, **_):
        print(json.dumps([sources, only]))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(signal, "signal", lambda *_: None)
        return CliRunner().invoke(command, list(map(str, words))).output


def test_sources_are_given_as_options_or_as_tables(tmp_path):
    (config := tmp_path / "home.toml").write_text(
        '[source]\nhall = "rtsp://cam/a?b=c"\ncot = "device:USB"\n[only]\ncot = ["cry", "a, b"]\n'
    )
    words = "--source", "hall=rtsp://cam/a?b=c", "--source", "cot=device:USB"
    expected = [{"hall": "rtsp://cam/a?b=c", "cot": "device:USB"}, {"cot": ["cry", "a, b"]}]
    assert json.loads(parsed("--config", config)) == expected
    assert json.loads(parsed(*words, "--only", 'cot=cry,"a, b"')) == expected
    assert "given twice" in parsed(*words, "--source", "cot=-")
    refusal = parsed("--source", "rtsp://me:s3cret@cam/?a=b")
    assert ("name first" in refusal, "s3cret" in refusal) == (True, False)


@given(st.lists(st.text('a ,"=ü', min_size=1), min_size=1))
def test_a_list_in_the_config_file_keeps_its_names(names):
    assert as_list(_as_typed(names)) == names


@pytest.mark.slow
def test_one_ring_is_one_alert_whatever_the_other_cameras_do(dictionary, tmp_path):
    known, (posts, server) = writable_copy(dictionary, tmp_path), receiver()
    rooms = "attic", "hall", "cot", "shed", "stalls", "dies", "floods"
    with house_with_cameras() as house, server as address:
        words = *house.sources(*rooms), "--only=shed=knock", "--sink=webhook", "--sink=clips"
        words += f"--set=webhook.url=http://{address}/", "--set=webhook.cooldown=0"
        with listening(known, *words, f"--set=clips.folder={tmp_path / 'clips'}") as listener:
            awaited = {"Warning: stalls: ", "Warning: dies: ", "Warning: floods: Analysis fell"}
            awaited |= {f"Listening to {room}" for room in rooms}
            while awaited:
                line = listener.stderr.readline().decode()
                assert line, awaited
                awaited = {words for words in awaited if not line.startswith(words)}
            house.play(samples_of(take("doorbell")), attic=0.1, hall=1, cot=0.3, shed=1)
            rings = (e for e in map(json.loads, listener.stdout) if e["label"] == "doorbell")
            ends = [event for event in (next(rings) for _ in range(6)) if event["phase"] == "end"]
            eventually(lambda: len(list(tmp_path.glob("clips/*doorbell*"))) == 3)
            listener.terminate()
            assert listener.wait(60) == 0
    [best] = (event for event in ends if "echo_of" not in event)
    assert {e["source"]: e.get("echo_of") for e in ends} == {
        "hall": None,
        "attic": best["id"],
        "cot": best["id"],
    }
    assert [p["message"] for p in posts if p["kind"] == "known"] == ["Heard doorbell in hall"]
    assert {p["source"] for p in posts if p["kind"] == "state"} >= {"stalls", "dies"}
    peaks = [abs(samples_of(*tmp_path.glob(f"clips/*doorbell_{r}.*"))).max() for r in rooms[:3]]
    assert peaks[0] < peaks[2] < peaks[1]


@pytest.mark.slow
def test_a_source_that_cannot_be_read_is_named_and_the_others_go_on(run, dictionary, tmp_path):
    soundfile.write(tmp_path / "a.wav", placed(hiss(3), (0.5, samples_of(take("knock")))), RATE)
    (tmp_path / "b.wav").write_text("no audio")
    sources = f"--source=hall={tmp_path / 'a.wav'}", f"--source=cot={tmp_path / 'b.wav'}"
    done = run("listen", "-d", dictionary, "--format=jsonl", *sources)
    assert [(e["source"], e["label"]) for e in objects(done.stdout)] == [("hall", "knock")] * 2
    assert (done.returncode, "Error: cot: " in done.stderr) == (1, True)


@pytest.mark.slow
def test_each_source_has_its_own_normal_sound_and_familiarity(tmp_path):
    known, hum = tmp_path / "d", tmp_path / "hum.wav"
    soundfile.write(hum, running(12, 2), RATE)
    for source, well in (("pump", running(15, 1)), ("cellar", idle(15, 1))):
        scenekit.learn(normal=well, source=source, sample_rate=RATE, dictionary=known)
    sources = dict.fromkeys(("pump", "cellar", "hall"), hum)
    events = list(scenekit.listen(sources=sources, dictionary=known))
    assert {event.source for event in events if event.kind == "abnormal"} == {"cellar"}

    scenekit.forget(normal=True, source="cellar", dictionary=known)
    assert {take.place for take in scenekit.takes(dictionary=known)} == {"pump"}
    soundfile.write(hum, placed(hiss(12), *((n, samples_of(take("knock"))) for n in (2, 7))), RATE)
    heard = [
        next(e.familiarity for e in list(scenekit.listen(sources={name: hum}, dictionary=known)))
        for name in ("hall", "hall", "hall", "attic")
    ]
    assert heard[2] > heard[0] == heard[3] == 0
