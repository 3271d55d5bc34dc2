"""Which of a tagger's classes a user means."""

import difflib
import re
from collections.abc import Iterable

from scenekit.dictionary.contents import Chosen
from scenekit.dictionary.names import spelling
from scenekit.errors import UsageError


def classes_named(names: Iterable[str], chosen: Chosen) -> list[str]:
    """Each by its whole name, or by a part, as in "Water tap, faucet" or "Wren (Troglodytes)".

    A line of one of BirdNET's lists, "Troglodytes_Wren", will do too.
    """
    classes = chosen.tagger.classes
    by_part = {p: c for c in reversed(classes) for p in re.split(r", | \(|\)$", c.casefold()) if p}
    by_part |= {each.casefold(): each for each in classes}

    def meant(name: str) -> str:
        wanted = spelling(name).casefold()
        if found := by_part.get(wanted) or by_part.get(wanted.partition("_")[0]):
            return found
        near = [part for part in by_part if wanted and wanted in part][:3]
        near = [by_part[p] for p in near or difflib.get_close_matches(wanted[:100], by_part)]
        choice = " or ".join(map(repr, dict.fromkeys(near)))
        advice = f"Did you mean {choice}?" if near else "Check its spelling."
        raise UsageError(f"The tagger {chosen.name!r} has no class {name!r:.120}. {advice}")

    return list(map(meant, names))
