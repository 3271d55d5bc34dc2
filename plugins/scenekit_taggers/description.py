"""What `tagger.json` says of the model in its folder. docs/taggers.md has an example."""

import csv
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from scenekit import ScenekitError
from scenekit_taggers.runtimes import Floats

NAME = "tagger.json"


@dataclass(frozen=True, kw_only=True)
class Mel:
    """A spectrogram on HTK's mel scale, with Hann windows. Lengths are in samples."""

    bands: int
    frame: int
    hop: int
    fft: int
    low_hz: float
    high_hz: float
    power: int  # 1 for magnitudes, or 2
    floor: float  # which is added before the logarithm
    decibels: bool = False  # or else natural logarithms
    bands_first: bool = False  # or else each row is a frame

    def __post_init__(self) -> None:
        counts = self.bands, self.frame, self.hop, self.fft
        _check(all(type(n) is int and 0 < n <= 65536 for n in counts), "a length in `mel`")
        _check(0 <= self.low_hz < self.high_hz and self.floor > 0, "a number in `mel`")
        _check(self.power in (1, 2), "`power`")

    def bank(self, sample_rate: int) -> Floats:
        def mel(hertz: Any) -> Any:
            return np.log1p(hertz / 700)

        ends = mel(self.low_hz), mel(self.high_hz)
        middles, width = np.linspace(*ends, self.bands + 2, retstep=True)
        bins = mel(np.fft.rfftfreq(self.fft, 1 / sample_rate))[:, None]
        return np.asarray((1 - abs(bins - middles[1:-1]) / width).clip(0), np.float32)

    def of(self, samples: Floats, bank: Floats) -> Floats:
        from scipy.fft import rfft

        frames = np.lib.stride_tricks.sliding_window_view(samples, self.frame)[:: self.hop]
        levels = np.log(abs(rfft(frames * self._taper, self.fft)) ** self.power @ bank + self.floor)
        levels *= 10 / np.log(10) if self.decibels else 1
        return np.ascontiguousarray(levels.T if self.bands_first else levels, np.float32)

    @cached_property
    def _taper(self) -> Floats:
        return np.hanning(self.frame + 1)[:-1].astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class Description:
    model: str  # the names of two files in the folder
    classes: str
    sample_rate: int
    window_seconds: float
    gives: str = "probabilities"  # or "log odds"
    embedding: int | None = None  # its place among the outputs, from 0; the classes come first
    mel: Mel | None = None  # without it, the model takes samples

    def __post_init__(self) -> None:
        _check(isinstance(self.model, str) and isinstance(self.classes, str), "a file's name")
        _check(type(self.sample_rate) is int and 0 < self.sample_rate <= 10**6, "`sample_rate`")
        _check(0.05 <= self.window_seconds <= 30, "`window_seconds`")
        _check(self.gives in ("probabilities", "log odds"), "`gives`")

    @classmethod
    def of(cls, folder: Path) -> Self:
        try:
            facts = dict(json.loads((folder / NAME).read_bytes()))
            facts["mel"] = Mel(**facts["mel"]) if facts.get("mel") else None
            return cls(**facts)
        except (OSError, ValueError, TypeError) as error:
            why = getattr(error, "strerror", None) or str(error).rpartition("__init__() ")[2]
            raise ScenekitError(
                f"{folder / NAME} cannot be used: {why}. docs/taggers.md says what it holds."
            ) from error


def class_names(path: Path) -> tuple[str, ...]:
    """From AudioSet's table, which has a column `display_name`, or from one name on each line."""
    try:
        lines = path.read_text("utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", "it is not UTF-8 text")
        raise ScenekitError(f"{path} cannot be read: {why}. It should list the classes.") from error
    if lines and "display_name" in lines[0]:
        lines = [row.get("display_name") or "" for row in csv.DictReader(lines)]
    return tuple(line.strip() for line in lines if line.strip())


def _check(is_right: bool, what: str) -> None:
    if not is_right:
        raise ValueError(f"{what} is wrong")
