"""Muon for the matrices, and RMSprop with momentum for the rest.

PyTorch's own Muon works in bfloat16, which on a processor without it costs more than the episode.
"""

import torch
from torch import Tensor

from training.network import Weights

MOMENTUM = 0.9
DECAY = 0.04


class Optimiser:
    def __init__(self, weights: Weights, moments: Weights) -> None:
        self.weights = weights
        self.moments = {
            f"{name}/{order}": moments.get(f"{name}/{order}", torch.zeros_like(weight))
            for name, weight in weights.items()
            for order in (1, 2)
        }

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Use the weights' gradients, and clear them."""
        torch.nn.utils.clip_grad_norm_(self.weights.values(), 1, error_if_nonfinite=True)
        for name, weight in self.weights.items():
            gradient, weight.grad = weight.grad, None
            assert gradient is not None, name
            mean = self.moments[f"{name}/1"].lerp_(gradient, 1 - MOMENTUM)
            if weight.ndim == 2 and min(weight.shape) > 8:
                change = 0.2 * max(weight.shape) ** 0.5 * _orthogonal(gradient.lerp(mean, MOMENTUM))
                weight.mul_(1 - rate * DECAY)
            else:
                squares = self.moments[f"{name}/2"].lerp_(gradient.square(), 0.01)
                change = mean / (squares.sqrt() + 1e-8)
            weight.sub_(change, alpha=rate)


def _orthogonal(matrix: Tensor) -> Tensor:
    """With every singular value near 1, by a quintic Newton–Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = matrix.addmm(
            gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445
        )
    return matrix
