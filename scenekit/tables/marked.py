"""From the rows of a table to takes."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from scenekit.audio.excerpts import cut
from scenekit.audio.places import Place
from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import LONGEST_TAKE_SECONDS, Role, Take
from scenekit.dictionary.takes import (
    LONGEST_CALL_SECONDS,
    Span,
    TakeOptions,
    as_flac,
    check_span,
    part_of,
    take_of,
)
from scenekit.tables.annotations import Annotation

# What lies around a marked call shows how the place sounds, and what else looks like the call.
AROUND_LENGTHS = 30  # of the call's, on either side
AROUND_SECONDS = 10  # at most
WELL_SURROUNDED = 24  # calls of a sound in one recording. Later ones get one length.
MOST_AROUND_SAMPLES = 2**21
FOUND_LENGTHS = 8  # around a row that a scan found
QUIET_SECONDS = 0.8  # before such a row, if it is no call


def takes_marked(place: Place, rows: Sequence[Annotation], options: TakeOptions) -> Iterator[Take]:
    return (take for _, take in with_takes(place, rows, options))


def with_takes(
    place: Place,
    rows: Sequence[Annotation],
    options: TakeOptions,
    whole_sounds: Collection[str] = (),
) -> Iterator[tuple[Annotation, Take]]:
    """Each row with its take, which is a counter-example if it is marked wrong.

    ``whole_sounds`` are those that the dictionary holds, and not as calls.
    """
    for row in rows:
        check_span(place, row.onset, row.offset)
    for channel in dict.fromkeys(row.channel for row in rows):
        own = [row for row in rows if row.channel == channel]
        first = max(0, min(row.onset for row in own) - AROUND_SECONDS)
        with replace(options, channel=channel).open(place, first) as source:
            stretches = _stretches(own, source)
            for index, samples, rate in cut(source, [span for span, _ in stretches]):
                (start, _), marked = stretches[index]
                stretch = _Stretch(place, source, samples, round(start * rate))
                yield from ((row, stretch.take(row, options.band, whole_sounds)) for row in marked)


@dataclass
class _Stretch:
    place: Place
    source: Source
    samples: Floats
    origin: int  # of the first of them, in the recording

    @cached_property
    def flac(self) -> bytes:
        return as_flac(self.samples, self.source.sample_rate)[0]

    def take(self, row: Annotation, band: Span | None, whole_sounds: Collection[str]) -> Take:
        """One that is short enough for a call gets the stretch as its surroundings."""
        source, is_found = self.source, bool(row.kind)
        first, last = (round(t * source.sample_rate) - self.origin for t in (row.onset, row.offset))
        own = self.samples[first:last]
        # The edges of the model's events are too rough for a call's.
        is_whole = is_found and (row.kind != "known" or row.label in whole_sounds)
        if is_whole and len(own):
            quiet = round(QUIET_SECONDS * source.true_rate)
            own = self.samples[max(0, first - quiet) : last + quiet // 2]
        elif row.low_hz is not None and row.high_hz and not is_found:
            band = row.low_hz, row.high_hz
        role: Role = "counter-example" if row.mark == "wrong" else "example"
        take = take_of(row.label, role, own, source, part_of(self.place, row.onset, own), band)
        seconds, onset = len(own) / source.true_rate, first / source.true_rate
        if seconds <= LONGEST_CALL_SECONDS and not is_whole:
            take = replace(take, seconds=seconds, surroundings=self.flac, onset=onset)
        return replace(take, is_found=is_found)


def _stretches(rows: Sequence[Annotation], source: Source) -> list[tuple[Span, list[Annotation]]]:
    """The parts of a recording to keep, each with its rows. Rows that lie close share a part."""
    stretches: list[tuple[Span, list[Annotation]]] = []
    longest, counts = MOST_AROUND_SAMPLES / source.sample_rate, Counter[str]()
    for row in sorted(rows, key=lambda row: row.onset):
        counts[row.label] += 1
        lengths = AROUND_LENGTHS if counts[row.label] <= WELL_SURROUNDED else 1
        lengths = FOUND_LENGTHS if row.kind else lengths
        margin = min(lengths * (row.offset - row.onset), AROUND_SECONDS, longest / 3)
        start, end = max(0, row.onset - margin), row.offset + margin
        (earlier, reached), marked = stretches[-1] if stretches else ((0, -1), [])
        # What lies between two rows that a reviewer picked was not left out on purpose.
        is_shared = not (row.kind or (marked and marked[0].kind))
        if is_shared and start <= reached and end - earlier <= min(longest, LONGEST_TAKE_SECONDS):
            stretches[-1] = (min(earlier, start), max(reached, end)), [*marked, row]
        else:
            stretches.append(((start, end), [row]))
    return stretches
