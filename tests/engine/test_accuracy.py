"""A quick look at real recordings. benchmarks/ has the real measures."""

from collections import Counter

import numpy as np
import pytest
import soundfile
import soxr

import scenekit
from support import RATE, RECORDINGS, needs, placed, recorded

pytestmark = pytest.mark.slow

SLOT_SECONDS = 6


def loudest(path):
    """Two seconds, at one level."""
    samples = soxr.resample(*soundfile.read(path, dtype="float32"), RATE)
    energy = np.cumsum(np.diff(samples, prepend=0) ** 2, dtype=float)
    length = min(2 * RATE, len(samples) - 1)
    part = samples[(energy[length:] - energy[:-length]).argmax() :][:length]
    return 0.05 * part / part.std()


def test_other_takes_of_real_sounds_are_named_and_strangers_are_not(tmp_path):
    needs(RECORDINGS.is_dir(), "needs ../shared/recordings")
    sources = {f.name.partition("-")[0]: f for f in sorted((RECORDINGS / "home").iterdir())}
    takes = {name: sorted(folder.iterdir()) for name, folder in list(sources.items())[:24]}
    taught = list(takes)[::2]
    for name in taught:
        scenekit.learn(name, takes[name][0], steady=True, dictionary=tmp_path / "d")
    sounds = [(SLOT_SECONDS * n + 3, loudest(paths[1])) for n, paths in enumerate(takes.values())]
    background = 0.15 * np.resize(recorded("steady", 10), SLOT_SECONDS * (len(takes) + 1) * RATE)
    events = scenekit.scan(placed(background, *sounds), sample_rate=RATE, dictionary=tmp_path / "d")
    named = {
        (list(takes)[int(e.onset - 2) // SLOT_SECONDS], e.label)
        for e in events
        if e.kind == "known"
    }
    assert sum(true == label for true, label in named) >= 9, named
    assert sum(true != label for true, label in named) <= 4, named


def test_marking_many_calls_does_not_make_the_match_too_strict_for_them(tmp_path):
    needs((finch := RECORDINGS / "field/finch-zebra").is_dir(), "needs ../shared/recordings")
    sounds = scenekit.learn_table(finch / "labels.csv", finch / "audio", dictionary=tmp_path / "d")
    found = Counter(e.label for e in scenekit.scan(finch / "audio", dictionary=tmp_path / "d"))
    assert sum(abs(found[sound.name] - sound.takes) for sound in sounds) <= 7, found  # of 188
