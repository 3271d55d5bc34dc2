"""The model's recipe runs, and the product computes what it does."""

import subprocess
import sys

import numpy as np
import pytest
import torch

import scenekit
from scenekit import engine
from scenekit.dictionary import storage
from scenekit.recognisers.home.classifier import Classifier, Heard, Odds
from scenekit.recognisers.home.floor import Floor
from scenekit.recognisers.home.lines import fine_power, heights_of, lines_of
from scenekit.recognisers.home.network.encoder import SIZE, encode
from scenekit.recognisers.home.network.features import features
from scenekit.recognisers.home.takes import seen
from scenekit.recognisers.networks.layers import WEIGHTS, Layers, shipped
from support import RATE, RECORDINGS, ROOT, needs, samples_of
from training.network import REGULARIZATION, cpa, judge

pytestmark = pytest.mark.slow

torch.set_num_threads(1)


def test_the_weights_are_small_and_finite():
    assert WEIGHTS.stat().st_size < 3e6
    assert all(np.isfinite(weight).all() for weight in shipped().values())


def test_a_short_run_resumes_and_gives_weights_of_the_shipped_shapes(tmp_path):
    needs(RECORDINGS.is_dir(), "needs ../shared/recordings")

    def train(steps):
        words = RECORDINGS / "pool", tmp_path, "--steps", steps, "--share", 0.003, "--jobs", 1
        subprocess.run([sys.executable, "-m", "training", *map(str, words)], cwd=ROOT, check=True)
        return dict(np.load(tmp_path / "weights.npz"))

    first, again, longer = train(3), train(3), train(6)
    assert {n: w.shape for n, w in first.items()} == {n: w.shape for n, w in shipped().items()}
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert all(np.isfinite(weight).all() for weight in longer.values())
    assert not np.array_equal(first["patches"], longer["patches"])
    assert torch.load(tmp_path / "checkpoint.pt")["done"] == 6


def test_the_product_computes_in_blocks_what_training_does_at_once(dictionary, scene):
    known = storage.load(dictionary)
    detector = engine.prepare(known)
    knowledge = detector.needed["home"].recogniser.stream(RATE).knowledge
    bands, weights = detector.bands, {n: torch.from_numpy(w) for n, w in shipped().items()}

    def spectra(samples, rate=RATE):
        power = bands.of_clip(samples, rate)
        return power, fine_power(samples, RATE, np.arange(len(power)))

    power, fine = spectra(samples_of(scene))
    rows = features(Layers({}), *Floor(knowledge.spectra).push(power, last=True))
    classifier, layers, heights = Classifier(knowledge), Layers(shipped()), heights_of(fine)
    blocks = zip(np.array_split(rows, 37), np.array_split(heights, 37), strict=True)
    odds = [classifier.push(Heard(*encode(layers, x), lines)) for x, lines in blocks]
    ours = np.column_stack(Odds.joined(odds)[:4])

    shown = []
    for power, fine in (spectra(*take.decoded()) for take in known.takes):
        x, own = seen(power)
        steps = torch.from_numpy(encode(Layers(shipped()), x[own]).observations)
        shown.append((steps, lines_of(fine, own), np.zeros(own.sum(), int)))
    scenes = torch.from_numpy(rows)[:, None]
    verdicts = judge(weights, shown, scenes, heights[:, None], torch.zeros(SIZE, 0)).verdicts
    theirs = torch.cat([verdicts.known[:, 0, :-1], verdicts.scene[:, 0]], 1)
    assert theirs.max() > 4
    np.testing.assert_allclose(ours, theirs, atol=0.1)


def test_the_layer_is_cpa_and_has_its_gradient(rng):
    atoms, observations = rng.normal(size=(12, 5)), rng.normal(size=(3, 12))
    atoms /= np.linalg.norm(atoms, axis=0)
    given = [torch.tensor(array, requires_grad=True) for array in (atoms, observations)]
    theta = scenekit.solve(atoms, observations.T, regularization=REGULARIZATION)
    assert cpa(*given, 12).detach()[0].numpy() == pytest.approx(theta, abs=1e-6)
    assert torch.autograd.gradcheck(
        lambda *arrays: cpa(*arrays, 12), given, check_undefined_grad=False
    )
