"""Finding the events in recordings."""

from collections.abc import Mapping

import numpy as np

from scenekit import engine, storage
from scenekit.audio.recordings import Recordings, listed
from scenekit.batch.finding import gathered
from scenekit.batch.job import Job
from scenekit.batch.running import outcomes
from scenekit.delivery import Delivery
from scenekit.errors import AudioError, warn
from scenekit.events import Event
from scenekit.storage import Location


def scan(
    recordings: Recordings,
    *,
    dictionary: Location = None,
    sample_rate: int | None = None,
    channel: int | None = None,
    jobs: int | None = None,
    solver: str = engine.DEFAULT_SOLVER,
    solver_options: Mapping[str, object] | None = None,
    gpu: bool = False,
    everyday: bool = False,
    merge: float = 0,
    time_expansion: float | None = None,
) -> list[Event]:
    """The events in a file, a folder, an array with its ``sample_rate``, or a list of these.

    A single bad file raises an error. In a folder or a list it gives a warning, and the rest go on.
    ``channel`` counts from 1. With ``jobs``, that many processes share the files.
    With ``everyday``, talk and music are events too. A sound's events that lie within ``merge``
    seconds are joined. ``time_expansion`` says how many times slower than life the recordings play,
    where they do not say so themselves.
    """
    given = listed(recordings)
    detector = engine.prepare(
        storage.load(dictionary), solver, solver_options, gpu=gpu, everyday=everyday, merge=merge
    )
    job = Job(detector=detector, channel=channel, sample_rate=sample_rate, expansion=time_expansion)
    places = gathered((r for r in given if not isinstance(r, np.ndarray)), lambda e: warn(str(e)))
    arrays = [job(recording) for recording in given if isinstance(recording, np.ndarray)]
    is_single = len(given) == 1 and (bool(arrays) or places == given)
    events = []
    for outcome in (*arrays, *outcomes(job, places, Delivery(), jobs=jobs)):
        if outcome.error and is_single:
            raise AudioError(outcome.error)
        for message in filter(None, (*outcome.warnings, outcome.error)):
            warn(message)
        events += outcome.events
    return events
