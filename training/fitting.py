"""The training run. It can be stopped at any time, and goes on from its last checkpoint."""

import multiprocessing
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from threadpoolctl import threadpool_limits
from torch import Tensor

from scenekit import replacing
from training.network import Weights, exported
from training.optimiser import Optimiser

RATE = 3e-3
WARMING_STEPS = 100
COOLING = 0.45  # the last share of the run, over which the rate falls to zero
AVERAGED_STEPS = 300  # the weights that are kept are a running mean
CHECKPOINT_STEPS = 250

# Each step's losses, by name.
Lessons = Callable[[Weights, Generator], Iterator[dict[str, Tensor]]]


class Run:
    """Its tensors are in shared memory, so several processes can train them without waiting."""

    def __init__(self, lessons: Lessons, checkpoint: Path, steps: int) -> None:
        self.lessons, self.checkpoint, self.steps = lessons, checkpoint, steps
        saved = torch.load(checkpoint) if checkpoint.exists() else {}
        self.weights: Weights = saved.get("weights", {})
        next(lessons(self.weights, np.random.default_rng(0)))  # makes them
        self.mean: Weights = {n: w.detach().clone() for n, w in self.weights.items()} | saved.get(
            "mean", {}
        )
        self.optimiser = Optimiser(self.weights, saved.get("moments", {}))
        self.done: Tensor = saved.get("done", torch.zeros((), dtype=torch.int64))
        for tensors in (self.weights, self.mean, self.optimiser.moments, {"": self.done}):
            for tensor in tensors.values():
                tensor.grad = None
                tensor.share_memory_()

    def finish(self, jobs: int) -> dict[str, Any]:
        """Train up to the last step, and give the weights. Only one job gives repeatable ones."""
        context = multiprocessing.get_context("fork")
        others = [
            context.Process(target=self._work, args=(n,), daemon=True) for n in range(1, jobs)
        ]
        for process in others:
            process.start()
        self._work(0)
        for process in others:
            process.join()
        self._save()
        return exported(self.mean)

    def _work(self, job: int) -> None:
        lessons = self.lessons(self.weights, np.random.default_rng([job, int(self.done)]))
        seen = defaultdict(list)
        while (step := int(self.done)) < self.steps:
            self.done += 1
            parts = next(lessons)
            torch.stack(list(parts.values())).sum().backward()  # type: ignore[no-untyped-call]
            schedule = min((step + 1) / WARMING_STEPS, 1, (1 - step / self.steps) / COOLING)
            self.optimiser.step(RATE * schedule)
            for name, weight in self.weights.items():
                self.mean[name].lerp_(weight.detach(), max(1 / AVERAGED_STEPS, 4 / (step + 4)))
            for name, loss in parts.items():
                seen[name].append(loss.item())
            if (step + 1) % CHECKPOINT_STEPS == 0:
                self._save()
                means = "  ".join(f"{name} {np.mean(seen.pop(name)):.3f}" for name in parts)
                print(f"{time.strftime('%X')}  step {step + 1}  {means}", flush=True)

    def _save(self) -> None:
        state = {"weights": self.weights, "mean": self.mean, "moments": self.optimiser.moments}
        with replacing(self.checkpoint) as file:
            torch.save({**state, "done": self.done}, file)


def on_one_thread() -> None:
    """For each job: small matrices gain nothing from more."""
    threadpool_limits(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


def save(weights: dict[str, Any], path: Path) -> None:
    with replacing(path) as file:
        np.savez(file, **weights)
    print(f"Wrote {path}.")
