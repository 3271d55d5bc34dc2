"""How like each taught sound the observations are: by likeness, and by the solver's presence."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scenekit.base.arrays import Array, Floats, Indexes
from scenekit.recognisers.home.network.encoder import PARTS, SIZE, WHOLE, by_part
from scenekit.recognisers.networks.layers import Layers

ATOMS = 4  # of each sound
WINDOW_STEPS = 3  # that the solver is given: enough for two sounds' amplitudes to decorrelate
ANYTHING_STEPS = 8
SHARPNESS = 12  # of the choice among a sound's steps

# Presence (steps, ..., M) from observations (steps + WINDOW_STEPS - 1, ..., SIZE).
Solve = Callable[[Array], Array]


class SoundGroup(NamedTuple):
    """Some sounds, as the network needs them."""

    steps: Array  # (sounds, longest, SIZE): the observations of each one's takes, then zeros
    shares: Array  # (sounds, longest): of the sound, that each step stands for. They add up to 1.
    facts: Array  # (sounds, longest, any): each step's energy, its place and its kinship
    centres: Array  # (sounds, SIZE)
    nature: Array  # (sounds, any): its length, its variety and its kind
    atoms: Array  # (SIZE, sounds × ATOMS), each of unit length


def anything(layers: Layers) -> Array:
    """The steps of a sound that every dictionary has. Its atoms take what is nobody's."""
    return 0.2 * layers.xp.tanh(20 * layers.weight("anything", ANYTHING_STEPS, SIZE))


def quarters_of(steps: int) -> Floats:
    """An atom is the mean of a quarter of the steps, with a trace of the rest for a short sound."""
    quarters = ((np.arange(steps) + 0.5) / steps * ATOMS).astype(int)
    return np.asarray((quarters == np.arange(ATOMS)[:, None]) + 0.02, np.float32)


def sound_group(layers: Layers, sounds: Sequence[Array], takes: Sequence[Indexes]) -> SoundGroup:
    """From each sound's observations (steps, SIZE), and the take that each step is of."""
    xp, counts = layers.xp, np.array([len(sound) for sound in sounds])[:, None]
    blank = xp.zeros((int(counts.max()), SIZE), dtype=sounds[0].dtype)
    steps = xp.stack([xp.concatenate([sound, blank[len(sound) :]]) for sound in sounds])
    places = (np.arange(len(blank)) + 0.5) / counts
    owners = np.stack([np.resize(own, len(blank)) for own in takes])
    is_other = (owners[..., None] != owners[:, None]) & (places < 1)[:, None]
    variety = np.log([[len(set(own.tolist()))] for own in takes])
    shares, places, lengths, is_other, variety = (
        xp.asarray(np.asarray(array, np.float32))
        for array in ((places < 1) / counts, places, np.log(counts / 20), is_other, variety)
    )
    atoms = xp.concatenate([xp.asarray(quarters_of(len(sound))) @ sound for sound in sounds])
    atoms = atoms / xp.sqrt((atoms * atoms).sum(-1)[:, None] + 1e-12)
    energies, centres = by_part(layers, steps, steps), (shares[:, None] @ steps)[:, 0]
    # Kinship is how like each step the other takes get. It shows how close a match to ask for.
    fit = (2 * SHARPNESS / PARTS) * steps @ steps.swapaxes(1, 2) + 1e3 * (is_other - 1)
    kinship = by_part(layers, (layers.softmax(fit) * is_other) @ steps, steps)
    energy, kin = ((shares[:, None] @ x)[:, 0] for x in (energies, kinship))
    focus = by_part(layers, centres, centres)
    nature = layers.join(lengths, energy, focus, centres[:, WHOLE], kin, variety)
    facts = layers.join(energies, places[..., None], kinship)
    return SoundGroup(steps, shares, facts, centres, nature, atoms.T)


def likeness(layers: Layers, observations: Array, sounds: SoundGroup, name: str = "") -> Array:
    """Cues (steps, ..., sounds, any). The first is the likeness to the sound's nearest step."""
    xp, lead, (count, longest) = layers.xp, observations.shape[:-1], sounds.shares.shape
    rows = observations.reshape(-1, SIZE)
    alike = ((rows / PARTS) @ sounds.steps.reshape(-1, SIZE).T).reshape(*lead, count, longest)

    # Likeness in order: means along the diagonal, over the last 2, 4, 8 and 16 steps.
    runs = [alike]
    for reach in (1, 2, 4, 8):
        earlier = layers.delayed(f"{name}run.{reach}", runs[-1], reach)
        runs.append(
            runs[-1] + layers.join(xp.zeros_like(alike[..., :reach]), earlier[..., :-reach])
        )
    best = [xp.amax(runs[n], -1) / 2**n for n in (0, 2, 3, 4)]
    # How much of the sound has been heard lately, in any order.
    covered = (layers.running(f"{name}covered", alike, 4, layers.maximum) * sounds.shares).sum(-1)

    # Each part on its own, against the steps that fit best and against the sound as a whole.
    fit = SHARPNESS * alike + (SHARPNESS / 4) * runs[2] - 1e3 * (sounds.shares == 0)
    chosen = layers.softmax(fit).reshape(-1, count, longest).swapaxes(0, 1)
    each = zip(chosen, sounds.steps, strict=True)  # in turn, which stays in the processor's cache
    aligned = layers.join(
        xp.stack([by_part(layers, own @ steps, rows) for own, steps in each]),
        chosen @ sounds.facts,
        (rows.reshape(len(rows), PARTS, -1).swapaxes(0, 1) @ _by_part_of(sounds.centres)).swapaxes(
            0, 2
        ),
    )
    overall = xp.stack([*best, covered], -1)
    return layers.join(2 * overall, aligned.swapaxes(0, 1).reshape(*lead, count, -1))


def presence(
    layers: Layers, observations: Array, atoms: Array, solve: Solve, name: str = ""
) -> Array:
    """Cues (steps, ..., sounds, 3): its presence, the energy that it explains, and what is left."""
    xp, steps = layers.xp, len(observations)
    joined = layers.recall(f"{name}windows", observations, WINDOW_STEPS - 1)

    def by_window(x: Array) -> Array:
        return sum(x[start : start + steps] for start in range(WINDOW_STEPS)) / (
            WINDOW_STEPS * PARTS
        )

    def by_sound(x: Array) -> Array:
        return x.reshape(*x.shape[:-1], -1, ATOMS).sum(-1)

    theta = solve(joined)
    explained = by_sound(theta * by_window((joined @ atoms) ** 2))
    left = (by_window((joined * joined).sum(-1)) - explained.sum(-1))[..., None] + 0 * explained
    return xp.stack([by_sound(theta), 6 * explained, 2 * left], -1)


def _by_part_of(centres: Array) -> Array:
    """(PARTS, PART, sounds) from (sounds, SIZE)."""
    return centres.T.reshape(PARTS, -1, len(centres))
