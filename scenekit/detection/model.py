"""Everything that is fitted from a dictionary's takes, and its form as named arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any

from scenekit.arrays import Floats
from scenekit.detection.evidence import View
from scenekit.detection.readout import Network
from scenekit.detection.spectrogram import Bands
from scenekit.interfaces import FrontEnd


@dataclass(frozen=True, kw_only=True)
class Model:
    bands: Bands
    spectra: Floats  # (any, bands): of the sounds that can fill a recording from its first sample
    views: tuple[View, ...]
    network: Network
    confusion: Floats  # (sounds, sounds): the mean chance of the column while the row sounds alone

    def arrays(self) -> dict[str, Floats]:
        parts = {
            "design": self.bands.design,
            "network": vars(self.network),
        }
        parts |= {f"view{i}": vars(view) for i, view in enumerate(self.views)}
        named = {f"{part}.{k}": v for part, arrays in parts.items() for k, v in arrays.items()}
        return {**named, "spectra": self.spectra, "confusion": self.confusion}

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, Floats], frontend: FrontEnd, sample_rate: int
    ) -> "Model":
        def part(prefix: str) -> dict[str, Any]:
            return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

        return cls(
            bands=Bands(frontend, sample_rate, part("design.")),
            spectra=arrays["spectra"],
            views=tuple(
                View(**view) for view in takewhile(bool, (part(f"view{i}.") for i in count()))
            ),
            network=Network(**part("network.")),
            confusion=arrays["confusion"],
        )
