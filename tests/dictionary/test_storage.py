import json
import os
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from support import ROOT, essence, only_error, posix_only, take, writable_copy


def rewritten(dictionary, target, edit):
    with zipfile.ZipFile(dictionary) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    edit(entries)
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return target


def first(entries, folder):
    return next(name for name in entries if name.startswith(folder))


@pytest.mark.parametrize("command", [["sounds"], ["scan", take("knock")], ["forget", "x"]])
def test_with_no_dictionary_a_command_says_how_to_make_one(run, tmp_path, command):
    assert "scenekit learn" in only_error(run(*command, "-d", tmp_path / "none"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda e: e.update({"manifest.json": b"{"}), "damaged"),
        (lambda e: e.update({"manifest.json": b"[]"}), "damaged"),
        (lambda e: e.update({"manifest.json": b'{"scenekit_format": 99}'}), "format 99.*Upgrade"),
        (lambda e: e.pop(first(e, "takes/")), "damaged.*is missing"),
        (lambda e: e.update({first(e, "takes/"): b"fLaC"}), "damaged.*altered"),
    ],
)
def test_a_damaged_or_newer_dictionary_is_refused_and_left_alone(dictionary, tmp_path, edit, cause):
    before = (path := rewritten(dictionary, tmp_path / "d", edit)).read_bytes()
    with pytest.raises(scenekit.ScenekitError, match=cause):
        scenekit.learn("x", take("knock"), dictionary=path)
    assert path.read_bytes() == before


def test_learn_never_overwrites_something_else(run, tmp_path):
    (notes := tmp_path / "takes/notes.txt").parent.mkdir()
    notes.write_text("mine")
    for path in (notes, tmp_path):
        assert "not a dictionary" in only_error(run("learn", "x", take("knock"), "-d", path))
    assert notes.read_text() == "mine"


@given(data=st.data())
def test_a_flipped_byte_or_a_cut_never_changes_the_takes_silently(
    dictionary, tmp_path_factory, data
):
    content = bytearray(dictionary.read_bytes())
    place = data.draw(
        st.integers(1, 2000) | st.integers(-2000, -1) | st.integers(1, len(content) - 1)
    )
    content[place] ^= data.draw(st.integers(1, 255))
    path = tmp_path_factory.getbasetemp() / "flipped"
    path.write_bytes(content[:place] if data.draw(st.booleans()) else content)
    try:
        outcome = storage.load(path).takes == storage.load(dictionary).takes
    except scenekit.ScenekitError as error:
        outcome = "damaged" in str(error)
    assert outcome


@given(data=st.data())
def test_any_wrong_value_in_the_manifest_is_a_plain_refusal_or_harmless(dictionary, data):
    entries = storage.load(dictionary).entries()
    manifest = json.loads(entries["manifest.json"])
    table = data.draw(st.sampled_from([manifest, manifest["takes"][0], manifest["cache"]]))
    table[data.draw(st.sampled_from(sorted(table)))] = data.draw(
        st.sampled_from([None, [], {}, [1]])
    )
    with suppress(ValueError):
        read = Dictionary.from_entries({**entries, "manifest.json": json.dumps(manifest).encode()})
        assert read.names in ((), ("doorbell", "knock", "smoke-alarm"))


def test_a_lost_cache_is_made_again_without_writing_to_the_dictionary(dictionary, tmp_path, scene):
    path = rewritten(dictionary, tmp_path / "d", lambda e: e.pop(first(e, "cache/")))
    before = path.read_bytes()
    found = scenekit.scan(scene, dictionary=path)
    assert essence(found) == essence(scenekit.scan(scene, dictionary=dictionary)) != []
    assert path.read_bytes() == before


KILLED = """
import os, sys, dataclasses
from scenekit.dictionary import storage
new, left = storage.load(sys.argv[1]), int(sys.argv[3])
def kill_at_the_nth_change(event, arguments):
    global left
    if event in ("os.rename", "os.remove", "os.mkdir") and (left := left - 1) < 0:
        os.kill(os.getpid(), 9)
sys.addaudithook(kill_at_the_nth_change)
fewer = dataclasses.replace(new, takes=new.takes[1:], cache={})
storage.change(sys.argv[2], lambda _: fewer, first=new)
"""


@pytest.mark.parametrize("spelling", ["d", "d/"])
@pytest.mark.parametrize("existing", [True, False])
@pytest.mark.slow
def test_a_kill_at_any_step_of_a_write_leaves_the_old_dictionary_or_the_new(
    dictionary, tmp_path, spelling, existing
):
    whole = storage.load(dictionary)
    old, seen = replace(whole, takes=whole.takes[:1], cache={}), set()
    for steps in range(100):
        path = f"{tmp_path}/{steps}/{spelling}"
        if existing:
            storage.change(path, lambda _: old, first=old)
        status = subprocess.run(
            [sys.executable, "-c", KILLED, dictionary, path, str(steps)]
        ).returncode
        seen.add(storage.change(path, lambda found: found, first=old).names)
        if status == 0:
            break
        assert status == (-9 if os.name == "posix" else 9)
    assert seen == {("doorbell",), ("knock", "smoke-alarm")}


def test_two_learns_at_once_lose_nothing(tmp_path):
    path = tmp_path / "d"
    command = [sys.executable, "-m", "scenekit", "learn", "-d", path]
    learners = [subprocess.Popen([*command, name, take(name)]) for name in ("doorbell", "knock")]
    assert [learner.wait(300) for learner in learners] == [0, 0]
    assert [sound.name for sound in scenekit.sounds(dictionary=path)] == ["doorbell", "knock"]


@posix_only
def test_a_change_keeps_links_and_permissions(dictionary, tmp_path):
    (real := writable_copy(dictionary, tmp_path)).chmod(0o600)
    (link := tmp_path / "link").symlink_to(real)
    scenekit.set_sensitivity("knock", 0.7, dictionary=link)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert [sound.sensitivity for sound in scenekit.sounds(dictionary=real)] == [0.5, 0.7, 0.5]


def test_a_full_disk_leaves_the_dictionary_as_it_was(dictionary, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = writable_copy(dictionary, tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(scenekit.ScenekitError, match="No space left"):
        scenekit.set_sensitivity("knock", 0.7, dictionary=path)
    assert path.read_bytes() == dictionary.read_bytes()
    assert not list(tmp_path.glob("*.tmp"))


@pytest.mark.parametrize("sample", ["1.scenekit", "1"])
def test_a_sample_of_each_stored_format_opens_whole(sample, scene):
    path = ROOT / "tests/formats" / sample
    known = storage.load(path)
    assert [(t.sound, t.role, t.decoded()[1]) for t in known.takes] == [
        (None, "background", 8000),
        ("Türklingel", "counter-example", 8000),
        ("Türklingel", "example", 8000),
    ]
    assert known.sensitivities == {"Türklingel": 0.7, "unknown": 0.4}
    assert scenekit.scan(scene, dictionary=path)
