"""The bundled sinks."""

import scenekit
from scenekit_sinks.csv import CSV
from scenekit_sinks.jsonl import JSONLines
from scenekit_sinks.terminal import Terminal


@scenekit.hookimpl
def scenekit_sinks() -> list[type[scenekit.Sink]]:
    return [Terminal, CSV, JSONLines]
