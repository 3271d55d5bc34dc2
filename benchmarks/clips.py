"""How many clips of common sounds `scenekit.Classifier` names, from one take of each and from four.

    python benchmarks/clips.py RECORDINGS/common [--solver NAME]... [--tagger NAME]...

The folder is laid out as <sound>/<clips>. Each draw teaches some clips and asks for all the others.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np

import scenekit

TAKES = (1, 4)


def accuracy(classifier, clips, takes, seed):
    rng = np.random.default_rng(seed)
    taught, asked = [], []
    for sound, own in clips.items():
        pairs = [(own[place], sound) for place in rng.permutation(len(own))]
        taught += pairs[:takes]
        asked += pairs[takes:]
    return classifier.fit(*zip(*taught, strict=True)).score(*zip(*asked, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solver", action="append", help="default: all")
    parser.add_argument("--tagger", action="append", help="default: none and yamnet")
    parser.add_argument("--draws", type=int, default=8)
    args = parser.parse_args()
    warnings.simplefilter("ignore", scenekit.ScenekitWarning)
    clips = {p.name: sorted(p.iterdir()) for p in sorted(args.folder.iterdir()) if p.is_dir()}
    solvers = args.solver or [each.name for each in scenekit.plugins() if each.kind == "solver"]
    print("| Solver | Tagger | One take | Four takes |\n| --- | --- | --- | --- |")
    for solver, tagger in product(solvers, args.tagger or ["none", "yamnet"]):
        classifier = scenekit.Classifier(solver=solver, tagger=tagger)
        cells = []
        for takes in TAKES:
            shares = [accuracy(classifier, clips, takes, seed) for seed in range(args.draws)]
            cells.append(f"{np.mean(shares):.2f} ({min(shares):.2f} to {max(shares):.2f})")
        print(f"| {solver} | {tagger} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
