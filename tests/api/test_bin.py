"""What is forgotten can be restored, and what is deleted is gone."""

import io
import os
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

import scenekit
from scenekit.dictionary import storage
from scenekit_stores.file import FileStore
from seasons import FILES, RATE
from support import DATA, hiss, writable_copy


@pytest.fixture
def known(dictionary, tmp_path):
    return writable_copy(dictionary, tmp_path)


def entries(known):
    return sorted(Path(f"{known}.forgotten").glob("*.scenekit"))


def names(sounds):
    return [sound.name for sound in sounds]


def holds(dictionary, samples):
    """Whether any audio in it or in its bin has these very samples."""
    takes = [t for path in (dictionary, *entries(dictionary)) for t in storage.load(path).takes]
    flacs = {flac for take in takes for flac in (take.flac, take.surroundings) if flac}
    decoded = (soundfile.read(io.BytesIO(flac), dtype="float32")[0] for flac in flacs)
    return any(samples.tobytes() in audio.tobytes() for audio in decoded)


@pytest.mark.parametrize("by_emptying", [False, True])
def test_deleted_audio_is_in_no_surroundings_and_not_in_the_bin(scanned_season, by_emptying):
    known, night = scanned_season.dictionary, scanned_season.folder / "may" / FILES[0]
    samples = soundfile.read(night, dtype="float32")[0]
    for text in ("3,3.4,owl\n5,5.4,secret\n", "7,7.4,dove\n", "1.02,1.38,secret\n"):
        (table := scanned_season.folder / f"{text[0]}.csv").write_text(text)
        scenekit.learn_table(table, night, dictionary=known)
    scenekit.forget("dove", dictionary=known)
    pieces = [samples[round(at * RATE) :][:50] for at in (5, 5.2, 5.398)]
    assert all(holds(known, piece) for piece in pieces)

    if by_emptying:
        scenekit.restore(dictionary=known)
        scenekit.forget("secret", dictionary=known)
        scenekit.empty_bin(dictionary=known)
        assert not entries(known)
    else:
        with pytest.warns(scenekit.ScenekitWarning, match="also part of other takes"):
            scenekit.forget("secret", permanently=True, dictionary=known)
    assert not any(holds(known, piece) for piece in pieces)

    if not by_emptying:
        scenekit.restore("dove", dictionary=known)
    for take in scenekit.takes(dictionary=known):
        around = soundfile.read(io.BytesIO(take.surroundings), dtype="float32")[0]
        own = take.decoded()[0]
        np.testing.assert_array_equal(around[round(take.onset * RATE) :][: len(own)], own)


def test_a_sound_that_is_only_in_the_bin_can_be_deleted(known):
    scenekit.forget("knock", "doorbell", dictionary=known)
    scenekit.forget("knock", permanently=True, dictionary=known)
    assert names(scenekit.restore(dictionary=known)) == ["doorbell", "smoke-alarm"]


def test_the_bin_expires_whenever_its_dictionary_is_read(known):
    scenekit.forget("knock", dictionary=known)
    os.utime(entries(known)[0], (time.time() - 31 * 86_400,) * 2)
    scenekit.takes(dictionary=known)
    assert not entries(known)


def test_a_forgetting_that_failed_leaves_no_entry(known, monkeypatch):
    write = FileStore.write

    def full(store, path, entries):
        if path == known:
            raise OSError(28, "No space left on device")
        write(store, path, entries)

    monkeypatch.setattr(FileStore, "write", full)
    with pytest.raises(scenekit.ScenekitError, match="No space"):
        scenekit.forget("knock", dictionary=known)
    assert not entries(known)


def test_a_damaged_entry_blocks_no_other(known):
    for name in ("knock", "doorbell"):
        scenekit.forget(name, dictionary=known)
    entries(known)[-1].write_bytes(b"rot")
    with pytest.warns(scenekit.ScenekitWarning, match="is damaged, and is passed over"):
        assert names(scenekit.restore(dictionary=known)) == ["knock", "smoke-alarm"]


@pytest.mark.parametrize("asked", [None, "knock", "rap"])
def test_a_take_is_restored_under_its_sounds_new_name(known, scene, asked):
    scenekit.learn("knock", scene, start=5.5, end=7.5, dictionary=known)
    scenekit.remove_takes(storage.load(known).takes_of("knock", "example")[0].id, dictionary=known)
    scenekit.rename("knock", "rap", dictionary=known)
    sounds = {sound.name: sound.takes for sound in scenekit.restore(asked, dictionary=known)}
    assert sounds == {"doorbell": 1, "rap": 2, "smoke-alarm": 1}


def test_a_sound_whose_name_another_has_got_comes_back_under_one_of_its_own(tmp_path):
    known = tmp_path / "d"
    scenekit.learn("bell", DATA / "takes/doorbell", dictionary=known)
    scenekit.forget("bell", dictionary=known)
    scenekit.learn("bell", DATA / "takes/knock", dictionary=known)
    with pytest.raises(scenekit.ScenekitError, match="Another sound has been named 'bell'"):
        scenekit.restore(dictionary=known)
    sounds = scenekit.restore(to="door", dictionary=known)
    assert [(sound.name, sound.takes) for sound in sounds] == [("bell", 1), ("door", 1)]


def test_a_take_of_nothing_but_the_room_is_told_of(tmp_path):
    given = {"sample_rate": 16_000, "dictionary": tmp_path / "d"}
    with pytest.raises(scenekit.ScenekitError, match="Nothing stands out"):
        scenekit.learn("bell", hiss(6), steady=False, **given)
    with pytest.warns(scenekit.ScenekitWarning, match="Nothing stands out"):
        scenekit.learn("bell", hiss(6), **given)
    assert len(scenekit.learn("tap", hiss(6, 1), steady=True, **given)) == 2
