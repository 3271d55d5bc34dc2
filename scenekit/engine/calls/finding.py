"""From samples to the calls of one scale. The solver names a call that several sounds claim."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenekit.audio.activity import band_of
from scenekit.base.arrays import Floats
from scenekit.engine.calls.patches import Sheet, observed
from scenekit.engine.calls.picture import Background, Spectra, blurred, standing_out
from scenekit.engine.calls.repertoire import LEAST_MISFIT, Repertoire
from scenekit.engine.calls.rivalry import ECHO_COST, Match, Rivalry, power_of
from scenekit.plugin.interfaces import Solver
from scenekit.solvers.running import checked_stream

ROWS_AT_ONCE = 2048  # so that the arrays stay in the processor's cache
CONTESTED = 1.5  # a claim counts if its misfit is within this many times the least
LOUDNESS = 3  # of the solver's observations: about that of the model's, which its options suit
APART = 100  # observations between two calls, for a solver that keeps state
REACH = 0.75  # of a call's length: from its middle to the end of its patch
BAND_DEPTH = 300  # times weaker than its strongest bin, at which a call's band ends
STEEPNESS = 6  # of the score, against the ratio of a call's misfit to the one that is allowed


class Call(NamedTuple):
    sound: int  # its place in the repertoire
    onset: float  # in seconds
    offset: float
    low: float  # in Hz
    high: float
    score: float


class Finder:
    def __init__(self, repertoire: Repertoire, rate: float, solver: Solver, gpu: bool) -> None:
        self._repertoire, scale = repertoire, repertoire.scale
        self._spectra, self._background = Spectra(scale, rate), Background(scale)
        self._rivalry, self._piece = Rivalry(scale.step), round(ROWS_AT_ONCE * scale.step * rate)
        self._reach = int(REACH * repertoire.atoms.longest) + 3  # and some rows for blur
        self._rows = np.zeros((self._reach, len(scale.hertz)), np.float32)
        self._noise: Floats = np.zeros(self._reach, np.float32)
        self._origin = -self._reach
        self._atoms = np.vstack([repertoire.atoms.patches, repertoire.rivals])
        self._solve = checked_stream(solver, self._atoms.T, gpu=gpu)

    @property
    def settled(self) -> float:
        """Every call that begins before this time has been given."""
        return self._repertoire.scale.seconds(self._rivalry.settled)

    def push(self, samples: Floats, thresholds: Sequence[float], *, last: bool) -> list[Call]:
        """The calls whose scores pass their sounds' thresholds, in order."""
        pieces = np.array_split(samples, 1 + len(samples) // self._piece)
        found = (self._matches(piece, last=last and piece is pieces[-1]) for piece in pieces)
        calls = (self._named(match, thresholds) for matches in found for match in matches)
        return [call for call in calls if call]

    def _matches(self, samples: Floats, *, last: bool) -> list[Match]:
        weights, atoms, reach = self._repertoire.weights, self._repertoire.atoms, self._reach
        power, quiet = self._background.push(self._spectra.push(samples, last=last), last=last)
        ending = np.zeros((last * reach, len(weights)), np.float32)
        rows = np.concatenate([self._rows, standing_out(power, quiet, weights), ending])
        noise = np.concatenate(
            [self._noise, (quiet @ weights / len(weights)) ** 0.25, ending[:, 0]]
        )
        done, origin = max(0, len(rows) - 2 * reach), self._origin
        self._rows, self._noise, self._origin = rows[done:], noise[done:], origin + done
        if not (done or last):
            return []
        matches = Sheet(blurred(rows)).matches(atoms, noise, range(reach, reach + done))
        horizon = np.inf if last else self._origin + reach - atoms.longest / 2
        return self._rivalry.push(matches, origin, horizon)

    def _named(self, match: Match, thresholds: Sequence[float]) -> Call | None:
        scale, limits = self._repertoire.scale, self._repertoire.limits
        misfits = 1 - match.likeness + ECHO_COST * match.is_echo
        scores = 1 / (1 + (misfits / (1 - limits)) ** STEEPNESS)
        passes = [*(scores > thresholds), False]
        sound = self._winner(match) if any(passes) else -1
        if not passes[sound]:
            return None
        spectrum = power_of(match.patch) / self._repertoire.weights
        band = band_of(
            np.maximum(spectrum - spectrum.max() / BAND_DEPTH, 0), scale.hertz, (0, scale.rate / 2)
        )
        times = max(0.0, float(scale.seconds(match.first))), float(scale.seconds(match.last))
        return Call(sound, *times, *band, float(scores[sound]))

    def _winner(self, match: Match) -> int:
        """A sound's place, or the one after the last for a rival."""
        owners, observation = self._repertoire.atoms.owners, observed(match.patch[None])
        denies = np.isin(self._repertoire.denied, [-1, int(match.likeness.argmax())])
        own, of_rivals = np.split(self._atoms @ observation[0], [len(owners)])
        rival = of_rivals[denies].max(initial=-np.inf)
        # A rival has a claim only where it is nearer than every take, or one slip of a reviewer's
        # could silence a sound.
        misfits = 1 - np.r_[match.likeness, rival if rival > own.max() else -np.inf]
        claims = np.flatnonzero(misfits <= CONTESTED * max(misfits.min(), LEAST_MISFIT))
        if len(claims) == 1:
            return int(claims[0])
        presence = self._solve(LOUDNESS * observation[..., None], np.array([APART]))[0]
        explained = presence * np.square(np.r_[own, of_rivals])
        owners = np.r_[owners, len(match.likeness) + ~denies]
        return int(claims[np.bincount(owners, explained)[claims].argmax()])
