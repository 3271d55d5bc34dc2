"""Normal sound as a recogniser. It takes on no sound, and reports departures."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import count

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Take
from scenekit.engine.cache import Arrays
from scenekit.engine.context import Bundled, Report, SharedChunk, Thresholds
from scenekit.engine.timing import STEP_SECONDS
from scenekit.events import Event
from scenekit.plugin.interfaces import Solver
from scenekit.plugin.recognising import Chunk
from scenekit.recognisers.normal import limits
from scenekit.recognisers.normal.departures import Departures
from scenekit.recognisers.normal.gaps import Gaps
from scenekit.recognisers.normal.limits import Normal
from scenekit.recognisers.normal.moments import by_second, moments_of


class NormalSound(Bundled):
    """Departures from how a machine or a place sounds when all is well."""

    name = "normal"

    def takes_on(self, examples: Sequence[Take]) -> bool:
        return False

    def derive(self, take: Take) -> Arrays:
        if take.role != "normal":
            return {}
        power = self.context.bands.of_clip(*take.decoded())
        return {"moments": moments_of(by_second(power)), "range": limits.range_of(power)}

    @cached_property
    def normal(self) -> Normal | None:
        if not (takes := self.context.takes_of(None, "normal")):
            return None
        derived = [self.context.arrays(self, take) for take in takes]
        return limits.learnt(
            [arrays["moments"].astype(np.float32) for arrays in derived],
            np.array([take.stands_for or take.seconds for take in takes]),
            np.stack([arrays["range"] for arrays in derived]),
        )

    def prepare(self, derived: Mapping[Take, Arrays], solver: Solver) -> None:
        self._watched = self.normal, self.context.bands.model_frequencies

    def stream(self, sample_rate: int) -> "_Watch":
        return _Watch(*self._watched, sample_rate)

    def is_needed(self, thresholds: Thresholds) -> bool:
        """With no normal sound it only counts the time, since some may be taught while it runs."""
        return True


class _Watch:
    def __init__(self, normal: Normal | None, hertz: Floats, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._normal = normal
        self._hertz = hertz
        self._ids = count(1)
        self._steps = 0
        self._departures: Departures | None = None

    def __call__(self, chunk: Chunk) -> Report:
        assert isinstance(chunk, SharedChunk)
        start = self._steps * STEP_SECONDS
        self._steps += len(chunk.power)
        if not self._normal:
            return Report(departures=self._forgotten())
        if not self._departures:
            self._departures = Departures(self._normal, self._hertz, start, self._ids)
            self._gaps = Gaps(self._sample_rate)
        trend, events = self._departures.push(
            self._gaps.mended(chunk.samples, chunk.power),
            chunk.talk,
            chunk.thresholds.abnormal,
            last=chunk.is_last,
        )
        return Report(departures=events, trend=trend, lasted=self._departures.lasted)

    def adopt(self, fresh: "_Watch") -> None:
        self._normal = fresh._normal
        if self._departures and self._normal:
            self._departures.adopt(self._normal)

    def _forgotten(self) -> list[Event]:
        departures, self._departures = self._departures, None
        return departures.finish() if departures else []
