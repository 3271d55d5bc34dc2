"""What listening was asked to hear: one input, or several sources by name."""

import os
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from scenekit.audio.files.opening import open_file
from scenekit.audio.live.certificates import pins_of
from scenekit.audio.live.pipes import open_named_pipe, open_pipe
from scenekit.audio.live.relay import check_scheme, open_live
from scenekit.audio.pcm import Layout
from scenekit.audio.recordings import Clip, as_array, from_blocks, from_clip
from scenekit.audio.source import SAMPLE_RATES, Source
from scenekit.base.limits import check_number
from scenekit.dictionary.names import among, source_name, tidy
from scenekit.errors import UsageError

DEVICE = "device:"
MOST_SOURCES = 32

What: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Input:
    name: str | None = None
    what: What | None = None  # a file, a URL or "-"; or else it is a microphone
    device: str | None = None
    samples: Callable[[], Source] | None = None  # in place of a file that ``what`` names
    only: tuple[str, ...] = ()  # the labels that it reports; or else all
    layout: Layout | None = None
    track: int | None = None
    ca_file: str = ""
    pins: tuple[str, ...] = ()  # the fingerprints of certificates that are trusted as they are

    @property
    def url(self) -> str | None:
        return self.what if isinstance(self.what, str) and "://" in self.what else None

    @property
    def is_pipe(self) -> bool:
        if self.what is None or self.url or self.samples:
            return False
        with suppress(OSError, ValueError):  # a name that no file can have
            return self.what == "-" or Path(self.what).is_fifo()
        return False

    def reports(self, label: str) -> bool:
        return not self.only or among(label, self.only) is not None

    def open(
        self, stop: threading.Event, on_state: Callable[[str], object], pace: float | None
    ) -> AbstractContextManager[Source]:
        if self.samples:
            return nullcontext(self.samples())
        if self.what is None:
            return open_live(stop, device=self.device)
        if self.what == "-":
            return nullcontext(open_pipe(0, stop, self.layout, on_state))
        if self.is_pipe:
            return open_named_pipe(Path(self.what), stop, self.layout, on_state, self.track)
        if self.url:
            return open_live(
                stop,
                url=self.url,
                track=self.track,
                ca_file=self.ca_file,
                pins=self.pins,
                pace=pace,
            )
        return open_file(Path(self.what), track=self.track)


def inputs_of(
    device: str | None,
    input: What | ArrayLike | Iterable[ArrayLike] | None,
    sources: Mapping[str, What] | None,
    only: Mapping[str, Iterable[str]] | None,
    raw: str | None,
    track: int | None,
    ca_file: What | None,
    cert_fingerprints: Iterable[str],
    sample_rate: int | None = None,
) -> list[Input]:
    """From the arguments of ``listen``."""
    if device is not None and input is not None:
        raise UsageError(f"Both a device ({device!r}) and an input were given. Leave one out.")
    if sources and not (device is input is None):
        raise UsageError("--source was given beside --input or --device. Make each a --source.")
    samples = None
    if not isinstance(input, str | os.PathLike | None):
        input, samples = "the samples", _opener(input, sample_rate)
    refuse_half_a_url(input)
    check_number("The track", track, 1, whole=True)
    usual = Input(
        layout=Layout.parsed(raw) if raw else None,
        track=track,
        ca_file=os.fspath(ca_file or ""),
        pins=pins_of(None if ca_file is None else Path(ca_file), cert_fingerprints),
    )
    inputs = named_inputs(sources or {}, only or {}, usual)
    inputs = inputs or [replace(usual, what=input, device=device, samples=samples)]
    if raw is not None and not any(each.is_pipe for each in inputs):
        raise UsageError("--raw describes a pipe's samples. Add --input -, or leave it out.")
    return inputs


def _opener(given: Any, sample_rate: int | None) -> Callable[[], Source]:
    """For one array, or for the blocks that anything else yields."""
    check_number("The sample rate", sample_rate, SAMPLE_RATES[0], SAMPLE_RATES[-1])
    is_whole = hasattr(given, "__array__") or (
        isinstance(given, list | tuple) and all(isinstance(item, Number) for item in given)
    )
    if is_whole or isinstance(given, bytes | Mapping) or not isinstance(given, Iterable):
        return partial(from_clip, Clip("the samples", as_array(given)), sample_rate)
    return partial(from_blocks, given, sample_rate)


def named_inputs(
    sources: Mapping[str, What], only: Mapping[str, Iterable[str]], common: Input
) -> list[Input]:
    """A slip is refused now, since later it would be one warning among the others' events."""
    if len(sources) > MOST_SOURCES:
        raise UsageError(f"{len(sources)} sources were given. Give at most {MOST_SOURCES}.")
    inputs: dict[str, Input] = {}
    for given, what in sources.items():
        if among(name := source_name(given), inputs):
            raise UsageError(f"Two sources are named {name!r}. Give each its own name.")
        inputs[name] = _checked(replace(common, name=name, what=what))
    if sum(each.what == "-" for each in inputs.values()) > 1:
        raise UsageError("Only one source can be standard input. Give the others as streams.")
    for given, sounds in only.items():
        if not (known := among(given, inputs)):
            raise UsageError(f"--only names {given!r}, which is no source. Add it with --source.")
        labels = tuple(filter(None, map(tidy, [sounds] if isinstance(sounds, str) else sounds)))
        if not labels:
            raise UsageError(f"--only gives {known!r} no sound. Name some, or leave it out.")
        inputs[known] = replace(inputs[known], only=labels)
    return list(inputs.values())


def refuse_half_a_url(what: What | None) -> None:
    """It would be taken for a file, and shown with its password."""
    text = os.fspath(what or "")
    has_password = re.search(r":[^\\]*@|[?&]\w+=", text) and "://" not in text
    if has_password and not (text.startswith(DEVICE) or os.path.exists(text)):  # noqa: PTH110
        raise UsageError("A source is neither a file nor a URL. A URL begins as in rtsp://HOST.")


def _checked(input: Input) -> Input:
    what = input.what
    if not isinstance(what, str | os.PathLike | None):
        raise UsageError(f"The source {input.name!r} is no path or URL. Give samples as input=.")
    if not what:
        raise UsageError(f"The source {input.name!r} is empty. Give a file, a URL or {DEVICE}NAME.")
    if isinstance(what, str) and what.startswith(DEVICE):
        return replace(input, what=None, device=what.removeprefix(DEVICE) or None)
    refuse_half_a_url(what)
    if input.url:
        check_scheme(input.url)
    elif what != "-" and not os.path.exists(what):  # noqa: PTH110  # Path raises on a long name
        raise UsageError(
            f"The source {input.name!r} is {what}, and there is no such file. Check the path. For "
            f"a microphone, write {DEVICE} and part of its name."
        )
    return input
