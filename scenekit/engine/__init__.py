"""The host of the recognisers: samples in, events out. It knows none of them by name.

``refreshed`` brings a dictionary's cache up to date, and ``prepare`` makes a ``Detector`` of it.
A ``Stream`` gives audio to the detector's recognisers, and makes events of what they find.
"""

from scenekit.engine.bouts import joined_bout
from scenekit.engine.context import Bundled, common_sounds, confusable, refreshed
from scenekit.engine.cutting import sensitivity_for, threshold_for
from scenekit.engine.detector import LONGEST_MERGE, Detector, prepare
from scenekit.engine.reach import warn_if_narrow
from scenekit.engine.running import checked_findings
from scenekit.engine.solving import DEFAULT_SOLVER
from scenekit.engine.stream import Stream, follow
from scenekit.engine.timing import STEP_SECONDS
from scenekit.engine.tracing import Trace, traced

__all__ = [
    "DEFAULT_SOLVER",
    "LONGEST_MERGE",
    "STEP_SECONDS",
    "Bundled",
    "Detector",
    "Stream",
    "Trace",
    "checked_findings",
    "common_sounds",
    "confusable",
    "follow",
    "joined_bout",
    "prepare",
    "refreshed",
    "sensitivity_for",
    "threshold_for",
    "traced",
    "warn_if_narrow",
]
