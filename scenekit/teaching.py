"""Teaching, listing and forgetting sounds."""

import io
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import soundfile
from numpy.typing import NDArray

from scenekit import host, models, storage
from scenekit.audio.recordings import Recordings, listed, open_recording
from scenekit.audio.resampling import mono
from scenekit.batch.finding import recordings_under
from scenekit.dictionary import Dictionary, Role, Take
from scenekit.errors import AudioError, ScenekitError, UsageError, cause
from scenekit.events import NOVEL_LABEL
from scenekit.recurring.groups import Groups
from scenekit.storage import Location

LONGEST_NAME = 100
SHORTEST_TAKE_SECONDS = 0.03
LONGEST_TAKE_SECONDS = 600
SILENCE_DECIBELS = -72  # a peak below this is the dither of a muted input


@dataclass(frozen=True, kw_only=True)
class Sound:
    """What a dictionary knows about one sound."""

    name: str
    takes: int
    seconds: float  # of all its takes, without the silence around them
    counter_examples: int
    sensitivity: float
    confusable: tuple[str, ...]  # the sounds that it was taken for in rehearsal


def learn(
    name: str | None = None,
    takes: Recordings = (),
    *,
    counter_examples: Recordings = (),
    background: Recordings = (),
    from_unknown: str | None = None,
    dictionary: Location = None,
    sample_rate: int | None = None,
    frontend: str | None = None,
    frontend_options: Mapping[str, object] | None = None,
    store: str | None = None,
) -> list[Sound]:
    """Add to a dictionary, making it if need be, and return all its sounds.

    ``takes`` are recordings of the sound ``name``, and ``counter_examples`` are of things that were
    mistaken for it. ``background`` is the normal sound of the place, and needs no name. Each is a
    file, a folder, an array with its ``sample_rate``, or a list of these. If any of them is
    refused, nothing is learnt. ``from_unknown`` is the id of a group whose clips become takes.
    """
    groups = Groups(dictionary)
    if from_unknown is not None:
        takes = [*listed(takes), *groups.find(from_unknown).clips]
    new = _takes(None, "background", background, sample_rate)
    if name is not None:
        name = _checked(name)
        named = _takes(name, "example", takes, sample_rate)
        named += _takes(name, "counter-example", counter_examples, sample_rate)
        if not named:
            raise UsageError(f"No recording of {name!r} was given. Name at least one file.")
        new += named
    elif listed(takes) or listed(counter_examples) or not new:
        raise UsageError("Give a sound's name and a recording of it, or a background.")
    learnt = _add(new, dictionary, frontend, frontend_options, store)
    if from_unknown is not None:
        groups.remove(from_unknown)
    return learnt


def learn_folders(
    folder: str | os.PathLike[str],
    *,
    dictionary: Location = None,
    frontend: str | None = None,
    frontend_options: Mapping[str, object] | None = None,
    store: str | None = None,
) -> list[Sound]:
    """As ``learn``, for every sound in a folder that is laid out as ``<sound>/<takes>``."""
    try:
        inside = [p for p in sorted(Path(folder).iterdir()) if p.is_dir() and p.name[0] != "."]
    except OSError as error:
        raise ScenekitError(
            f"{folder} cannot be listed: {cause(error)}. Check the path."
        ) from error
    if not inside:
        raise ScenekitError(f"{folder} holds no folders. Lay it out as {folder}/<sound>/<takes>.")
    new = [take for path in inside for take in _takes(_checked(path.name), "example", path, None)]
    return _add(new, dictionary, frontend, frontend_options, store)


def sounds(dictionary: Location = None) -> list[Sound]:
    """The sounds of a dictionary, by name."""
    return described(storage.load(dictionary))


def forget(*names: str, background: bool = False, dictionary: Location = None) -> list[Sound]:
    """Remove sounds with all their takes, or the backgrounds, and return the sounds that stay."""
    if not (names or background):
        raise UsageError("Name a sound to forget, or the background.")

    def without(old: Dictionary) -> Dictionary:
        gone = {_known(name, old.names) for name in names} | ({None} if background else set())
        takes = tuple(take for take in old.takes if take.sound not in gone)
        levels = {label: level for label, level in old.sensitivities.items() if label not in gone}
        return models.refitted(replace(old, takes=takes, sensitivities=levels))

    return described(storage.change(dictionary, without))


def set_sensitivity(name: str, sensitivity: float, *, dictionary: Location = None) -> None:
    """Set how readily a sound is reported, from 0 (never) to 1. ``"unknown"`` stands for novelty.

    The usual value is 0.5. A higher one misses less and raises more false alarms.
    """
    if not 0 <= sensitivity <= 1:
        raise UsageError(f"A sensitivity lies between 0 and 1, and {sensitivity!r} does not.")

    def adjusted(old: Dictionary) -> Dictionary:
        label = _known(name, (*old.names, NOVEL_LABEL))
        return replace(old, sensitivities={**old.sensitivities, label: float(sensitivity)})

    storage.change(dictionary, adjusted)


def described(dictionary: Dictionary) -> list[Sound]:
    confusable = models.confusable(dictionary)
    return [
        Sound(
            name=name,
            takes=len(takes := dictionary.takes_of(name, "example")),
            seconds=round(sum(take.seconds for take in takes), 2),
            counter_examples=len(dictionary.takes_of(name, "counter-example")),
            sensitivity=dictionary.sensitivity(name),
            confusable=confusable.get(name, ()),
        )
        for name in dictionary.names
    ]


def _add(
    new: list[Take],
    location: Location,
    frontend: str | None,
    options: Mapping[str, object] | None,
    store: str | None,
) -> list[Sound]:
    def extended(old: Dictionary) -> Dictionary:
        if frontend not in (None, old.frontend):
            old = replace(old, frontend=frontend or "", frontend_options={})
        takes = {take.identity: take for take in (*new, *old.takes)}  # twice is the same as once
        options_now = {**old.frontend_options, **(options or {})}
        grown = replace(old, takes=tuple(takes.values()), frontend_options=options_now)
        for take in new:
            if take.sound is not None:
                _known(take.sound, grown.names)
        return models.refitted(grown)

    if frontend is not None:
        host.find("front end", frontend)
    return described(storage.change(location, extended, first=Dictionary(), store_name=store))


def _checked(name: str) -> str:
    name = unicodedata.normalize("NFC", name).strip()  # macOS spells ü in two parts in file names
    if not 0 < len(name) <= LONGEST_NAME or any(unicodedata.category(c) in "CcCs" for c in name):
        raise UsageError(
            f"{name!r:.120} cannot be a name. Use 1 to {LONGEST_NAME} printable characters."
        )
    if re.fullmatch(rf"{NOVEL_LABEL}(-\d+)?", name):
        raise UsageError(f"{name!r} is what novel sounds are called. Choose another name.")
    return name


def _known(name: str, names: tuple[str, ...]) -> str:
    if (tidy := unicodedata.normalize("NFC", name).strip()) not in names:
        advice = f"It has: {', '.join(names)}." if names else "Teach it that sound first."
        raise ScenekitError(f"The dictionary has no sound named {name!r}. {advice}")
    return tidy


def _takes(sound: str | None, role: Role, given: Recordings, rate: int | None) -> list[Take]:
    def refuse(error: AudioError) -> NoReturn:
        raise error

    recordings: list[Path | NDArray[Any]] = []
    for item in listed(given):
        found = recordings_under(item, refuse) if isinstance(item, Path) else [item]
        if not found:
            raise AudioError(f"{item} holds no audio files. Put a take there, or leave it out.")
        recordings += found
    return [_take(sound, role, recording, rate) for recording in recordings]


def _take(sound: str | None, role: Role, recording: Path | NDArray[Any], rate: int | None) -> Take:
    from scenekit.learning.takes import isolate

    with open_recording(recording, rate) as source:
        rate, blocks = source.sample_rate, []
        for block in mono(source, rate):
            blocks.append(block)
            if sum(map(len, blocks)) > LONGEST_TAKE_SECONDS * rate:
                raise AudioError(
                    f"{source.name} is longer than a take may be ({LONGEST_TAKE_SECONDS // 60} "
                    "minutes). Cut out the part that holds the sound."
                )
    samples = np.concatenate([np.zeros(0, np.float32), *blocks])
    if (seconds := len(samples) / rate) < SHORTEST_TAKE_SECONDS:
        raise AudioError(f"{source.name} lasts only {seconds:.3f} s. Record the whole sound.")
    decibels = 20 * np.log10(max(np.ptp(samples) / 2, 1e-10))
    if decibels < SILENCE_DECIBELS:
        peak = f"peak {decibels:.0f} dB" if decibels > -200 else "every sample is the same"
        raise AudioError(
            f"{source.name} holds only silence ({peak}). Record it again, closer to the sound."
        )
    if role != "background":
        seconds = len(isolate(samples, rate, rate)) / rate
    samples = samples / max(1, abs(samples).max())
    soundfile.write(flac := io.BytesIO(), samples, rate, format="FLAC", subtype="PCM_24")
    name = os.fsencode(Path(source.name).name).decode(errors="replace")
    return Take(
        sound=sound, role=role, source=name, seconds=round(seconds, 2), flac=flac.getvalue()
    )
