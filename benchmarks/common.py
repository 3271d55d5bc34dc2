"""Measure how well the common sounds are named when nothing has been taught.

    python benchmarks/common.py RECORDINGS --seed 101 102 103 [--tagger yamnet]

The homes are those of evening.py, with a quiet quarter of an hour as well. The sounds are the clips
under common/, each of which comes from another source. docs/benchmarks.md explains the figures.
"""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import evening
import numpy as np
from scenes import call, events
from seeded import Figures, matching, parser_for, report

ACTIVITIES = *evening.ACTIVITIES, "quiet"


def measure(seed: int, given) -> Figures:
    played, heard, false_alarms = Counter(), Counter(), 0
    kinds = {kind.name: matching(kind, "*") for kind in matching(given.recordings, "common/*/")}
    for number in range(given.homes):
        home = evening.Home(given.recordings, np.random.default_rng([seed, number]))
        home.played = kinds
        scenes = {activity: home.scene(activity) for activity in ACTIVITIES}
        with TemporaryDirectory() as temporary:
            work = Path(temporary)
            for activity, scene in scenes.items():
                evening.save(scene.mixed("plain"), work / "scenes", activity)
            learning = "--common", *kinds, "--tagger", given.tagger
            call(given.scenekit, work, "learn", *learning, "-d", "sounds")
            scanning = "-d", "sounds", "-o", "found.csv", "--jobs", given.jobs
            call(given.scenekit, work, "scan", "scenes", *scanning)
            found = events(work / "found.csv")
        for activity, scene in scenes.items():
            counts = evening.tally(activity, scene.truth, found[activity])
            false_alarms += counts["false alarms", activity]
            for true in scene.truth:
                groups = "all", "in quiet" if activity == "quiet" else "among others", true[2]
                played.update(groups)
                if any(own[2] == true[2] and evening.reports(own, true) for own in found[activity]):
                    heard.update(groups)
    hours = given.homes * len(ACTIVITIES) * evening.SCENE_SECONDS / 3600
    groups = "all", "in quiet", "among others", *kinds
    recalls = {f"recall: {group}": heard[group] / played[group] for group in groups}
    return recalls | {"false alarms an hour": false_alarms / hours}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--homes", type=int, default=3, help="for each seed; default: 3")
    parser.add_argument("--tagger", default="none", help="for a second opinion; default: none")
    given = parser.parse_args()
    report(f"tagger: {given.tagger}", {seed: measure(seed, given) for seed in given.seed or [0]})


if __name__ == "__main__":
    main()
