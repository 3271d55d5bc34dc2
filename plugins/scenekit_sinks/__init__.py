"""The bundled sinks."""

import scenekit
from scenekit_sinks.audacity import Audacity
from scenekit_sinks.clips import Clips
from scenekit_sinks.command import Command
from scenekit_sinks.csv import CSV
from scenekit_sinks.jsonl import JSONLines
from scenekit_sinks.log import Log
from scenekit_sinks.mqtt import MQTT
from scenekit_sinks.raven import Raven
from scenekit_sinks.summary import Summary
from scenekit_sinks.terminal import Terminal
from scenekit_sinks.webhook import Webhook

__all__ = ["Clips"]


@scenekit.hookimpl
def scenekit_sinks() -> list[type[scenekit.Sink]]:
    return [Terminal, CSV, JSONLines, Raven, Audacity, Summary, Log, Clips, Command, Webhook, MQTT]
