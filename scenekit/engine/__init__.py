"""Samples in, events out. The rest of the product sees only the names here.

A dictionary is *prepared*: ``refreshed`` brings its cache up to date, and ``prepare`` makes a
``Detector`` of it. A ``Stream`` takes samples and gives blocks and events. ``fingerprint`` makes
clips comparable. ``normal_takes`` and ``thinned`` choose what is kept of normal sound.
"""

from scenekit.engine.cache import refreshed
from scenekit.engine.calls.outline import is_bout
from scenekit.engine.detector import (
    DEFAULT_SOLVER,
    Detector,
    calls_among,
    confusable,
    prepare,
    whole_sounds,
)
from scenekit.engine.events import sensitivity_for, threshold_for
from scenekit.engine.fingerprints import FINGERPRINT_SECONDS, fingerprint
from scenekit.engine.stream import Stream, follow
from scenekit.engine.thinning import normal_takes, thinned
from scenekit.engine.timing import STEP_SECONDS

__all__ = [
    "DEFAULT_SOLVER",
    "FINGERPRINT_SECONDS",
    "STEP_SECONDS",
    "Detector",
    "Stream",
    "calls_among",
    "confusable",
    "fingerprint",
    "follow",
    "is_bout",
    "normal_takes",
    "prepare",
    "refreshed",
    "sensitivity_for",
    "thinned",
    "threshold_for",
    "whole_sounds",
]
