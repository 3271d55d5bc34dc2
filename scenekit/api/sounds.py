"""Listing and renaming the sounds of a dictionary, and their sensitivities."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from scenekit import engine
from scenekit.base.limits import check_number
from scenekit.dictionary import storage
from scenekit.dictionary.bin import Bin
from scenekit.dictionary.contents import CLASS, Chosen, Dictionary, Take
from scenekit.dictionary.names import among, known_name
from scenekit.dictionary.storage import Location
from scenekit.errors import ScenekitError, UsageError
from scenekit.events import ABNORMAL_LABEL
from scenekit.recognisers.tagged.naming import classes_named
from scenekit.review.renaming import rename_sound


@dataclass(frozen=True, kw_only=True)
class Sound:
    """What a dictionary knows about one sound."""

    name: str
    takes: int
    seconds: float  # of all its takes, without the silence around them
    counter_examples: int
    sensitivity: float
    confusable: tuple[str, ...]  # the sounds so like it that either may get the other's name
    common: str | None = None  # which of the common sounds it is, if it is one


def sounds(*, dictionary: Location = None) -> list[Sound]:
    """The sounds of a dictionary, by name.

    Args:
        dictionary: Its path. By default, the user's own.
    """
    return described(storage.load(dictionary))


def common_sounds() -> dict[str, str]:
    """The sounds that need no teaching, each with a description. ``learn`` adds them."""
    return engine.common_sounds()


def takes(*, removed: bool = False, dictionary: Location = None) -> list[Take]:
    """Every recording in a dictionary: the backgrounds, and then each sound's.

    Args:
        removed: Whether to add those that ``restore`` could bring back.
        dictionary: Its path. By default, the user's own.
    """
    return [*storage.load(dictionary).takes, *(Bin(dictionary).takes() if removed else ())]


def rename(old: str, new: str, *, dictionary: Location = None) -> list[Sound]:
    """Give a sound another name, and return all sounds. It keeps its takes and sensitivity.

    Args:
        old: Its name.
        new: One that no other sound has.
        dictionary: Its path. By default, the user's own.
    """
    return described(rename_sound(old, new, dictionary))


def sensitivity(name: str, *, dictionary: Location = None) -> float:
    """How readily a sound is reported, from 0 (never) to 1.

    Args:
        name: Of the sound. ``"unknown"`` stands for novel ones, ``"abnormal"`` for departures.
        dictionary: Its path. By default, the user's own.
    """
    known = storage.load(dictionary)
    return known.sensitivity(_label(name, known))


def set_sensitivity(name: str, sensitivity: float, *, dictionary: Location = None) -> None:
    """Set how readily a sound is reported.

    Args:
        name: Of the sound. ``"unknown"`` stands for novel ones, ``"abnormal"`` for departures.
        sensitivity: From 0 (never) to 1; usually 0.5. A higher one raises more false alarms.
        dictionary: Its path. By default, the user's own.
    """
    check_number("A sensitivity", sensitivity, 0, 1)

    def adjusted(old: Dictionary) -> Dictionary:
        label = _label(name, old)
        return replace(old, sensitivities={**old.sensitivities, label: float(sensitivity)})

    storage.change(dictionary, adjusted)


def _label(name: str, dictionary: Dictionary) -> str:
    if name == ABNORMAL_LABEL and name not in dictionary.labels:
        raise ScenekitError(
            "Nothing is abnormal until normal sound has been taught. Do that with "
            "`scenekit learn --normal FILE`."
        )
    return known_name(name, dictionary.labels)


def described(dictionary: Dictionary) -> list[Sound]:
    confusable = engine.confusable(dictionary)
    examples = {name: dictionary.takes_of(name, "example") for name in dictionary.names}
    return [
        Sound(
            name=name,
            takes=len(examples[name]),
            seconds=round(sum(take.seconds for take in examples[name]), 4),
            counter_examples=len(dictionary.takes_of(name, "counter-example")),
            sensitivity=dictionary.sensitivity(name),
            confusable=confusable.get(name, ()),
            common=dictionary.common.get(name),
        )
        for name in dictionary.names
    ]


def common_kinds(given: Iterable[str], tagger: Chosen | None = None) -> list[str]:
    """The common sounds that a user has named. The tagger's classes are among them."""
    offered = engine.common_sounds()

    def kind_of(name: str) -> str:
        if kind := among(name, offered) or among(name.casefold(), offered):
            return kind
        if tagger and tagger.tagger.classes:
            return CLASS + classes_named([name], tagger)[0]
        raise UsageError(
            f"{name!r} is not a common sound. Choose from {', '.join(offered)}, or teach it from "
            "a recording."
        )

    return [kind_of(name) for name in ([given] if isinstance(given, str) else given)]
