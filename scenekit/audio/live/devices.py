"""The microphones that PortAudio offers. This is imported by the capture process: keep it light."""

from dataclasses import dataclass
from typing import Any

from scenekit.errors import ScenekitError, SourceError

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
    return list(_inputs().values())


def choose(name: str | None) -> tuple[int, Device]:
    """The input with this name, or with this in its name, or else the default one."""
    inputs = _inputs()
    ranked = sorted(inputs.items(), key=lambda item: not item[1].default)
    if name is not None:
        exact = [item for item in ranked if item[1].name == name]
        ranked = exact or [item for item in ranked if _core(name) in item[1].name.casefold()]
    if ranked:
        return ranked[0]
    missing = "There is no audio input" + ("" if name is None else f" named {name!r}")
    names = ", ".join(repr(device.name) for device in inputs.values())
    advice = f"Choose from: {names}" if names else "Plug in a microphone, or use --input FILE"
    raise SourceError(f"{missing}. {advice}.")


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise ScenekitError(
            "A microphone needs the PortAudio library, which was not found. Install it with "
            "`sudo apt install libportaudio2` (Debian, Ubuntu), `sudo dnf install portaudio` "
            "(Fedora) or `brew install portaudio` (macOS)."
        ) from error
    except Exception as error:  # its own error class cannot be named before the import
        raise SourceError(f"PortAudio did not start ({error}). Check the sound server.") from error
    return sounddevice


def _core(name: str) -> str:
    """ALSA ends a name with the card's number, which may change when it is plugged in again."""
    return (name.partition(" (hw:")[0] or name).casefold()


def _inputs() -> dict[int, Device]:
    sounddevice = portaudio()
    return {
        info["index"]: Device(
            name=info["name"],
            sample_rate=round(info["default_samplerate"]),
            channels=channels if channels < SERVER_CHANNELS else 2,
            default=info["index"] == sounddevice.default.device[0],
        )
        for info in sounddevice.query_devices()
        if (channels := info["max_input_channels"])
    }
