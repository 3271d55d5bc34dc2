"""Finding what recordings hold, with no dictionary."""

from functools import partial

from scenekit.api.scanning import events_of
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Recordings
from scenekit.events import Event
from scenekit.surveys.job import Survey, surveyed


def survey(
    recordings: Recordings,
    *,
    sample_rate: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    jobs: int | None = None,
    merge: float = 0,
    time_expansion: float | None = None,
) -> list[Event]:
    """What stands out in some recordings, in groups of what is alike.

    The labels are ``group-1`` and so on, by size. A score says how typical of it an event is.

    Args:
        recordings: As for ``scan``.
        sample_rate: Of any arrays.
        channel: As for ``scan``.
        track: As for ``scan``.
        jobs: As for ``scan``.
        merge: A group's events that lie within so many seconds are joined.
        time_expansion: As for ``scan``.
    """
    reading = Reading(
        channel=channel, track=track, expansion=time_expansion, sample_rate=sample_rate
    )
    return events_of(recordings, Survey(reading), jobs, partial(surveyed, merge=merge))
