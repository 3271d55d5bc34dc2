"""Linear algebra that the solvers share."""

from collections.abc import Callable
from typing import Any, TypeAlias

from array_api_compat import array_namespace, device, is_numpy_array

Array: TypeAlias = Any  # of any library that follows the array API
Operator: TypeAlias = Callable[[Array], Array]


def time_to_look(step: int, array: Array) -> bool:
    """Whether to ask if an iteration is done. Asking stalls a GPU, so there it is done seldom."""
    return step % 8 == 0 or bool(is_numpy_array(array))


def identity(matrix: Array) -> Array:
    xp = array_namespace(matrix)
    return xp.eye(matrix.shape[-1], dtype=matrix.dtype, device=device(matrix))


def condensed(observations: Array) -> Array:
    """At most N columns with the same YYᵀ, which is all of Y that any of these solvers sees."""
    n, t = observations.shape
    return (
        observations if t <= n else array_namespace(observations).linalg.qr(observations.mT)[1].mT
    )


def solve_directly(matrix: Array, ridge: float, targets: Array) -> Array:
    """(matrix + ridge·I)⁻¹ targets, for a positive semi-definite matrix of float64."""
    xp = array_namespace(matrix)
    # A ridge that is lost in rounding would leave duplicate atoms with a singular matrix.
    ridges = xp.maximum(1e-12 * xp.linalg.diagonal(matrix), max(ridge, 1e-200))
    return xp.linalg.solve(matrix + ridges * identity(matrix), targets)


def solve_iteratively(
    apply: Operator, ridge: float, targets: Array, *, tolerance: float, max_steps: int
) -> tuple[Array, bool]:
    """Conjugate gradients for apply(x) + ridge·x = target, and whether they converged.

    Each row of ``targets`` is a problem that stops on its own. No eigenvalue is below the ridge, so
    ‖residual‖ ≤ tolerance·ridge·‖x‖ proves that the relative error is within the tolerance.
    """
    xp = array_namespace(targets)
    limits = xp.finfo(targets.dtype)
    scale = xp.max(xp.abs(targets), axis=-1, keepdims=True) + limits.smallest_normal
    solution = xp.zeros_like(targets)
    direction, residual = targets / scale, targets / scale
    misfit = xp.vecdot(residual, residual)
    rounding = limits.eps**2 * misfit
    going = misfit > 0
    for step in range(max_steps):
        if time_to_look(step, targets) and not xp.any(going):
            break
        image = apply(direction)
        image += ridge * direction
        curvature = xp.vecdot(direction, image)
        going = going & (curvature > limits.smallest_normal)
        stride = (misfit / xp.where(going, curvature, xp.inf))[..., None]  # 0 once stopped
        solution += stride * direction
        residual -= stride * image
        before, misfit = misfit, xp.vecdot(residual, residual)
        direction *= (misfit / xp.where(going, before, xp.inf))[..., None]
        direction += residual
        allowed = (tolerance * ridge) ** 2 * xp.vecdot(solution, solution)
        going = going & (misfit > rounding + allowed)
    return scale * solution, not xp.any(going)


def in_batches(solve: Callable[..., Array], numbers_each: int) -> Callable[..., Array]:
    """``solve``, given only as many rows of its arguments at a time as stay in the CPU's cache."""

    def solve_all(*stacks: Array) -> Array:
        count, room = stacks[0].shape[0], 2**20 if is_numpy_array(stacks[0]) else 2**26
        size = max(1, room // numbers_each)
        cuts = [slice(start, min(start + size, count)) for start in range(0, count, size)]
        answers = [solve(*(stack[cut, ...] for stack in stacks)) for cut in cuts]
        return array_namespace(stacks[0]).concat(answers)

    return solve_all
