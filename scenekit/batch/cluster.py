"""The same job on the workers of a Dask cluster.

Dask hangs in silence on a task that it cannot unpickle, and a worker runs any other with whatever
scenekit it has. So a task is a line for ``eval``, with plain values, and it first compares builds.
"""

import hashlib
import logging
import pickle
import socket
from collections.abc import Callable, Generator, Sequence
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path, PurePath
from typing import Any

import scenekit
from scenekit.audio.places import Place, place_of
from scenekit.base.progress import tell
from scenekit.batch.job import Outcome, Task
from scenekit.errors import ScenekitError, cause, require
from scenekit.solvers.gpu import use_own_gpu

IN_FLIGHT = 10_000  # tasks that the scheduler holds at a time
HERE = f"__import__('importlib').import_module({__name__!r})"
ASK = f"{HERE}.build()"
SCAN = f"{HERE}.scan_here(wanted, job, text, folder)"
ADVICE = "Install the same scenekit and plugins on each machine, and restart Dask there."


def on_cluster(
    job: Task, places: Sequence[Place], address: str, advance: Callable[[float], object]
) -> Generator[tuple[Place, Outcome], None, None]:
    """Each outcome as soon as it is ready. Dask gives a dead worker's files to another."""
    dask = require("distributed", "--cluster", extra="cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ScenekitError(
            f"No Dask scheduler answers at {address} ({cause(error)}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    with client:
        _check_builds(client, address)
        if not client.nthreads():
            tell(f"Waiting for a worker. Start one with `dask worker {address}`.")
        # As a task's result, unlike scattered data, it outlives the workers that hold it.
        shared = client.submit(bytes, dask.protocol.pickle.dumps(job), pure=False)
        waiting, running = iter(places), dict[object, Place]()
        finished = dask.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for place in islice(waiting, count):
                text, folder = portable(place, Path.cwd())
                values = {"wanted": build(), "job": shared, "text": text, "folder": folder}
                future = client.submit(eval, SCAN, values, pure=False)
                running[future] = place
                finished.add(future)

        submit(IN_FLIGHT)
        for future in finished:
            place = running.pop(future)
            try:
                outcome = future.result().of(str(place))
            except dask.KilledWorker:
                outcome = Outcome(
                    error=f"{place} crashed every worker. Check that it plays, and that they have "
                    "enough memory."
                )
            except ScenekitError:
                raise
            except Exception as error:
                _check_builds(client, address)  # a worker may have joined since
                raise ScenekitError(
                    f"The cluster failed on {place} ({cause(error)}). Check that the scheduler "
                    "runs, then use --resume."
                ) from error
            submit(1)
            advance(1)
            yield place, outcome


def portable(place: PurePath | str, folder: PurePath) -> tuple[str, str]:
    """A place and the folder that it starts from, as text: no WindowsPath can be made on Linux."""
    return place if isinstance(place, str) else place.as_posix(), folder.as_posix()


@cache
def build() -> str:
    """The version, and a digest of the source and the weights: many commits share one version."""
    root, digest = Path(scenekit.__file__).parent, hashlib.sha256()
    for path in sorted([*root.rglob("*.py"), *root.rglob("*.npz")], key=Path.as_posix):
        if not path.name.startswith("."):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # as git on Windows has it
    return f"{scenekit.__version__} (build {digest.hexdigest()[:8]})"


def scan_here(wanted: str, job: bytes, text: str, folder: str) -> Outcome:
    """What a worker runs. Its name and arguments stay, so that any build can refuse another."""
    worker = f"The worker on {socket.gethostname()}"
    _require_same(worker, build(), wanted)
    try:
        task = _unpickled(job)
        if task.gpu:
            use_own_gpu()
    except ImportError as error:
        raise ScenekitError(f"{worker} lacks {error.name}. {ADVICE}") from error
    except ScenekitError as error:
        raise ScenekitError(f"{worker}: {error}") from error
    place = place_of(text)
    return task(folder / place if isinstance(place, Path) and Path(folder).is_dir() else place)


@lru_cache(1)
def _unpickled(job: bytes) -> Task:
    task: Task = pickle.loads(job)
    return task


def _check_builds(client: Any, address: str) -> None:
    try:
        scheduler = client.run_on_scheduler(eval, ASK, {})
    except (ImportError, AttributeError) as error:
        scheduler = error
    except Exception as error:
        raise ScenekitError(
            f"The scheduler at {address} has failed ({cause(error)}). Check that it runs, with "
            "the same Dask as here, then use --resume."
        ) from error
    _require_same(f"The scheduler at {address}", scheduler, build())
    for worker, answer in client.run(eval, ASK, {}, on_error="return").items():
        if not isinstance(answer, OSError):  # else it has just gone
            _require_same(f"The worker at {worker}", answer, build())


def _require_same(who: str, answer: str | Exception, wanted: str) -> None:
    if isinstance(answer, ModuleNotFoundError) and answer.name == "scenekit":
        raise ScenekitError(f"{who} lacks scenekit. {ADVICE}")
    if isinstance(answer, AttributeError):  # an early release, which cannot tell its build
        raise ScenekitError(f"{who} has another version of scenekit than {wanted}. {ADVICE}")
    if isinstance(answer, Exception):
        raise ScenekitError(f"{who} cannot load scenekit ({cause(answer)}). {ADVICE}")
    if answer != wanted:
        raise ScenekitError(
            f"{who} has another version of scenekit: {answer}, not {wanted}. {ADVICE}"
        )
