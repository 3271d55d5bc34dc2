"""What a file's suffix says of it."""

import re

RECORDINGS = frozenset({
    ".3g2", ".3gp", ".aac", ".ac3", ".aif", ".aifc", ".aiff", ".alac", ".amr", ".ape", ".asf",
    ".au", ".avi", ".awb", ".bwf", ".caf", ".dav", ".dts", ".eac3", ".f4v", ".flac", ".flv", ".m2t",
    ".m2ts", ".m4a", ".m4b", ".m4v", ".mka", ".mkv", ".mov", ".mp2", ".mp3", ".mp4", ".mpeg",
    ".mpg", ".mts", ".mxf", ".oga", ".ogg", ".ogv", ".opus", ".rf64", ".snd", ".sph", ".spx", ".ts",
    ".tta", ".vob", ".voc", ".w64", ".wav", ".wave", ".weba", ".webm", ".wma", ".wmv", ".wv",
})  # fmt: skip

CONVERTERS = {  # recorders' own formats, which cannot be read, and what turns each into WAV
    ".w4v": "Kaleidoscope",
    ".wac": "Kaleidoscope",
    ".sud": "SoundTrap Host",
    ".dtg": "the DTAG tools",
    ".dss": "the recorder's own program",
    ".ds2": "the recorder's own program",
}


def suffix_of(name: str) -> str:
    found = re.search(r"\.\w+$", name)
    return found[0].lower() if found else ""


def is_recording(name: str) -> bool:
    return suffix_of(name) in RECORDINGS


def stem_of(name: str) -> str:
    """Without a recording's suffix. Any other dot is part of the name."""
    return name.rpartition(".")[0] if is_recording(name) or suffix_of(name) in CONVERTERS else name
