"""The scenekit command with one part of the method taken out, for scenes.py to measure.

scenes.py run OUT --scenekit "python $PWD/benchmarks/ablation.py PART" -- --jobs 1

The model is not trained again, so this shows what it leans on, and not what it could do without.
"""

import argparse
import sys
from unittest.mock import patch  # which, unlike an assignment, fails if a name has moved

from scenekit.__main__ import main
from scenekit.recognisers.home import classifier, judge, scoring


def presence():
    def blind(self, knowledge):
        start(self, knowledge)
        solve, solve_lines = self._solve, self._solve_lines
        self._solve = lambda observations: 0 * solve(observations)
        self._solve_lines = lambda observations: 0 * solve_lines(observations)

    start = classifier.Classifier.__init__
    classifier.Classifier.__init__ = blind


def lines():
    patch.object(judge, "heights_of", lambda power: 0 * power).start()


def doubt():
    patch.multiple(
        scoring, DOUBT_ODDS=0, BUSTLE_ODDS=0, EVERYDAY_ODDS=0, EVERYDAY_NAME_ODDS=0
    ).start()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (presence, lines, doubt)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("words", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    parts[given.part]()
    sys.argv[1:] = given.words
    main()
