"""Each finding as the network for calls sees it: stretched to one width, and centred on its band.

So findings of any length and pitch can be compared.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from scenekit.base.arrays import Floats, Records
from scenekit.recognisers.calls import judge
from scenekit.recognisers.calls.patches import CALL, Patches, cut, described
from scenekit.recognisers.calls.picture import NOISE, TINY
from scenekit.recognisers.calls.scales import CALL_ROWS, Scale
from scenekit.recognisers.networks.layers import CALL_WEIGHTS, Layers, shipped
from scenekit.surveys.levels import Level, levels_of
from scenekit.surveys.salience import standing_out

EDGES = Scale(0, 0, 0, 0, low=0.35, high=2.2).edges  # of a patch's bins, over its middle frequency
BAND_DEPTH = 300  # times weaker than its clearest bin, at which a finding's band ends
FAINT_DEPTH = 8  # or this many, if it is faint
BAND_SHARES = (0.03, 0.97)  # of what stands out, that lie below its edges
NEAR_OCTAVES = 1.5  # from where it was found: what lies much further is another sound
SKETCH = (6, 20)  # the columns and bins to which a bare trace is pooled

FINDING = np.dtype(
    [
        ("onset", "<f8"),  # in true seconds
        ("offset", "<f8"),
        ("low", "<f4"),  # in Hz
        ("high", "<f4"),
        ("pitch", "<f4"),  # the middle of what stands out
        ("decibels", "<f4"),  # above its surroundings
        ("observation", "i1", judge.SIZE),  # each of these two has a length of 127
        ("sketch", "i1", SKETCH[0] * SKETCH[1]),
    ]
)


def findings_in(samples: Floats, rate: int) -> Records:
    """Records of ``FINDING``, for one stretch."""
    levels = list(levels_of(samples, rate))
    found = [np.zeros(0, FINDING)]
    found += (_portrayed(*pair) for pair in _by_level(standing_out(levels), levels))
    findings = np.concatenate(found)
    for edge in ("onset", "offset"):
        findings[edge] = findings[edge].clip(0, len(samples) / rate)
    return np.sort(findings, order="onset")


def _by_level(peaks: Records, levels: Sequence[Level]) -> Iterator[tuple[Records, Level]]:
    """Each goes to the level that holds its band, and gives it most nearly a call's rows."""
    if not len(peaks):
        return
    seconds, hertz = peaks["offset"] - peaks["onset"], peaks["hertz"]
    misfits = [
        abs(np.log(seconds / scale.step / CALL_ROWS))
        + 10 * ((hertz < scale.low) | (hertz > scale.high))
        for scale, _, _ in levels
    ]
    best = np.argmin(misfits, axis=0)
    for n in np.unique(best):
        yield peaks[best == n], levels[n]


def _portrayed(peaks: Records, level: Level) -> Records:
    edges = level.scale.edges
    wide = cut(level.picture, level.scale.rows(np.c_[peaks["onset"], peaks["offset"]]))
    findings = np.zeros(len(peaks), FINDING)
    for field in ("onset", "offset", "decibels"):
        findings[field] = peaks[field]
    findings["low"], findings["high"], findings["pitch"] = _bands(wide, edges, peaks["hertz"])

    seen = described(Layers(shipped(CALL_WEIGHTS)), _centred(wide, edges, findings["pitch"]))
    columns, bins = SKETCH
    traces = seen.traces.sum(axis=1)
    sketches = traces.reshape(len(peaks), columns, -1, bins, traces.shape[2] // bins).sum((2, 4))
    findings["observation"] = _packed(seen.observations)
    findings["sketch"] = _packed(sketches.reshape(len(peaks), -1))
    return findings


def _bands(wide: Patches, edges: Floats, near: Floats) -> tuple[Floats, Floats, Floats]:
    """The low edge, the high edge and the middle of what each has more than its surroundings."""
    octaves = np.log2(edges[1:] + edges[:-1]) - 1
    around = np.minimum(wide.power[:, CALL.start - 2], wide.power[:, CALL.stop + 1])
    more = wide.power[:, CALL].mean(axis=1) - NOISE * np.maximum(around, wide.quiet)
    nearness = np.exp(-(((octaves - np.log2(near)[:, None]) / NEAR_OCTAVES) ** 4) / 2)
    clarity = (np.maximum(more / wide.quiet, 0) + 1e-3) * nearness
    weights = np.log(np.maximum(clarity / _least(clarity), 1))
    weights *= np.diff(edges) / 2**octaves
    weights /= weights.sum(axis=1, keepdims=True)
    low, high = ((weights.cumsum(axis=1) < share).sum(axis=1) for share in BAND_SHARES)
    return edges[low], edges[high + 1], 2 ** (weights @ octaves)


def _least(clarity: Floats) -> Floats:
    """Of a bin that belongs to a finding: a clear one is followed further down than a faint one."""
    most = clarity.max(axis=1, keepdims=True)
    return np.asarray(most / np.clip(np.sqrt(most), FAINT_DEPTH, BAND_DEPTH))


def _centred(wide: Patches, edges: Floats, pitches: Floats) -> Patches:
    """With the bins of a call's scale, each over its own quiet. Beyond the band, all is quiet."""
    wanted = (pitches[:, None] * EDGES).astype(np.float32)
    lows, highs = edges[:-1, None].astype(np.float32), edges[1:, None].astype(np.float32)
    shares = np.diff(wanted[:, None].clip(lows, highs)) / np.diff(wanted)[:, None]
    over = (wide.power / (wide.quiet[:, None] + TINY)) @ shares
    over += np.maximum(1 - shares.sum(axis=1, keepdims=True), 0)
    return wide._replace(power=over, quiet=np.ones_like(over[:, 0]))


def _packed(vectors: Floats) -> Floats:
    return np.asarray(127 * vectors / (np.linalg.norm(vectors, axis=1)[:, None] + TINY)).round()
