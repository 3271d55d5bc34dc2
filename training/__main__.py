"""Rebuild the model: python -m training POOL WORK"""

from functools import partial
from pathlib import Path

import click

from training.corpus import corpus
from training.fitting import Run, on_one_thread, save
from training.lessons import lessons

STEPS = 42_000


@click.command()
@click.argument("pool", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--steps", default=STEPS, type=click.IntRange(1), show_default=True)
@click.option("--share", default=1.0, type=click.FloatRange(0), help="Of the corpus, for a trial.")
@click.option("--jobs", default=2, type=click.IntRange(1), show_default=True)
def main(pool: Path, work: Path, steps: int, share: float, jobs: int) -> None:
    """Train on the recordings in POOL and on synthetic sound, and write WORK/weights.npz.

    WORK also holds the rendered sound and a checkpoint. Run it again to go on after a stop.
    """
    for kind in ("effects", "speech", "people", "music", "places", "nature", "rooms"):
        if not (pool / kind).is_dir():
            raise click.UsageError(f"{pool} has no folder `{kind}`. docs/model.md describes it.")
    on_one_thread()
    run = Run(
        partial(lessons, corpus(pool, work / "corpus", share, jobs)), work / "checkpoint.pt", steps
    )
    save(run.finish(jobs), work / "weights.npz")


main()
