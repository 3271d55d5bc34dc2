"""The scenekit command with one part of the method taken out, for scenes.py to measure.

scenes.py run OUT --scenekit "python $PWD/benchmarks/ablation.py PART" -- --jobs 1
"""

import argparse
import sys

import numpy as np

from scenekit.__main__ import main
from scenekit.detection import cues, events, evidence
from scenekit.learning import atoms, fitting, training


def altered(owner, name, change):
    """Pass what a function returns, and then its arguments, through ``change``."""
    function = getattr(owner, name)
    setattr(owner, name, lambda *args, **named: change(function(*args, **named), *args))


def presence():
    altered(evidence, "checked_stream", lambda solve, *_: lambda *args: 0 * solve(*args))


def all_evidence():
    altered(evidence, "_weigh", lambda weighed, *_: 0 * weighed)


def all_but_presence():
    def without_matches(weighed, view, *_):
        return weighed * (np.arange(weighed.shape[1]) < view.owners.shape[1] + 2)

    def without_plain(cued, self, weighed):
        pooled = 4 * weighed.evidence.shape[1]  # three means and a peak
        return cued._replace(cues=cued.cues[:, :pooled])

    altered(evidence, "_weigh", without_matches)
    altered(cues.Cues, "push", without_plain)


def zones():
    altered(atoms, "_features", lambda views: [views[0], views[-1]])


def lines():
    altered(atoms, "_features", lambda views: views[:-1])


def steadying():
    altered(atoms, "_steadying", lambda matrix, *_: np.eye(len(matrix), dtype=np.float32))


def noise():
    training.NOISE = 0


def rehearsal():
    fitting.SCENES //= 4


def prominence():
    events.PROMINENT, events.OVER_UNREST = events.AUDIBLE, 0


def density():
    """This one adds: how evenly θ is spread over the atoms, the paper's cue to novelty."""
    weigh = evidence._weigh

    def with_density(view, solve, *args):
        solved = []
        weighed = weigh(view, lambda *given: solved.append(solve(*given)) or solved[0], *args)
        theta = abs(solved[0])
        spread = theta.mean(axis=1) ** 2 / ((theta**2).mean(axis=1) + 1e-9)
        weighed[:, view.owners.shape[1] + 1] = spread  # for the total, which the others sum to
        return weighed

    evidence._weigh = with_density
    fitting._scaled = lambda view, *_: view


if __name__ == "__main__":
    parts = presence, all_evidence, all_but_presence, zones, lines, steadying, noise, rehearsal
    parts = {part.__name__: part for part in (*parts, prominence, density)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("words", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    parts[given.part]()
    sys.argv[1:] = given.words
    main()
