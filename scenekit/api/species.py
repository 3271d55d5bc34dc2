"""Finding species with BirdNET, and teaching one from what it found."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from scenekit import engine
from scenekit.api.scanning import events_in
from scenekit.api.sounds import Sound
from scenekit.api.teaching import Setup, add_takes, names_in
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Recordings
from scenekit.base.limits import check_number
from scenekit.dictionary.contents import CLASS, Dictionary
from scenekit.dictionary.names import checked_name
from scenekit.dictionary.takes import TakeOptions
from scenekit.errors import ScenekitError, UsageError
from scenekit.events import NOVEL_LABEL, Event
from scenekit.recognisers.tagged.naming import classes_named
from scenekit.surveys.species import birdnet, calls_of
from scenekit.tables.annotations import read_table
from scenekit.tables.marked import takes_marked
from scenekit.tables.pairing import RecordingFinder

USUAL_CONFIDENCE = 0.25  # as in BirdNET's own program


def species(
    recordings: Recordings,
    *,
    only: Iterable[str] = (),
    place: tuple[float, float] | None = None,
    week: int | None = None,
    min_score: float = USUAL_CONFIDENCE,
    tagger_options: Mapping[str, object] | None = None,
    sample_rate: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    jobs: int | None = None,
    merge: float = 0,
) -> list[Event]:
    """The species that BirdNET hears in each 3 s of some recordings, with its confidence.

    Args:
        recordings: As for ``scan``.
        only: The species to report, by their English or scientific names. By default, all.
        place: A latitude and a longitude, to report only the species that are expected there.
        week: With a place: from 1 to 48, four to a month. By default, all year.
        min_score: The least confidence, from 0.05.
        tagger_options: Of the tagger ``birdnet``, such as its ``folder``.
        sample_rate: Of any arrays.
        channel: As for ``scan``.
        track: As for ``scan``.
        jobs: As for ``scan``.
        merge: As for ``scan``.
    """
    reading = Reading(channel=channel, track=track, sample_rate=sample_rate)
    known = of_species(only, place, week, min_score, tagger_options)
    return events_in(recordings, engine.prepare(known, merge=merge), reading, jobs)


def of_species(
    only: Iterable[str],
    place: tuple[float, float] | None,
    week: int | None,
    min_score: float,
    options: Mapping[str, object] | None,
) -> Dictionary:
    """A dictionary of BirdNET's classes, for which nothing is novel."""
    check_number("The least score", min_score, engine.threshold_for(1), 1)
    names = [only] if isinstance(only, str) else list(only)
    if names and place:
        raise UsageError("A list and a place each say which species to seek. Leave one out.")
    chosen = birdnet(place, week, options)
    classes = classes_named(names, chosen) or chosen.tagger.classes
    levels = dict.fromkeys(classes, engine.sensitivity_for(min_score))
    common = {name: CLASS + name for name in classes}
    return Dictionary(tagger=chosen, common=common, sensitivities=levels | {NOVEL_LABEL: 0})


def learn_species(
    name: str,
    table: str | os.PathLike[str],
    *,
    track: int | None = None,
    birdnet_options: Mapping[str, object] | None = None,
    **setup: Unpack[Setup],
) -> list[Sound]:
    """Teach up to ten single calls out of a species' best detections, and return all sounds.

    Args:
        name: The species' English or scientific name. The sound gets the table's label.
        table: From ``species``, or from BirdNET itself. Rows that are marked wrong are left out.
        track: As for ``learn``.
        birdnet_options: Of the tagger ``birdnet``, such as its ``folder``.
        **setup: As for ``learn``.
    """
    marked, finder = read_table(Path(table)), RecordingFinder(Path(table))
    chosen = birdnet(None, None, birdnet_options)
    [wanted] = classes_named([name], chosen)
    parts = wanted.casefold().removesuffix(")").split(" (")
    labels = {wanted.casefold(), *parts, "_".join(reversed(parts))}
    rows = [r for r in marked.rows if r.label.casefold() in labels and r.mark in (None, "right")]

    def find(file: str) -> Place:
        if not (place := finder.recording(file)):
            raise ScenekitError(
                f"{table} names {file}, which was not found. Run this where the scan ran."
            )
        return place

    reading = TakeOptions(track=track)
    if not (calls := calls_of(chosen.tagger, wanted, rows, find, reading)):
        raise ScenekitError(
            f"No call of {wanted} stands out in the rows of {table}. Mark some in a table of your "
            "own, and teach that."
        )
    label = checked_name(calls[0].label, names_in(setup.get("dictionary")))
    # Each is cut on its own, since what lies between two of them was not left out on purpose.
    takes = (takes_marked(find(c.file), [replace(c, label=label)], reading) for c in calls)
    return add_takes([take for own in takes for take in own], **setup)
