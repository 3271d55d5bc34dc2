"""The common sounds, which need no take."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenekit
from scenekit import engine
from scenekit.dictionary import storage
from scenekit.recognisers.home.network.common import KINDS
from support import RATE, common_clip, hiss, in_pieces, placed, recorded, samples_of, take


@pytest.fixture
def common(tmp_path):
    scenekit.learn(common=KINDS, dictionary=tmp_path / "d")
    return tmp_path / "d"


def names(audio, dictionary):
    events = scenekit.scan(audio, sample_rate=RATE, dictionary=dictionary)
    return [event.label for event in events if event.kind == "known"]


def alone(clip):
    return placed(hiss(9), (3, clip))


@pytest.mark.parametrize("kind", ["baby", "dog", "knock"])
def test_most_strangers_clips_get_their_name(common, kind):
    heard = [names(alone(common_clip(kind, n)), common) for n in range(6)]
    assert sum(set(each) == {kind} for each in heard) >= 3


def test_talk_gets_no_name(common):
    assert names(recorded("evening/talk", 60) + hiss(60), common) == []


def test_a_take_adds_a_sound_that_it_does_not_know_and_keeps_those_that_it_does(common):
    bell = samples_of(take("doorbell"))
    barks = [alone(common_clip("dog", n)) for n in range(3)]
    before = [names(bark, common) for bark in barks]
    assert names(alone(bell), common) == []
    scenekit.learn("dog", take("doorbell"), dictionary=common)
    assert names(alone(bell), common) == ["dog"]
    assert [names(bark, common) for bark in barks] == before


def test_a_counter_example_takes_the_name_from_that_sound_alone(common):
    heard = (alone(common_clip("dog", n)) for n in range(8))
    wrong, *others = [audio for audio in heard if "dog" in names(audio, common)]
    scenekit.learn("dog", counter_examples=wrong, sample_rate=RATE, dictionary=common)
    assert names(wrong, common) == []
    assert sum("dog" in names(audio, common) for audio in others) > len(others) / 2


def test_what_is_found_does_not_depend_on_the_blocks(common):
    detector = pickle.loads(pickle.dumps(engine.prepare(storage.load(common))))
    samples = placed(hiss(14), (3, common_clip("dog", 0)), (8, common_clip("siren", 0)))
    whole = in_pieces(detector, samples, [])

    @settings(max_examples=4)
    @given(st.lists(st.integers(0, len(samples)), max_size=30))
    def check(cuts):
        events, scores = in_pieces(detector, samples, cuts)
        assert events == whole[0] != []
        np.testing.assert_allclose(scores, whole[1], atol=0.01)

    check()
