"""Fitting a model: rehearse, choose atoms, let the solver weigh the scenes, train the readout."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from scenekit import host, progress
from scenekit.arrays import Floats
from scenekit.detection.cues import Cues
from scenekit.detection.evidence import Evidence, View
from scenekit.detection.floor import Floor
from scenekit.detection.model import Model
from scenekit.detection.observation import ACTIVE, Observed, Observer
from scenekit.detection.spectrogram import Bands
from scenekit.detection.timing import STEP_FRAMES
from scenekit.dictionary import Dictionary
from scenekit.interfaces import Solver
from scenekit.learning.atoms import fit_views
from scenekit.learning.rehearsal import Rehearsal, Scene
from scenekit.learning.takes import lasting_spectra
from scenekit.learning.training import fit_network

SCENES = 160  # of 30 s, for eight sounds. Their number grows with the root of the sounds'.
FEWEST_SCENES = 3  # however slow the solver

_Seen = tuple[Observed, Floats]  # a scene, and who sounds in each of its steps


def fit(
    dictionary: Dictionary, solver: Solver, *, seconds: float | None = None, gpu: bool = False
) -> Model:
    """The same takes give the same model, unless the solver runs out of its ``seconds``."""
    rng, effort = np.random.default_rng(0), (max(2, len(dictionary.names)) / 8) ** 0.5
    frontend = host.create("front end", dictionary.frontend, dictionary.frontend_options)
    bands = Bands.designed(frontend, dictionary.sample_rate)
    rehearsal = Rehearsal(dictionary, bands, rng)
    spectra = lasting_spectra([take for takes in rehearsal.examples for take in takes], bands)
    count = max(FEWEST_SCENES, round(SCENES * effort))
    scenes = (
        _seen(rehearsal.scene(), bands, spectra) for _ in progress.track("Rehearsing", range(count))
    )

    first = list(islice(scenes, max(FEWEST_SCENES, count // 2)))
    middles = np.vstack([observed.observations[:, STEP_FRAMES // 2] for observed, _ in first])
    views = fit_views(middles, np.vstack([sounding for _, sounding in first]), rng)
    views = tuple(_scaled(view, first[0][0], solver, gpu) for view in views)

    freed = (first.pop() for _ in range(len(first)))  # each is let go once it has been solved
    weighed = _cued(chain(freed, scenes), views, solver, seconds, gpu)
    cues, sounding = (np.vstack(part) for part in zip(*weighed, strict=True))
    answers = rehearsal.answers(sounding)
    network = fit_network(cues, answers, effort, rng)
    confusion = _confusion(network.chances(cues), answers)
    return Model(bands=bands, spectra=spectra, views=views, network=network, confusion=confusion)


def _seen(scene: Scene, bands: Bands, spectra: Floats) -> _Seen:
    power, floor = Floor(spectra).push(scene.power, last=True)
    return Observer(bands).push(power, floor, last=True), scene.sounding


def _scaled(view: View, observed: Observed, solver: Solver, gpu: bool) -> View:
    """Presence may be on any scale. One far from CPA's is brought to it, to get a fair hearing."""
    evidence = Evidence([view], solver, gpu=gpu).push(observed, last=True).evidence
    groups = view.owners.shape[1]
    explained, total = float(abs(evidence[:, :groups]).sum()), float(evidence[:, groups + 1].sum())
    if not (explained and total) or 1 / 3 < explained / total < 3:
        return view
    return replace(view, owners=view.owners * (total / explained))


def _cued(
    scenes: Iterable[_Seen], views: Sequence[View], solver: Solver, seconds: float | None, gpu: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Cues, and who sounds at each, for as many scenes as the solver has time for."""
    began = time.monotonic()
    for done, (observed, sounding) in enumerate(scenes, start=1):
        weighed = Evidence(views, solver, gpu=gpu).push(observed, last=True)
        cues, activity = Cues().push(weighed, last=True)
        if len(cues):
            yield cues[::2], sounding[activity > ACTIVE][::2]  # neighbours are much alike
        if seconds and done >= FEWEST_SCENES and time.monotonic() - began > seconds:
            progress.tell(f"The solver is slow, so its rehearsal was cut to {done} scenes.")
            return


def _confusion(chances: Floats, answers: Floats) -> Floats:
    alone = ((answers == 1) & (answers.sum(axis=1, keepdims=True) == 1))[:, :-1].astype(np.float32)
    return np.asarray(alone.T @ chances[:, :-1] / (alone.sum(axis=0)[:, None] + 1))
