"""What BirdNET says of some calls: whose they are, and which calls are a species' own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import median

import numpy as np
import soxr

from scenekit.audio.dsp.activity import within_band
from scenekit.audio.excerpts import cut
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Chosen
from scenekit.plugin.recognising import Tagger
from scenekit.recognisers.tagged import windows
from scenekit.surveys.descriptors import findings_in
from scenekit.tables.annotations import Annotation

Find = Callable[[str], Place]

ASKED = 8  # of a group's calls
LIKELY, SURE = 0.1, 0.5  # the mean confidence from which a name is offered; the second holds
BIRD_HERTZ = (200, 8500)  # for a group whose pitch lies outside these, where few birds call
SHRILL_HERTZ = 7500  # or wholly above this, as even a goldcrest's song does not
HIGHEST_HERTZ = 14_000  # BirdNET hears nothing of a group that lies above
MOST_SUGGESTIONS = 3

DETECTIONS = 12  # of a species' best, in which its calls are sought
FINDINGS = 8  # of the clearest in each
TAKES = 10
ALIKE_LENGTHS = 2  # the ratio within which the takes lie of the best calls' length
ROOM = 1.3  # the ratio by which a call's band is widened when it is cut free
HISS = 1e-3  # of its peak, which is put around it


def birdnet(
    place: tuple[float, float] | None, week: int | None, options: Mapping[str, object] | None = None
) -> Chosen:
    where = dict(zip(("latitude", "longitude"), place, strict=True)) if place else {}
    when = {} if week is None else {"week": week}
    chosen = Chosen.anew("tagger", "birdnet", {**(options or {}), **where, **when})
    windows.try_out(chosen)
    return chosen


def suggested(
    tagger: Tagger, rows: Sequence[Annotation], find: Find, reading: Reading
) -> list[tuple[str, float]]:
    """The likeliest classes for a group's rows, each with its mean confidence."""
    low, high = (median(edges) for edges in zip(*map(_band, rows), strict=True))
    if low > HIGHEST_HERTZ:
        return []
    typical = sorted(rows, key=lambda row: -(row.score or 0))[: max(ASKED, len(rows) // 2)]
    heard = []
    for place in np.unique(np.linspace(0, len(typical) - 1, ASKED).round().astype(int)):
        row = typical[place]
        start = max(0, (row.onset + row.offset - tagger.window_seconds) / 2)
        samples, rate, expansion = _excerpt(row, start, tagger.window_seconds, find, reading)
        if expansion != 1:
            return []
        heard.append(_window(tagger, samples, rate))
    odds = windows.log_odds(tagger, np.stack(heard))
    means = (1 / (1 + np.exp(-odds.clip(-30)))).mean(axis=0)
    is_birdlike = BIRD_HERTZ[0] < (low * high) ** 0.5 < BIRD_HERTZ[1] and low < SHRILL_HERTZ
    least = LIKELY if is_birdlike else SURE
    best = np.argsort(-means, kind="stable")[:MOST_SUGGESTIONS]
    return [(tagger.classes[n], round(float(means[n]), 2)) for n in best if means[n] >= least]


def calls_of(
    tagger: Tagger, species: str, rows: Sequence[Annotation], find: Find, reading: Reading
) -> list[Annotation]:
    """Within a species' best detections, the single calls that sound most like it on their own."""
    column, calls = list(tagger.classes).index(species), list[tuple[float, Annotation]]()
    for row in sorted(rows, key=lambda row: -(row.score or 0))[:DETECTIONS]:
        if found := list(_cut_free(tagger, row, find, reading)):
            odds = windows.log_odds(tagger, np.stack([window for _, window in found]))[:, column]
            calls += zip(odds.tolist(), (call for call, _ in found), strict=True)
    calls.sort(key=lambda pair: -pair[0])
    best = [call for _, call in calls[: 2 * TAKES]]
    if not best:
        return []
    usual = median(call.offset - call.onset for call in best[: TAKES // 2])
    chosen: list[Annotation] = []
    for call in best:
        is_new = not any(_overlap(call, other) for other in chosen)
        if is_new and 1 / ALIKE_LENGTHS < (call.offset - call.onset) / usual < ALIKE_LENGTHS:
            chosen.append(call)
    return chosen[:TAKES]


def _cut_free(
    tagger: Tagger, row: Annotation, find: Find, reading: Reading
) -> Iterator[tuple[Annotation, Floats]]:
    """What stands out in a detection, each with a window that holds nothing else."""
    seconds = tagger.window_seconds
    start = max(0, row.onset - 2 * seconds)
    samples, rate, _ = _excerpt(row, start, row.offset + 2 * seconds - start, find, reading)
    findings = findings_in(samples, rate)
    middles = start + (findings["onset"] + findings["offset"]) / 2
    findings = findings[(row.onset < middles) & (middles < row.offset)]
    findings = findings[np.argsort(-findings["decibels"], kind="stable")[:FINDINGS]]
    hiss = np.random.default_rng(0).normal(0, HISS, windows.length_of(tagger))
    for onset, offset, low, high in findings[["onset", "offset", "low", "high"]].tolist():
        margin = (offset - onset) / 4
        own = samples[round(max(0, onset - margin) * rate) : round((offset + margin) * rate)]
        own = within_band(own, rate, (low / ROOM, high * ROOM))
        lead = max(0, (round(seconds * rate) - len(own)) // 2)
        window = _window(tagger, np.pad(own, (lead, 0)), rate)
        span = round(start + onset, 4), round(start + offset, 4)
        call = Annotation(row.file, *span, row.label, channel=row.channel)
        yield call, window + abs(window).max() * hiss


def _excerpt(
    row: Annotation, start: float, seconds: float, find: Find, reading: Reading
) -> tuple[Floats, int, float]:
    """Samples, their rate, and the recording's time expansion."""
    with replace(reading, channel=row.channel).open(find(row.file), start) as source:
        [(_, samples, rate)] = cut(source, [(start, start + seconds)])
    return samples, rate, source.expansion


def _window(tagger: Tagger, samples: Floats, rate: int) -> Floats:
    length = windows.length_of(tagger)
    samples = soxr.resample(samples, rate, tagger.sample_rate)[:length]
    return np.pad(samples, (0, length - len(samples)))


def _band(row: Annotation) -> tuple[float, float]:
    return row.low_hz or BIRD_HERTZ[0], row.high_hz or BIRD_HERTZ[1]


def _overlap(a: Annotation, b: Annotation) -> bool:
    return a.file == b.file and a.onset < b.offset and b.onset < a.offset
