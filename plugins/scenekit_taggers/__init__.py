"""Pretrained networks. Their runtimes come with the extras, and their models from elsewhere."""

import scenekit
from scenekit_taggers.birdnet import BirdNET
from scenekit_taggers.described import Onnx
from scenekit_taggers.yamnet import YAMNet


@scenekit.hookimpl
def scenekit_taggers() -> list[type[scenekit.Tagger]]:
    return [YAMNet, Onnx, BirdNET]
