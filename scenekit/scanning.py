"""Finding the events in recordings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from scenekit import models, progress, storage
from scenekit.audio.recordings import Recordings, listed, open_recording
from scenekit.batch.finding import recordings_under
from scenekit.delivery import Delivery
from scenekit.detection.pipeline import Detector
from scenekit.errors import AudioError, warn
from scenekit.events import Event
from scenekit.storage import Location

OnError = Callable[[AudioError], object]


def scan(
    recordings: Recordings,
    *,
    dictionary: Location = None,
    sample_rate: int | None = None,
    solver: str = models.DEFAULT_SOLVER,
    solver_options: Mapping[str, object] | None = None,
    gpu: bool = False,
) -> list[Event]:
    """The events in a file, a folder, an array with its ``sample_rate``, or a list of these.

    A single bad file raises an error. In a folder or a list it gives a warning, and the rest go on.
    """
    given = listed(recordings)

    def on_error(error: AudioError) -> None:
        if len(given) == 1 and not (isinstance(given[0], Path) and given[0].is_dir()):
            raise error
        warn(str(error))

    detector = models.detector(storage.load(dictionary), solver, solver_options, gpu=gpu)
    found = scan_each(gathered(given, on_error), detector, Delivery(), on_error, sample_rate)
    return [event for events in found for event in events]


def gathered(given: Sequence[Path | NDArray[Any]], on_error: OnError) -> list[Path | NDArray[Any]]:
    recordings: list[Path | NDArray[Any]] = []
    for item in given:
        found = recordings_under(item, on_error) if isinstance(item, Path) else [item]
        if not found:
            warn(f"{item} holds no audio files.")
        recordings += found
    return recordings


def scan_each(
    recordings: Sequence[Path | NDArray[Any]],
    detector: Detector,
    delivery: Delivery,
    on_error: OnError,
    sample_rate: int | None = None,
) -> Iterator[list[Event]]:
    """The events of each recording in turn, by onset."""
    with progress.bar("Scanning", len(recordings)) as advance:
        for recording in recordings:
            try:
                events = _scan_one(recording, sample_rate, detector, delivery, advance)
            except AudioError as error:
                on_error(error)
                advance(1)
            else:
                yield events


def _scan_one(
    recording: Path | NDArray[Any],
    sample_rate: int | None,
    detector: Detector,
    delivery: Delivery,
    advance: Callable[[float], object],
) -> list[Event]:
    file, events = str(recording) if isinstance(recording, Path) else None, []
    with open_recording(recording, sample_rate) as source:
        delivery.state(source.name, "open")
        samples = max(1, (source.seconds or 0) * detector.model.bands.sample_rate)
        try:
            for block, decided in detector.follow(source):
                delivery.block(block)
                events += [replace(event, file=file) for event in decided if event.phase == "end"]
                advance(len(block.samples) / samples)
            events.sort(key=lambda event: (event.onset, event.id))
            with progress.aside():
                delivery.events(events)
        finally:
            delivery.state(source.name, "closed")
    return events
