"""The training run. It can be stopped at any time, and goes on from its last checkpoint."""

import multiprocessing
import time
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from scenekit import replacing
from scenekit.engine.model.encoder import SIZE
from scenekit.engine.model.matching import ATOMS
from training.corpus import Corpus
from training.episodes import Director
from training.losses import losses
from training.network import Weights, exported, judge, observe
from training.optimiser import Optimiser

RATE = 3e-3
WARMING_STEPS = 100
COOLING = 0.45  # the last share of the run, over which the rate falls to zero
AVERAGED_STEPS = 300  # the weights that are kept are a running mean
CHECKPOINT_STEPS = 250
CROWDED = 0.12  # the share of episodes in which the solver also gets earlier episodes' atoms


class Run:
    """Its tensors are in shared memory, so several processes can train them without waiting."""

    def __init__(self, corpus: Corpus, checkpoint: Path, steps: int) -> None:
        self.corpus, self.checkpoint, self.steps = corpus, checkpoint, steps
        saved = torch.load(checkpoint) if checkpoint.exists() else {}
        self.weights: Weights = saved.get("weights", {})
        self._learn(Director(corpus, np.random.default_rng(0)), torch.zeros(SIZE, 0))  # makes them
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
        rng = np.random.default_rng([job, int(self.done)])
        director, seen = Director(self.corpus, rng), defaultdict(list)
        earlier: deque[Tensor] = deque([torch.zeros(SIZE, 0)], maxlen=12)
        while (step := int(self.done)) < self.steps:
            self.done += 1
            count = rng.integers(2, 13) if rng.random() < CROWDED else 0
            others = torch.cat([torch.zeros(SIZE, 0), *list(earlier)[:count]], 1)
            parts, atoms = self._learn(director, others)
            earlier.append(atoms)
            schedule = min((step + 1) / WARMING_STEPS, 1, (1 - step / self.steps) / COOLING)
            self.optimiser.step(RATE * schedule)
            for name, weight in self.weights.items():
                self.mean[name].lerp_(weight.detach(), max(1 / AVERAGED_STEPS, 4 / (step + 4)))
            for name, loss in parts.items():
                seen[name].append(loss)
            if (step + 1) % CHECKPOINT_STEPS == 0:
                self._save()
                means = "  ".join(f"{name} {np.mean(seen.pop(name)):.3f}" for name in parts)
                print(f"{time.strftime('%X')}  step {step + 1}  {means}", flush=True)

    def _learn(self, director: Director, others: Tensor) -> tuple[dict[str, float], Tensor]:
        """Leave an episode's gradients on the weights. Gives its losses and its sounds' atoms."""
        takes, *arrays = director.episode()
        scenes, truth, restless = map(torch.from_numpy, arrays)
        judged = judge(self.weights, observe(self.weights, takes), scenes, others)
        parts = losses(judged, truth, restless)
        torch.stack(list(parts.values())).sum().backward()  # type: ignore[no-untyped-call]
        return {n: loss.item() for n, loss in parts.items()}, judged.sounds.atoms[
            :, :-ATOMS
        ].detach()

    def _save(self) -> None:
        state = {"weights": self.weights, "mean": self.mean, "moments": self.optimiser.moments}
        with replacing(self.checkpoint) as file:
            torch.save({**state, "done": self.done}, file)
