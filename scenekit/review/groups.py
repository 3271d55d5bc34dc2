"""Teaching a sound from one of a survey's groups."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenekit import engine
from scenekit.audio.places import Place
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary, Take, audio_identity
from scenekit.dictionary.ledger import Ledger
from scenekit.dictionary.names import is_group
from scenekit.dictionary.storage import Location
from scenekit.dictionary.takes import TakeOptions
from scenekit.errors import ScenekitError
from scenekit.review.renaming import rename_sound
from scenekit.review.revision import Revision, spot_of
from scenekit.tables.annotations import Annotation
from scenekit.tables.marked import with_takes

TAKES = 10
TYPICAL_SHARE = 0.5  # of a group, from which they come; the very best would be too much alike


def teach_group(
    rows: Sequence[Annotation],
    name: str,
    *,
    table: Path,
    scanned: float,
    dictionary: Location,
    reading: TakeOptions,
    find: Callable[[str], Place],
) -> None:
    """What these rows taught under their old label goes. A group's label teaches nothing."""
    old_label = rows[0].label
    if is_group(old_label) and is_group(name):
        return

    def taught_by_them(known: Dictionary) -> list[Take]:
        origins = Ledger.of(dictionary).origins
        spots = {key: origin.spot for key, origin in origins.items() if key[0] == old_label}
        onsets = {spot.onset for spot in spots.values()}
        own = {spot_of(find(row.file), row) for row in rows if row.onset in onsets}
        return [take for take in known.takes if spots.get(audio_identity(take)) in own]

    # A sound that these rows founded is theirs, with all that was marked of it since.
    known = storage.load(dictionary, otherwise=Dictionary())
    founding = {take for take in known.takes_of(old_label, "example") if not take.is_found}
    is_theirs = bool(founding) and founding <= set(taught_by_them(known))
    if is_theirs and not (is_group(name) or name in known.names):
        rename_sound(old_label, name, dictionary)
        return

    # With no kind, a row is cut as a call that a person chose. Each is cut on its own, since what
    # lies between two of them was not left out on purpose.
    chosen = [] if is_group(name) else _chosen(rows)
    lessons: dict[Place, list[Annotation]] = {}
    for row in chosen:
        lessons.setdefault(find(row.file), []).append(replace(row, label=name, kind="", mark=None))
    revision = Revision(table, scanned, {}, lessons, are_marks=False)
    for place, own in lessons.items():
        for row in own:
            [(_, take)] = with_takes(place, [row], reading)
            revision.add(place, row, take)

    def edit(old: Dictionary) -> Dictionary:
        return engine.refreshed(revision.applied(old.without(taught_by_them(old)), dictionary))

    storage.change(dictionary, edit, first=Dictionary(), remember=True)


def dropped_or_back(label: str, labels: Sequence[str]) -> str:
    """It keeps its number, or gets one that none of the labels has."""
    if is_group(label):
        word, _, number = label.partition("-")
        return f"{'group' if word == 'dropped' else 'dropped'}-{number}"
    taken = (int(other.partition("-")[2]) for other in labels if is_group(other))
    return f"dropped-{1 + max(taken, default=0)}"


def _chosen(rows: Sequence[Annotation]) -> list[Annotation]:
    """Spread evenly over the more typical ones."""
    fit = [row for row in rows if row.mark in (None, "right")]
    if not fit:
        raise ScenekitError(
            f"Every row of {rows[0].label} is wrong or unsure, so none can teach. Undo a mark."
        )
    fit.sort(key=lambda row: -(row.score or 0))
    typical = max(min(len(fit), TAKES // 2), round(TYPICAL_SHARE * len(fit)))
    return [fit[n] for n in np.unique(np.linspace(0, typical - 1, TAKES).round().astype(int))]
