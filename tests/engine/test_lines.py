"""Fine spectral lines, by which a device is heard under louder sounds."""

import numpy as np
import pytest
import soxr
from hypothesis import given
from hypothesis import strategies as st

import scenekit
from scenekit.demo import synthesis
from scenekit.recognisers.home.lines import (
    BINS,
    HERTZ,
    FineSpectrogram,
    dense,
    fine_power,
    heights_of,
    lines_of,
    sparse,
)
from scenekit.recognisers.home.network.line_cues import line_cues, line_templates
from scenekit.recognisers.networks.layers import Layers
from support import RATE, hiss, placed, recorded


def tone(hertz, seconds, rate=RATE):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate).astype("f4")


@given(st.floats(200, 3500), st.sampled_from([8000, 16_000, 22_050, 48_000]), st.integers(-5, 5))
def test_a_faint_tone_is_a_line_at_its_pitch_at_any_rate_and_gain(hertz, rate, exponent):
    noise = np.random.default_rng(0).normal(size=rate).astype("f4")
    heights = heights_of(fine_power((noise + 0.3 * tone(hertz, 1, rate)) * 10.0**exponent, rate))
    assert HERTZ[heights.mean(axis=0).argmax()] == pytest.approx(hertz, abs=HERTZ[1] * 1.6)


@given(st.lists(st.integers(0, RATE), max_size=6))
def test_the_cutting_into_blocks_does_not_matter(cuts):
    samples, stream = hiss(1), FineSpectrogram(RATE, earlier_steps=1)
    for block in np.split(samples, sorted(cuts)):
        stream.push(block, np.zeros(1, bool))
    whole = fine_power(samples, RATE)
    wanted = [[0, 1, 0], [1], [0] + [1] * (len(whole) - 1)]  # the second step is asked for late
    parts = np.vstack([stream.push(samples[:0], np.array(own, bool)) for own in wanted])
    np.testing.assert_allclose(parts, np.pad(whole, ((0, 1), (0, 0))), rtol=1e-3, atol=1e-9)


def test_a_take_teaches_neither_its_hum_nor_the_edge_of_its_band():
    hum = hiss(3) + 0.02 * tone(450, 3)
    burst = soxr.resample(hiss(0.5, 1, level=0.05), RATE / 2, RATE) + 0.05 * tone(2000, 1)
    power = fine_power(placed(hum, (1, burst)), RATE)
    lines = lines_of(power, np.isin(np.arange(len(power)), range(9, 20)))
    assert lines[:, abs(HERTZ - 2000) < 25].sum() > 0.9 * lines.sum()
    np.testing.assert_allclose(dense(sparse(lines), len(lines)), lines, atol=0.002)


def test_the_same_notes_in_another_order_match_less():
    notes = np.eye(BINS, dtype="f4")[np.repeat([100, 130, 160, 190], 4)] * 3
    sounds = line_templates([notes, notes[::-1]], [np.zeros(16)] * 2)
    cues = line_cues(Layers({}), notes, sounds, lambda y: np.zeros((len(y) - 2, 8), "f4"))
    assert cues[-1, 0, 0] == cues[-1, 1, 0]  # one step
    assert cues[-1, 0, 4] > cues[-1, 1, 4] + 0.5  # sixteen


@pytest.mark.parametrize("kind", ["talk", "music"])
def test_a_device_is_heard_ten_decibels_under_it(dictionary, rng, kind):
    def level(samples):
        return np.diff(samples).std()

    life = recorded(f"evening/{kind}", 40, skip=3) + hiss(40, level=0.001)
    sounds = {15: synthesis.doorbell(rng), 30: synthesis.smoke_alarm(rng)}
    faint = (
        (at, x * level(life[at * RATE :][: len(x)]) / level(x) / 10**0.5)
        for at, x in sounds.items()
    )
    events = scenekit.scan(placed(life, *faint), sample_rate=RATE, dictionary=dictionary)
    assert [e.label for e in events if e.kind == "known"] == ["doorbell", "smoke-alarm"]
