"""Which row of which table taught each take, and which sounds were renamed.

It lies beside its dictionary, and is written just before that, under the same lock. So it may
name a take that never came, but no take comes that it does not name.
"""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from scenekit.base.atomic import replacing
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary, Take, audio_identity
from scenekit.dictionary.names import among
from scenekit.dictionary.storage import Location
from scenekit.errors import ScenekitError, cause, remedy, warn

FORMAT = 1

Identity = tuple[str, str, str]  # as ``audio_identity`` gives it: sound, role and audio


class Spot(NamedTuple):
    recording: str  # its whole path
    channel: int | None
    onset: float
    offset: float


class Origin(NamedTuple):
    """The row that taught a take."""

    spot: Spot
    label: str
    table: str  # its path, and when its scan began
    is_mark: bool  # else the row was a plain annotation
    is_removed: bool = False  # by the user, so that its mark must not teach it again


class Renaming(NamedTuple):
    time: float  # in POSIX seconds
    old: str
    new: str


@dataclass
class Ledger:
    path: Path
    origins: dict[Identity, Origin] = field(default_factory=dict)
    renamings: list[Renaming] = field(default_factory=list)
    identities: dict[str, str] = field(default_factory=dict)  # by name: see ``identity``

    @classmethod
    def of(cls, dictionary: Location) -> "Ledger":
        path = storage.beside(dictionary, storage.LEDGER)
        try:
            storage.locate(dictionary).stat()  # that of a deleted dictionary says nothing
            facts = json.loads(path.read_bytes())
            if facts["scenekit_format"] > FORMAT:
                raise ScenekitError(f"{path} is from a newer scenekit. Upgrade scenekit to use it.")
            origins = {
                (sound, role, audio): Origin(_spot(*spot), *rest)
                for (sound, role, audio), (spot, *rest) in facts["origins"]
            }
            renamings = [_renaming(*row) for row in facts["renamings"]]
            identities = {str(n): str(own) for n, own in dict(facts.get("identities", {})).items()}
            begun = facts.get("begun") and _renaming(*facts["begun"])
        except (FileNotFoundError, NotADirectoryError):
            return cls(path)
        except (OSError, ValueError, KeyError, TypeError) as error:
            warn(f"{path} cannot be used ({cause(error)}), so earlier renamings are not followed.")
            return cls(path)
        ledger = cls(path, origins, renamings, identities)
        if begun:
            names = storage.load(dictionary, otherwise=Dictionary()).names
            if begun.new in names and begun.old not in names:
                return ledger._after(begun)
        return ledger

    def save(self, begun: Renaming | None = None) -> None:
        """A renaming that is ``begun`` counts once the dictionary shows it."""
        facts: dict[str, object] = {
            "origins": list(self.origins.items()),
            "renamings": self.renamings,
            "begun": begun,
        }
        facts |= {"identities": self.identities} if self.identities else {}
        try:
            with replacing(self.path, private=True) as file:
                file.write(json.dumps({"scenekit_format": FORMAT, **facts}).encode())
        except OSError as error:
            raise ScenekitError(
                f"{self.path} cannot be written: {cause(error)}. Nothing was changed. "
                f"{remedy(error)}."
            ) from error

    def _after(self, renaming: Renaming) -> "Ledger":
        _, old, new = renaming
        origins = {
            (new if sound == old else sound, role, audio): (
                origin._replace(label=new) if origin.label == old else origin
            )
            for (sound, role, audio), origin in self.origins.items()
        }
        identities = {name: own for name, own in self.identities.items() if name != old}
        identities[new] = self.identity(old)
        return Ledger(self.path, origins, [*self.renamings, renaming], identities)

    def identity(self, name: str) -> str:
        """What a sound is known by elsewhere, however it is renamed. Mostly, its first name."""
        fresh = chain([name], (f"{name} {number}" for number in count(2)))
        taken = self.identities.values()
        return self.identities.get(name) or next(each for each in fresh if each not in taken)

    def without(self, removed: Iterable[Take]) -> "Ledger":
        own = self.origins.keys() & map(audio_identity, removed)
        origins = {key: self.origins[key]._replace(is_removed=True) for key in own}
        return replace(self, origins=self.origins | origins)

    def name_since(self, name: str, since: float) -> str:
        """What the sound is called that had this name at that time."""
        for renaming in self.renamings:
            if renaming.time > since and among(name, [renaming.old]):
                name = renaming.new
        return name

    def name_now(self, name: str, names: Collection[str]) -> str:
        """The same where the time is not known. One of ``names`` stands for itself."""
        last = [r for r in self.renamings if among(name, [r.old])][-1:]
        if among(name, names) or not last:
            return name
        return self.name_since(last[0].new, last[0].time)


def _renaming(time: float, old: str, new: str) -> Renaming:
    return Renaming(float(time), str(old), str(new))


def _spot(recording: str, channel: int | None, onset: float, offset: float) -> Spot:
    return Spot(str(recording), channel, float(onset), float(offset))
