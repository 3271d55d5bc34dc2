"""A made-up recorder's card, and its survey."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from seasons import RATE, glide

FILES = "north/20260501_053000.wav", "south/20260501_210000.wav"
OWLS, BATS, WRENS = np.arange(0.5, 8, 1.9), np.arange(1.2, 8, 0.95), np.arange(1.6, 8, 2.85)


def visit(rng):
    samples = rng.normal(0, 0.002, 9 * RATE)
    for onsets, shape in (
        (OWLS, (500, 700, 0.4)),
        (BATS, (21e3, 16e3, 0.012)),
        (WRENS, (3e3, 5e3, 0.08)),
    ):
        for onset in onsets:
            sound = glide(*np.multiply(shape, rng.uniform(0.98, 1.02, 3)))
            samples[round(onset * RATE) :][: len(sound)] += sound
    return samples


@pytest.fixture(scope="session")
def _card(run, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("card"), np.random.default_rng(0)
    for name in FILES:
        (folder / "card" / name).parent.mkdir(parents=True)
        soundfile.write(folder / "card" / name, visit(rng), RATE)
    done = run("survey", "card", "-o", "groups.csv", "--jobs", 2, "--resume", cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def surveyed(_card, tmp_path):
    """Its groups are the bats, the owls and the wrens."""
    shutil.copytree(_card, folder := tmp_path / "visit")
    return SimpleNamespace(folder=folder, table=folder / "groups.csv", dictionary=folder / "d")
