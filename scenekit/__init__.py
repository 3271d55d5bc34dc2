"""Teach it a sound from one recording, and it names that sound when it is heard again.

The names in ``__all__`` are the public API. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scenekit.api.removing import forget, remove_takes, restore
    from scenekit.api.reviewing import Detection, Review
    from scenekit.api.searching import find
    from scenekit.audio.devices import Device, devices
    from scenekit.audio.excerpts import excerpts
    from scenekit.audio.playback import audible
    from scenekit.cli.listen import listen_options
    from scenekit.dictionary import Take
    from scenekit.errors import ScenekitError, ScenekitWarning
    from scenekit.events import Block, Event, Scanned
    from scenekit.hookspecs import hookimpl
    from scenekit.host import Plugin, plugins
    from scenekit.interfaces import FrontEnd, Run, Sink, Solver, Store
    from scenekit.listening import listen
    from scenekit.live.groups import Unknown, dismiss, unknowns
    from scenekit.scanning import scan
    from scenekit.solving import solve
    from scenekit.teaching import (
        Sound,
        learn,
        learn_folders,
        learn_table,
        rename,
        sensitivity,
        set_sensitivity,
        sounds,
        takes,
    )
    from scenekit.writing import replacing

_HOMES = {
    "api.removing": ["forget", "remove_takes", "restore"],
    "api.reviewing": ["Detection", "Review"],
    "api.searching": ["find"],
    "audio.playback": ["audible"],
    "audio.devices": ["Device", "devices"],
    "audio.excerpts": ["excerpts"],
    "cli.listen": ["listen_options"],
    "dictionary": ["Take"],
    "errors": ["ScenekitError", "ScenekitWarning"],
    "events": ["Block", "Event", "Scanned"],
    "hookspecs": ["hookimpl"],
    "host": ["Plugin", "plugins"],
    "interfaces": ["FrontEnd", "Run", "Sink", "Solver", "Store"],
    "listening": ["listen"],
    "live.groups": ["Unknown", "dismiss", "unknowns"],
    "scanning": ["scan"],
    "solving": ["solve"],
    "teaching": [
        "Sound",
        "learn",
        "learn_folders",
        "learn_table",
        "rename",
        "sensitivity",
        "set_sensitivity",
        "sounds",
        "takes",
    ],
    "writing": ["replacing"],
}

__all__ = [
    "Block",
    "Detection",
    "Device",
    "Event",
    "FrontEnd",
    "Plugin",
    "Review",
    "Run",
    "Scanned",
    "ScenekitError",
    "ScenekitWarning",
    "Sink",
    "Solver",
    "Sound",
    "Store",
    "Take",
    "Unknown",
    "audible",
    "devices",
    "dismiss",
    "excerpts",
    "find",
    "forget",
    "hookimpl",
    "learn",
    "learn_folders",
    "learn_table",
    "listen",
    "listen_options",
    "plugins",
    "remove_takes",
    "rename",
    "replacing",
    "restore",
    "scan",
    "sensitivity",
    "set_sensitivity",
    "solve",
    "sounds",
    "takes",
    "unknowns",
]

if not TYPE_CHECKING:  # hidden from type checkers, so that they still catch a misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"scenekit.{module}"), name)
        raise AttributeError(f"module 'scenekit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
