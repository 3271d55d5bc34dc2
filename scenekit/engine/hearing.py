"""Audio goes to each recogniser that has anything to do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenekit.audio.dsp.resampling import Resampler
from scenekit.base.arrays import Floats
from scenekit.engine.context import Report, SharedChunk
from scenekit.engine.cutting import Label, Track
from scenekit.engine.detector import Detector
from scenekit.engine.overlay import Overlay
from scenekit.engine.running import Running
from scenekit.engine.spectrogram import Spectrogram

TALK = Label("everyday", "talk")
NO_SCORES: Floats = np.zeros(0, np.float32)


class Heard(NamedTuple):
    resampled: Floats
    spectrogram: Floats  # (steps, frames, bands)
    reports: list[Report]
    tracks: dict[Label, Track]


class Hearing:
    """``rate`` is that of the samples."""

    def __init__(self, detector: Detector, rate: int) -> None:
        self._bands = detector.bands
        self.thresholds = detector.thresholds
        self._resampler = Resampler(rate, detector.sample_rate)
        self._spectrogram = Spectrogram(detector.bands)
        self._running = {name: Running(each, rate) for name, each in detector.needed.items()}
        self._overlay = Overlay()

    def push(self, samples: Floats, *, last: bool) -> Heard:
        resampled = self._resampler.push(samples, last=last)
        spectrogram = self._spectrogram.push(resampled, last=last)
        (samples := samples.view()).flags.writeable = False
        chunk = SharedChunk(
            samples=samples,
            is_last=last,
            resampled=resampled,
            power=self._bands.for_model(spectrogram),
            talk=NO_SCORES,
            thresholds=self.thresholds,
        )
        reports, tracks = [], []
        for running in self._running.values():
            report, own = running.push(chunk)
            reports.append(report)
            tracks.append(own)
            if TALK in own:
                chunk = replace(chunk, talk=own[TALK].scores)
        return Heard(resampled, spectrogram, reports, self._overlay.push(tracks))

    def can_adopt(self, detector: Detector) -> bool:
        needed = detector.needed
        return needed.keys() == self._running.keys() and all(
            self._running[name].can_adopt(each) for name, each in needed.items()
        )

    def adopt(self, detector: Detector) -> None:
        self.thresholds = detector.thresholds
        for name, each in detector.needed.items():
            self._running[name].adopt(each)
