"""The numbers behind the events: scores over time, and embeddings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from scenekit import engine
from scenekit.audio.files.finding import gathered
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Clip, Recording, Recordings, listed, only_one
from scenekit.base import progress
from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Chosen
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import refuse
from scenekit.errors import UsageError
from scenekit.events import NOVEL_LABEL
from scenekit.recognisers.embedding import embedded


@dataclass(frozen=True, kw_only=True, eq=False)
class Scores:
    """A row for each step of 0.1 s. At the usual sensitivity, a score over 0.5 starts an event."""

    times: Floats  # (steps,): of each one's start, in seconds
    names: tuple[str, ...]  # the sounds, and then "unknown"
    values: Floats  # (steps, names), from 0 to 1
    atoms: tuple[str, ...]  # if they were asked for: the sound of each
    presence: Floats  # (steps, atoms): what the solver says of each


@dataclass(frozen=True, kw_only=True, eq=False)
class Embeddings:
    """A row for each clip or window."""

    files: tuple[str | None, ...]  # as in an event
    times: Floats  # (rows,): of each one's start, in seconds
    values: Floats  # (rows, any)


def scores(
    recording: Recording,
    *,
    dictionary: Location = None,
    atoms: bool = False,
    sample_rate: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    solver: str = engine.DEFAULT_SOLVER,
    solver_options: Mapping[str, object] | None = None,
    time_expansion: float | None = None,
) -> Scores:
    """Each sound's score over time, before any threshold. The audio is read a block at a time.

    A call has its event's score for as long as it lasts, and 0 elsewhere.

    Args:
        recording: One file, URL or array.
        dictionary: As for ``scan``.
        atoms: Whether to give the presence of each atom too. Calls and common sounds have none.
        sample_rate: Of an array.
        channel: As for ``scan``.
        track: As for ``scan``.
        solver: As for ``scan``.
        solver_options: As for ``scan``.
        time_expansion: As for ``scan``.
    """
    reading = Reading(
        channel=channel, track=track, expansion=time_expansion, sample_rate=sample_rate
    )
    detector = engine.prepare(storage.load(dictionary), solver, solver_options)
    parts = list(scores_in(only_one(recording), detector, reading, atoms=atoms))
    return Scores(
        times=np.concatenate([part.times for part in parts]),
        names=parts[-1].names,
        values=np.concatenate([part.values for part in parts]),
        atoms=parts[-1].atoms,
        presence=np.concatenate([part.presence for part in parts]),
    )


def scores_in(
    recording: Place | Clip, detector: engine.Detector, reading: Reading, *, atoms: bool
) -> Iterator[Scores]:
    """Some steps at a time. There is at least one part."""
    done = 0
    with reading.open(recording) as source:
        for values, presence in engine.traced(detector, source):
            given = sorted(presence.items()) if atoms else []
            steps = done + np.arange(len(values))
            done += len(values)
            yield Scores(
                times=(steps * engine.STEP_SECONDS * source.expansion).round(6),
                names=(*detector.names, NOVEL_LABEL),
                values=values,
                atoms=tuple(name for name, rows in given for _ in rows.T),
                presence=np.hstack([values[:, :0], *(rows for _, rows in given)]),
            )


def headings(found: Scores) -> list[str]:
    """Of its values, and then of its atoms, which are numbered within each sound."""
    atoms = enumerate(found.atoms)
    return [*found.names, *(f"{name} atom {n + 1 - found.atoms.index(name)}" for n, name in atoms)]


def embeddings(
    recordings: Recordings,
    *,
    seconds: float | None = None,
    tagger: str | None = None,
    tagger_options: Mapping[str, object] | None = None,
    sample_rate: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    time_expansion: float | None = None,
) -> Embeddings:
    """A row of numbers for each clip or window, so that like sounds get like rows.

    It needs no dictionary. Quiet moments are left out of a row, and loudness does not count.

    Args:
        recordings: As for ``scan``. The rows keep their order, and a bad one raises an error.
        seconds: The length of the windows that each is cut into. By default, each is one clip.
        tagger: The name of a pretrained network. By default, the home model is used.
        tagger_options: Its options, by name.
        sample_rate: Of any arrays.
        channel: As for ``scan``.
        track: As for ``scan``.
        time_expansion: As for ``scan``.
    """
    reading = Reading(
        channel=channel, track=track, expansion=time_expansion, sample_rate=sample_rate
    )
    chosen = chosen_tagger(tagger, tagger_options)
    rows = list(embeddings_in(every_one(recordings), chosen, seconds, reading))
    return Embeddings(
        files=tuple(row.files[0] for row in rows),
        times=np.concatenate([row.times for row in rows]),
        values=np.concatenate([row.values for row in rows]),
    )


def embeddings_in(
    recordings: list[Place | Clip], tagger: Chosen | None, seconds: float | None, reading: Reading
) -> Iterator[Embeddings]:
    """One row at a time."""
    check_number("The seconds of a window", seconds, engine.STEP_SECONDS, 10**6)
    for recording in progress.track("Embedding", recordings):
        file = recording.name if isinstance(recording, Clip) else str(recording)
        with reading.open(recording) as source:
            for start, row in embedded(source, tagger, seconds):
                times = np.array([round(start * source.expansion, 6)])
                yield Embeddings(files=(file,), times=times, values=row[None])


def every_one(recordings: Recordings) -> list[Place | Clip]:
    """In the order given, with each folder's files in its place."""
    every: list[Place | Clip] = []
    for item in listed(recordings):
        every += [item] if isinstance(item, Clip) else gathered([item], refuse).recordings
    if not every:
        raise UsageError("No recording was given. Give a file, a folder or an array.")
    return every


def chosen_tagger(name: str | None, options: Mapping[str, object] | None) -> Chosen | None:
    return None if name in (None, "none") else Chosen.anew("tagger", str(name), options or {})
