"""The scenekit command with one part of the method taken out, for scenes.py to measure.

scenes.py run OUT --scenekit "python $PWD/benchmarks/ablation.py PART" -- --jobs 1

The model is not trained again, so this shows what it leans on, and not what it could do without.
"""

import argparse
import sys

from scenekit.__main__ import main
from scenekit.recognisers.home import classifier, scoring, stream


def presence():
    def blind(self, knowledge):
        start(self, knowledge)
        solve, solve_lines = self._solve, self._solve_lines
        self._solve = lambda observations: 0 * solve(observations)
        self._solve_lines = lambda observations: 0 * solve_lines(observations)

    start = classifier.Classifier.__init__
    classifier.Classifier.__init__ = blind


def lines():
    stream.heights_of = lambda power: 0 * power


def doubt():
    scoring.DOUBT_ODDS = scoring.BUSTLE_ODDS = 0
    scoring.EVERYDAY_ODDS = scoring.EVERYDAY_NAME_ODDS = 0


if __name__ == "__main__":
    parts = {part.__name__: part for part in (presence, lines, doubt)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("words", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    parts[given.part]()
    sys.argv[1:] = given.words
    main()
