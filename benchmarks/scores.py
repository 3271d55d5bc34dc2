"""How often an event is right, by its score, in episodes that scenes.py has run.

python benchmarks/scores.py OUT...

An event is right if it overlaps a true one with its label. A novel one is also judged by whether
any sound was mixed in there, except in the busy scenes, whose own sounds nobody has labelled.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

from scenes import NOVEL, events


def verdicts(episode):
    truth = events(episode / "truth.csv")
    with (episode / "found.csv").open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            label = NOVEL if row["kind"] == "novel" else row["label"]
            onset, offset, true = (
                float(row["onset"]),
                float(row["offset"]),
                truth[Path(row["file"]).stem],
            )
            is_right = any(a < offset and b > onset and name == label for a, b, name in true)
            score = round(float(row["score"]) + 1e-6, 1)
            yield row["kind"], score, is_right
            if label == NOVEL and "busy" not in row["file"]:
                yield (
                    "novel, of any sound,",
                    score,
                    any(a < offset and b > onset for a, b, _ in true),
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, nargs="+")
    tallies = defaultdict(list)
    for out in parser.parse_args().out:
        for episode in out.glob("*-*/"):
            for kind, score, is_right in verdicts(episode):
                tallies[kind, score].append(is_right)
    for (kind, score), rights in sorted(tallies.items()):
        print(f"{kind} near {score}: {sum(rights) / len(rights):.0%} of {len(rights)} are right")
