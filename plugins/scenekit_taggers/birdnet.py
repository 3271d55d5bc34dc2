"""BirdNET 2.4, by the Cornell Lab of Ornithology and Chemnitz University of Technology."""

import sys
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np

import scenekit
from scenekit_taggers import fetching, runtimes
from scenekit_taggers.described import ALONE
from scenekit_taggers.description import class_names
from scenekit_taggers.runtimes import Floats, Network

LICENCE = (
    "BirdNET's model is by the K. Lisa Yang Center for Conservation Bioacoustics and Chemnitz "
    "University of Technology. Its licence is CC BY-NC-SA 4.0: credit them, use it for no "
    "commercial purpose, and share what you make of it alike. "
    "See https://creativecommons.org/licenses/by-nc-sa/4.0/"
)
# Each file's names, in the makers' archive and in their BirdNET-Analyzer.
FILES = {
    "acoustic": ("audio-model.tflite", "*_Model_FP32.tflite"),
    "geo": ("meta-model.tflite", "*_MData_Model*.tflite"),
    "labels": ("labels/en_us.txt", "*Labels.txt"),
}
LIKELY = 0.03  # the share of a place's checklists from which BirdNET itself expects a species
SUREST = 15  # log odds, at which it clips


class BirdNET(scenekit.Tagger):
    """Over 6,000 species, most of them birds. It needs the birdnet extra."""

    name = "birdnet"
    sample_rate = 48_000
    window_seconds = 3.0

    def __init__(
        self,
        folder: Annotated[Path | None, "With the model, in place of a download."] = None,
        latitude: Annotated[float | None, "With longitude: only that place's species."] = None,
        longitude: Annotated[float | None, "In degrees east."] = None,
        week: Annotated[int | None, "From 1 to 48, four to a month. Default: all year."] = None,
        alone: Annotated[bool, ALONE] = False,
    ) -> None:
        if (latitude is None) != (longitude is None) or (week and latitude is None):
            raise ValueError("a place needs both a latitude and a longitude, and a week a place")
        if abs(latitude or 0) > 90 or abs(longitude or 0) > 180:
            raise ValueError("a latitude lies from -90 to 90, and a longitude from -180 to 180")
        if week is not None and not 1 <= week <= 48:
            raise ValueError("BirdNET counts weeks from 1 to 48, four to a month")
        self._folder = folder or fetching.chosen_folder(self.name)
        self._place = None if latitude is None else (latitude, longitude, week or -1)
        self.is_adviser = not alone

    @cached_property
    def classes(self) -> Sequence[str]:  # type: ignore[override]
        """Each is "Common Name (Scientific name)", or one word such as "Dog"."""
        pairs = (self._labels[place].partition("_")[::2] for place in self._expected)
        return [f"{name} ({latin})" if name not in ("", latin) else latin for latin, name in pairs]

    def tag(self, windows: Floats) -> tuple[Floats, Floats]:
        odds, embeddings = map(np.stack, zip(*map(self._network, windows), strict=True))
        return embeddings, odds[:, self._expected].clip(-SUREST, SUREST)

    @cached_property
    def _labels(self) -> Sequence[str]:
        if self._folder:
            return class_names(self._file("labels"))
        return list(_from_its_makers("acoustic")[1])

    @cached_property
    def _expected(self) -> list[int]:
        if not self._place:
            return list(range(len(self._labels)))
        shares = runtimes.loaded(self._file("geo"), "birdnet")(np.array(self._place, np.float32))[0]
        self._check("geo", len(shares) == len(self._labels))
        return [place for place, share in enumerate(shares) if share >= LIKELY]

    @cached_property
    def _network(self) -> Network:
        network = runtimes.loaded(self._file("acoustic"), "birdnet", with_hidden=True)
        noise = np.random.default_rng(0).uniform(-1, 1, round(self.window_seconds * 48_000))
        try:
            odds = network(noise.astype(np.float32))[0]
        except (ValueError, RuntimeError):
            odds = np.zeros(0)
        # It has a row for each label, and in noise it is sure of nothing.
        self._check("acoustic", len(odds) == len(self._labels) and odds.max() < 2)
        return network

    def _check(self, kind: str, is_right: bool) -> None:
        if not is_right:
            raise scenekit.ScenekitError(
                f"{self._file(kind)} failed its self-test. Check that it and its labels are "
                "BirdNET 2.4's."
            )

    def _file(self, kind: str) -> Path:
        if not self._folder:
            return _from_its_makers(kind)[0]
        if found := [path for name in FILES[kind] for path in sorted(self._folder.glob(name))]:
            return found[0]
        raise scenekit.ScenekitError(
            f"{self._folder} has no {' or '.join(FILES[kind])}. Put BirdNET 2.4 there. If you name "
            f"no folder and unset {fetching.VARIABLE}, it is downloaded."
        )


def _from_its_makers(kind: str) -> tuple[Path, Sequence[str]]:
    package = runtimes.require("birdnet", "birdnet")
    shown = fetching.usual_folder("birdnet") / "licence.txt"
    try:
        if not shown.exists():
            print(LICENCE, file=sys.stderr)
        model = package.load(kind, "2.4", "tf", library="litert")
        shown.parent.mkdir(parents=True, exist_ok=True)
        shown.write_text(LICENCE)
    except (OSError, ValueError, AssertionError) as error:
        raise scenekit.ScenekitError(
            f"BirdNET could not be downloaded ({error!s:.150}). Check the connection and try "
            "again, or name a folder that holds it: --set birdnet.folder=FOLDER"
        ) from error
    return Path(model.model_path), model.species_list
