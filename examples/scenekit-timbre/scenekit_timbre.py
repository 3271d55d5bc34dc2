"""A stand-in for your own network, as a scenekit tagger."""

import numpy as np

import scenekit


class Timbre(scenekit.Tagger):
    """The mean and the peak level of each frequency in half a second."""

    name = "timbre"
    sample_rate = 16_000
    window_seconds = 0.512

    def tag(self, windows):
        frames = windows.reshape(len(windows), 16, 512) * np.hanning(512)
        levels = np.log1p(np.abs(np.fft.rfft(frames)))
        embeddings = np.hstack([levels.mean(axis=1), levels.max(axis=1)])
        return embeddings, None


@scenekit.hookimpl
def scenekit_taggers():
    return [Timbre]
