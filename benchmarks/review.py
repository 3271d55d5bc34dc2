"""What a reviewer's marks are worth: python benchmarks/review.py FIELD

FIELD holds a folder for each task, with audio/ and labels.csv. The first five calls of each type
are taught, and the time after them is halved. The labels stand in for a reviewer of one half's
detections and near misses, who marks ten rows at a time. F1 is by events in the other half, after a
new scan. Then the halves change places. The errors are the missed and the false calls together.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from itertools import product
from pathlib import Path

import numpy as np
import soundfile
from labelled import Call, count_right, is_same, read_calls, write

import scenekit
from scenekit_sinks.csv import COLUMNS

SHOTS, PAGE, MARKS = 5, 10, (10, 30)


def call_of(event):
    return Call(Path(event.file).name, event.onset, event.offset, event.label)


class Task:
    def __init__(self, folder, work):
        self.true = read_calls(folder / "labels.csv")
        counts = Counter()
        shots = [call for call in self.true if counts.update([call[3]]) or counts[call[3]] <= SHOTS]
        self.begins = {label: (file, end) for file, _, end, label in shots}
        rest = [call for call in self.true if call not in shots]
        self.middle, self.audio, self.work = rest[len(rest) // 2], folder / "audio", work
        write(work / "shots.csv", ("file", "onset", "offset", "label"), shots)
        rate = soundfile.info(next(self.audio.iterdir())).samplerate
        scenekit.learn_table(work / "shots.csv", self.audio, band_rate=rate, dictionary=work / "d")
        self.events = self.scanned(work / "d")

    def scanned(self, dictionary):
        return [e for e in scenekit.scan(self.audio, dictionary=dictionary) if e.kind == "known"]

    def is_in(self, half, call):
        middle = call[0], (call[1] + call[2]) / 2
        return middle > self.begins[call[3]] and half == (middle > self.middle[:2])

    def tally(self, events, half):
        """Twice the right events, and the true and the found ones together."""
        true, found = (
            [c for c in s if self.is_in(half, c)] for s in (self.true, map(call_of, events))
        )
        return np.array([2 * count_right(true, found), len(true) + len(found)])

    def reviewed(self, half, rng):
        """The other half's tally after each of MARKS. With no ``rng``, in the page's order."""
        table = self.work / "found.csv"
        table.with_suffix(".csv.misses").unlink(missing_ok=True)
        silent = ([file, *[""] * (len(COLUMNS) - 1)] for file in sorted(self.audio.iterdir()))
        write(table, COLUMNS, [*([getattr(e, n) for n in COLUMNS] for e in self.events), *silent])
        (known := self.work / "reviewed").write_bytes((self.work / "d").read_bytes())
        review = scenekit.Review(table, dictionary=known)
        review.seek_misses()
        for marks in range(PAGE, MARKS[-1] + 1, PAGE):
            review.rescore()
            unmarked = review.select(mark="none", near_misses=None)
            unmarked = [row for row in unmarked if self.is_in(half, call_of(review.detection(row)))]
            for row in (rng.permutation(unmarked).tolist() if rng else unmarked)[:PAGE]:
                call = call_of(review.detection(row))
                names = [other[3] for other in self.true if is_same(call, other)]
                review.mark(
                    row, "wrong", name=call[3] if call[3] in names else min(names, default=None)
                )
            review.teach()
            if marks in MARKS:
                yield self.tally(self.scanned(known), not half)


def main(field, seed, only):
    groups, errors, orders = defaultdict(list), [], {"page": None}
    if seed is not None:
        orders["random"] = np.random.default_rng(seed)
    print(
        f"{'':20}{'0':>10}",
        *(f"{order} {marks}".rjust(10) for order, marks in product(orders, MARKS)),
    )
    for folder in sorted(field.resolve().glob(only)):
        with tempfile.TemporaryDirectory() as work:
            task = Task(folder, Path(work))
            tallies = [
                [
                    task.tally(task.events, not half),
                    *(tally for rng in orders.values() for tally in task.reviewed(half, rng)),
                ]
                for half in (False, True)
            ]
        right, every = np.sum(tallies, axis=0).T
        scores = right / every
        errors.append(every - right)
        groups[folder.name.partition("-")[0]].append(scores)
        print(f"{folder.name:19}", *(f"{score:10.2f}" for score in scores), flush=True)
    means = np.mean([np.mean(group, axis=0) for group in groups.values()], axis=0)
    print(f"{'mean of the groups':19}", *(f"{mean:10.3f}" for mean in means))
    print(f"{'errors':19}", *(f"{count:10.0f}" for count in np.sum(errors, axis=0)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("field", type=Path)
    parser.add_argument("--seed", type=int, help="also mark in a random order, from this seed")
    parser.add_argument("--only", default="*", help="a pattern of task names")
    main(**vars(parser.parse_args()))
