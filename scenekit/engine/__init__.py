"""Samples in, events out. The rest of the product sees only the names here.

A dictionary is *prepared*: ``refreshed`` brings its cache up to date, and ``prepare`` makes a
``Detector`` of it. A ``Stream`` takes samples and gives blocks and events. ``fingerprint`` makes
clips comparable. ``normal_takes`` and ``thinned`` choose what is kept of normal sound. A survey
keeps the ``findings_of`` its recordings in a ``Reservoir``, and has them ``grouped``.
"""

from scenekit.engine.cache import refreshed
from scenekit.engine.calls.bouts import joined_bout
from scenekit.engine.calls.outline import is_bout
from scenekit.engine.detector import (
    DEFAULT_SOLVER,
    LONGEST_MERGE,
    Detector,
    calls_among,
    confusable,
    prepare,
    whole_sounds,
)
from scenekit.engine.events import sensitivity_for, threshold_for
from scenekit.engine.fingerprints import FINGERPRINT_SECONDS, fingerprint
from scenekit.engine.reach import warn_if_narrow
from scenekit.engine.stream import Stream, follow
from scenekit.engine.survey.grouping import grouped
from scenekit.engine.survey.portraits import FINDING
from scenekit.engine.survey.sampling import Reservoir, findings_of, survey_key
from scenekit.engine.thinning import normal_takes, thinned
from scenekit.engine.timing import STEP_SECONDS

__all__ = [
    "DEFAULT_SOLVER",
    "FINDING",
    "FINGERPRINT_SECONDS",
    "LONGEST_MERGE",
    "STEP_SECONDS",
    "Detector",
    "Reservoir",
    "Stream",
    "calls_among",
    "confusable",
    "findings_of",
    "fingerprint",
    "follow",
    "grouped",
    "is_bout",
    "joined_bout",
    "normal_takes",
    "prepare",
    "refreshed",
    "sensitivity_for",
    "survey_key",
    "thinned",
    "threshold_for",
    "warn_if_narrow",
    "whole_sounds",
]
