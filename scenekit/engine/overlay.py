"""A common sound that has takes is heard by two recognisers. Each step gets the higher score."""

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.cutting import Label, Track


class Overlay:
    def __init__(self) -> None:
        self._ahead: dict[Label, Track] = {}  # the scores that only one of them has given so far

    def push(self, every: list[dict[Label, Track]]) -> dict[Label, Track]:
        """One track for each label, from each recogniser's tracks."""
        tracks: dict[Label, Track] = {}
        ahead = {}
        for label, track in (pair for own in every for pair in own.items()):
            both = [tracks.setdefault(label, track), track]
            if both[0] is not track:
                start = self._ahead.get(label) or max(both, key=lambda each: each.first)
                scores = _highest(start.first, [start, *both])
                ready = max(0, min(each.end for each in both) - start.first)
                tracks[label] = Track(start.first, scores[:ready])
                ahead[label] = Track(start.first + ready, scores[ready:])
        self._ahead = ahead
        return tracks


def _highest(first: int, tracks: list[Track]) -> Floats:
    scores = np.zeros(max(track.end for track in tracks) - first, np.float32)
    for track in tracks:
        own = track.scores[max(0, first - track.first) :]
        place = scores[max(0, track.first - first) :][: len(own)]
        np.maximum(place, own, out=place)
    return scores
