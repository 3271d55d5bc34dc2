"""Finding the likes of one example, with no dictionary."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

from scenekit import engine
from scenekit.api.scanning import events_of
from scenekit.audio.recordings import Clip, Recording, Recordings, only_one
from scenekit.base.limits import check_number
from scenekit.batch.matches import Search, searched
from scenekit.dictionary.contents import USUAL_SENSITIVITY, Dictionary
from scenekit.dictionary.names import LONGEST_NAME, checked_name, is_novel
from scenekit.dictionary.takes import TakeOptions, takes_from
from scenekit.events import NOVEL_LABEL, Event
from scenekit.recognisers.calls.outline import is_bout
from scenekit.recognisers.calls.recogniser import whole_sounds
from scenekit.tables.annotations import Annotation
from scenekit.tables.marked import takes_marked

NAMELESS = "match"


def find(
    example: Recording,
    recordings: Recordings,
    *,
    name: str | None = None,
    start: float | None = None,
    end: float | None = None,
    band: tuple[float, float] | None = None,
    sensitivity: float = USUAL_SENSITIVITY,
    sample_rate: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    jobs: int | None = None,
    solver: str = engine.DEFAULT_SOLVER,
    solver_options: Mapping[str, object] | None = None,
    gpu: bool = False,
    merge: float = 0,
    time_expansion: float | None = None,
) -> list[Event]:
    """The events in some recordings that sound like an example. Nothing is stored.

    If fewer than 20 are good matches, the next best are given too. Their scores say so.

    Args:
        example: A file, or an array with its ``sample_rate``.
        recordings: As for ``scan``.
        name: The events' label. By default, the name of the example's file.
        start: Of the example within its file, in seconds.
        end: Likewise.
        band: The example's low and high edge, in Hz.
        sensitivity: From 0 to 1. A higher one finds more.
        sample_rate: Of any arrays.
        channel: As for ``scan``; also of the example, if it has several.
        track: As for ``scan``.
        jobs: As for ``scan``.
        solver: As for ``scan``.
        solver_options: As for ``scan``.
        gpu: As for ``scan``.
        merge: As for ``scan``.
        time_expansion: As for ``scan``; also of the example.
    """
    reading = TakeOptions(
        channel=channel, track=track, expansion=time_expansion, sample_rate=sample_rate, band=band
    )
    check_number("A sensitivity", sensitivity, 0, 1)
    known = of_example(example, name, (start, end), reading, sensitivity if merge else 1)
    detector = engine.prepare(known, solver, solver_options, gpu=gpu, merge=merge)
    return events_of(recordings, Search(detector, reading, sensitivity), jobs, searched)


def of_example(
    example: Recording,
    name: str | None,
    span: tuple[float | None, float | None],
    reading: TakeOptions,
    sensitivity: float,
) -> Dictionary:
    """A dictionary of one sound, for which nothing is novel."""
    start, end = span
    if isinstance(given := only_one(example), Clip):
        name, place = checked_name(name or NAMELESS), None
    else:
        place = given
        stem = PurePath(place).stem[:LONGEST_NAME]
        name = checked_name(
            name or (NAMELESS if is_novel(stem) or not stem.isprintable() else stem)
        )
        with replace(reading, channel=None, track=None).open(place) as source:
            if source.channels == 1:  # it may well have been cut from one channel or track
                reading = replace(
                    reading, channel=None, track=reading.track if end or start else None
                )
    if place and end is not None:  # as a table marks a call
        row = Annotation("", start or 0, end, name, channel=reading.channel)
        takes = takes_marked(place, [row], reading)
    else:
        part = None if start is end is None else (start or 0, math.inf)
        takes = takes_from(name, "example", [given], reading, span=part)
    sensitivities = {name: sensitivity, NOVEL_LABEL: 0}
    known = engine.refreshed(
        Dictionary(takes=tuple(takes), sensitivities=sensitivities, is_search=True)
    )
    if whole_sounds(known) and not any(map(is_bout, known.takes)):
        return replace(known, takes=tuple(replace(t, surroundings=t.flac) for t in known.takes))
    return known
