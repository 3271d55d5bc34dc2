"""Measure how well animal calls are found in labelled recordings, from five examples of each.

    python benchmarks/field.py RECORDINGS --seed 51 52 53 --peer [--held-out]

Each folder under RECORDINGS/field is a task. A seed chooses the calls that are taught, and the
lone calls that are put into the recordings of RECORDINGS/outdoors. Each task's figures are printed
when it ends, and then the means. docs/benchmarks.md explains them.
"""

import shlex
import shutil
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
import soxr
from labelled import Call, count_right, read_calls, shared_seconds, write
from scenes import call as run_command
from scipy.signal.windows import tukey
from seeded import Figures, matching, parser_for, report

PEER = shlex.join([sys.executable, str(Path(__file__).resolve().with_name("correlation.py"))])
# These had no part in training the network for calls, nor in choosing its constants.
HELD_OUT = {
    "bat-desmodus",
    "bat-rhynchonycteris",
    "bird-longbilled",
    "bird-wagtail",
    "finch-zebra",
    "insect-bushcricket",
}
OUTDOOR_SECONDS = 40  # from the start of each recording
LONE_CANDIDATES = 40  # the first so many untaught calls of each label
LONE_MARGIN = 0.1  # of a lone call's length, cut out with it at each end
LONE_GAIN = 2  # 6 dB over the outdoor recording


@cache
def outdoor_excerpt(path: Path) -> tuple[np.ndarray, int]:
    with soundfile.SoundFile(path) as file:
        return file.read(OUTDOOR_SECONDS * file.samplerate, "float32"), file.samplerate


class Task:
    """Labelled recordings, whose calls are divided into those taught and those sought."""

    def __init__(self, folder: Path, takes: int, rng: np.random.Generator) -> None:
        self.rng = rng
        self.audio = folder / "audio"
        first_recording, self.rate = soundfile.read(matching(self.audio, "*")[0])
        self.loudness = first_recording.std()

        by_label = defaultdict(list)
        for call in read_calls(folder / "labels.csv"):
            by_label[call.label].append(call)
        self.taught = {}
        self.sought = {}
        for label, calls in by_label.items():
            if len(calls) < takes + 2:
                sys.exit(f"{folder} has {len(calls)} calls of {label!r}: too few to teach {takes}.")
            start = rng.integers(len(calls) - takes + 1)
            self.taught[label] = calls[start : start + takes]
            self.sought[label] = calls[:start] + calls[start + takes :]

        self.lone: list[Call] = []  # one for each outdoor recording
        self.outdoor_hours = 0.0

    def cut_out(self, call: Call) -> np.ndarray:
        margin = LONE_MARGIN * (call.offset - call.onset)
        start = max(int((call.onset - margin) * self.rate), 0)
        stop = int((call.offset + margin) * self.rate)
        samples, _ = soundfile.read(self.audio / call.file, start=start, stop=stop)
        return samples - samples.mean()

    def louder_calls(self) -> list[Call]:
        """A faint call would bring more of its own noise than of itself, so half are left out."""
        calls = [call for some in self.sought.values() for call in some[:LONE_CANDIDATES]]
        calls.sort(key=lambda call: np.diff(self.cut_out(call)).std(), reverse=True)
        return calls[: len(calls) // 2]

    def add_outdoors(self, path: Path, call: Call, folder: Path) -> None:
        """Write an outdoor recording at the task's sample rate, with one call in its middle."""
        samples, rate = outdoor_excerpt(path)
        self.outdoor_hours += len(samples) / rate / 3600
        if self.rate < rate:  # otherwise it plays faster, so that it reaches into ultrasound
            samples = soxr.resample(samples, rate, self.rate)
        mix = samples / samples.std()

        middle = len(mix) // 2
        lone = self.cut_out(call)[: len(mix) - middle]
        place = slice(middle, middle + len(lone))
        gain = LONE_GAIN * max(mix[place].std(), 1) / lone.std()
        mix[place] += gain * tukey(len(lone), 0.15) * lone

        name = f"outdoors-{path.stem}.wav"
        mix *= min(self.loudness, 0.9 / abs(mix).max())
        soundfile.write(folder / name, mix, self.rate)
        self.lone.append(Call(name, place.start / self.rate, place.stop / self.rate, call.label))

    def lay_out(self, outdoors: list[Path], work: Path) -> None:
        taught = [call for calls in self.taught.values() for call in calls]
        write(work / "taught.csv", Call._fields, taught)
        (work / "audio").mkdir()
        for path in self.audio.iterdir():
            shutil.copyfile(path, work / "audio" / path.name)
        candidates = self.louder_calls()
        self.rng.shuffle(candidates)
        for number, path in enumerate(outdoors):
            self.add_outdoors(path, candidates[number % len(candidates)], work / "audio")

    def is_among_taught(self, call: Call) -> bool:
        """Finding a taught call again proves nothing, so its stretch of time is not scored."""
        taught = self.taught[call.label]
        begins = taught[0].file, taught[0].onset
        ends = taught[-1].file, taught[-1].offset
        return begins <= (call.file, (call.onset + call.offset) / 2) <= ends

    def score(self, found: list[Call]) -> Figures:
        lone_in = {call.file: call for call in self.lone}
        sought = [call for calls in self.sought.values() for call in calls]
        scored = []
        lone_hits = set()
        false_alarms = 0
        for call in found:
            lone = lone_in.get(call.file)
            if lone is None:
                if not self.is_among_taught(call):
                    scored.append(call)
            elif not shared_seconds(call, lone):
                false_alarms += 1
            elif call.label == lone.label:
                lone_hits.add(lone)
        return {
            "F1": 2 * count_right(sought, scored) / (len(sought) + len(scored)),
            "recall of lone calls": len(lone_hits) / len(self.lone),
            "false alarms an hour": false_alarms / self.outdoor_hours / len(self.taught),
        }


def detect(command: str, name: str, rate: int, work: Path, jobs: int) -> list[Call]:
    teaching = "--from-table", "taught.csv", "audio", "--sample-rate", rate
    run_command(command, work, "learn", *teaching, "-d", name)
    run_command(command, work, "scan", "audio", "-d", name, "-o", f"{name}.csv", "--jobs", jobs)
    return read_calls(work / f"{name}.csv")


def groups_of(tasks: list[str]) -> dict[str, list[str]]:
    groups = {
        "all": tasks,
        "held out": [task for task in tasks if task in HELD_OUT],
        "not held out": [task for task in tasks if task not in HELD_OUT],
    }
    for animal in ("bat", "finch", "meerkat"):
        groups[animal] = [task for task in tasks if task.startswith(f"{animal}-")]
    return {name: members for name, members in groups.items() if members}


def averaged(several: list[Figures]) -> Figures:
    return {name: mean(figures[name] for figures in several) for name in several[0]}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--peer", action="store_true", help="also run correlation.py")
    parser.add_argument("--takes", type=int, default=5, help="taught of each label; default: 5")
    parser.add_argument("--only", default="*", help="a pattern of task names, such as 'bat-*'")
    parser.add_argument("--held-out", action="store_true", help="only tasks unused in training")
    given = parser.parse_args()
    if given.takes < 1:
        parser.error(f"--takes must be 1 or more, not {given.takes}")
    seeds = list(dict.fromkeys(given.seed or [0]))
    folders = matching(given.recordings / "field", given.only)
    if given.held_out:
        folders = [folder for folder in folders if folder.name in HELD_OUT]
    if not folders:
        parser.error(f"no task that matches {given.only!r} is held out")
    outdoors = matching(given.recordings, "outdoors/*")
    commands = {"scenekit": given.scenekit}
    if given.peer:
        commands["correlation"] = PEER

    results = {}
    for seed in seeds:
        for folder in folders:
            # The name is part of the seed, so that --only does not change a task's draw.
            task = Task(folder, given.takes, np.random.default_rng([seed, *folder.name.encode()]))
            with TemporaryDirectory(suffix=f"-{folder.name}") as scratch:
                task.lay_out(outdoors, Path(scratch))
                for name, command in commands.items():
                    found = detect(command, name, task.rate, Path(scratch), given.jobs)
                    figures = task.score(found)
                    results[name, seed, folder.name] = figures
                    listed = ", ".join(f"{key} {value:.3f}" for key, value in figures.items())
                    print(f"seed {seed}  {folder.name:21}{name:13}{listed}", flush=True)

    for group, tasks in groups_of([folder.name for folder in folders]).items():
        for name in commands:
            means = {seed: averaged([results[name, seed, t] for t in tasks]) for seed in seeds}
            report(f"{name}, {group} ({len(tasks)})", means)


if __name__ == "__main__":
    main()
