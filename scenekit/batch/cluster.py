"""The same job on the workers of a Dask cluster."""

import logging
from collections.abc import Callable, Generator, Sequence
from copy import copy
from itertools import islice
from pathlib import Path, PurePath

from scenekit.audio.places import Place, place_of
from scenekit.base.progress import tell
from scenekit.batch.job import Outcome, Task
from scenekit.errors import ScenekitError, cause, require

IN_FLIGHT = 10_000  # tasks that the scheduler holds at a time


def on_cluster(
    job: Task, places: Sequence[Place], address: str, advance: Callable[[float], object]
) -> Generator[tuple[Place, Outcome], None, None]:
    """Each outcome as soon as it is ready. Dask gives a dead worker's files to another."""
    dask = require("distributed", "--cluster", extra="cluster")
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ScenekitError(
            f"No Dask scheduler answers at {address} ({cause(error)}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with client:
        if not client.nthreads():
            tell(f"Waiting for a worker. Start one with `dask worker {address}`.")
        # As a task's result, unlike scattered data, it outlives the workers that hold it.
        shared = client.submit(copy, job, pure=False)
        waiting, running = iter(places), dict[object, Place]()
        finished = dask.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for place in islice(waiting, count):
                future = client.submit(_scan, shared, *portable(place, Path.cwd()), pure=False)
                running[future] = place
                finished.add(future)

        submit(IN_FLIGHT)
        for future in finished:
            place = running.pop(future)
            try:
                outcome = future.result().of(str(place))
            except dask.KilledWorker:
                outcome = Outcome(error=f"{place} crashed every worker. Check that it plays.")
            except ScenekitError:
                raise
            except Exception as error:
                raise ScenekitError(
                    f"The cluster failed on {place} ({cause(error)}). Check that the scheduler "
                    "runs and that each worker has this scenekit installed, then use --resume."
                ) from error
            submit(1)
            advance(1)
            yield place, outcome


def portable(place: PurePath | str, folder: PurePath) -> tuple[str, str]:
    """A place and the folder that it starts from, as text: no WindowsPath can be made on Linux."""
    return place if isinstance(place, str) else place.as_posix(), folder.as_posix()


def _scan(job: Task, text: str, folder: str) -> Outcome:
    place = place_of(text)
    return job(folder / place if isinstance(place, Path) and Path(folder).is_dir() else place)
