"""The checks for solvers, front ends, stores and sinks."""

import io
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from dataclasses import replace
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view

from scenekit.events import Block, Event, Scanned
from scenekit.plugin.interfaces import FrontEnd, Run, Sink, Solver, Store
from scenekit.solvers.comparison import Problem
from scenekit.testing.promises import close, create, read_only, require, require_array


def check_solver(solver: type[Solver], /, **options: object) -> None:
    """It finds a plain atom, bears awkward input, and streams alike however windows are grouped."""
    made = create("solver", Solver, solver, options)
    atoms, observations, present = Problem(dimensions=32, atoms=48, present=1).draw(seed=0)
    cases = {
        "a plain problem": (atoms, observations),
        "one observation": (atoms, observations[:, :1]),
        "one atom": (atoms[:, :1], observations),
        "fewer atoms than dimensions": (atoms[:, :5], observations),
        "duplicate atoms": (np.hstack([atoms, atoms]), observations),
        "silence": (atoms, 0 * observations),
    }
    for case, arrays in cases.items():
        for dtype in (np.float32, np.float64):
            answer = made.solve(*(read_only(array.astype(dtype)) for array in arrays))
            require_array(answer, arrays[0].shape[1:], f"solve, given {case} in {dtype.__name__},")
    presence = made.solve(atoms, observations)
    require(present[np.argmax(presence)], "the one atom that is present must score highest")
    require(np.allclose(presence, made.solve(atoms, observations)), "solve must be repeatable")

    frames = np.hstack([observations, np.zeros((32, 20)), atoms]) / 4
    starts = np.array([0, 5, 10, 15, 20, 25, 55, 60])
    windows = sliding_window_view(frames, 15, axis=1).swapaxes(0, 1)[starts].astype(np.float32)
    advances = np.diff(starts, prepend=-5)
    listener = create("solver", Solver, solver, {**solver.audio_defaults, **options})
    answers = []
    for size in (len(starts), 3, 1):
        stream = listener.stream(read_only(atoms.astype(np.float32)))
        calls = (slice(start, start + size) for start in range(0, len(starts), size))
        answers.append(np.vstack([np.array(stream(windows[c].copy(), advances[c])) for c in calls]))
        require_array(answers[-1], (len(starts), atoms.shape[1]), "the stream")
        require(close(answers[-1], answers[0]), "the stream must not depend on the calls' sizes")


def check_frontend(frontend: type[FrontEnd], /, **options: object) -> None:
    """It puts a tone into the right band, and treats each frame on its own."""
    made = create("front end", FrontEnd, frontend, options)
    for rate, length in ((16_000, 1024), (48_000, 3072)):
        design = {name: read_only(array) for name, array in made.design(rate, length).items()}
        numeric = all(array.dtype.kind in "biufc" for array in design.values())
        require(numeric, "the design must hold only arrays of numbers, as it is stored")
        hertz = design.get("frequencies", np.zeros(0))
        rising = len(hertz) > 1 and (np.diff(hertz) > 0).all()
        require(rising, 'the design must hold two or more "frequencies" that rise')
        require(0 <= hertz[0] < hertz[-1] <= rate / 2, "frequencies must be within half the rate")

        band = len(hertz) // 2
        tone = np.sin(2 * np.pi * hertz[band] * np.arange(length) / rate)
        noise = np.random.default_rng(0).normal(0, 0.1, length)
        frames = read_only(np.array([tone, noise, 0 * noise], np.float32))
        made = create("front end", FrontEnd, frontend, options)  # a scan does not call design
        power = made.transform(frames, design)
        require_array(power, (len(frames), len(hertz)), "transform")
        require(power.min() >= 0, "power must not be negative")
        require(abs(power[0].argmax() - band) <= 1, "a tone must peak in the band of its pitch")
        for frame, row in zip(frames, power, strict=True):
            alone = made.transform(frame[None], design)[0]
            require(close(alone, row), "a frame's power must not depend on the other frames")


def check_store(store: type[Store], /, **options: object) -> None:
    """It knows its own dictionaries, gives back what it got, and never shows half of a write."""
    writer, reader = (create("store", Store, store, options) for _ in range(2))
    versions = [_entries(version) for version in range(20)]
    with TemporaryDirectory() as folder:
        path, foreign = Path(folder, "Wörter buch"), Path(folder, "notes.txt")
        foreign.write_text("This is no dictionary.")
        for other in (path, foreign, Path(folder)):
            require(not reader.recognises(other), "it must not recognise what it did not write")
        for entries in versions[:2]:
            writer.write(path, entries)
            require(reader.recognises(path), "it must recognise what it wrote")
            require(reader.read(path) == entries, "read must give just the last entries written")

        with ThreadPoolExecutor(1) as pool:
            writes = [pool.submit(writer.write, path, entries) for entries in versions]
            while not writes[-1].done():
                seen = reader.read(path).items()
                whole = any(entries.items() <= seen for entries in versions)
                require(whole, "a read during a write must give a whole version")
        for write in writes:
            write.result()


def check_sink(sink: type[Sink], /, **options: object) -> None:
    """It lives through a scan, a live run and an empty run, and writes only to its own output."""
    with TemporaryDirectory() as folder:
        file = f"{folder}/hall.wav"
        soundfile.write(file, np.zeros(32_000), 16_000)
        _check_sink(sink, options, file)


def _check_sink(sink: type[Sink], options: Mapping[str, object], file: str) -> None:
    sounds = "Türklingel", 'door/bell, "front"'
    ended = Event(id=1, kind="known", label=sounds[0], onset=0.0, offset=1.5, score=0.9)
    scanned = [
        replace(ended, file=file),
        replace(ended, id=2, label=sounds[1], onset=1.0, file=file),
        replace(ended, id=3, kind="novel", label="unknown", onset=1.2, file=file),
    ]
    heard = replace(ended, time=datetime.now(UTC))
    corrected = [replace(heard, offset=None), replace(heard, kind="novel", label="unknown")]
    blocks = [
        Block(
            samples=read_only(np.zeros(16_000 * seconds, np.float32)),
            spectrogram=read_only(np.zeros((50 * seconds, 4), np.float32)),
            scores=read_only(np.zeros((10 * seconds, len(sounds) + 1), np.float32)),
        )
        for seconds in (0, 2)
    ]
    for live, events in ((False, scanned), (True, corrected), (False, [])):
        made = create("sink", Sink, sink, options)
        run = Run(
            output=io.StringIO(),
            live=live,
            sounds=sounds,
            sample_rate=16_000,
            frequencies=np.array([250.0, 500, 1000, 2000]),
            frame_seconds=0.02,
            step_seconds=0.1,
        )
        with redirect_stdout(io.StringIO()) as stray:
            made.open(run)
            if events:
                made.state(file, "open")
                made.state(file, "a state from a later version")
                for block in blocks if made.takes_blocks else ():
                    made.block(block)
                if live:
                    made.renew(run)
                else:
                    made.scanned(Scanned(file=file, seconds=2.0, sample_rate=16_000))
                for event in events:
                    made.event(event)
                made.state(file, "closed")
            made.close()
        require(not stray.getvalue(), "it must write to run.output, not to standard output")
        require(not run.output.closed, "it must leave run.output open")


def _entries(version: int) -> dict[str, bytes]:
    contents = [bytes(range(256)) * 40 + bytes([version, take]) for take in range(3)]
    takes = {f"takes/{sha256(content).hexdigest()}.flac": content for content in contents}
    return {"manifest.json": b'{"version": %d}' % version, **takes}
