"""Recognisers and taggers from other packages, and what the host does for them."""

import json
import pickle
import zipfile
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenekit
from scenekit import engine, testing
from scenekit.dictionary import storage
from scenekit.plugin import host
from scenekit.recognisers.home.judge import Judge
from support import DATA, RATE, ROOT, essence, hiss, in_pieces, placed, samples_of, writable_copy

BEEP = 0.2 * np.sin(np.arange(RATE) * 0.9)
HEARD = placed(hiss(12), (3, BEEP), (4.9, BEEP))


@dataclass(kw_only=True)
class Loudness(scenekit.Recogniser):
    """Names every loud step after its sounds."""

    name = "loudness"

    score: float = 0.7
    late_steps: int = 0

    def takes_on(self, examples):
        return examples[0].sound != "knock"

    def derive(self, take):
        DERIVED.append(take.sound)
        return {"level": np.array(take.decoded()[0].std())}

    def prepare(self, derived, solver):
        self.sounds = {take.sound for take in derived} - {None}

    def stream(self, sample_rate):
        held = np.zeros(0)

        def push(chunk):
            nonlocal held
            held, step = np.append(held, chunk.samples), sample_rate // 10
            count = max(0, len(held) // step - self.late_steps * (not chunk.is_last))
            steps, held = held[: count * step].reshape(count, step), held[count * step :]
            scores = self.score * (steps.std(axis=1) > 0.05)
            return scenekit.Findings(scores=dict.fromkeys(self.sounds, scores))

        return push


class Clock(Loudness):
    """Gives the same two events in any audio of 6 s or more."""

    name = "clock"

    def stream(self, sample_rate):
        heard = 0

        def push(chunk):
            nonlocal heard
            before, heard = heard, heard + len(chunk.samples) / sample_rate
            facts = {"id": 0, "kind": "known", "label": min(self.sounds), "score": self.score}
            events = [scenekit.Event(onset=t, offset=t + 1, **facts) for t in (3, 4.9)]
            events = [event for event in events if before < event.offset <= heard]
            return scenekit.Findings(events=events, decided=heard - 1)

        return push


class Spectrum(scenekit.Tagger):
    name = "spectrum"
    sample_rate = 11_025
    window_seconds = 2048 / 11_025
    classes = ("low", "high")

    def tag(self, windows):
        levels = np.log1p(abs(np.fft.rfft(windows.reshape(-1, 8, 256) * np.hanning(256)))).mean(1)
        return levels, levels[:, [0, -1]]


DERIVED = []


@pytest.fixture(autouse=True)
def _installed(monkeypatch):
    kinds = {Loudness: "recogniser", Clock: "recogniser", Spectrum: "tagger"}
    ours = [host.Plugin(kind=k, name=c.name, package="ours", provides=c) for c, k in kinds.items()]
    plugins = *host.plugins(), *ours
    monkeypatch.setattr(host, "plugins", lambda: plugins)
    DERIVED.clear()


def taught(folder, recogniser, **options):
    setup = {"recogniser": recogniser, "recogniser_options": options, "dictionary": folder / "d"}
    scenekit.learn("beep", placed(hiss(3), (1, BEEP)), sample_rate=RATE, **setup)
    return folder / "d"


def scanned(dictionary, **options):
    return essence(scenekit.scan(HEARD, sample_rate=RATE, dictionary=dictionary, **options))


def test_the_bundled_recognisers_are_listed(run):
    listed = [line.split()[:2] for line in run("plugins").stdout.splitlines()]
    assert {name for kind, name in listed if kind == "recogniser"} >= {"home", "calls", "normal"}


@pytest.mark.parametrize("name", ["loudness", "clock"])
def test_the_host_applies_sensitivities_joins_bouts_and_keeps_named_from_novel(tmp_path, name):
    known = taught(tmp_path, name)
    assert scanned(known) == [(3, 4, "known", "beep"), (4.9, 5.9, "known", "beep")]
    assert scanned(known, merge=1) == [(3, 5.9, "known", "beep")]
    [event, _] = scenekit.scan(HEARD, sample_rate=RATE, dictionary=known)
    assert event.low_hz < 0.9 * RATE / (2 * np.pi) < event.high_hz
    scenekit.set_sensitivity("beep", 0.2, dictionary=known)
    assert {label for *_, label in scanned(known)} == {"unknown"}


def test_novelty_and_the_blocks_wait_for_a_recogniser_that_is_slow(tmp_path):
    detector = engine.prepare(storage.load(taught(tmp_path, "loudness", late_steps=30)))
    events, scores = in_pieces(detector, HEARD, range(0, len(HEARD), 4000))
    assert [label for *_, label in events] == ["beep", "beep"]
    np.testing.assert_allclose(scores, in_pieces(detector, HEARD, [])[1], atol=5e-3)


def test_a_sound_that_it_declines_goes_to_a_bundled_one_and_each_take_is_derived_once(tmp_path):
    known = taught(tmp_path, "loudness")
    scenekit.learn("knock", DATA / "takes/knock", dictionary=known)
    scenekit.rename("beep", "pip", dictionary=known)
    needed = engine.prepare(storage.load(known)).needed
    assert (needed["loudness"].sounds, needed["home"].sounds) == (("pip",), ("knock",))
    assert DERIVED == ["beep"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Loudness, "version", "2")
        scanned(known)
    assert DERIVED == ["beep", "pip"]


def test_installing_one_changes_no_dictionary_and_choosing_one_can_be_undone(dictionary, tmp_path):
    known = writable_copy(dictionary, tmp_path)
    assert "loudness" not in engine.prepare(storage.load(known)).needed
    scenekit.learn(recogniser="loudness", dictionary=known)
    assert json.loads(zipfile.Path(known, "manifest.json").read_text())["scenekit_format"] == 4
    scenekit.learn(recogniser="none", dictionary=known)
    assert known.read_bytes() == dictionary.read_bytes()


@pytest.mark.parametrize("score", [2, -0.1])
def test_a_wrong_answer_is_blamed_on_the_recogniser(tmp_path, score):
    with pytest.raises(scenekit.ScenekitError, match=r"'loudness' failed.*from 0 to 1"):
        scanned(taught(tmp_path, "loudness", score=score))


def test_calls_alone_with_novelty_off_make_no_pass_of_the_home_model(tmp_path, monkeypatch):
    call = 0.2 * np.sin(2 * np.pi * np.linspace(3000, 4000, 800).cumsum() / RATE)
    known, heard = tmp_path / "d", placed(hiss(4), (2, call))
    scenekit.learn("up", placed(hiss(1), (0.5, call)), sample_rate=RATE, dictionary=known)
    passes, push = [], Judge.push
    monkeypatch.setattr(Judge, "push", lambda *given: passes.append(1) or push(*given))
    with_novelty = scenekit.scan(heard, sample_rate=RATE, dictionary=known)
    assert passes
    passes.clear()
    scenekit.set_sensitivity("unknown", 0, dictionary=known)
    assert scenekit.scan(heard, sample_rate=RATE, dictionary=known) == with_novelty != []
    assert not passes


@pytest.fixture
def tagged(dictionary, tmp_path):
    scenekit.learn(tagger="spectrum", dictionary=(known := writable_copy(dictionary, tmp_path)))
    return known


@pytest.mark.parametrize("solver", ["cpa", "icpa", "m-bmp", "m-focuss"])
def test_a_taggers_embeddings_serve_any_solver(tagged, scene, solver):
    events = scenekit.scan(scene, dictionary=tagged, solver=solver)
    assert [(e.label, round(e.onset)) for e in events if e.onset < 13] == [
        ("doorbell", 2),
        ("knock", 6),
        ("smoke-alarm", pytest.approx(9.5, abs=0.5)),
    ]


def test_what_a_tagger_finds_does_not_depend_on_the_blocks(tagged, scene):
    detector = pickle.loads(pickle.dumps(engine.prepare(storage.load(tagged))))
    samples = samples_of(scene)[: 8 * RATE]
    whole = in_pieces(detector, samples, [])

    @settings(max_examples=5)
    @given(st.lists(st.integers(0, len(samples)), max_size=30))
    def check(cuts):
        events, scores = in_pieces(detector, samples, cuts)
        assert events == whole[0] != []
        np.testing.assert_allclose(scores, whole[1], atol=0.01)

    check()


def test_a_dictionary_in_format_4_opens(scene):
    known = storage.load(ROOT / "tests/formats/4.scenekit")
    assert (known.tagger.name, known.recogniser.options) == ("spectrum", {"score": 0.9})
    assert {"bell", "knock"} == set(known.names)
    needed = engine.prepare(known).needed
    assert (needed["loudness"].sounds, needed["tagged"].sounds) == (("bell",), ("knock",))


def test_the_checks_pass_what_conforms():
    testing.check_recogniser(Loudness, late_steps=3)
    testing.check_recogniser(Clock)
    testing.check_tagger(Spectrum)


@pytest.mark.parametrize(
    ("method", "fault", "said"),
    [
        ("derive", lambda self, take: {"a": np.array("text")}, "real numbers"),
        ("prepare", lambda self, *_: setattr(self, "sounds", lambda: 0), "must pickle"),
        ("stream", lambda self, rate: lambda chunk: scenekit.Findings(), "novelty waits"),
        ("stream", lambda self, rate: lambda chunk: {}, "not Findings"),
    ],
)
def test_the_check_names_a_recognisers_fault(monkeypatch, method, fault, said):
    monkeypatch.setattr(Loudness, method, fault)
    with pytest.raises(AssertionError, match=said):
        testing.check_recogniser(Loudness)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (lambda self, windows: windows, "two things"),
        (lambda self, windows: (windows, None), "log odds"),
        (lambda self, windows: (windows - windows.mean(0), windows[:, :2]), "other windows"),
    ],
)
def test_the_check_names_a_taggers_fault(monkeypatch, fault, said):
    monkeypatch.setattr(Spectrum, "tag", fault)
    with pytest.raises(AssertionError, match=said):
        testing.check_tagger(Spectrum)
