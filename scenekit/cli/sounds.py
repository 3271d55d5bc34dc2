from typing import TYPE_CHECKING

import click

from scenekit.cli.messages import counted, say, table
from scenekit.cli.options import dictionary_option
from scenekit.events import ABNORMAL_LABEL, NOVEL_LABEL

if TYPE_CHECKING:
    from collections.abc import Iterable

    from scenekit.dictionary.contents import Take


@click.command()
@dictionary_option
@click.option("--common", is_flag=True, help="List the sounds that need no teaching instead.")
def sounds(dictionary: str | None, common: bool) -> None:
    """List the sounds in a dictionary."""
    from scenekit.api.sounds import common_sounds, described
    from scenekit.dictionary import storage
    from scenekit.dictionary.contents import Dictionary

    if common:
        table(("sound", "what it is"), list(common_sounds().items()))
        say("Add any of them with `scenekit learn --common NAME`.")
        chosen = storage.load(dictionary, otherwise=Dictionary()).tagger
        if chosen and (classes := chosen.tagger.classes):
            say(f"So can these classes of {chosen.name} be added: {'; '.join(classes)}.")
        return
    known = storage.load(dictionary)
    table(
        ("sound", "takes", "seconds", "counter-examples", "sensitivity", "confusable with"),
        [
            (
                s.name,
                s.takes,
                f"{s.seconds:.1f}",
                s.counter_examples,
                s.sensitivity,
                ", ".join(s.confusable),
            )
            for s in described(known)
        ],
    )
    say(
        f"{storage.locate(dictionary)}: front end {known.frontend}, "
        f"{counted(len(known.takes_of(None, 'background')), 'background')}, "
        f"sensitivity to novel sounds {known.sensitivity(NOVEL_LABEL)}."
    )
    if known.common:
        say(f"These need no takes: {', '.join(known.common)}.")
    if known.has_normal:
        level = known.sensitivity(ABNORMAL_LABEL)
        say(f"It holds {normal_sound(known.takes)}; sensitivity to departures {level}.")


def normal_sound(takes: "Iterable[Take]") -> str:
    """How much is kept for each source, and of how much."""
    normal = [take for take in takes if take.role == "normal"]
    places = sorted({take.place or "" for take in normal})
    return "; ".join(_kept([t for t in normal if (t.place or "") == p], p) for p in places)


def _kept(normal: "list[Take]", place: str) -> str:
    kept = _length(sum(take.seconds for take in normal))
    taught = _length(sum(take.stands_for or take.seconds for take in normal))
    return (
        f"{kept} of normal sound"
        + f" for {place}" * bool(place)
        + f", which stand for {taught}" * (taught != kept)
    )


def _length(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
