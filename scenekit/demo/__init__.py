"""The demonstration: teach, scan, and set what was found beside what was there."""

import io
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from scenekit.api.scanning import scan
from scenekit.api.teaching import learn_folders
from scenekit.base.arrays import Floats
from scenekit.base.atomic import replacing
from scenekit.base.progress import tell
from scenekit.demo import synthesis
from scenekit.events import Event

TAUGHT = {
    "doorbell": synthesis.doorbell,
    "knock": synthesis.knock,
    "smoke-alarm": synthesis.smoke_alarm,
}
UNTAUGHT = {"cat": synthesis.cat}
SCRIPT = (
    (2.0, "doorbell"),
    (6.0, "knock"),
    (9.5, "smoke-alarm"),
    (14.0, "cat"),
    (18.0, "doorbell"),
    (18.3, "knock"),
)
SCENE_SECONDS = 22


def demonstrate(save: Path | None = None) -> list[tuple[Event | None, Event | None]]:
    """Pairs of what was there and what was found. One side is None for a miss or a false alarm."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        truth = write_data(folder)
        if save:
            write_data(save)
        tell(f"Teaching {', '.join(TAUGHT)} from one made-up recording each.")
        learn_folders(folder / "takes", dictionary=folder / "demo.scenekit")
        tell("Scanning a scene with other takes of them, two at once, and a sound never taught.")
        found = scan(folder / "scene.flac", dictionary=folder / "demo.scenekit")
    pairs: list[tuple[Event | None, Event | None]] = []
    for there in truth:
        match = next((event for event in found if _matches(there, event)), None)
        found = [event for event in found if event is not match]
        pairs.append((there, match))
    return [*pairs, *((None, event) for event in found)]


def write_data(folder: Path) -> list[Event]:
    """Write ``takes/<sound>/<sound>.flac``, ``scene.flac`` and ``scene.csv``, its events."""
    rng, rate = np.random.default_rng(0), synthesis.RATE
    for name, make in TAUGHT.items():
        take = np.pad(make(rng), rate // 2)
        _write(folder / "takes" / name / f"{name}.flac", take + synthesis.room(len(take), rng) / 3)
    scene, truth = synthesis.room(SCENE_SECONDS * rate, rng), list[Event]()
    for number, (onset, name) in enumerate(SCRIPT, start=1):
        samples = (TAUGHT | UNTAUGHT)[name](rng)
        scene[round(onset * rate) :][: len(samples)] += samples * rng.uniform(0.5, 0.8)
        offset = onset + len(samples) / rate
        truth.append(
            Event(
                id=number,
                kind="known" if name in TAUGHT else "novel",
                label=name,
                onset=onset,
                offset=offset,
                score=1,
            )
        )
    _write(folder / "scene.flac", scene)
    rows = (f"scene.flac,{event.onset:.1f},{event.offset:.1f},{event.label}\n" for event in truth)
    with replacing(folder / "scene.csv") as table:
        table.write("".join(["file,onset,offset,label\n", *rows]).encode())
    return truth


def _write(path: Path, samples: Floats) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    flac = io.BytesIO()  # libsndfile cannot pass on the error of a file that it writes to
    soundfile.write(flac, samples, synthesis.RATE, format="FLAC")
    with replacing(path) as file:
        file.write(flac.getvalue())


def _matches(there: Event, found: Event) -> bool:
    same = there.kind == found.kind and (there.kind == "novel" or there.label == found.label)
    return same and found.onset < (there.offset or 0) and there.onset < (found.offset or 0)
