import io

import pytest
import soundfile

import scenekit
from scenekit import engine
from scenekit.dictionary import storage
from support import only_error, samples_of, take, writable_copy


def test_a_renamed_sound_keeps_its_takes_counter_examples_and_sensitivity(tmp_path):
    path = tmp_path / "d"
    scenekit.learn("bell", take("doorbell"), counter_examples=take("knock"), dictionary=path)
    scenekit.set_sensitivity("bell", 0.8, dictionary=path)
    [sound] = scenekit.rename("bell", "Türklingel", dictionary=path)
    assert (sound.name, sound.takes, sound.counter_examples) == ("Türklingel", 1, 1)
    assert scenekit.sensitivity("Türklingel", dictionary=path) == 0.8
    assert scenekit.sensitivity("unknown", dictionary=path) == 0.5


@pytest.mark.parametrize(
    ("old", "new", "status", "cause"),
    [
        ("knock", "doorbell", 2, "already"),
        ("knock", "unknown-2", 2, "novel sounds"),
        ("kettle", "pot", 1, "It has: doorbell, knock"),
    ],
)
def test_a_refused_renaming_changes_nothing(run, tmp_path, dictionary, old, new, status, cause):
    path = writable_copy(dictionary, tmp_path)
    assert cause in only_error(run("rename", old, new, "-d", path), status)
    assert path.read_bytes() == dictionary.read_bytes()


def test_takes_come_back_as_the_audio_that_was_taught(dictionary):
    takes = scenekit.takes(dictionary=dictionary)
    assert [t.source for t in takes] == ["doorbell.flac", "knock.flac", "smoke-alarm.flac"]
    for kept in takes:
        samples, _ = soundfile.read(io.BytesIO(kept.flac))
        assert samples == pytest.approx(samples_of(take(kept.sound)), abs=1e-6)


def test_names_and_their_order_change_no_score(tmp_path, dictionary, scene):
    def scores(path, *names):
        detector = engine.prepare(storage.load(path))
        block, _ = engine.Stream(detector).push(samples_of(scene), last=True)
        return block.scores[:, [*map(detector.names.index, names), -1]].tolist()

    path = writable_copy(dictionary, tmp_path)
    scenekit.rename("doorbell", "z", dictionary=path)
    scenekit.rename("smoke-alarm", "a", dictionary=path)
    assert scores(path, "z", "knock", "a") == scores(dictionary, "doorbell", "knock", "smoke-alarm")
