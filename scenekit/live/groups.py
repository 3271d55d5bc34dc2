"""The groups of unknown sounds on disk: a private folder beside the dictionary, one folder each.

Listening writes ``group.json`` and the clips. Dismissing adds a file of its own, so neither can
undo the other's change.
"""

import io
import json
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from os.path import getmtime
from pathlib import Path

import numpy as np
import soundfile

from scenekit.base.arrays import Floats
from scenekit.base.atomic import replacing, sweep
from scenekit.dictionary import storage
from scenekit.dictionary.storage import Location
from scenekit.errors import ScenekitError, cause, remedy
from scenekit.events import NOVEL_LABEL

FORMAT = 1
MOST_GROUPS = 300
MOST_RETIRED = 20
CLIPS_PER_GROUP = 5
FINGERPRINTS_PER_GROUP = 10
HINTS_PER_GROUP = 9


@dataclass(frozen=True, kw_only=True)
class Unknown:
    """A group of novel sounds that are alike."""

    id: str
    count: int
    last: datetime
    clips: tuple[Path, ...]
    dismissed: bool
    hint: str | None = None  # such as "sounds like water tap", if the dictionary has a tagger


@dataclass(frozen=True, kw_only=True)
class Group(Unknown):
    """With what listening needs to recognise it."""

    fingerprints: tuple[Floats, ...] = field(repr=False, compare=False)
    method: str = field(repr=False, compare=False)  # that made those
    hints: tuple[str, ...] = field(repr=False, compare=False)  # the latest


def unknowns(*, dictionary: Location = None) -> list[Unknown]:
    """What ``listen --keep-unknown`` has gathered for a dictionary, the most heard first.

    Args:
        dictionary: Its path. By default, the user's own.
    """
    return sorted(
        Groups(dictionary).all(), key=lambda group: (group.count, group.last), reverse=True
    )


def dismiss(id: str, *, undo: bool = False, dictionary: Location = None) -> None:
    """Stop reporting a group of unknown sounds.

    Args:
        id: Of the group, such as ``"unknown-3"``.
        undo: Whether to report it again instead.
        dictionary: Its path. By default, the user's own.
    """
    groups = Groups(dictionary)
    mark = groups.folder / groups.find(id).id / "dismissed"
    with groups.writing():
        if undo:
            mark.unlink(missing_ok=True)
        else:
            mark.touch(0o600)


class Groups:
    def __init__(self, dictionary: Location) -> None:
        path = storage.locate(dictionary).absolute()
        self.folder = path.with_name(f"{path.name}.unknowns")
        self._read: dict[str, tuple[int, Group]] = {}  # with the time of its folder's last change

    def all(self) -> list[Group]:
        earlier, self._read = self._read, {}
        for place in self.folder.glob(f"{NOVEL_LABEL}-*"):
            with suppress(OSError, ValueError, KeyError, TypeError):  # half made, damaged or newer
                changed, known = place.stat().st_mtime_ns, earlier.get(place.name)
                is_fresh = known and known[0] == changed
                self._read[place.name] = known if known and is_fresh else (changed, _read(place))
        return [group for _, group in self._read.values()]

    def find(self, id: str) -> Group:
        if found := [group for group in self.all() if group.id == id]:
            return found[0]
        raise ScenekitError(
            f"There is no group {id!r} in {self.folder}. `scenekit unknowns` lists those that are."
        )

    def count(
        self, group: Group | None, mark: Floats, method: str, when: datetime, hint: str | None
    ) -> str:
        """Note one more of a group, or the first of a new one, and return its id."""
        counted = Group(
            id=group.id if group else self._new_id(),
            count=1 + (group.count if group else 0),
            last=when,
            clips=(),
            dismissed=False,
            fingerprints=(*(group.fingerprints if group else ()), mark),
            method=method,
            hints=(*(group.hints if group else ()), *filter(None, [hint])),
        )
        self.write(counted)
        return counted.id

    def write(self, group: Group) -> None:
        prints = group.fingerprints[:FINGERPRINTS_PER_GROUP]
        facts = {
            "scenekit_format": FORMAT,
            "count": group.count,
            "last": group.last.isoformat(timespec="seconds"),
            "method": group.method,
            "fingerprints": [p.astype(float).round(3).tolist() for p in prints],
            **({"hints": group.hints[-HINTS_PER_GROUP:]} if group.hints else {}),
        }
        with replacing(self.folder / group.id / "group.json", private=True) as file:
            file.write(json.dumps(facts).encode())
        self._read.pop(group.id, None)

    def add_clip(self, id: str, samples: Floats, sample_rate: int) -> None:
        place = self.folder / id
        if place.is_dir() and (count := len(list(place.glob("*.flac")))) < CLIPS_PER_GROUP:
            peak = max(float(abs(samples).max(initial=0)), 1e-9)  # raised, to be heard
            flac = io.BytesIO()  # libsndfile cannot pass on the error of a file that it writes to
            soundfile.write(flac, samples * (0.9 / peak), sample_rate, format="FLAC")
            with replacing(place / f"{count + 1}.flac", private=True) as file:
                file.write(flac.getvalue())
            self._read.pop(id, None)

    def prune(self, most_bytes: int, spared: str) -> None:
        """Make room. Groups heard once go first, the oldest before others; the dismissed last."""
        groups = sorted(
            self.all(), key=lambda g: (g.dismissed, g.id == spared, g.count > 1, g.last)
        )
        sizes = [sum(f.stat().st_size for f in (self.folder / g.id).iterdir()) for g in groups]
        while groups and (sum(sizes) > most_bytes - 4096 or len(groups) > MOST_GROUPS):
            self.remove(groups.pop(0).id)
            sizes.pop(0)

    def clear_drafts(self) -> None:
        """Those that a kill left, which may hold audio."""
        for place in (self.folder, *self.folder.glob(f"{NOVEL_LABEL}-*")):
            sweep(place)

    def retire(self, id: str) -> None:
        """Its clips have become takes. What else it knew is kept for a while, for ``revive``."""
        with suppress(OSError):
            (self.folder / id / "group.json").replace(self.folder / f"named-{id}.json")
            for old in sorted(self.folder.glob("named-*.json"), key=getmtime)[:-MOST_RETIRED]:
                old.unlink()
        self.remove(id)

    def revive(self, id: str, clips: Sequence[bytes]) -> None:
        if (
            re.fullmatch(rf"{NOVEL_LABEL}-\d+", id)
            and (kept := self.folder / f"named-{id}.json").exists()
        ):
            (self.folder / id).mkdir(0o700, exist_ok=True)
            for number, flac in enumerate(clips, 1):
                with replacing(self.folder / id / f"{number}.flac", private=True) as file:
                    file.write(flac)
            kept.replace(self.folder / id / "group.json")

    def remove(self, id: str) -> None:
        shutil.rmtree(self.folder / id, ignore_errors=True)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ScenekitError(
                f"{self.folder} cannot be written: {cause(error)}. {remedy(error)}."
            ) from error

    def _new_id(self) -> str:
        """An id is never used twice, even when its group has been named or pruned."""
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        self.folder.mkdir(0o700, exist_ok=True)
        counter, number = self.folder / "last-id", 0
        with suppress(OSError, ValueError):
            number = int(counter.read_text())
        while True:
            number += 1
            with suppress(FileExistsError):  # another listener was first
                (self.folder / f"{NOVEL_LABEL}-{number}").mkdir(0o700)
                break
        with replacing(counter, private=True) as file:
            file.write(b"%d" % number)
        return f"{NOVEL_LABEL}-{number}"


def _read(place: Path) -> Group:
    facts = json.loads((place / "group.json").read_bytes())
    if facts["scenekit_format"] > FORMAT:
        raise ValueError("it is from a newer scenekit")
    hints = tuple(map(str, facts.get("hints", ())))
    return Group(
        hint=max(reversed(hints), key=hints.count, default=None),
        hints=hints,
        id=place.name,
        count=int(facts["count"]),
        last=datetime.fromisoformat(facts["last"]),
        clips=tuple(sorted(place.glob("*.flac"))),
        dismissed=(place / "dismissed").exists(),
        method=str(facts.get("method", "")),
        fingerprints=tuple(np.array(row, np.float32) for row in facts["fingerprints"]),
    )
