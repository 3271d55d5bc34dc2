import numpy as np
import pytest
import soundfile

import scenekit
from scenekit.demo import synthesis
from support import RATE, hiss, is_private, objects, only_error, placed, writable_copy


def beep(rng, hertz=1800):
    return 0.1 * np.sin(2 * np.pi * hertz * np.arange(RATE // 2) / RATE)


def recording(path, *makers, seed=0):
    rng = np.random.default_rng(seed)
    sounds = [(2 + 4 * i, make(rng)) for i, make in enumerate(makers)]
    soundfile.write(path, placed(hiss(2 + 4 * len(makers), seed), *sounds), RATE)
    return path


def heard(path, dictionary, **options):
    events = list(scenekit.listen(input=path, dictionary=dictionary, **options))
    starts, ends = ([e.label for e in events if e.phase == phase] for phase in ("start", "end"))
    assert sorted(starts) == sorted(ends)
    return ends


def test_an_unknown_sound_comes_back_is_named_and_is_then_known(run, tmp_path):
    def listen(seed):
        path = recording(tmp_path / "a.wav", synthesis.cat, beep, synthesis.cat, seed=seed)
        done = run(
            "listen", "--keep-unknown", "--input", path, "-d", tmp_path / "d", "--format", "jsonl"
        )
        return [event["label"] for event in objects(done.stdout) if event["phase"] == "end"]

    assert listen(0) == listen(1) == ["unknown-1", "unknown-2", "unknown-1"]
    listed = [
        line.split() for line in run("unknowns", "-d", tmp_path / "d").stdout.splitlines()[1:]
    ]
    assert [row[:2] for row in listed] == [["unknown-1", "4"], ["unknown-2", "2"]]
    assert soundfile.info(listed[0][-1]).duration == pytest.approx(2.2, abs=0.3)
    assert set(map(is_private, tmp_path.glob("d.unknowns/**/*"))) == {True}

    assert run("learn", "cat", "--from-unknown", "unknown-1", "-d", tmp_path / "d").returncode == 0
    assert listen(2) == ["cat", "unknown-2", "cat"]
    assert [group.id for group in scenekit.unknowns(dictionary=tmp_path / "d")] == ["unknown-2"]


def test_a_dismissed_group_alerts_no_more_until_it_is_restored(tmp_path, dictionary):
    known = writable_copy(dictionary, tmp_path)
    path = recording(tmp_path / "a.wav", synthesis.cat, beep)
    assert heard(path, known, keep_unknown=True) == ["unknown-1", "unknown-2"]
    scenekit.dismiss("unknown-1", dictionary=known)
    assert heard(path, known, keep_unknown=True) == ["unknown-2"]
    assert heard(path, known) == ["unknown"]
    scenekit.dismiss("unknown-1", undo=True, dictionary=known)
    assert heard(path, known) == ["unknown", "unknown"]


def test_no_audio_is_stored_unless_it_is_asked_for(tmp_path, dictionary, scene):
    known = writable_copy(dictionary, tmp_path)
    assert "unknown" in heard(scene, known)
    [memory] = [path for path in tmp_path.rglob("*") if path.is_file() and path != known]
    assert memory.parent.name == f"{known.name}.familiar"
    assert memory.stat().st_size < 3000
    assert is_private(memory)


def test_the_store_stays_within_its_cap_and_never_uses_an_id_twice(tmp_path, dictionary):
    known = writable_copy(dictionary, tmp_path)
    beeps = [
        lambda rng, hertz=hertz: beep(rng, hertz) for hertz in (1000, 1400, 1900, 2500, 4200, 5500)
    ]
    labels = heard(
        recording(tmp_path / "a.wav", *beeps), known, keep_unknown=True, keep_megabytes=0.1
    )
    assert labels == [f"unknown-{number}" for number in range(1, 7)]
    assert (
        0
        < sum(p.stat().st_size for p in tmp_path.glob("*.unknowns/**/*") if p.is_file())
        <= 100_000
    )


def test_a_store_that_cannot_be_written_does_not_stop_the_alerts(tmp_path, dictionary, scene):
    known = writable_copy(dictionary, tmp_path)
    (tmp_path / f"{known.name}.unknowns").touch()
    with pytest.warns(scenekit.ScenekitWarning, match="reported but not kept"):
        assert len(heard(scene, known, keep_unknown=True)) == 6


@pytest.mark.parametrize(
    "words", [["unknowns", "--dismiss", ".."], ["learn", "x", "--from-unknown", "unknown-9"]]
)
def test_a_group_that_is_not_there_is_refused(run, dictionary, words):
    assert "scenekit unknowns" in only_error(run(*words, "-d", dictionary))
