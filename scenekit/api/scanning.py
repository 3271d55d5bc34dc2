"""Finding the events in recordings."""

from collections.abc import Callable, Iterator, Mapping

from scenekit import engine
from scenekit.audio.files.finding import gathered
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Clip, Recordings, listed
from scenekit.batch.job import Job, Outcome, Task
from scenekit.batch.running import scanned
from scenekit.dictionary import storage
from scenekit.dictionary.storage import Location
from scenekit.errors import AudioError, warn
from scenekit.events import Event


def scan(
    recordings: Recordings,
    *,
    dictionary: Location = None,
    sample_rate: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    jobs: int | None = None,
    solver: str = engine.DEFAULT_SOLVER,
    solver_options: Mapping[str, object] | None = None,
    gpu: bool = False,
    everyday: bool = False,
    merge: float = 0,
    time_expansion: float | None = None,
) -> list[Event]:
    """The events in some recordings.

    A single bad file raises an error. In a folder or a list it gives a warning, and the rest go on.

    Args:
        recordings: A file, a folder, a URL, an array, a list of these, or arrays by name. The
            ``file`` of an array's events is that name, or its place in the list: ``"array 0"``.
        dictionary: Its path. By default, the user's own.
        sample_rate: Of any arrays.
        channel: The only one to hear, counted from 1. By default, all are mixed.
        track: Of a video, counted from 1. By default, the one that a player takes.
        jobs: The number of processes that share the files. By default, this one does them all.
        solver: Its name.
        solver_options: Its options, by name.
        gpu: Whether to run the solver through CuPy.
        everyday: Whether talk and music are events too.
        merge: A sound's events that lie within so many seconds are joined.
        time_expansion: How many times slower than life they play, if no header says so.
    """
    reading = Reading(
        channel=channel, track=track, expansion=time_expansion, sample_rate=sample_rate
    )
    detector = engine.prepare(
        storage.load(dictionary), solver, solver_options, gpu=gpu, everyday=everyday, merge=merge
    )
    return events_in(recordings, detector, reading, jobs)


def events_in(
    recordings: Recordings, detector: engine.Detector, reading: Reading, jobs: int | None
) -> list[Event]:
    return events_of(recordings, Job(detector, reading), jobs, scanned)


def events_of(
    recordings: Recordings, job: Task, jobs: int | None, loop: Callable[..., Iterator[Outcome]]
) -> list[Event]:
    given = listed(recordings)
    clips = [item for item in given if isinstance(item, Clip)]
    paths = [item for item in given if not isinstance(item, Clip)]
    places = gathered(paths, lambda error: warn(str(error))).recordings

    def on_error(error: AudioError) -> None:
        if len(given) == 1 and places == paths:
            raise error
        warn(str(error))

    outcomes = loop(job, places, on_error, clips=clips, jobs=jobs)
    return [event for outcome in outcomes for event in outcome.events]
