"""Reporting events as they happen."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from scenekit import engine
from scenekit.audio.files import open_file
from scenekit.audio.pcm import Layout
from scenekit.audio.pipes import open_pipe
from scenekit.audio.relay import open_live
from scenekit.audio.source import Source, checked_expansion
from scenekit.base.limits import check_number
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.storage import Location
from scenekit.engine import Detector
from scenekit.errors import UsageError
from scenekit.events import Event
from scenekit.live.familiarity import memory_of
from scenekit.live.groups import Groups
from scenekit.live.novelty import Novelty
from scenekit.live.reloading import Reloader
from scenekit.live.session import Session
from scenekit.live.sink_threads import in_threads
from scenekit.plugin.interfaces import Sink

KEPT_MEGABYTES = 100.0
KEPT_MEGABYTES_RANGE = (0.001, 10**9)
WAIT_SECONDS = 20.0


def listen(
    *,
    dictionary: Location = None,
    device: str | None = None,
    input: str | os.PathLike[str] | None = None,
    raw: str | None = None,
    track: int | None = None,
    ca_file: str | os.PathLike[str] | None = None,
    wait: float = WAIT_SECONDS,
    keep_unknown: bool | Callable[[], bool] = False,
    keep_megabytes: float = KEPT_MEGABYTES,
    sinks: Sequence[Sink] = (),
    solver: str = engine.DEFAULT_SOLVER,
    solver_options: Mapping[str, object] | None = None,
    gpu: bool = False,
    everyday: bool = False,
    merge: float = 0,
    time_expansion: float | None = None,
    paced: bool = False,
    missing_ok: bool = False,
    stop: threading.Event | None = None,
) -> Iterator[Event]:
    """Each event from a microphone, once when it starts and once when it has ended.

    A microphone or a stream that fails is tried again for ever.

    Args:
        dictionary: Its path. By default, the user's own.
        device: A microphone's name, or a part of it.
        input: A file or a URL to follow instead, or ``"-"`` for standard input.
        raw: ``RATE[:CHANNELS[:CODING]]``, if standard input is not WAV.
        track: As for ``scan``.
        ca_file: The certificate to trust for a stream.
        wait: The seconds within which a named ``device`` must first appear.
        keep_unknown: Whether to keep clips of novel sounds, or a function that says so each time.
        keep_megabytes: The room for those clips.
        sinks: Each is called from a thread of its own. The first is the output.
        solver: As for ``scan``.
        solver_options: As for ``scan``.
        gpu: As for ``scan``.
        everyday: As for ``scan``.
        merge: As for ``scan``.
        time_expansion: As for ``scan``.
        paced: Whether to play a file at its natural pace.
        missing_ok: Whether to start before there is a dictionary. Until then, all is novel.
        stop: Setting it ends the open events, and then the iteration.
    """
    if device is not None and input is not None:
        raise UsageError(f"Both a device ({device!r}) and an input were given. Leave one out.")
    if raw is not None and input != "-":
        raise UsageError("--raw describes standard input. Add --input -, or leave it out.")
    if ca_file is not None and not Path(ca_file).is_file():
        raise UsageError(f"There is no certificate at {ca_file}. Check the path.")
    check_number("The megabytes for clips", keep_megabytes, *KEPT_MEGABYTES_RANGE)
    check_number("The seconds to wait", wait, 0)
    check_number("The track", track, 1, whole=True)
    checked_expansion(time_expansion)
    layout, stopping = Layout.parsed(raw) if raw else None, stop or threading.Event()

    def opener(on_state: Callable[[str], object]) -> AbstractContextManager[Source]:
        if input is None:
            return open_live(stopping, device=device)
        if input == "-":
            return nullcontext(open_pipe(0, stopping, layout, on_state))
        if isinstance(input, str) and "://" in input:
            return open_live(stopping, url=input, track=track, ca_file=os.fspath(ca_file or ""))
        return open_file(Path(input), track=track)

    def detector() -> Detector:
        empty = Dictionary() if keep_unknown or missing_ok else None
        known = storage.load(dictionary, otherwise=empty)
        return engine.prepare(
            known, solver, solver_options, gpu=gpu, everyday=everyday, merge=merge
        )

    reloader, done = Reloader(storage.locate(dictionary), detector), threading.Event()

    def room() -> int | None:
        is_keeping = keep_unknown() if callable(keep_unknown) else keep_unknown
        return round(keep_megabytes * 1e6) if is_keeping else None

    novelty = Novelty(
        Groups(dictionary), memory_of(dictionary, device, input), room, reloader.detector
    )
    threading.Thread(target=reloader.watch, args=(done,), daemon=True).start()
    try:
        with in_threads(sinks, reloader.detector.run(live=True), stopping) as sink_threads:
            # A pipe keeps its writer's pace. Held to ours, it would drift ever further behind.
            paced = paced and input != "-"
            session = Session(
                reloader, novelty, sink_threads, stopping, paced=paced, expansion=time_expansion
            )
            yield from session.events(opener, wait if device else float("inf"))
    finally:
        done.set()
        novelty.close()
