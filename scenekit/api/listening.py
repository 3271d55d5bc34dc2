"""Reporting events as they happen."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from scenekit import engine
from scenekit.api.sounds import common_kinds
from scenekit.audio.source import checked_expansion
from scenekit.base.limits import check_number
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.ledger import Ledger
from scenekit.dictionary.storage import Location
from scenekit.errors import warn
from scenekit.events import Event
from scenekit.live.detectors import Detectors, with_working_tagger
from scenekit.live.familiarity import memory_of
from scenekit.live.groups import Groups
from scenekit.live.inputs import inputs_of
from scenekit.live.novelty import Novelty
from scenekit.live.reloading import Reloader
from scenekit.live.session import Session
from scenekit.live.sharing import Ensemble, Solo
from scenekit.live.sink_threads import in_threads
from scenekit.plugin.interfaces import Sink

KEPT_MEGABYTES = 100.0
KEPT_MEGABYTES_RANGE = (0.001, 10**9)
WAIT_SECONDS = 20.0


def listen(
    *,
    dictionary: Location = None,
    device: str | None = None,
    input: str | os.PathLike[str] | ArrayLike | Iterable[ArrayLike] | None = None,
    sample_rate: int | None = None,
    sources: Mapping[str, str | os.PathLike[str]] | None = None,
    only: Mapping[str, Iterable[str]] | None = None,
    raw: str | None = None,
    track: int | None = None,
    ca_file: str | os.PathLike[str] | None = None,
    cert_fingerprints: Iterable[str] = (),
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
    common: Iterable[str] = (),
    stop: threading.Event | None = None,
) -> Iterator[Event]:
    """Each event from a microphone, once when it starts and once when it has ended.

    A microphone or a stream that fails is tried again for ever.

    Args:
        dictionary: Its path. By default, the user's own.
        device: A microphone's name, or a part of it.
        input: A file, a named pipe or a URL to follow instead, or ``"-"`` for standard input.
            It may also be an array of samples, or an iterator that yields them a block at a time.
        sample_rate: Of those samples.
        sources: Any number instead, by name. Each is what ``input`` takes, or ``"device:"`` and
            part of a microphone's name. Beside other sources, a file plays at its natural pace.
        only: By a source's name, the only labels that it reports.
        raw: ``RATE[:CHANNELS[:CODING]]``, if a pipe gives bare samples.
        track: As for ``scan``.
        ca_file: The certificate to trust for a stream: a camera's own, or its issuer's.
        cert_fingerprints: The SHA-256 fingerprints of certificates to trust as well.
        wait: The seconds within which a named ``device`` must first appear, if it is alone.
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
        common: The common sounds to listen for until there is a dictionary. With any, there need
            not be one.
        stop: Setting it ends the open events, and then the iteration.
    """
    check_number("The megabytes for clips", keep_megabytes, *KEPT_MEGABYTES_RANGE)
    check_number("The seconds to wait", wait, 0)
    checked_expansion(time_expansion)
    inputs = inputs_of(
        device, input, sources, only, raw, track, ca_file, cert_fingerprints, sample_rate
    )
    are_several = len(inputs) > 1
    prepare = partial(
        engine.prepare,
        solver_name=solver,
        options=solver_options,
        gpu=gpu,
        everyday=everyday,
        merge=merge,
    )

    paused = threading.Event()
    untaught = Dictionary(common={kind: kind for kind in common_kinds(common)})

    def detectors() -> Detectors:
        nonlocal untaught
        may_lack = keep_unknown or missing_ok or untaught.common
        known = storage.load(dictionary, otherwise=untaught if may_lack else None)
        if known is not untaught:
            if is_first_run and (gone := sorted(untaught.common.keys() - known.common.values())):
                warn(
                    f"The new dictionary lacks {', '.join(gone)}. To go on listening for them, "
                    f"run: scenekit learn --common {' '.join(gone)}"
                )
            untaught = Dictionary()
        made, ledger = Detectors(with_working_tagger(known), inputs, prepare), Ledger.of(dictionary)
        made.run = replace(
            made.run,
            dictionary=storage.locate(dictionary),
            sensitivities={label: known.sensitivity(label) for label in known.labels},
            identities={name: ledger.identity(name) for name in known.names},
            paused=paused,
        )
        return made

    def room() -> int | None:
        is_keeping = keep_unknown() if callable(keep_unknown) else keep_unknown
        return round(keep_megabytes * 1e6) if is_keeping else None

    is_first_run = False
    reloader = Reloader(storage.locate(dictionary), detectors)
    if is_first_run := bool(untaught.common):
        warn(
            f"There is no dictionary at {storage.locate(dictionary)} yet, so scenekit listens for "
            f"{', '.join(untaught.common)}. Teach it your own sounds with `scenekit learn NAME "
            "FILE`, or name another dictionary with -d."
        )
    first = reloader.latest
    stopping = stop or threading.Event()
    groups = Groups(dictionary)
    groups.clear_drafts()
    with ExitStack() as stack:
        done = threading.Event()
        stack.callback(done.set)
        threading.Thread(target=reloader.watch, args=(done,), daemon=True).start()
        sink_threads = stack.enter_context(in_threads(sinks, first.run, stopping))
        shared = (Ensemble if are_several else Solo)(sink_threads, first, stopping)
        sessions = []
        for each in inputs:
            memory = memory_of(dictionary, each.device, each.what, each.name)
            novelty = Novelty(groups, memory, room, first.of(each))
            stack.callback(novelty.close)
            session = Session(
                each,
                reloader,
                novelty,
                shared,
                paced=paced or are_several,
                expansion=time_expansion,
            )
            patience = wait if each.device and not are_several else float("inf")
            sessions.append((each.name, session.events(patience)))
        yield from shared.events(sessions)
