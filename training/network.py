"""The product's network on PyTorch, with CPA as a layer that gradients pass through."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from scenekit.base.arrays import Floats, Indexes
from scenekit.recognisers.home.lines import BINS
from scenekit.recognisers.home.network.encoder import encode
from scenekit.recognisers.home.network.line_cues import line_cues, line_templates
from scenekit.recognisers.home.network.matching import (
    ANYTHING_STEPS,
    WINDOW_STEPS,
    SoundGroup,
    anything,
    likeness,
    presence,
    sound_group,
)
from scenekit.recognisers.home.network.readout import Evidence, Verdicts, read_out
from scenekit.recognisers.networks.layers import Layers, margins
from scenekit_solvers.cpa import CPA

Weights = dict[str, Tensor]

REGULARIZATION = float(str(CPA.audio_defaults["regularization"]))
CANDIDATES = int(str(CPA.audio_defaults["candidates"]))
CPA_STEPS = 12


class TorchLayers(Layers):
    xp = torch

    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        self._growing = weights

    def weight(self, name: str, *shape: int) -> Tensor:
        if name not in self._growing:
            generator = torch.Generator().manual_seed(zlib.crc32(name.encode()))
            spread = 0 if len(shape) == 1 else 0.05 if "anything" in name else shape[0] ** -0.5
            self._growing[name] = (
                spread * torch.randn(shape, generator=generator)
            ).requires_grad_()
        return self._growing[name]

    def linear(self, name: str, x: Tensor, width: int) -> Tensor:
        matrix, bias = self.weight(name, x.shape[-1], width), self.weight(f"{name}.bias", width)
        return functional.linear(x, matrix.T, bias)

    def convolved(
        self, name: str, x: Tensor, size: tuple[int, int], stride: tuple[int, int], width: int
    ) -> Tensor:
        matrix = self.weight(name, size[0] * size[1] * x.shape[-1], width)
        kernel, bias = matrix.reshape(*size, -1, width), self.weight(f"{name}.bias", width)
        pictures = functional.conv2d(
            x.permute(0, 3, 1, 2), kernel.permute(3, 2, 0, 1), bias, stride, margins(size, stride)
        )
        return pictures.permute(0, 2, 3, 1).relu()

    def relu(self, x: Tensor) -> Tensor:
        return x.relu()

    def maximum(self, a: Tensor, b: Tensor) -> Tensor:
        return a + (b - a).relu()  # whose gradient costs a third of torch.maximum's

    def softmax(self, x: Tensor) -> Tensor:
        return x.softmax(-1)


class Judged(NamedTuple):
    verdicts: Verdicts
    observations: Tensor
    sounds: SoundGroup


def judge(
    weights: Weights,
    shown: Sequence[tuple[Tensor, Floats, Indexes]],
    scenes: Tensor,
    heights: Floats,
    others: Tensor,
) -> Judged:
    """``shown`` has each sound's observations, lines and takes. ``scenes`` are features.

    ``others`` (SIZE, any) are more atoms for the solver, as a large dictionary would have.
    """
    layers = TorchLayers(weights)
    steps, lines, takes = zip(*shown, strict=True)
    takes += (np.zeros(ANYTHING_STEPS, np.intp),)
    sounds = sound_group(layers, [*steps, anything(layers)], takes)
    encoded = encode(layers, scenes)
    atoms = torch.cat([sounds.atoms, others], 1)
    solved = presence(layers, encoded.observations, atoms, lambda y: cpa(atoms, y, CPA_STEPS))
    cues = layers.join(likeness(layers, encoded.observations, sounds), solved[..., : len(takes), :])

    fine = line_templates([*lines, np.zeros((ANYTHING_STEPS, BINS), np.float32)], takes)

    def solve(observations: Floats) -> Floats:
        return cpa(torch.from_numpy(fine.atoms), torch.from_numpy(observations), CPA_STEPS).numpy()

    by_lines = map(torch.from_numpy, (line_cues(Layers({}), heights, fine, solve), fine.nature))
    verdicts = read_out(layers, encoded, Evidence(cues, sounds.nature), Evidence(*by_lines))
    return Judged(verdicts, encoded.observations, sounds)


def cpa(atoms: Tensor, observations: Tensor, steps: int, span: int = WINDOW_STEPS) -> Tensor:
    """θ of each window. Its gradient is implicit: one more solve, of the same system."""
    gram, projections = atoms.T @ atoms, observations @ atoms
    count = len(observations) - span + 1
    windows = torch.stack([projections[start : start + count] for start in range(span)])
    energies = windows.square().sum(0)
    if energies.shape[-1] > CANDIDATES:
        is_kept = energies >= energies.topk(CANDIDATES).values[..., -1:]
        windows, energies = windows * is_kept, energies * is_kept

    def apply(theta: Tensor) -> Tensor:
        return (windows * ((windows * theta) @ gram)).sum(0) + REGULARIZATION * theta

    @torch.no_grad()
    def invert(target: Tensor) -> Any:
        """Conjugate gradients."""
        solution, residual, direction = torch.zeros_like(target), target, target
        misfit = residual.square().sum(-1, keepdim=True)
        for _ in range(steps):
            image = apply(direction)
            stride = misfit / ((direction * image).sum(-1, keepdim=True) + 1e-30)
            solution, residual = solution + stride * direction, residual - stride * image
            before, misfit = misfit, residual.square().sum(-1, keepdim=True)
            direction = residual + misfit / (before + 1e-30) * direction
        return solution

    theta: Tensor = invert(energies)
    if not energies.requires_grad:
        return theta
    residual = energies - apply(theta)
    residual.register_hook(invert)  # type: ignore[no-untyped-call]
    return theta + (residual - residual.detach())


def exported(weights: Weights) -> dict[str, Any]:
    return {name: weight.detach().numpy().astype(np.float16) for name, weight in weights.items()}
