"""Measure how readily a tagger hears each common sound: python -m training.common.biases POOL

A kind's bias is the cue that one window in fifty reaches in scenes without it, less the mean of
that over the kinds. The figures go into scenekit/recognisers/home/common.py.
"""

from pathlib import Path

import click
import numpy as np

from scenekit.audio.dsp.frames import frames_of
from scenekit.dictionary.contents import Chosen
from scenekit.recognisers.home.network.common import KINDS
from scenekit.recognisers.home.opinion import LEAST, members
from scenekit.recognisers.tagged import windows
from training.common.scenes import STEP, STEPS, mix
from training.common.sounds import Examples

SEEDS = range(5000, 5150)
LEAD = 7000  # samples of a window before its step


@click.command()
@click.argument("pool", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(pool: Path) -> None:
    tagger, examples, rows = Chosen("yamnet", {}).tagger, Examples(pool), []
    profiles = members(tagger) / members(tagger).sum(axis=0)
    for seed in SEEDS:
        samples, truth = mix(examples, np.random.default_rng(seed))
        steps = np.arange(6, STEPS - 10, 3)
        steps = steps[(truth[steps] > 0).any(axis=1) | (steps % 12 == 0)]  # few without any kind
        some = frames_of(samples, windows.length_of(tagger), 1)[steps * STEP - LEAD]
        cues = windows.log_odds(tagger, some).clip(LEAST) @ profiles
        rows.append(np.where(truth[steps] == 0, cues, np.nan))
    heights = np.nanquantile(np.concatenate(rows), 0.98, axis=0)
    for kind, bias in zip(KINDS, heights - heights.mean(), strict=True):
        print(f"{kind:8}{bias:5.1f}")


main()
