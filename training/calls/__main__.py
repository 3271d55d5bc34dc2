"""Rebuild the network for calls: python -m training.calls POOL WORK"""

from functools import partial
from pathlib import Path

import click
import numpy as np

from training.calls import judging, spotting
from training.calls.corpus import corpus
from training.fitting import Run, on_one_thread, save

SPOTTER_TASKS, SPOTTER_STEPS = 4400, 24_000
JUDGE_TASKS, JUDGE_STEPS = 9300, 15_000


@click.command()
@click.argument("pool", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--share", default=1.0, type=click.FloatRange(0), help="Of the work, for a trial.")
@click.option("--jobs", default=2, type=click.IntRange(1), show_default=True)
def main(pool: Path, work: Path, share: float, jobs: int) -> None:
    """Train on made-up species and the recordings in POOL, and write WORK/calls.npz.

    WORK also holds the examples and the checkpoints. Run it again to go on after a stop.
    """
    if not (pool / "nature").is_dir():
        raise click.UsageError(f"{pool} has no folder `nature`. docs/model.md describes the pool.")
    on_one_thread()

    def part(count: int) -> int:
        return max(2, round(share * count))

    stretches = corpus(spotting.example, part(SPOTTER_TASKS), pool, work / "spotter", jobs)
    run = Run(partial(spotting.lessons, stretches), work / "spotter.pt", part(SPOTTER_STEPS))
    spotter = run.finish(jobs)
    stretches.clear()

    # The judge learns from what this very spotter finds.
    make = partial(judging.example, {name: w.astype(np.float32) for name, w in spotter.items()})
    candidates = corpus(make, part(JUDGE_TASKS), pool, work / "judge", jobs)
    run = Run(partial(judging.lessons, candidates), work / "judge.pt", part(JUDGE_STEPS))
    save(spotter | run.finish(jobs), work / "calls.npz")


main()
