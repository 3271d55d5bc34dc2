"""Processes that scan files side by side.

The standard library's pools cannot say which task a dead worker held, and break for good.
"""

import multiprocessing
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from scenekit.audio.places import Place
from scenekit.batch.job import Outcome, Task
from scenekit.errors import ScenekitError, cause
from scenekit.solvers.gpu import use_own_gpu

MOST_ON_WINDOWS = 61  # which waits for at most 63 things at once


def in_workers(
    job: Task, places: Sequence[Place], count: int, advance: Callable[[float], object]
) -> Generator[tuple[Place, Outcome], None, None]:
    """Each outcome as soon as it is ready."""
    import scipy.fft  # noqa: F401  # once for all, where workers are forked

    # Neither CUDA nor the threads of a server or a remote file system survive a fork.
    has_threads = "fsspec" in sys.modules or threading.current_thread() != threading.main_thread()
    forks = sys.platform == "linux" and not (job.gpu or has_threads)
    context: Any = multiprocessing.get_context("fork" if forks else "spawn")
    if sys.platform == "win32":
        count = min(count, MOST_ON_WINDOWS)
    waiting, workers = deque(places), dict[Connection, _Worker]()
    try:
        while waiting or any(worker.place for worker in workers.values()):
            while len(workers) < min(count, len(places)) and waiting:
                worker = _Worker(context, job, inherited=list(workers) if forks else [])
                workers[worker.line] = worker
            for worker in workers.values():
                if waiting and not worker.place:
                    worker.give(waiting.popleft())
            ready: list[Any] = wait([line for line, worker in workers.items() if worker.place])
            for line in ready:
                if done := workers[line].receive(advance):
                    yield done
                if line.closed:
                    del workers[line]
    finally:
        for worker in workers.values():
            worker.end()


class _Worker:
    def __init__(self, context: Any, job: Task, inherited: list[Connection]) -> None:
        self.line, far_end = context.Pipe()
        self.place: Place | None = None
        self._share = 0.0
        sys.stdout.flush()  # or the child would write it again
        others = [*inherited, self.line] if context.get_start_method() == "fork" else []
        self._process = context.Process(target=_work, args=(job, far_end, others), daemon=True)
        self._process.start()
        far_end.close()

    def give(self, place: Place) -> None:
        self.place, self._share = place, 0.0
        with suppress(OSError):  # if it is dead, receiving will tell
            self.line.send(place)

    def receive(self, advance: Callable[[float], object]) -> tuple[Place, Outcome] | None:
        assert self.place
        try:
            message = self.line.recv()
        except (EOFError, OSError):
            self.end()
            message = Outcome(error=f"{self.place} {_death(self._process.exitcode)}")
        if isinstance(message, ScenekitError):
            raise message
        share = min(message if isinstance(message, float) else 1, 1 - self._share)
        self._share += share
        advance(share)
        if not isinstance(message, Outcome):
            return None
        place, self.place = self.place, None
        return place, message

    def end(self) -> None:
        self.line.close()
        self._process.join(0 if self.place is None else 0.05)
        self._process.kill()
        self._process.join()


def _death(status: int | None) -> str:
    if status == -9:
        return (
            "crashed the process that was scanning it: the system killed that, as it does when "
            "there is not enough memory. Use fewer --jobs."
        )
    return f"crashed the process that was scanning it (status {status}). Check that it plays."


def _work(job: Task, line: Connection, others: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for other in others:  # held open, they would hide the parent's death
        other.close()
    with suppress(EOFError, ConnectionError):
        while place := line.recv():
            try:
                if job.gpu:
                    use_own_gpu()
                line.send(job(place, lambda block, share: line.send(float(share))))
            except ScenekitError as error:  # not the file's fault, so it ends the batch
                line.send(ScenekitError(str(error)))
            except Exception as error:
                line.send(Outcome(error=f"{place} could not be scanned ({cause(error)})."))
