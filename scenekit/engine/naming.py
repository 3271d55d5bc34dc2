"""From observations to the model's verdicts: the part of a stream that knows the dictionary."""

from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Floats, Mask
from scenekit.engine.calibration import Calibration, windows_of
from scenekit.engine.detector import Detector
from scenekit.engine.model.encoder import Encoded
from scenekit.engine.model.layers import Layers, shipped
from scenekit.engine.model.lining import line_cues
from scenekit.engine.model.matching import Solve, likeness, presence
from scenekit.engine.model.readout import EVENT, EVERYDAY, NOVEL, Evidence, Verdicts, read_out
from scenekit.solvers.running import checked_stream

CELLS_AT_ONCE = 2000  # steps times columns, so that the arrays stay in the processor's cache,
LEAST_STEPS = 50  # but not so few steps that copying what each layer remembers costs more
VETO = 60  # log odds lost for each unit by which a counter-example is nearer than the sound
DENIAL_ODDS = 3  # that a name must be short of to be novel, since the two may begin alike
NEARNESS_DOUBLINGS = 3  # that nearness is a mean over 2³ steps
NORMAL_ODDS = 2  # by which an event is less probable than that no background is heard
NEVER = -30  # the log odds of a sound that is matched as a call instead


class Heard(NamedTuple):
    """Some steps, as far as no dictionary changes them."""

    observations: Floats
    context: Floats
    heights: Floats  # of the fine bins


class Naming:
    def __init__(self, detector: Detector) -> None:
        columns = self._columns = detector.columns
        self._layers = Layers(shipped())
        scales = detector.calibrations or (None, None)
        self._solve, self._solve_lines = (
            _solving(detector, atoms, scale)
            for atoms, scale in zip((columns.atoms, columns.lined.atoms), scales, strict=True)
        )
        self._nature = np.vstack([group.nature for group in columns.groups])

    def push(self, heard: Heard) -> Floats:
        """Log odds (steps, sounds + 4), each row for the step LAG_STEPS before its own."""
        parts = 1 + len(heard.context) // max(LEAST_STEPS, CELLS_AT_ONCE // len(self._nature))
        split = (np.array_split(array, parts) for array in heard)
        return np.vstack([self._judge(*part) for part in zip(*split, strict=True)])

    def _judge(self, observations: Floats, context: Floats, heights: Floats) -> Floats:
        layers, columns = self._layers, self._columns
        alike = np.hstack(
            [likeness(layers, observations, g, str(n)) for n, g in enumerate(columns.groups)]
        )
        cues = layers.join(alike, presence(layers, observations, columns.atoms, self._solve))
        lines = line_cues(layers, heights, columns.lined, self._solve_lines)
        evidence = Evidence(cues, self._nature), Evidence(lines, columns.lined.nature)
        verdicts = read_out(layers, Encoded(observations, context), *evidence)
        nearness = layers.running("nearness", alike[..., 1], NEARNESS_DOUBLINGS, np.add)
        return self._heeding(verdicts, nearness / 2**NEARNESS_DOUBLINGS)

    def _heeding(self, verdicts: Verdicts, nearness: Floats) -> Floats:
        """A counter-example makes a sound unknown, and a background makes it no event."""
        columns, scene = self._columns, verdicts.scene
        known = np.where(columns.of_sounds < 0, NEVER, verdicts.known[:, columns.of_sounds])

        def veto(rivals: Floats, sounds: slice | Mask) -> Floats:
            return VETO * np.maximum(rivals - nearness[:, columns.of_sounds[sounds]], 0)

        if (has := columns.of_counters >= 0).any():
            counters = columns.of_counters[has]
            # The readout takes either for a taught sound, and so not for a novel one.
            heard = np.maximum(known[:, has], verdicts.known[:, counters])
            known[:, has] -= veto(nearness[:, counters], has)
            denied = np.minimum(heard, -known[:, has] - DENIAL_ODDS).max(axis=1)
            denied = np.minimum(denied, -scene[:, EVERYDAY].max(axis=1))
            scene[:, NOVEL] = np.maximum(scene[:, NOVEL], denied)
        if columns.background is not None:
            known -= veto(nearness[:, [columns.background]], slice(None))
            usual = verdicts.known[:, columns.background]
            scene[:, EVENT] = np.minimum(scene[:, EVENT], -usual - NORMAL_ODDS)
            scene[:, NOVEL] = np.minimum(scene[:, NOVEL], -usual)
        return np.hstack([known, scene], dtype=np.float32)


def _solving(detector: Detector, atoms: Floats, scale: Calibration | None) -> Solve:
    solve = checked_stream(detector.solver, atoms, gpu=detector.gpu)
    return lambda observations: (scale or np.asarray)(solve(*windows_of(observations)))
