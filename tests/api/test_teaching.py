import shutil

import numpy as np
import pytest
import soundfile

import scenekit
from scenekit.demo import synthesis
from scenekit.dictionary import storage
from scenekit_frontends import mel
from support import DATA, RATE, hiss, only_error, placed, samples_of, take, writable_copy


def names(sounds):
    return [sound.name for sound in sounds]


class TestChanges:
    @pytest.mark.parametrize("spelling", ["sounds", "sounds/"])
    def test_learn_adds_and_forget_removes(self, tmp_path, spelling, scene):
        path = f"{tmp_path}/new/{spelling}"
        scenekit.learn("bell", take("doorbell"), dictionary=path)
        assert names(scenekit.learn("knock", take("knock"), dictionary=path)) == ["bell", "knock"]
        assert (tmp_path / "new/sounds").is_dir() == spelling.endswith("/")
        assert names(scenekit.forget("bell", dictionary=path)) == ["knock"]
        assert scenekit.forget("knock", dictionary=path) == []
        assert {event.kind for event in scenekit.scan(scene, dictionary=path)} == {"novel"}

    def test_silence_around_a_take_is_not_counted(self, tmp_path, rng):
        samples = placed(hiss(12), (7, synthesis.knock(rng)))
        [sound] = scenekit.learn("knock", samples, sample_rate=RATE, dictionary=tmp_path / "d")
        assert sound.seconds == pytest.approx(1, abs=0.2)

    def test_a_take_is_kept_whole_at_its_own_rate(self, tmp_path, rng):
        samples = rng.uniform(-0.5, 0.5, 4410).repeat(10)
        scenekit.learn("hiss", samples, sample_rate=44_100, dictionary=tmp_path / "d")
        kept, rate = storage.load(tmp_path / "d").takes[0].decoded()
        assert rate == 44_100
        np.testing.assert_allclose(kept, samples, atol=1e-6)

    def test_any_printable_name_is_just_a_name(self, tmp_path):
        odd = ["..", "Türklingel", "door/bell"]
        for name in [*odd, "Tu\u0308rklingel "]:
            scenekit.learn(name, take("knock"), dictionary=f"{tmp_path}/in/d/")
        assert [(s.name, s.takes) for s in scenekit.sounds(dictionary=tmp_path / "in/d")] == [
            (n, 1) for n in odd
        ]
        assert sorted(p.name for p in (tmp_path / "in/d").iterdir()) == [
            "cache",
            "manifest.json",
            "takes",
        ]
        assert [p.name for p in tmp_path.iterdir()] == ["in"]

    def test_the_same_takes_give_the_same_bytes_in_any_order(self, tmp_path):
        for path, order in ((tmp_path / "a", 1), (tmp_path / "b", -1)):
            for name in ["doorbell", "knock"][::order]:
                scenekit.learn(name, take(name), dictionary=path)
        assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()

    def test_the_front_end_is_recorded_and_can_be_changed(self, tmp_path):
        scenekit.learn("a", take("knock"), frontend="stft", dictionary=tmp_path / "d")
        scenekit.learn("b", take("doorbell"), dictionary=tmp_path / "d")
        assert storage.load(tmp_path / "d").frontend == "stft"
        scenekit.learn("b", take("doorbell"), frontend="mel", dictionary=tmp_path / "d")
        assert storage.load(tmp_path / "d").frontend == "mel"

    def test_the_default_dictionary_follows_the_environment(self, tmp_path, monkeypatch):
        monkeypatch.setenv("SCENEKIT_DICTIONARY", str(tmp_path / "chosen"))
        scenekit.learn("a", take("knock"))
        assert names(scenekit.sounds(dictionary=tmp_path / "chosen")) == ["a"]


def test_learn_says_which_sounds_it_may_confuse(run, tmp_path, dictionary, rng):
    soundfile.write(tmp_path / "twin.wav", synthesis.doorbell(rng), RATE)
    done = run("learn", "twin", tmp_path / "twin.wav", "-d", writable_copy(dictionary, tmp_path))
    assert done.returncode == 0
    [warning] = [line for line in done.stderr.splitlines() if line.startswith("Warning")]
    assert "'doorbell' and 'twin' may be confused" in warning


def test_the_stft_front_end_finds_the_sounds_too(tmp_path, scene):
    scenekit.learn_folders(DATA / "takes", frontend="stft", dictionary=tmp_path / "d")
    found = [event.label for event in scenekit.scan(scene, dictionary=tmp_path / "d")]
    assert found[:4] == ["doorbell", "knock", "smoke-alarm", "unknown"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: path.write_text("<html>Not found</html>"), "not audio"),
        (lambda path: path.mkdir(), "no audio files"),
        (lambda path: soundfile.write(path, np.zeros(0), RATE), "no audio"),
        (lambda path: soundfile.write(path, np.zeros(RATE), RATE), "only silence"),
        (lambda path: soundfile.write(path, np.full(RATE, 0.3), RATE), "only silence"),
        (lambda path: soundfile.write(path, hiss(1, level=2e-5), RATE), "only silence"),
        (lambda path: soundfile.write(path, hiss(0.0005, level=0.1), RATE), "lasts only"),
        (lambda path: soundfile.write(path, np.zeros(601_000), 1000), "10 minutes"),
    ],
)
def test_a_bad_take_gets_one_message_and_changes_nothing(run, tmp_path, dictionary, make, cause):
    path = writable_copy(dictionary, tmp_path)
    make(tmp_path / "bad.wav")
    message = only_error(run("learn", "x", take("knock"), tmp_path / "bad.wav", "-d", path))
    assert "bad.wav" in message
    assert cause in message
    assert path.read_bytes() == dictionary.read_bytes()


@pytest.mark.parametrize(
    "name", ["", "  ", "two\nlines", "x" * 101, "unknown", "unknown-3", "\udcff"]
)
def test_a_name_that_could_mislead_is_refused(tmp_path, name):
    with pytest.raises(scenekit.ScenekitError, match="name"):
        scenekit.learn(name, take("knock"), dictionary=tmp_path / "d")
    assert not list(tmp_path.iterdir())


def test_an_array_needs_its_sample_rate(tmp_path):
    with pytest.raises(scenekit.ScenekitError, match="sample_rate"):
        scenekit.learn("a", samples_of(take("knock")), dictionary=tmp_path / "d")


def test_forgetting_a_sound_that_is_not_there_lists_those_that_are(run, tmp_path, dictionary):
    message = only_error(run("forget", "dorbell", "-d", writable_copy(dictionary, tmp_path)))
    assert "doorbell, knock, smoke-alarm" in message


def test_a_folder_of_loose_takes_is_refused_with_the_layout(run, tmp_path):
    shutil.copy(take("knock"), tmp_path)
    assert "<sound>/<takes>" in only_error(
        run("learn", "--from-folders", tmp_path, "-d", tmp_path / "d")
    )


def test_sounds_lists_each_sound(run, dictionary):
    lines = run("sounds", "-d", dictionary).stdout.splitlines()
    assert [line.split()[:2] for line in lines[1:]] == [
        ["doorbell", "1"],
        ["knock", "1"],
        ["smoke-alarm", "1"],
    ]


def test_only_new_takes_are_read(tmp_path, dictionary, monkeypatch, scene):
    path, read, decoded = writable_copy(dictionary, tmp_path), [], scenekit.Take.decoded
    monkeypatch.setattr(scenekit.Take, "decoded", lambda t: read.append(t.source) or decoded(t))
    scenekit.rename("knock", "door", dictionary=path)
    scenekit.forget("doorbell", dictionary=path)
    scenekit.scan(scene, dictionary=path)
    assert read == []
    scenekit.learn("bell", take("doorbell"), dictionary=path)
    assert set(read) == {"doorbell.flac"}


def test_a_long_take_stands_for_all_its_parts(tmp_path, rng):
    parts = [synthesis.knock(rng) for _ in range(40)] + [synthesis.cat(rng)]
    long = placed(hiss(90), *((1 + 2 * n, part) for n, part in enumerate(parts)))
    scenekit.learn("porch", long, sample_rate=RATE, dictionary=tmp_path / "d")
    heard = placed(hiss(10), (2, synthesis.knock(rng)), (6, synthesis.cat(rng)))
    events = scenekit.scan(heard, sample_rate=RATE, dictionary=tmp_path / "d")
    assert [event.label for event in events] == ["porch", "porch"]


@pytest.mark.slow
def test_the_mel_bank_that_is_shipped_is_librosas():
    """To make it anew: np.savez_compressed(path, **mel.designed(16_000, 1024))."""
    shipped, designed = mel.Mel().design(RATE, 1024), mel.designed(RATE, 1024)
    assert shipped.keys() == designed.keys()
    for name, array in designed.items():
        np.testing.assert_allclose(shipped[name], array, atol=1e-5)
