"""Changes to the dictionary, one after another."""

import asyncio
import json
import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from itertools import count
from tempfile import TemporaryDirectory
from typing import Any

import scenekit
from scenekit_web.listening.board import Board
from scenekit_web.listening.listings import Listings

MOST_JOBS = 20  # that are not finished


@dataclass
class Job:
    title: str  # "Teaching doorbell"
    function: str  # of the public API
    keywords: dict[str, Any]
    _: KW_ONLY
    arguments: tuple[str, ...] = ()
    subject: str = ""  # what it is about, which has one job at a time
    folder: TemporaryDirectory[str] | None = None  # holds its upload
    then: Callable[[], object] | None = None  # called if it succeeds
    undo: str | None = None  # the name for ``restore``, or empty for none, if that undoes it
    id: int = field(default=0, init=False)


class Jobs:
    def __init__(self, board: Board, dictionary: str, listings: Listings) -> None:
        self._board, self._dictionary, self._listings = board, dictionary, listings
        self._unfinished: list[Job] = []
        self._added = asyncio.Event()
        self._ids = count(round(time.time() * 1000))  # a page may outlast the server

    def add(self, job: Job) -> int:
        if len(self._unfinished) >= MOST_JOBS:
            raise scenekit.ScenekitError(f"{MOST_JOBS} changes are waiting. Let some finish first.")
        if job.subject and any(other.subject == job.subject for other in self._unfinished):
            raise scenekit.ScenekitError("That is being learnt already. Wait for it to finish.")
        job.id = next(self._ids)
        self._unfinished.append(job)
        self._show(job, "waiting")
        self._added.set()
        return job.id

    async def run(self) -> None:
        try:
            while True:
                await self._added.wait()
                self._added.clear()
                while self._unfinished:
                    await self._do(self._unfinished[0])
                    _tidy(self._unfinished.pop(0))
        finally:
            for job in self._unfinished:
                logging.getLogger("scenekit").info(f"{job.title} was not finished. Do it again.")
                _tidy(job)

    async def _do(self, job: Job) -> None:
        self._show(job, "working")
        try:
            if unsaved := self._listings.unsaved:
                await _in_worker(Job(job.title, "learn", {"common": unsaved}), self._dictionary)
            notes = await _in_worker(job, self._dictionary)
            if job.then:
                await asyncio.to_thread(job.then)
        except (scenekit.ScenekitError, OSError, ValueError) as error:
            self._show(job, "failed", str(error))
        else:
            self._show(job, "done", " ".join(notes))
        self._listings.refresh()

    def _show(self, job: Job, state: str, message: str = "") -> None:
        if job.folder:  # an upload goes by its own name
            message = message.replace(job.folder.name + os.sep, "")
        facts = {"id": job.id, "title": job.title, "subject": job.subject, "undo": job.undo}
        content = {**facts, "state": state, "message": message}
        self._board.post("job", content, slot=job.id % (2 * MOST_JOBS))


def _tidy(job: Job) -> None:
    if job.folder:
        job.folder.cleanup()


async def _in_worker(job: Job, dictionary: str) -> list[str]:
    """Call the job's function, and return its warnings."""
    call = job.function, job.arguments, {**job.keywords, "dictionary": dictionary}
    worker = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "scenekit_web.listening.worker"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is for the server
    )
    try:
        output, errors = await worker.communicate(json.dumps(call).encode())
    finally:
        if worker.returncode is None:  # a kill leaves the old dictionary or the new one
            with suppress(ProcessLookupError):
                worker.kill()
            await worker.wait()
    if worker.returncode:
        last = errors.decode(errors="replace").strip().rpartition("\n")[2]
        raise scenekit.ScenekitError(
            f"The work broke off ({last or f'status {worker.returncode}'}). Check that there is "
            "memory to spare, and try again."
        )
    answer = json.loads(output)
    if answer["error"]:
        raise scenekit.ScenekitError(answer["error"])
    return list(answer["warnings"])
