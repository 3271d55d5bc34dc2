"""Small things that several test files need."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import scenekit
from scenekit import engine

ROOT = Path(__file__).parent.parent
DATA = ROOT / "data"
RECORDINGS = ROOT.parent / "shared/recordings"
RATE = 16_000
KILLED = -9 if os.name == "posix" else 1  # the status after Popen.kill


def take(name):
    return DATA / "takes" / name / f"{name}.flac"


def samples_of(path):
    return soundfile.read(path, dtype="float32")[0]


def hiss(seconds, seed=0, level=0.002):
    return np.random.default_rng(seed).normal(0, level, round(seconds * RATE)).astype("f4")


def placed(background, *sounds):
    """The background with each (seconds, samples) added."""
    mix = background.copy()
    for seconds, samples in sounds:
        mix[round(seconds * RATE) :][: len(samples)] += samples[: len(mix) - round(seconds * RATE)]
    return mix


def rows(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def objects(text):
    return [json.loads(line) for line in text.splitlines()]


def essence(events):
    return sorted((e.onset, e.offset, e.kind, e.label) for e in events if e.phase == "end")


def writable_copy(dictionary, folder):
    return Path(shutil.copyfile(dictionary, folder / dictionary.name))


def needs(available, reason):
    """Skip where a real part is absent. CI has them all, so there its absence is a failure."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def recorded(folder, seconds, skip=0):
    """Real recordings in a row, each at the same level."""
    needs(RECORDINGS.is_dir(), "needs ../shared/recordings")
    parts = []
    for path in sorted((RECORDINGS / folder).iterdir())[skip:]:
        samples, rate = soundfile.read(path, dtype="float32")
        parts.append(0.02 * soxr.resample(samples, rate, RATE) / samples.std())
        if sum(map(len, parts)) >= seconds * RATE:
            break
    return np.concatenate(parts)[: round(seconds * RATE)]


def common_clip(kind, number):
    """A stranger's recording of a common sound."""
    needs(RECORDINGS.is_dir(), "needs ../shared/recordings")
    path = sorted((RECORDINGS / "common" / kind).iterdir())[number]
    samples, rate = soundfile.read(path, dtype="float32")
    return 0.2 * soxr.resample(samples, rate, RATE)[: 4 * RATE] / abs(samples).max()


def installed(folder, name, source):
    """Lay a one-module plugin out as pip would, and give the environment that finds it."""
    (folder / f"{name}.py").write_text(textwrap.dedent(source))
    (info := folder / f"{name}-1.0.dist-info").mkdir(exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[scenekit]\n{name} = {name}\n")
    return {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}


def live_run(*sounds):
    return scenekit.Run(
        output=io.StringIO(),
        live=True,
        sounds=sounds,
        sample_rate=RATE,
        frequencies=np.array([100.0, 8000.0]),
        frame_seconds=0.02,
        step_seconds=0.1,
    )


def encoded(source, target, options="", before=""):
    needs(shutil.which("ffmpeg"), "needs ffmpeg")
    words = *before.split(), "-i", source, *options.split(), target
    subprocess.run(["ffmpeg", "-v", "error", *words], check=True)
    return target


def only_error(done, status=1):
    """The one message of a command that was refused."""
    errors = [line for line in done.stderr.splitlines() if line.startswith("Error: ")]
    assert (done.returncode, len(errors)) == (status, 1), done.stderr
    return errors[0]


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes or limits")


def is_private(path):
    """Windows has no such modes: there, a file is as private as its folder."""
    return os.name != "posix" or path.stat().st_mode & 0o077 == 0


def python(code):
    """A command that any system can run. The code must hold no double quote."""
    return f'"{sys.executable}" -c "{code}"'


def in_pieces(detector, samples, cuts):
    stream = engine.Stream(detector)
    results = [*map(stream.push, np.split(samples, sorted(cuts))), stream.finish()]
    scores = np.vstack([block.scores for block, _ in results])
    return essence(event for _, events in results for event in events), scores
