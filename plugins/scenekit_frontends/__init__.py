"""The bundled front ends."""

import scenekit
from scenekit_frontends.mel import Mel
from scenekit_frontends.stft import STFT


@scenekit.hookimpl
def scenekit_frontends() -> list[type[scenekit.FrontEnd]]:
    return [Mel, STFT]
