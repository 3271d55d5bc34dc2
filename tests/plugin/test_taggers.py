"""The bundled taggers, on the copies that `make test-models` makes."""

import hashlib
import io
import json
import pickle
import shutil
import tarfile
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import scenekit
from scenekit import engine, testing
from scenekit.dictionary import storage
from scenekit_taggers import Onnx, YAMNet, fetching
from support import RATE, common_clip, hiss, in_pieces, objects, only_error, placed, take

pytestmark = pytest.mark.slow

BEEP = 0.2 * np.sin(2 * np.pi * 1000 * np.arange(2 * RATE) / RATE)


@pytest.fixture
def advised(models, tmp_path):
    scenekit.learn(
        "knock", take("knock"), common=["dog"], tagger="yamnet", dictionary=tmp_path / "d"
    )
    return tmp_path / "d"


@pytest.fixture
def copy(models, tmp_path):
    return shutil.copytree(models / "yamnet", tmp_path / "models/yamnet")


def known(audio, dictionary):
    events = scenekit.scan(audio, sample_rate=RATE, dictionary=dictionary)
    return [event.label for event in events if event.kind == "known"]


def test_they_conform(models):
    testing.check_tagger(YAMNet)
    testing.check_tagger(Onnx, folder=models / "yamnet")


def test_the_second_opinion_is_asked_only_where_something_stands_out(advised, monkeypatch):
    asked, tag = [], YAMNet.tag
    monkeypatch.setattr(
        YAMNet, "tag", lambda self, some: asked.append(len(some)) or tag(self, some)
    )
    assert (known(hiss(60), advised), asked) == ([], [])
    assert set(known(placed(hiss(60), (30, common_clip("dog", 1))), advised)) == {"dog"}
    assert 0 < sum(asked) < 30


def test_what_it_advises_does_not_depend_on_the_blocks(advised):
    scenekit.learn(common=["sine wave"], dictionary=advised)
    detector = pickle.loads(pickle.dumps(engine.prepare(storage.load(advised))))
    samples = placed(hiss(12), (3, common_clip("dog", 1)), (8, BEEP))
    whole = in_pieces(detector, samples, [])[0]

    @settings(max_examples=4)
    @given(st.lists(st.integers(0, len(samples)), max_size=30))
    def check(cuts):
        assert in_pieces(detector, samples, cuts)[0] == whole != []

    check()


def test_a_class_can_be_a_sound_and_learns_from_a_wrong_mark(advised):
    audio = placed(hiss(8, level=1e-4), (3, BEEP))
    [beep, *_] = scenekit.learn(common=["beep"], dictionary=advised)
    assert beep.name == "Beep, bleep"
    assert known(audio, advised) == [beep.name]
    with pytest.raises(scenekit.ScenekitError, match="Forget it first"):
        scenekit.learn(tagger="none", dictionary=advised)
    with pytest.raises(scenekit.ScenekitError, match="Did you mean 'Vacuum cleaner'"):
        scenekit.learn(common=["vacum cleaner"], dictionary=advised)
    scenekit.learn(beep.name, counter_examples=audio, sample_rate=RATE, dictionary=advised)
    assert known(audio, advised) == []


def test_an_unknown_sound_and_its_group_get_a_hint(run, advised, tmp_path):
    soundfile.write(audio := tmp_path / "a.wav", placed(hiss(9, level=1e-4), (4, BEEP)), RATE)
    done = run("listen", "--input", audio, "-d", advised, "--keep-unknown", "--format", "jsonl")
    [hint] = {event["message"] for event in objects(done.stdout)}
    assert hint in ("sounds like beep", "sounds like sine wave")
    assert hint in run("unknowns", "-d", advised).stdout


def test_a_listener_goes_on_without_a_model_that_has_gone(run, advised, scene, tmp_path):
    scenekit.learn(common=["beep"], dictionary=advised)
    gone = {"SCENEKIT_MODELS": str(tmp_path)}
    done = run("listen", "--input", scene, "-d", advised, env=gone)
    assert "goes on without the tagger, and without Beep, bleep" in done.stderr
    assert "knock" in done.stdout
    assert "1.tflite is missing. Put it" in only_error(run("scan", scene, "-d", advised, env=gone))
    assert "knock" in run("sounds", "-d", advised, env=gone).stdout


def shuffle_classes(folder):
    heading, *lines = (folder / "classes.csv").read_text().splitlines()
    (folder / "classes.csv").write_text("\n".join([heading, *lines[::-1]]))


def describe(folder, **changes):
    facts = json.loads((folder / "tagger.json").read_text())
    (folder / "tagger.json").write_text(json.dumps(facts | changes))


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda folder: (folder / "model.onnx").write_bytes(b"<html>"), "is damaged"),
        (lambda folder: (folder / "model.onnx").unlink(), "is missing"),
        (lambda folder: (folder / "classes.csv").write_text("a\nb"), "their list has 2"),
        (lambda folder: (folder / "tagger.json").write_text("[1]"), "cannot be used"),
        (shuffle_classes, "it takes a tone for"),
        (partial(describe, window_seconds=2), "does not take or give what is described"),
        (partial(describe, gives="probabilities"), "gives no probabilities"),
        (partial(describe, rate=1), "unexpected keyword argument 'rate'"),
    ],
)
def test_a_model_that_is_not_what_it_claims_is_refused(copy, tmp_path, spoil, said):
    spoil(copy)
    with pytest.raises(scenekit.ScenekitError, match=said):
        scenekit.learn(tagger="onnx", tagger_options={"folder": copy}, dictionary=tmp_path / "d")
    assert not (tmp_path / "d").exists()


def test_a_folder_that_was_named_from_one_place_is_found_from_another(run, copy, tmp_path):
    words = "learn", "--common", "dog", "--tagger", "onnx", "--set", "onnx.folder=models/yamnet"
    assert run(*words, "-d", "d", cwd=tmp_path).returncode == 0
    assert "dog" in known(placed(hiss(20), (10, common_clip("dog", 1))), tmp_path / "d")


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """A publisher on loopback, with one file in an archive."""
    with tarfile.open(tmp_path / "download", "w:gz") as archive:
        (member := tarfile.TarInfo("1.tflite")).size = 7
        archive.addfile(member, io.BytesIO(b"weights"))
    monkeypatch.delenv("SCENEKIT_MODELS")
    monkeypatch.setattr(fetching, "usual_folder", lambda model: tmp_path / "kept" / model)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/download"
        yield fetching.Published("1.tflite", url, hashlib.sha256(b"weights").hexdigest())
        server.shutdown()


def test_a_model_is_downloaded_once_and_again_if_it_is_damaged(hub, tmp_path):
    fetching.provide(hub, "net")
    (kept := tmp_path / "kept/net/1.tflite").write_bytes(b"weigh")
    fetching.provide(hub, "net")
    (tmp_path / "download").unlink()
    fetching.provide(hub, "net")
    assert kept.read_bytes() == b"weights"


@pytest.mark.parametrize("fault", ["checksum", "cut", "gone"])
def test_a_bad_download_is_not_kept(hub, tmp_path, fault):
    served = tmp_path / "download"
    served.write_bytes(served.read_bytes()[: 40 if fault == "cut" else None])
    wrong = {"checksum": {"sha256": "0"}, "gone": {"url": hub.url + "x"}}.get(fault, {})
    with pytest.raises(scenekit.ScenekitError, match=r"could not be downloaded.*SCENEKIT_MODELS="):
        fetching.provide(hub._replace(**wrong), "net")
    assert not (tmp_path / "kept").exists()
