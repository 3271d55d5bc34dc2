"""Real calls stray further from their takes than made-up ones, so patches are bent at random."""

import numpy as np
from numpy.random import Generator

from scenekit.base.arrays import Floats
from scenekit.recognisers.calls.patches import BEFORE, CALL, COLUMNS, Patches
from scenekit.recognisers.calls.picture import NOISE, TINY, excess
from scenekit.recognisers.calls.scales import BINS, INNER
from training.sounds.signals import between

TERMS = 4  # of each smooth curve


def distorted(patches: Patches, strengths: Floats, rng: Generator, *, alike: bool) -> Patches:
    """Each by its strength, which is about 1 for much. ``alike``: all in the same way."""

    def draws(spread: float, count: int = 1) -> Floats:
        normal = rng.normal(0, spread, (1 if alike else len(strengths), count))
        return np.asarray(normal * strengths[:, None], np.float32)

    def curves(spread: float, length: int) -> Floats:
        waves = np.cos(np.outer(np.arange(1, TERMS + 1), np.linspace(0, np.pi, length)))
        return np.asarray(draws(spread, TERMS) @ (waves / np.c_[1 : TERMS + 1]), np.float32)

    quiet = patches.quiet[:, None]
    sound = excess(patches.power, quiet)
    noise, peaks = patches.power - sound, sound[:, CALL, INNER].max(axis=(1, 2), keepdims=True)
    sound = _moved(curves(0.9, COLUMNS)) @ sound
    sound = sound @ _moved(draws(1.2) + curves(0.6, BINS)).swapaxes(1, 2)
    contrast = np.exp(draws(0.25))[..., None]  # its soft parts carry less, or an overload adds some
    sound = peaks * np.minimum(sound / (peaks + TINY), 100) ** contrast.clip(0.5, 2)
    sound *= np.exp(curves(1.2, BINS)[:, None] + curves(0.5, COLUMNS)[..., None])

    # From further off: it sinks towards the quiet, but stays in sight.
    height = np.log(np.maximum(sound.max(axis=(1, 2)) / (30 * quiet.mean(axis=(1, 2))), 1))
    sound *= np.exp(-height[:, None] * np.minimum(abs(draws(0.6)), 1))[..., None]
    noise *= rng.gamma(12, 1 / 12, noise.shape[1:]).astype(np.float32)
    noise = np.where(patches.power > 4 * quiet, 0.6 * noise, np.minimum(patches.power, 4 * quiet))
    stretch = np.exp(draws(0.2)) * np.diff(patches.spans)
    return patches._replace(power=noise + sound, spans=patches.spans[:, :1] + stretch * [0, 1])


def shifted(patches: Patches, bins: float) -> Patches:
    sound = excess(patches.power, patches.quiet[:, None])
    moved = sound @ _moved(np.full((1, BINS), bins, np.float32))[0].T
    return patches._replace(power=patches.power - sound + moved)


def _moved(shifts: Floats) -> Floats:
    """Matrices (any, places, places) that take each place's value from so far away."""
    places = np.arange(shifts.shape[1], dtype=np.float32)
    sources = (places + shifts).clip(0, places[-1])
    return np.asarray(np.maximum(1 - abs(sources[..., None] - places), 0))


def echoed(patches: Patches, rng: Generator) -> Patches:
    """What comes back from a wall after each, far fainter, with the call itself just before it."""
    lengths, quiet = np.diff(patches.spans), patches.quiet[:, None]
    delays = lengths * between(rng, 1.2, 5) * rng.lognormal(0, 0.08, lengths.shape)
    sound = excess(patches.power, quiet)
    gains = between(rng, 0.002, 0.12) * rng.lognormal(0, 0.3, (len(lengths), 1, 1))
    power = np.minimum(patches.power, NOISE * quiet) + gains * sound
    shares = np.diff(np.r_[BEFORE, 0].clip(-delays, lengths - delays)) / np.diff(np.r_[BEFORE, 0])
    power[:, : CALL.start] += shares[..., None] * sound[:, CALL].mean(axis=1, keepdims=True)
    spans, middles = patches.spans + delays, patches.middles + delays[:, 0]
    return Patches(power.astype(np.float32), patches.quiet, spans, middles)
