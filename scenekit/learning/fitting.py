"""Fitting a model: rehearse, choose atoms, let the solver weigh the scenes, train the readout."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from scenekit import host, progress
from scenekit.arrays import Floats
from scenekit.detection.cues import Cued, Cues
from scenekit.detection.evidence import Evidence, View
from scenekit.detection.floor import Floor
from scenekit.detection.model import Model
from scenekit.detection.observation import ACTIVE, Observed, Observer
from scenekit.detection.spectrogram import Bands
from scenekit.dictionary import Dictionary
from scenekit.interfaces import Solver
from scenekit.learning.atoms import fit_views
from scenekit.learning.rehearsal import Rehearsal
from scenekit.learning.takes import lasting_spectra
from scenekit.learning.training import fit_network

SCENES = 80  # of 30 s, for up to eight sounds
FEWEST_SCENES = 3  # however slow the solver


def fit(
    dictionary: Dictionary, solver: Solver, *, seconds: float | None = None, gpu: bool = False
) -> Model:
    """The same takes give the same model, unless the solver runs out of its ``seconds``."""
    rng = np.random.default_rng(0)
    frontend = host.create("front end", dictionary.frontend, dictionary.frontend_options)
    bands = Bands.designed(frontend, dictionary.sample_rate)
    rehearsal, effort = Rehearsal(dictionary, bands, rng), max(1, len(dictionary.names) / 8) ** 0.5
    spectra = lasting_spectra([take for takes in rehearsal.examples for take in takes], bands)

    observed, sounding = [], []
    for _ in progress.track("Rehearsing", range(round(SCENES * effort))):
        scene = rehearsal.scene()
        observed.append(
            Observer(bands).push(*Floor(spectra).push(scene.power, last=True), last=True)
        )
        sounding.append(scene.sounding)
    views = fit_views(np.vstack([o.observations[:, 2] for o in observed]), np.vstack(sounding), rng)

    weighed = list(zip(_cued(observed, views, solver, seconds, gpu), sounding, strict=False))
    cues = np.vstack([cued.cues for cued, _ in weighed if len(cued.cues)])
    answers = rehearsal.answers(np.vstack([who[cued.activity > ACTIVE] for cued, who in weighed]))
    network = fit_network(cues, answers, effort, rng)
    confusion = _confusion(network.chances(cues), answers)
    return Model(bands=bands, spectra=spectra, views=views, network=network, confusion=confusion)


def _cued(
    scenes: Sequence[Observed],
    views: Sequence[View],
    solver: Solver,
    seconds: float | None,
    gpu: bool,
) -> Iterator[Cued]:
    """The cues of as many scenes as the solver has time for."""
    began = time.monotonic()
    for done, observed in enumerate(progress.track("Solving", scenes)):
        if seconds and done >= FEWEST_SCENES and time.monotonic() - began > seconds:
            progress.tell(f"The solver is slow, so it rehearsed {done} scenes of {len(scenes)}.")
            return
        evidence = Evidence(views, solver, gpu=gpu)
        yield Cues().push(evidence.push(observed, last=True), last=True)


def _confusion(chances: Floats, answers: Floats) -> Floats:
    alone = ((answers == 1) & (answers.sum(axis=1, keepdims=True) == 1))[:, :-1].astype(np.float32)
    return np.asarray(alone.T @ chances[:, :-1] / (alone.sum(axis=0)[:, None] + 1))
