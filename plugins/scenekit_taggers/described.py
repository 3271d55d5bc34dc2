"""A tagger that is no more than a folder: a model, its classes and a description."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np

import scenekit
from scenekit_taggers import runtimes
from scenekit_taggers.description import Description, class_names
from scenekit_taggers.runtimes import Floats, Network

ALONE = "Match taught sounds by this network alone, to compare it with scenekit's own."
SUREST = 16  # log odds, beyond which a 32-bit probability is 1
# AudioSet's names for what the self-test plays. One of each must be among the likeliest.
PROBES = {
    "a tone": {"Sine wave", "Beep, bleep", "Tuning fork", "Chirp tone", "Dial tone"},
    "noise": {"White noise", "Noise", "Static", "Pink noise", "Hiss", "Steam", "Spray", "Water"},
}
LIKELIEST = 10


class Described(scenekit.Tagger):
    def __init__(self, alone: bool) -> None:
        self.is_adviser = not alone

    def found(self) -> tuple[Path, Description]:
        raise NotImplementedError

    @property
    def sample_rate(self) -> int:  # type: ignore[override]
        return self._found[1].sample_rate

    @property
    def window_seconds(self) -> float:  # type: ignore[override]
        return self._found[1].window_seconds

    @cached_property
    def classes(self) -> Sequence[str]:  # type: ignore[override]
        return class_names(self._found[0] / self._found[1].classes)

    def tag(self, windows: Floats) -> tuple[Floats, Floats]:
        return self._tagged(self._network, windows)

    @cached_property
    def _found(self) -> tuple[Path, Description]:
        return self.found()

    @cached_property
    def _bank(self) -> Floats:
        mel = self._found[1].mel
        assert mel
        return mel.bank(self.sample_rate)

    @cached_property
    def _network(self) -> Network:
        path = self._found[0] / self._found[1].model
        network = runtimes.loaded(path, "tagger")
        try:
            fault = self._fault(network)
        except scenekit.ScenekitError:
            raise
        except Exception as error:
            fault = f"it does not take or give what is described ({error!s:.150})"
        if fault:
            raise scenekit.ScenekitError(
                f"{path} failed its self-test: {fault}. Check that it is the right model."
            )
        return network

    def _tagged(self, network: Network, windows: Floats) -> tuple[Floats, Floats]:
        described = self._found[1]
        mel = described.mel
        outputs = [network(mel.of(window, self._bank) if mel else window) for window in windows]
        odds = np.stack([each[0] for each in outputs])
        if described.gives == "probabilities":
            with np.errstate(divide="ignore", invalid="ignore"):
                odds = (np.log(odds) - np.log1p(-odds)).clip(-2 * SUREST, SUREST)
        if described.embedding is None:
            return odds, odds
        return np.stack([each[described.embedding] for each in outputs]), odds

    def _fault(self, network: Network) -> str | None:
        time = np.arange(round(self.window_seconds * self.sample_rate)) / self.sample_rate
        noise = np.random.default_rng(0).normal(size=len(time))
        played = np.array([np.sin(2 * np.pi * 1000 * time), noise / abs(noise).max()], np.float32)
        _, odds = self._tagged(network, played)
        if odds.shape[1] != len(self.classes):
            return f"it has {odds.shape[1]} classes, and their list has {len(self.classes)}"
        if not np.isfinite(odds).all() or np.allclose(*odds):
            return f"it gives no {self._found[1].gives} that tell a tone from noise"
        for (what, names), row in zip(PROBES.items(), odds, strict=True):
            likeliest = [self.classes[place] for place in np.argsort(-row)[:LIKELIEST]]
            if names <= set(self.classes) and not names & set(likeliest):
                return f"it takes {what} for {likeliest[0]!r}"
        return None


class Onnx(Described):
    """Any ONNX tagger, such as CED, from a folder that describes it."""

    name = "onnx"

    def __init__(
        self,
        folder: Annotated[Path, "It holds the model, its classes and tagger.json."],
        alone: Annotated[bool, ALONE] = False,
    ) -> None:
        super().__init__(alone)
        self._folder = folder

    @cached_property
    def version(self) -> str:  # type: ignore[override]
        """Another model may be put in the folder."""
        try:
            files = sorted((path.name, path.stat().st_size) for path in self._folder.iterdir())
            return hashlib.sha256(repr([files, self._found[1]]).encode()).hexdigest()
        except (OSError, scenekit.ScenekitError):
            return "gone"

    def found(self) -> tuple[Path, Description]:
        return self._folder, Description.of(self._folder)
