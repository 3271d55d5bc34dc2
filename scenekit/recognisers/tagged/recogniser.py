"""The recogniser of a dictionary whose tagger is no mere adviser. It takes on every sound."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Chosen, Take
from scenekit.engine.cache import Arrays
from scenekit.engine.context import Bundled, Report
from scenekit.engine.solving import Bound
from scenekit.plugin.interfaces import Solver
from scenekit.plugin.recognising import Chunk, Tagger
from scenekit.recognisers.tagged import windows

ATOMS = 4  # of a sound, and as many of its counter-examples
OTHER_ATOMS = 16  # of the references, and as many of the backgrounds
ROUNDS = 8  # in which atoms are fitted
HALF_SHARE = 0.75  # of what a sound's atoms explain of its own takes: that gives a score of 0.5
STEEPNESS = 6  # so that an event ends at about half of what they explain there


class Tagged(Bundled):
    """Any sound, by a pretrained network's embeddings. It needs `learn --tagger`."""

    name = "tagged"
    can_share = True

    def rests_on(self) -> object:
        return self.context.tagger_key

    def takes_on(self, examples: Sequence[Take]) -> bool:
        return self.context.dictionary.tagger is not None and not self.context.adviser

    def derive(self, take: Take) -> Arrays:
        if not self.context.sounds_of(self):
            return {}
        found = windows.windows_in(take, self._tagger)
        return {part: windows.embedded(self._tagger, some) for part, some in found.items()}

    def study(self) -> None:
        if self.context.sounds_of(self):
            self._references()

    def prepare(self, derived: Mapping[Take, Arrays], solver: Solver) -> None:
        sounds, chosen = self.context.sounds_of(self), self.context.dictionary.tagger
        if not (sounds and chosen):
            return
        references = self._references()
        space = _Space(references.mean(axis=0), references.std(axis=0))
        parts = defaultdict(list)
        for take, arrays in derived.items():
            for part, embeddings in arrays.items():
                owner = (take.sound, take.role) if part == "sound" else (None, "background")
                parts[owner].append(space.observed(embeddings))
        examples = [np.concatenate(parts.pop((name, "example"))) for name in sounds]
        atoms = [_atoms(own, ATOMS) for own in examples]
        owners = np.repeat(np.eye(len(sounds), dtype=np.float32), list(map(len, atoms)), axis=0)
        for (sound, _), rivals in parts.items():
            atoms.append(_atoms(np.concatenate(rivals), ATOMS if sound else OTHER_ATOMS))
        atoms.append(_atoms(space.observed(references), OTHER_ATOMS))
        bound = self.context.binder.bound(solver, np.concatenate(atoms).T, examples)
        usual = [
            np.median(_shares(own, bound.stream()(own), bound.atoms, owners)[:, place])
            for place, own in enumerate(examples)
        ]
        self._model = _Model(chosen, sounds, space, bound, owners, np.maximum(usual, 0.01))

    def stream(self, sample_rate: int) -> "_Stream":
        return _Stream(self._model, sample_rate)

    @property
    def _tagger(self) -> Tagger:
        assert self.context.dictionary.tagger
        return self.context.dictionary.tagger.tagger

    def _references(self) -> Floats:
        def embedded() -> Floats:
            return windows.embedded(self._tagger, np.stack(list(windows.references(self._tagger))))

        return self.context.keep(self, "references", embedded)


@dataclass(frozen=True)
class _Space:
    """Raw embeddings all point much the same way, and a solver needs nearly orthogonal atoms."""

    centre: Floats
    spreads: Floats

    def observed(self, embeddings: Floats) -> Floats:
        return _unit((embeddings - self.centre) / (self.spreads + self.spreads.mean() + 1e-20))


@dataclass(frozen=True)
class _Model:
    tagger: Chosen
    sounds: tuple[str, ...]
    space: _Space
    solver: Bound
    owners: Floats  # (the sounds' atoms, sounds): 1 where an atom is a sound's
    usual: Floats  # (sounds,): the share that each explains of its own takes


class _Stream:
    """Each step gets the scores of the window whose middle is nearest to it."""

    def __init__(self, model: _Model, sample_rate: int) -> None:
        self._model = model
        self._tagger = model.tagger.tagger
        self._solve = model.solver.stream()
        self._hop_steps = windows.hop_steps(self._tagger)
        self._windows = windows.Windows(self._tagger, sample_rate, self._hop_steps)

    def __call__(self, chunk: Chunk) -> Report:
        model = self._model
        some, steps = self._windows.push(chunk)
        scores, presence = (
            rows.repeat(self._hop_steps, axis=0)[: round(steps)] for rows in self._judged(some)
        )
        owned = zip(model.sounds, model.owners.T > 0, strict=True)
        return Report(
            scores=dict(zip(model.sounds, scores.T, strict=True)),
            presence={name: presence[:, : len(is_own)][:, is_own] for name, is_own in owned},
        )

    def _judged(self, some: Floats) -> tuple[Floats, Floats]:
        """Scores (windows, sounds), and presence (windows, atoms)."""
        model = self._model
        if not len(some):
            return model.owners[:0], model.solver.atoms[:0]
        observations = model.space.observed(windows.embedded(self._tagger, some))
        presence = self._solve(observations)
        shares = _shares(observations, presence, model.solver.atoms, model.owners)
        odds = (shares.clip(0) / (HALF_SHARE * model.usual)) ** STEEPNESS
        return np.asarray(odds / (1 + odds) * some.any(axis=1, keepdims=True), np.float32), presence


def _shares(observations: Floats, presence: Floats, atoms: Floats, owners: Floats) -> Floats:
    """(W, sounds): how much of each observation's energy a sound's atoms explain."""
    return np.asarray((presence * (observations @ atoms) ** 2)[:, : len(owners)] @ owners)


def _atoms(observations: Floats, most: int) -> Floats:
    """Unit means of some clusters, by k-means, begun with the observations that differ most."""
    atoms = _unit(observations.mean(axis=0, keepdims=True))
    for _ in range(most - 1):
        atoms = np.vstack([atoms, observations[(observations @ atoms.T).max(axis=1).argmin()]])
    for _ in range(ROUNDS):
        nearest = (observations @ atoms.T).argmax(axis=1)
        atoms = _unit(
            np.stack([observations[nearest == n].sum(axis=0) for n in np.unique(nearest)])
        )
    return atoms


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-20), np.float32)
