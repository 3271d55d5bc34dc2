"""Audio from a microphone, through PortAudio."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from scenekit.arrays import Floats
from scenekit.audio.source import Source
from scenekit.errors import ScenekitError, warn

BLOCK_SECONDS = 0.1
BACKLOG_SECONDS = 10  # beyond this the oldest audio is dropped
STALL_SECONDS = 5
SERVER_CHANNELS = 32  # a sound server offers this many or more, whatever is behind it


@dataclass(frozen=True, kw_only=True)
class Device:
    """An audio input."""

    name: str
    sample_rate: int
    channels: int
    default: bool


def devices() -> list[Device]:
    """The audio inputs that ``listen`` can use."""
    return list(_inputs(_portaudio()).values())


@contextmanager
def open_microphone(name: str | None, stop: Event) -> Iterator[Source]:
    """The input with this name, or this in its name, or else the default one."""
    portaudio = _portaudio()
    index, device = _choose(_inputs(portaudio), name)
    waiting: deque[Floats] = deque()
    try:
        stream = portaudio.InputStream(
            device=index,
            samplerate=device.sample_rate,
            channels=device.channels,
            dtype="float32",
            callback=lambda samples, *_: waiting.append(samples.copy()),
        )
        stream.start()
    except portaudio.PortAudioError as error:
        raise ScenekitError(
            f"The input {device.name!r} cannot be opened ({error}). Close any program that holds "
            "it, or pick another from `scenekit devices`."
        ) from error
    try:
        blocks = _blocks(waiting, device, stop)
        yield Source(
            name=device.name, sample_rate=device.sample_rate, channels=device.channels, blocks=blocks
        )
    finally:
        stream.close()


def _blocks(waiting: deque[Floats], device: Device, stop: Event) -> Iterator[Floats]:
    heard, most = time.monotonic(), BACKLOG_SECONDS * device.sample_rate
    while not stop.is_set():
        time.sleep(BLOCK_SECONDS)
        if waiting:
            block = np.concatenate([waiting.popleft() for _ in range(len(waiting))])
            if len(block) > most:
                lost = (len(block) - most) / device.sample_rate
                warn(f"Analysis fell behind {device.name!r}, and {lost:.1f} s were dropped.")
            yield block[-most:]
            heard = time.monotonic()
        elif time.monotonic() - heard > STALL_SECONDS:
            raise ScenekitError(
                f"The input {device.name!r} has stopped giving audio. Check that it is plugged in "
                "and that the sound server runs."
            )


def _portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise ScenekitError(
            "A microphone needs the PortAudio library, which was not found. Install it with "
            "`sudo apt install libportaudio2` (Debian, Ubuntu), `sudo dnf install portaudio` "
            "(Fedora) or `brew install portaudio` (macOS)."
        ) from error
    except Exception as error:  # its own error class cannot be named before the import
        raise ScenekitError(f"PortAudio did not start ({error}). Check the sound server.") from error
    return sounddevice


def _inputs(portaudio: Any) -> dict[int, Device]:
    return {
        info["index"]: Device(
            name=info["name"],
            sample_rate=round(info["default_samplerate"]),
            channels=channels if channels < SERVER_CHANNELS else 2,
            default=info["index"] == portaudio.default.device[0],
        )
        for info in portaudio.query_devices()
        if (channels := info["max_input_channels"])
    }


def _choose(inputs: dict[int, Device], name: str | None) -> tuple[int, Device]:
    ranked = sorted(inputs.items(), key=lambda item: not item[1].default)
    if name is not None:
        exact = [item for item in ranked if item[1].name == name]
        ranked = exact or [item for item in ranked if name.casefold() in item[1].name.casefold()]
    if ranked:
        return ranked[0]
    missing = "There is no audio input" + ("" if name is None else f" named {name!r}")
    names = ", ".join(repr(device.name) for device in inputs.values())
    advice = f"Choose from: {names}" if names else "Plug in a microphone, or use --input FILE"
    raise ScenekitError(f"{missing}. {advice}.")
