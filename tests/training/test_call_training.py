"""The recipe of the network for calls runs, and the product computes what it does."""

import subprocess
import sys

import numpy as np
import pytest
import torch

from scenekit.recognisers.calls import judge
from scenekit.recognisers.calls.patches import cut, described, places
from scenekit.recognisers.calls.picture import Picture
from scenekit.recognisers.calls.repertoire import sought_in
from scenekit.recognisers.calls.scales import BINS
from scenekit.recognisers.networks.layers import CALL_WEIGHTS, Layers, shipped
from support import RECORDINGS, ROOT, needs
from training.network import TorchLayers, cpa

pytestmark = pytest.mark.slow

torch.set_num_threads(1)


def test_the_weights_are_small_and_finite():
    assert CALL_WEIGHTS.stat().st_size < 1.5e6
    assert all(np.isfinite(weight).all() for weight in shipped(CALL_WEIGHTS).values())


def test_a_short_run_resumes_and_gives_weights_of_the_shipped_shapes(tmp_path):
    needs(RECORDINGS.is_dir(), "needs ../shared/recordings")
    for kind in ("effects", "people", "speech", "music", "places", "nature"):
        (folder := tmp_path / "pool" / kind).mkdir(parents=True)
        sources = sorted((RECORDINGS / "pool" / kind).iterdir())
        for source in sources[:: 25 if kind == "effects" else len(sources) // 3]:
            (folder / source.name).symlink_to(source.resolve())

    def train():
        words = tmp_path / "pool", tmp_path, "--share", 0.0005, "--jobs", 1
        command = [sys.executable, "-m", "training.calls", *map(str, words)]
        subprocess.run(command, cwd=ROOT, check=True)
        return dict(np.load(tmp_path / "calls.npz"))

    first, again, ours = train(), train(), shipped(CALL_WEIGHTS)
    assert {n: w.shape for n, w in first.items()} == {n: w.shape for n, w in ours.items()}
    assert all(np.array_equal(first[name], again[name]) for name in first)


def test_the_product_computes_in_blocks_what_training_does_at_once(rng):
    power = rng.exponential(size=(900, BINS)).astype(np.float32)
    spans = np.add(np.c_[20:880:20], [0, 12.5])
    for first, _ in spans.astype(int):
        power[first + np.arange(12), rng.integers(8, 12) + 2 * np.arange(12)] = 300
    picture = Picture(power, np.full_like(power, 0.4))
    patches, kinds = cut(picture, spans), np.array([0, 0, 0, 1, 2, 3])

    def odds(layers, blocks):
        against = judge.standard(layers, described(layers, patches.at(slice(6))), kinds)

        def solve(observations):
            arrays = map(torch.as_tensor, (against.atoms, observations))
            return layers.xp.asarray(cpa(*arrays, steps=30, span=1))

        parts = map(patches.at, np.array_split(np.arange(6, len(spans)), blocks))
        found = [
            judge.judge(layers, described(layers, p), places(p), against, solve) for p in parts
        ]
        return np.concatenate([*found, sought_in(layers, [(picture, spans[:3])]).ravel()])

    weights = shipped(CALL_WEIGHTS)
    theirs = odds(TorchLayers({name: torch.from_numpy(w) for name, w in weights.items()}), 1)
    np.testing.assert_allclose(odds(Layers(weights), 5), theirs, atol=0.01)
