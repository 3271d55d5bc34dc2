"""A recording's findings, and a fair sample of them that fits in memory however many there are."""

import zlib
from collections.abc import Iterator

import numpy as np

from scenekit.audio.dsp.resampling import mono
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats, Indexes, Records
from scenekit.engine.cache import digest
from scenekit.recognisers.networks.layers import CALL_WEIGHTS, weights_digest
from scenekit.surveys.descriptors import FINDING, findings_in

METHOD = 2  # raise it after any change to what is found, so that no survey resumes across that
STRETCH_SECONDS = 60
STRETCH_SAMPLES = 2**22  # at most, whatever the rate
MOST_KEPT = 50_000


def survey_key() -> str:
    """A digest of all that findings depend on."""
    return digest([METHOD, weights_digest(CALL_WEIGHTS)])


def findings_of(source: Source) -> Iterator[tuple[Records, float]]:
    """For each stretch, its findings and its length, in true seconds."""
    rate, start = source.true_rate, 0
    for samples in _stretches(mono(source), min(STRETCH_SECONDS * rate, STRETCH_SAMPLES)):
        findings = findings_in(samples, rate)
        findings["onset"] += start / rate
        findings["offset"] += start / rate
        start += len(samples)
        yield findings, len(samples) / rate


def _stretches(blocks: Iterator[Floats], length: int) -> Iterator[Floats]:
    """Each of this length, but the last has up to a half more, so that none is a scrap."""
    held: list[Floats] = []
    for block in blocks:
        held.append(block)
        while 2 * sum(map(len, held)) > 3 * length:
            samples = np.concatenate(held)
            held = [samples[length:].copy()]
            yield samples[:length]
    if sum(map(len, held)):
        yield np.concatenate(held)


class Reservoir:
    """It keeps the findings that drew the lowest lots. A lot follows from the finding alone."""

    def __init__(self, most: int = MOST_KEPT) -> None:
        self.seen = 0
        self._most = most
        self._parts = [(np.zeros(0, FINDING), np.zeros(0, int), np.zeros(0, int))]
        self._held = 0

    def add(self, findings: Records, owner: int = 0) -> None:
        lots = np.array([zlib.crc32(finding.tobytes()) for finding in findings], int)
        self._parts.append((findings, np.full(len(findings), owner), lots))
        self.seen += len(findings)
        self._held += len(findings)
        if self._held > 1.25 * self._most:
            self.drawn()

    def drawn(self) -> tuple[Records, Indexes]:
        """The findings in the order of their lots, and the owner of each."""
        findings, owners, lots = map(np.concatenate, zip(*self._parts, strict=True))
        kept = np.argsort(lots, kind="stable")[: self._most]
        self._parts = [(findings[kept], owners[kept], lots[kept])]
        self._held = len(kept)
        return self._parts[0][:2]
