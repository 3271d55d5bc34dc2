"""What the last minutes change about a verdict."""

import numpy as np
import pytest

from scenekit.recognisers.home.classifier import Odds
from scenekit.recognisers.home.scoring import Scoring

QUIET = [-20, -20, -20, -20, -20]  # log odds of one sound, a novel one, talk, music and any event
STRANGER = [-20, 9, -20, -20, 9]
TALK = [-20, -20, 9, -20, -20]
MINUTE = 600  # steps


def score(odds, after):
    verdicts = np.array([*after, [odds, *QUIET[1:]]], dtype=np.float32)
    odds = Odds(verdicts[:, :1], verdicts[:, 1], verdicts[:, 2:4], verdicts[:, 4], *[None] * 4)
    return Scoring(1).push(odds).named[-1, 0]


def test_a_faint_likeness_is_named_in_a_quiet_room_but_not_among_strangers():
    assert score(1, after=[QUIET] * 5 * MINUTE) == pytest.approx(0.73, abs=0.01)
    assert score(1, after=[STRANGER, *[QUIET] * 4] * MINUTE) < 0.3


def test_a_little_more_is_asked_amid_talk():
    assert score(0.5, after=[TALK] * 5 * MINUTE) < 0.5 < score(1, after=[TALK] * 5 * MINUTE)


def test_a_clear_sound_is_named_though_strangers_never_stop():
    assert score(5, after=[STRANGER] * 60 * MINUTE) > 0.8


def test_strangers_are_forgotten():
    assert score(1, after=[STRANGER] * MINUTE + [QUIET] * 15 * MINUTE) > 0.7
