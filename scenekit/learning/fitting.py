"""Fitting a model: rehearse, choose atoms, let the solver weigh the rehearsal, train the readout."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from scenekit import host, progress
from scenekit.arrays import Floats
from scenekit.detection.cues import ACTIVE, Cues
from scenekit.detection.evidence import Evidence
from scenekit.detection.floor import Floor
from scenekit.detection.model import Model
from scenekit.detection.observation import Observer
from scenekit.detection.spectrogram import Bands
from scenekit.dictionary import Dictionary
from scenekit.interfaces import Solver
from scenekit.learning.atoms import fit_atoms
from scenekit.learning.rehearsal import Stage
from scenekit.learning.takes import isolate
from scenekit.learning.training import fit_network
from scenekit.solving import checked_stream

SCENES = 80


def fit(dictionary: Dictionary, solver: Solver, *, seconds: float | None = None, gpu: bool = False) -> Model:
    with threadpool_limits(1):
        rng = np.random.default_rng(0)
        frontend = host.create("front end", dictionary.frontend, dictionary.frontend_options)
        bands = Bands.designed(frontend, dictionary.sample_rate)
        sounds = [[isolate(*t.decoded(), bands.sample_rate) for t in dictionary.takes_of(n, "example")] for n in dictionary.names]
        stage = Stage(bands, sounds, rng)
        seen, truths = [], []
        for _ in progress.track("Rehearsing", range(SCENES)):
            power, truth = stage.scene()
            seen.append(Observer(bands).push(*Floor(power.shape[2]).push(power, last=True), last=True))
            truths.append(truth)
        atoms = fit_atoms(np.vstack([s.observations[:, 2] for s in seen]), np.vstack(truths), rng)
        cues, answers, began = [], [], time.monotonic()
        for observed, truth in zip(progress.track("Solving", seen), truths, strict=True):
            solve = checked_stream(solver, atoms.vectors, gpu=gpu)
            cued = Cues().push(Evidence(atoms, solve).push(observed, last=True), last=True)
            if len(cued.cues):
                cues.append(cued.cues)
                answers.append(truth[cued.activity > ACTIVE])
            if seconds and time.monotonic() - began > seconds:
                break
        inputs, truth = np.vstack(cues), np.vstack(answers)
        network = fit_network(inputs, truth, rng)
        return Model(bands=bands, atoms=atoms, network=network, confusion=_confusion(network.chances(inputs), truth))


def _confusion(chances: Floats, truth: Floats) -> Floats:
    alone = ((truth == 1) & (truth.sum(axis=1, keepdims=True) == 1))[:, :-1].astype(np.float32)
    return np.asarray(alone.T @ chances[:, :-1] / (alone.sum(axis=0)[:, None] + 1))
