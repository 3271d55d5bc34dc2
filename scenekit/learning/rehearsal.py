"""Scenes with known answers, made up from the takes."""

from dataclasses import dataclass

import numpy as np
import soxr

from scenekit.learning.strangers import stranger, between

P = dict(pitch=0.06, stretch=0.2, colour=3.0, fine=1.5, bent=0.4, nstr=240, pmask=0.25, maskdb=14, room=0.35,
         busy=0.25, variants=24, lo=3, hi=24, bentlo=0.15, benthi=0.37, formant=0.01, tfvar=0.0, pstr=0.2, lasting=0.1, bentcol=8, sway=3.0, revmix=0.0)


def trimmed(power):
    level = power.sum(axis=1)
    on = np.flatnonzero(level >= level.max() / 100)
    return power[max(0, on[0] - 1) : on[-1] + 3]


class Stage:
    def __init__(self, bands, sounds, rng, pool=None):
        self.bands, self.rng = bands, rng
        rate = bands.sample_rate
        noise = rng.standard_normal((2, 30 * rate), dtype=np.float32)
        a, b, both = bands.power(noise[0]), bands.power(noise[1]), bands.power(noise[0] + noise[1])
        self.white = a.mean(axis=0)
        self.grain = a / self.white
        self.beat = (both - a - b) / self.white
        self.strangers = pool or [self.voice(stranger(rate, rng)) for _ in range(P['nstr'])]
        self.sounds = [[self.variant(takes[i % len(takes)]) for i in range(P['variants'])] for takes in sounds]
        self.knots = {}

    def voice(self, samples):
        return trimmed(self.bands.power(np.pad(samples, 1024)))

    def variant(self, samples):
        rng, rate = self.rng, self.bands.sample_rate
        if len(samples) > 3 * rate:
            energy = np.square(np.diff(samples[: len(samples) // 1600 * 1600].reshape(-1, 1600))).sum(1)
            weight = np.convolve(energy, np.ones(30), 'valid').astype(float) ** 0.7
            start = rng.choice(len(weight), p=weight / weight.sum()) * 1600
            samples = samples[start : start + 3 * rate]
        speed = np.exp(rng.normal(0, P['pitch']))
        return self.voice(soxr.resample(samples, rate * speed, rate, 'LQ'))

    def curve(self, knots, rows=None):
        if knots not in self.knots:
            self.knots[knots] = np.maximum(1 - abs(self.bands.places * (knots - 1) - np.arange(knots)[:, None]), 0).astype('f4')
        return self.rng.standard_normal(knots if rows is None else (rows, knots), dtype=np.float32) @ self.knots[knots]

    def field(self, frames, every, knots):
        rows = self.curve(knots, int(frames / every) + 2)
        at = np.arange(frames, dtype='f4') / np.float32(every)
        i = at.astype(int)
        part = (at - i).astype('f4')[:, None]
        return rows[i] * (1 - part) + rows[i + 1] * part

    def vary(self, power, stretch, shift, colour, longest=125):
        rng = self.rng
        speed = np.exp(rng.normal(0, stretch))
        index = np.arange(0, len(power) - 0.5, speed).round().astype(int).clip(0, len(power) - 1)
        if len(index) > 50:
            n = int(rng.integers(40, longest))
            if n < len(index):
                weight = np.convolve(power.sum(1)[index], np.ones(n), 'valid').astype(float) ** 0.7 + 1e-30
                start = rng.choice(len(weight), p=weight / weight.sum())
                index = index[start : start + n]
        power = power[index]
        if shift:
            places = self.bands.places
            at = np.interp(places - shift * (0.4 + 0.8 * places), places, np.arange(len(places)))
            power = power[:, at.round().astype(int)]
        gain = colour * self.curve(6) + colour * P['fine'] / 3 * self.curve(20)
        if P['tfvar']:
            gain = gain + P['tfvar'] * self.field(len(power), rng.uniform(5, 25), 8)
        return power * np.exp(0.23 * gain)

    def known(self, k):
        return self.vary(self.pick(self.sounds[k]), P['stretch'], self.rng.normal(0, P['formant']), P['colour'])

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def stranger(self):
        rng = self.rng
        if self.sounds and rng.random() < P['bent']:
            shift = rng.choice([-1, 1]) * rng.uniform(P['bentlo'], P['benthi'])
            return self.vary(self.pick(self.pick(self.sounds)), 0.6, shift, P['bentcol'])[:: rng.choice([-1, 1])]
        return self.vary(self.pick(self.strangers), 0.2, rng.normal(0, 0.05), 4)

    def texture(self, table, frames):
        return table[(self.rng.integers(len(table)) + np.arange(frames)) % len(table)]

    def background(self, frames):
        rng = self.rng
        shape = self.white * np.exp(0.23 * (5 * self.curve(8) + 1.5 * self.curve(30)) - rng.uniform(2, 11) * self.bands.places)
        shape /= shape.sum()
        sway = self.field(frames, between(4, 60, rng), int(rng.choice([3, 8, 24]))) * np.float32(0.23 * rng.random() ** 2 * P['sway'])
        noise = shape * np.exp(sway) * self.texture(self.grain, frames)
        if rng.random() < P['busy']:
            crowd = np.zeros_like(noise)
            for at in rng.integers(0, frames, int(frames * between(0.02, 0.08, rng))):
                power = self.pick(self.strangers)
                crowd[at : at + len(power)] += power[: frames - at] * (rng.lognormal(-1.5, 0.8) / power.sum(1).max())
            noise += self.reverberate(crowd)
        return noise

    def reverberate(self, power):
        from scipy.signal import lfilter
        rng = self.rng
        decay, wet = np.exp(-13.8 * 0.02 / between(0.2, 1.6, rng)), rng.uniform(0.3, 0.95)
        tail = lfilter(np.float32([1 - decay]), np.float32([1, -decay]), power + 1e-12, axis=0)
        tail *= 0.3 + 0.7 * self.texture(self.grain, len(power))
        return ((1 - wet) * power + wet * tail) * np.exp(0.23 * P['revmix'] * self.curve(64))

    def scene(self, frames=1500):
        rng, count = self.rng, len(self.sounds)
        mix = np.zeros((frames + 600, len(self.white)), np.float32)
        truth = np.zeros((frames + 600, count + 1), np.float32)

        def place(power, k, at, decibels):
            level = power.sum(1)
            on = np.flatnonzero(level >= level.max() / 100)
            mix[at : at + len(power)] += power * np.float32(10 ** (decibels / 10) / (level[on].mean() + 1e-30))
            truth[at + on[0] : at + on[-1] + 1, k] = 1
            return at + on[-1]

        at = 0 if rng.random() < 0.1 else int(rng.integers(40, 80))
        while at < frames - 30:
            gain = rng.uniform(P['lo'], P['hi']) + (rng.random() < 0.1) * 15
            u = rng.random()
            if u < P['pstr'] or not count:
                end = place(self.stranger(), count, at, gain)
            elif u < P['pstr'] + P['pmask']:
                k = rng.integers(count)
                power, cover = self.known(k), trimmed(self.stranger())
                gain = max(gain, 8)
                cover = np.resize(cover, (max(len(cover), len(power) + 20), cover.shape[1])) if rng.random() < 0.7 else cover
                end = max(place(power, k, at + int(rng.integers(15)), gain), place(cover, count, at, gain + rng.uniform(0, P['maskdb'])))
            else:
                n = min(count, rng.choice([1, 2, 3], p=[0.55, 0.3, 0.15]))
                end = max(place(self.known(k), k, at + int(rng.integers(20)), gain + rng.uniform(-3, 3)) for k in rng.choice(count, n, replace=False))
            at = end + (int(rng.integers(40, 100)) if rng.random() < 0.8 else 0)
        mix, truth = mix[:frames], truth[:frames]
        if rng.random() < P['room']:
            mix = self.reverberate(mix)
        noise = self.background(frames)
        mix = np.maximum(mix + noise + np.sqrt(mix * noise) * self.texture(self.beat, frames), 0.05 * noise)
        return mix.astype('f4').reshape(-1, 5, mix.shape[1]), truth.reshape(-1, 5, count + 1).mean(1)
