"""A made-up season of owls, bats and a look-alike, and the table of its scan."""

import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import scenekit

RATE = 48_000
FILES = "north/20260501_053000.wav", "north/20260502_063000.wav", "south/20260501_053000.wav"


def glide(low, high, seconds):
    time = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.linspace(low, high, len(time)).cumsum() / RATE
    return 0.05 * np.sin(phase) * np.sin(np.pi * time / seconds) ** 0.5


def night(rng):
    """Owls at 1, 3 and 5 s, something a little like one at 7 s, and a bat at 8.5 s."""
    samples = rng.normal(0, 0.002, 10 * RATE)
    owls = ((at, glide(rng.uniform(490, 510), 700, rng.uniform(0.38, 0.42))) for at in (1, 3, 5))
    for at, sound in (*owls, (7, glide(600, 790, 0.4)), (8.5, glide(21_000, 16_000, 0.012))):
        samples[round(at * RATE) :][: len(sound)] += sound
    return samples


@pytest.fixture(scope="session")
def _season(run, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("season"), np.random.default_rng(0)
    for name in FILES:
        (folder / "may" / name).parent.mkdir(exist_ok=True, parents=True)
        soundfile.write(folder / "may" / name, night(rng), RATE)
    (folder / "t").write_text("start,end,label\n1,1.4,owl\n8.5,8.512,bat\n")
    scenekit.learn_table(folder / "t", folder / "may" / FILES[0], dictionary=folder / "d")
    scenekit.set_sensitivity("unknown", 0, dictionary=folder / "d")
    run("scan", "may", "-d", "d", "-o", "found.csv", "--jobs", 1, cwd=folder)
    return folder


@pytest.fixture
def scanned_season(_season, tmp_path):
    shutil.copytree(_season, folder := tmp_path / "season")
    return SimpleNamespace(folder=folder, table=folder / "found.csv", dictionary=folder / "d")


@pytest.fixture
def thinned_season(scanned_season):
    """Its table lacks the owls at 3 s, as if the scan had missed them."""
    lines = scanned_season.table.read_text().splitlines(keepends=True)
    kept = (line for line in lines if not re.search(r"\.wav,(2\.9|3\.0)", line))
    scanned_season.table.write_text("".join(kept))
    return scanned_season
