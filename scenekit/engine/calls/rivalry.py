"""One call gets one name: matches that overlap give way to the best, and echoes count for less."""

from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.engine.calls.patches import MARGIN, Matches

OVERLAP = 0.2  # of the shorter one, from which two matches are of one call
ECHO_LENGTHS = 3  # an echo begins within so many of its call's lengths after it
ECHO_SECONDS = 0.05  # and this soon, since a later one is a much fainter one
ECHO_POWER = 0.16  # and is 8 dB fainter or more
ECHO_COST = 0.3  # in likeness


@dataclass
class Match:
    first: float  # in rows
    last: float
    likeness: Floats  # to each sound
    patch: Floats
    power: float
    is_echo: bool = False

    def overlaps(self, first: float, last: float) -> bool:
        shared = min(self.last, last) - max(self.first, first)
        return shared > OVERLAP * min(self.last - self.first, last - first)


class Rivalry:
    """It gives the same matches however they were shared out among the calls of ``push``."""

    def __init__(self, step: float) -> None:
        self._echo_rows = ECHO_SECONDS / step
        self._waiting: list[Match] = []
        self._before: list[Match] = []
        self.settled = -np.inf  # no match that is still to be given begins before this row

    def push(self, matches: Matches, origin: int, horizon: float) -> list[Match]:
        """The winners, in order. Rows count from ``origin``; none to come precedes ``horizon``."""
        powers = power_of(matches.patches).mean(axis=1).tolist()
        for (first, last, likeness, patch), power in zip(
            zip(*matches, strict=True), powers, strict=True
        ):
            self._waiting.append(Match(origin + first, origin + last, likeness, patch, power))

        waiting = sorted(self._waiting, key=lambda match: (-match.likeness.max(), match.first))
        first, last = np.array([(match.first, match.last) for match in waiting]).reshape(-1, 2).T
        is_beaten, is_open = np.zeros(len(waiting), bool), last > horizon
        for place in range(len(waiting)):
            if not is_beaten[place]:
                shared = np.minimum(last, last[place]) - np.maximum(first, first[place])
                is_rival = shared > OVERLAP * np.minimum(last - first, last[place] - first[place])
                (is_open if is_open[place] else is_beaten)[place + 1 :] |= is_rival[place + 1 :]

        self.settled = first[is_open & ~is_beaten].min(initial=horizon)
        kept = [waiting[place] for place in np.argsort(first) if not is_beaten[place]]
        self._waiting = [match for match in kept if match.first >= self.settled]
        winners = [match for match in kept if match.first < self.settled]
        for match in winners:
            match.is_echo = any(self._is_echo(match, earlier) for earlier in self._before)
            self._before = [*self._before[-2:], match]
        return winners

    def _is_echo(self, match: Match, call: Match) -> bool:
        reach = min(ECHO_LENGTHS * (call.last - call.first), self._echo_rows)
        return bool(
            match.first < call.last + reach
            and match.power < ECHO_POWER * call.power
            and match.likeness.argmax() == call.likeness.argmax()
        )


def power_of(patches: Floats) -> Floats:
    """The weighted spectrum (..., bins) of each patch's call."""
    return np.asarray(np.square(np.square(patches[..., MARGIN:-MARGIN, :])).mean(axis=-2))
