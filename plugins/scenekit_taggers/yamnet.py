"""Google's YAMNet, which knows 521 of AudioSet's classes. Its licence is Apache 2.0."""

from pathlib import Path
from typing import Annotated

from scenekit_taggers import description, fetching, runtimes
from scenekit_taggers.described import ALONE, Described
from scenekit_taggers.description import Description
from scenekit_taggers.fetching import Published

MODEL = Published(
    "1.tflite",
    "https://www.kaggle.com/api/v1/models/google/yamnet/tfLite/tflite/1/download",
    "141fba1cdaae842c816f28edc4937e8b4f0af4c8df21862ccc6b52dc567993c3",
)
CLASSES = Published(
    "yamnet_class_map.csv",
    "https://raw.githubusercontent.com/tensorflow/models/master/research/audioset/yamnet/"
    "yamnet_class_map.csv",
    "cdf24d193e196d9e95912a2667051ae203e92a2ba09449218ccb40ef787c6df2",
)
AS_PUBLISHED = Description(
    model=MODEL.name, classes=CLASSES.name, sample_rate=16_000, window_seconds=0.975, embedding=1
)


class YAMNet(Described):
    """Google's tagger of everyday sounds. It is downloaded once, and needs the tagger extra."""

    name = "yamnet"

    def __init__(self, alone: Annotated[bool, ALONE] = False) -> None:
        super().__init__(alone)

    def found(self) -> tuple[Path, Description]:
        folder = fetching.chosen_folder(self.name) or fetching.usual_folder(self.name)
        if (folder / description.NAME).exists():  # another build of it
            return folder, Description.of(folder)
        if not fetching.chosen_folder(self.name):
            runtimes.require("ai_edge_litert", "tagger")  # before anything is downloaded
        for file in (MODEL, CLASSES):
            fetching.provide(file, self.name)
        return folder, AS_PUBLISHED
