"""From observations to the model's verdicts: the part of a stream that knows the dictionary."""

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.calibration import windows_of
from scenekit.engine.detector import Detector
from scenekit.engine.model.encoder import Encoded
from scenekit.engine.model.layers import Layers, shipped
from scenekit.engine.model.matching import likeness, presence
from scenekit.engine.model.readout import EVENT, read_out
from scenekit.solvers.running import checked_stream

CELLS_AT_ONCE = 2000  # steps times columns, so that the arrays stay in the processor's cache
VETO = 60  # log odds lost for each unit by which a counter-example is nearer than the sound
NEARNESS_DOUBLINGS = 3  # that nearness is a mean over 2³ steps
NORMAL_ODDS = 2  # by which an event is less probable than that no background is heard
NEVER = -30  # the log odds of a sound that is matched as a call instead


class Naming:
    def __init__(self, detector: Detector) -> None:
        self._columns, self._calibration = detector.columns, detector.calibration
        self._layers = Layers(shipped())
        self._solver = checked_stream(detector.solver, self._columns.atoms, gpu=detector.gpu)
        self._nature = np.vstack([group.nature for group in self._columns.groups])

    def push(self, encoded: Encoded) -> Floats:
        """Log odds (steps, sounds + 4), each row for the step LAG_STEPS before its own."""
        steps = len(encoded.observations)
        parts = min(steps, 1 + steps * len(self._nature) // CELLS_AT_ONCE)
        split = (np.array_split(array, parts) for array in encoded)
        return np.vstack([self._judge(Encoded(*part)) for part in zip(*split, strict=True)])

    def _judge(self, encoded: Encoded) -> Floats:
        layers, columns, observations = self._layers, self._columns, encoded.observations
        alike = np.hstack(
            [likeness(layers, observations, g, str(n)) for n, g in enumerate(columns.groups)]
        )
        cues = layers.join(alike, presence(layers, observations, columns.atoms, self._solve))
        verdicts = read_out(layers, encoded, cues, self._nature)
        known, scene = verdicts.known[:, columns.of_sounds], verdicts.scene
        known[:, columns.of_sounds < 0] = NEVER
        if len(columns.of_counters):
            sounds, counters = columns.of_counters.T
            nearness = layers.running("nearness", alike[..., 1], NEARNESS_DOUBLINGS, np.add)
            nearness = nearness / 2**NEARNESS_DOUBLINGS
            leads = nearness[:, counters] - nearness[:, columns.of_sounds[sounds]]
            np.subtract.at(known.T, sounds, VETO * np.maximum(leads, 0).T)
        if len(columns.of_normal):  # what has been taught as nothing special is no event
            scene[:, EVENT] = np.minimum(
                scene[:, EVENT], -verdicts.known[:, columns.of_normal].max(axis=1) - NORMAL_ODDS
            )
        return np.hstack([known, scene])

    def _solve(self, observations: Floats) -> Floats:
        theta = self._solver(*windows_of(observations))
        return self._calibration(theta) if self._calibration else theta
