"""Rebuild the common sounds: python -m training.common POOL WORK"""

from functools import partial
from pathlib import Path

import click

from training.common.lessons import lessons
from training.common.scenes import rendered
from training.fitting import Run, on_one_thread, save

SCENES, STEPS = 2400, 4000


@click.command()
@click.argument("pool", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--share", default=1.0, type=click.FloatRange(0), help="Of the work, for a trial.")
@click.option("--jobs", default=2, type=click.IntRange(1), show_default=True)
def main(pool: Path, work: Path, share: float, jobs: int) -> None:
    """Fit the common sounds on the recordings in POOL, and write WORK/common.npz.

    WORK also holds the scenes and a checkpoint. Run it again to go on after a stop.
    """
    if not (pool / "common").is_dir():
        raise click.UsageError(f"{pool} has no folder `common`. docs/model.md describes the pool.")
    on_one_thread()
    scenes = rendered(pool, work / "scenes", max(2, round(share * SCENES)), jobs)
    run = Run(partial(lessons, scenes), work / "checkpoint.pt", max(2, round(share * STEPS)))
    save(run.finish(jobs=1), work / "common.npz")


main()
