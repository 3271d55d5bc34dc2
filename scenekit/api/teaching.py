"""Teaching sounds."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypedDict, Unpack

from scenekit import engine
from scenekit.api.sounds import Sound, common_kinds, described
from scenekit.audio.files.finding import gathered
from scenekit.audio.recordings import Recordings, files_among, listed
from scenekit.base.limits import check_number
from scenekit.dictionary import storage
from scenekit.dictionary.contents import (
    BAND_RATES,
    CLASS,
    Chosen,
    Dictionary,
    Role,
    Take,
    within_limits,
)
from scenekit.dictionary.ledger import Ledger
from scenekit.dictionary.names import (
    LONGEST_NAME,
    among,
    checked_name,
    is_novel,
    known_name,
    source_name,
    spelling,
)
from scenekit.dictionary.normal import stretches_from
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import (
    SHORTEST_SECONDS,
    TakeOptions,
    mind_a_bare_room,
    refuse,
    takes_from,
    warn_if_out_of_band,
)
from scenekit.errors import ScenekitError, UsageError, cause, warn
from scenekit.events import ABNORMAL_LABEL
from scenekit.live.groups import Groups
from scenekit.plugin import host
from scenekit.recognisers.calls.recogniser import calls_among, whole_sounds
from scenekit.recognisers.normal.selection import normal_takes, with_normal_trimmed
from scenekit.recognisers.tagged.windows import try_out
from scenekit.review.revision import Revision, under_new_names
from scenekit.tables.annotations import NO_SOUNDS, Annotation, Table, on_channel
from scenekit.tables.effort import scan_of
from scenekit.tables.given import Tabular, table_from
from scenekit.tables.marked import with_takes
from scenekit.tables.pairing import by_recording, stems_of

DOUBTFUL = 0.5  # a score
LEAST_NORMAL_SECONDS = 10  # two halves, each long enough to be measured against the other


class Setup(TypedDict, total=False):
    """Which dictionary to teach, and what to make of it. What is None stays as it is."""

    dictionary: Location
    frontend: str | None
    frontend_options: Mapping[str, object] | None
    band_rate: int | None  # the sample rate at which it listens
    store: str | None
    recogniser: str | None  # "none" takes it away
    recogniser_options: Mapping[str, object] | None
    tagger: str | None  # likewise
    tagger_options: Mapping[str, object] | None


def learn(
    name: str | None = None,
    takes: Recordings = (),
    *,
    counter_examples: Recordings = (),
    background: Recordings = (),
    normal: Recordings = (),
    source: str | None = None,
    from_unknown: str | None = None,
    common: Iterable[str] = (),
    sample_rate: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    start: float | None = None,
    end: float | None = None,
    band: tuple[float, float] | None = None,
    calls: bool = False,
    steady: bool | None = None,
    time_expansion: float | None = None,
    **setup: Unpack[Setup],
) -> list[Sound]:
    """Add to a dictionary, making it if need be, and return all its sounds.

    A recording is a file, a folder, an array with its ``sample_rate``, or a list of these. If any
    is refused, nothing is learnt.

    Args:
        name: Of the sound. A background or normal sound needs none.
        takes: Recordings of the sound.
        counter_examples: Recordings of things that were mistaken for it.
        background: Recordings of what is often heard in the place, and is to raise no alarm.
        normal: Recordings of a machine or a place when all is well, of any length. What departs
            from them is abnormal.
        source: The name of the source whose ``normal`` that is, as in ``listen``.
        from_unknown: The id of a group whose clips become takes.
        common: Sounds that need no takes, from ``common_sounds`` or the tagger's classes.
        sample_rate: Of any arrays.
        channel: The only one to use, counted from 1.
        track: Of a video, counted from 1.
        start: Of the part of each file to use, in seconds.
        end: Likewise.
        band: A low and a high edge in Hz. What sounds outside is not taught.
        calls: Whether each take was cut to hold one call, so that calls are reported one by one.
        steady: Whether the sound is meant to be a steady one. A take in which nothing stands out
            is then taught as it is, and with False it is refused. By default it gives a warning.
        time_expansion: How many times slower than life they play, if no header says so.
        **setup: ``dictionary``, its path; ``frontend`` and ``frontend_options``; ``band_rate``,
            the sample rate at which it listens; ``store``, for a new one; ``recogniser`` or
            ``tagger``, a plugin's name or ``"none"``, with ``recogniser_options`` or
            ``tagger_options``.
    """
    reading = TakeOptions(
        channel=channel,
        track=track,
        expansion=time_expansion,
        band=band,
        sample_rate=sample_rate,
        calls=calls,
    )
    takes, counter_examples, normal = map(listed, (takes, counter_examples, normal))
    span = None if start is end is None else (start or 0, math.inf if end is None else end)

    def read(sound: str | None, role: Role, given: Recordings) -> list[Take]:
        return within_limits(takes_from(sound, role, given, reading, span=span))

    def configured() -> Dictionary:
        return _configured(storage.load(setup.get("dictionary"), otherwise=Dictionary()), setup)

    kinds = common_kinds(common, configured().tagger) if common else []
    is_choice = bool(kinds or setup.get("recogniser") or setup.get("tagger"))  # it needs no take
    groups, new = Groups(setup.get("dictionary")), read(None, "background", background)
    if source is not None and not normal:
        raise UsageError("All sources share the sounds. Name a source only for normal sound.")
    if normal:
        place = None if source is None else source_name(source)
        if band:
            raise UsageError("Normal sound is taught over the whole band. Leave the band out.")
        kept = normal_takes(configured(), stretches_from(normal, reading, span))
        new += [replace(take, place=place) for take in kept]
    if name is not None:
        name = checked_name(name, names_in(setup.get("dictionary")))
        named = [*read(name, "example", takes), *read(name, "counter-example", counter_examples)]
        for take in named if not (steady or calls) else ():
            mind_a_bare_room(take, refuses=steady is False)
        if from_unknown is not None:
            if not (clips := groups.find(from_unknown).clips):
                raise ScenekitError(
                    f"{from_unknown} has no clip yet, since none is kept while people talk. Wait "
                    "until it is heard again, or teach it from a recording."
                )
            own = takes_from(name, "example", clips, TakeOptions(band=band, calls=calls))
            named += (replace(take, source=f"{from_unknown} {take.source}") for take in own)
        if not named:
            raise UsageError(f"No recording of {name!r} was given. Give the name, then its files.")
        new += named
    elif takes or counter_examples or from_unknown or not (new or is_choice):
        raise UsageError(
            "Give a sound's name and a recording of it, a background, or normal sound."
        )
    learnt = add_takes(new, None, kinds, **setup)
    if from_unknown is not None:
        groups.retire(from_unknown)
    return learnt


def learn_folders(
    folder: str | os.PathLike[str],
    *,
    channel: int | None = None,
    track: int | None = None,
    band: tuple[float, float] | None = None,
    calls: bool = False,
    time_expansion: float | None = None,
    **setup: Unpack[Setup],
) -> list[Sound]:
    """As ``learn``, for every sound in a folder.

    Args:
        folder: Laid out as ``<sound>/<takes>``.
        channel: As for ``learn``.
        track: As for ``learn``.
        band: As for ``learn``.
        calls: As for ``learn``.
        time_expansion: As for ``learn``.
        **setup: As for ``learn``.
    """
    try:
        inside = [p for p in sorted(Path(folder).iterdir()) if p.is_dir() and p.name[0] != "."]
    except OSError as error:
        raise ScenekitError(
            f"{folder} cannot be listed: {cause(error)}. Check the path."
        ) from error
    if not inside:
        raise ScenekitError(f"{folder} holds no folders. Lay it out as {folder}/<sound>/<takes>.")
    reading = TakeOptions(
        channel=channel, track=track, expansion=time_expansion, band=band, calls=calls
    )
    known = names_in(setup.get("dictionary"))
    found = (
        takes_from(checked_name(path.name, known), "example", path, reading) for path in inside
    )
    new = within_limits(take for takes in found for take in takes)
    for take in new if not calls else ():
        mind_a_bare_room(take, refuses=False)
    return add_takes(new, **setup)


def learn_table(
    table: Tabular,
    recordings: Iterable[str | os.PathLike[str]] = (),
    *,
    label_column: str | None = None,
    encoding: str | None = None,
    min_score: float | None = None,
    channel: int | None = None,
    track: int | None = None,
    band: tuple[float, float] | None = None,
    time_expansion: float | None = None,
    **setup: Unpack[Setup],
) -> list[Sound]:
    """As ``learn``, for each row of a table. A row that is marked wrong is a counter-example.

    A row that has changed since the table was last taught replaces what it taught then.

    Args:
        table: From Raven, Audacity or the like, or a folder in which each recording has its own.
            It may also be a DataFrame with such columns, or a list of events.
        recordings: Files or folders. They can be left out if the table says where they are.
        label_column: The heading of the labels, if it is unusual.
        encoding: The table's code page, if it is not Unicode.
        min_score: Leave out the rows with a lower score, unless somebody has marked them.
        channel: Picks among the table's channels, or overrides its only one.
        track: As for ``learn``.
        band: For rows that give none.
        time_expansion: As for ``learn``.
        **setup: As for ``learn``.
    """
    reading = TakeOptions(channel=channel, track=track, expansion=time_expansion, band=band)
    places = gathered(files_among(recordings), refuse).recordings
    marked = table_from(table, label_column=label_column, encoding=encoding, stems=stems_of(places))
    known = storage.load(setup.get("dictionary"), otherwise=Dictionary())
    ledger, scanned = Ledger.of(setup.get("dictionary")), scan_of(marked.path).scanned
    are_marks = marked.takes_marks
    rows = under_new_names(marked.rows, ledger, known.names, scanned, are_marks=are_marks)
    marked = replace(marked, rows=on_channel(rows, channel))
    teachable = _sure(_teachable(marked, known.names), marked, min_score)
    every, lessons = by_recording(marked, places, marked.rows, teachable)
    revision = Revision(marked.path, scanned, every, lessons, are_marks=are_marks)
    if not (teachable or revision.outdated(known, ledger)):
        raise ScenekitError(
            f"{marked.path} has no row with a label and a length that is not marked wrong. "
            "Annotate some sounds."
        )
    whole = whole_sounds(known)
    new = within_limits(
        revision.add(place, row, take)
        for place, own in lessons.items()
        for row, take in with_takes(place, own, reading, whole)
    )
    return add_takes(new, revision, **setup)


def _teachable(table: Table, known: tuple[str, ...]) -> list[Annotation]:
    """The true rows, and the wrong ones of sounds that there are, each under its sound's name."""
    names = {spelling(name).casefold(): name for name in known}

    def named(row: Annotation) -> Annotation:
        if not (name := among(row.label, known)):
            key = spelling(row.label).casefold()
            name = names[key] = names.get(key) or checked_name(row.label)
        return replace(row, label=name)

    def is_teachable(row: Annotation) -> bool:
        is_nameless = is_novel(row.label) and row.label not in known
        is_sound = row.kind not in NO_SOUNDS
        is_long = round(row.offset - row.onset, 9) >= SHORTEST_SECONDS
        return is_long and not is_nameless and (is_sound or bool(row.true_label))

    every = table.true_rows()
    true = [named(row) for row in every if is_teachable(row)]
    wrong = (row for row in table.rows if row.mark == "wrong" and is_teachable(row))
    rows = true + [named(row) for row in wrong if spelling(row.label).casefold() in names]
    if rows and (left_out := len(every) - len(true)):
        warn(f"{table.path}: {left_out} rows are points or unknown, and are left out.")
    return rows


def _sure(rows: list[Annotation], table: Table, least: float | None) -> list[Annotation]:
    """A row that another program doubted may well be another sound."""
    check_number("The least score", least, 0, 1)
    unmarked = [row for row in rows if not (table.takes_marks and row.mark)]
    scores = [row.score for row in unmarked if row.score is not None]
    if least is None:
        if doubtful := sum(score < DOUBTFUL for score in scores):
            warn(
                f"{table.path}: {doubtful:,} rows have a score under {DOUBTFUL}, and are taught "
                "like the others. Leave them out with --min-score."
            )
        return rows
    if least and unmarked and not scores:
        raise UsageError(f"{table.path} has no column of scores. Leave --min-score out.")
    low = {id(row) for row in unmarked if (row.score or 0) < least}
    if rows and len(low) == len(rows):
        raise ScenekitError(f"No row of {table.path} reaches a score of {least:g}. Ask for less.")
    return [row for row in rows if id(row) not in low]


def names_in(dictionary: Location) -> tuple[str, ...]:
    return storage.load(dictionary, otherwise=Dictionary()).names


def _configured(old: Dictionary, setup: Setup) -> Dictionary:
    frontend, band_rate = setup.get("frontend"), setup.get("band_rate")
    if frontend is not None:
        host.find("front end", frontend)
    if band_rate is not None and band_rate not in BAND_RATES:
        raise UsageError(
            f"A dictionary cannot listen at {band_rate!r} Hz. Choose a multiple of "
            f"{BAND_RATES.step} from {BAND_RATES[0]:,} to {BAND_RATES[-1]:,}."
        )
    kept_options = old.frontend_options if frontend in (None, old.frontend) else {}
    return replace(
        old,
        frontend=frontend or old.frontend,
        frontend_options={**kept_options, **(setup.get("frontend_options") or {})},
        sample_rate=int(band_rate or 0) or old.sample_rate,
        is_rate_chosen=old.is_rate_chosen or band_rate is not None,
        recogniser=_chosen("recogniser", old.recogniser, setup),
        tagger=_chosen("tagger", old.tagger, setup),
    )


def _chosen(
    kind: Literal["recogniser", "tagger"], old: Chosen | None, setup: Setup
) -> Chosen | None:
    name = setup.get(kind)
    if name is None or name == "none":
        return None if name else old
    plugin = host.find(kind, name)
    if issubclass(plugin, engine.Bundled):
        raise UsageError(f"The recogniser {name!r} is always in use. Leave --recogniser out.")
    given = setup.get("tagger_options") if kind == "tagger" else setup.get("recogniser_options")
    kept = old.options if old and old.name == name else {}
    return Chosen.anew(kind, name, {**kept, **(given or {})})


def _place_of(new: list[Take]) -> str | None:
    return next((take.place for take in new if take.place), None)


def _trimmed(dictionary: Dictionary, new: list[Take]) -> Dictionary:
    """Each source has its own room for normal sound."""
    place = _place_of(new)
    others = (take for take in dictionary.takes if take.role == "normal" and take.place != place)
    own = with_normal_trimmed(dictionary.at(place), new)
    return replace(own, takes=(*own.takes, *others))


def _check_normal(dictionary: Dictionary, new: list[Take]) -> None:
    if dictionary.has_normal and ABNORMAL_LABEL in dictionary.names:
        raise UsageError(
            f"{ABNORMAL_LABEL!r} is what departures from normal sound are called, so no sound "
            "beside it can have that name. Choose another, or rename the sound."
        )
    seconds = sum(take.seconds for take in dictionary.at(_place_of(new)).takes_of(None, "normal"))
    if seconds < LEAST_NORMAL_SECONDS and any(take.role == "normal" for take in new):
        raise ScenekitError(
            f"{seconds:.1f} s of normal sound cannot show how it varies. Give 15 s or more, and "
            "some of each state."
        )


def _with_common(old: Dictionary, kinds: Iterable[str]) -> Dictionary:
    """One that it has already keeps its name. A taught sound of the same name becomes that one."""
    common = dict(old.common)
    for kind in set(kinds) - set(common.values()):
        name = kind.removeprefix(CLASS)[:LONGEST_NAME]
        name = among(name, old.names) or name
        if common.setdefault(name, kind) != kind:
            raise UsageError(f"Another common sound is named {name!r}. Rename that one first.")
    return replace(old, common=common)


def add_takes(
    new: list[Take],
    revision: Revision | None = None,
    kinds: Iterable[str] = (),
    **setup: Unpack[Setup],
) -> list[Sound]:
    def extended(old: Dictionary) -> Dictionary:
        grown = revision.applied(old, setup.get("dictionary")) if revision else old.extended(new)
        grown = _trimmed(_configured(_with_common(grown, kinds), setup), new)
        _check_normal(grown, new)
        for name in {take.sound for take in new if take.sound}:
            known_name(name, (*grown.names, *old.names))
        grown = engine.refreshed(grown)
        calls = calls_among(grown)
        for take in new:
            if take.sound and (grown.is_rate_chosen or take.sound not in calls):
                warn_if_out_of_band(take, grown.sample_rate, is_call=take.sound in calls)
        return grown

    if unknown := sorted(setup.keys() - Setup.__optional_keys__):
        raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
    dictionary, store = setup.get("dictionary"), setup.get("store")
    # This says what is wrong before any file is made, or any lock is held for a download.
    old = storage.load(dictionary, otherwise=Dictionary()) if setup.get("tagger") else Dictionary()
    if tagger := _configured(old, setup).tagger:
        try_out(tagger)
    return described(storage.change(dictionary, extended, first=Dictionary(), store_name=store))
