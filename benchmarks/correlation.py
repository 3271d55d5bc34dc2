"""Find calls by spectrogram cross-correlation. field.py compares scenekit with this.

    python benchmarks/correlation.py learn --from-table TABLE AUDIO -d DICT
    python benchmarks/correlation.py scan AUDIO -d DICT -o FOUND

It takes the same words as scenekit, so it can also be the --peer of calls.py. AUDIO is a folder of
mono recordings at one sample rate. Nothing is set by hand: the taught calls decide the frame
length, the band and the threshold.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from labelled import Call, read_calls, write
from numpy.lib.stride_tricks import sliding_window_view

FRAMES_IN_A_CALL = 6
FRAME_LIMITS = 64, 1024  # in samples
STEPS_IN_A_FRAME = 4
BAND_MARGIN = 2  # in bins, on either side of the band that holds 98% of the calls' energy
THRESHOLD_RATIO = 0.75  # to the correlation that taught calls typically have with each other
LONE_THRESHOLD = 0.5  # for a single taught call, which has no other to be compared with
MOST_OVERLAP = 0.2  # the part of a match that better matches may already cover


@dataclass(frozen=True)
class Template:
    label: str
    lowest_bin: int
    pattern: list[list[float]]  # (steps, bins)
    threshold: float


def spectrogram(path: Path, frame: int) -> np.ndarray:
    """(steps, bins), with the steady noise taken off and the magnitudes compressed."""
    samples, _ = soundfile.read(path, dtype="float32")
    frames = sliding_window_view(np.pad(samples, frame // 2), frame)[:: frame // STEPS_IN_A_FRAME]
    window = np.hanning(frame + 1)[:-1].astype("float32")
    magnitudes = abs(np.fft.rfft(frames * window))
    noise = 2 * np.quantile(magnitudes, 0.3, axis=0)
    return np.sqrt((magnitudes - noise).clip(min=0))


def correlations(picture: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """Pearson's r between the pattern and the part of the picture that begins at each step."""
    count = len(picture)
    padded = np.pad(picture, ((0, len(pattern) - 1), (0, 0)))
    centred = pattern - pattern.mean()
    by_row = centred @ padded.T
    covariance = sum(row[lag : lag + count] for lag, row in enumerate(by_row))

    def moving_sum(values: np.ndarray) -> np.ndarray:
        running = np.r_[0, np.cumsum(values.sum(axis=1), dtype=float)]
        return running[len(pattern) :] - running[:count]

    variance = moving_sum(padded**2) - moving_sum(padded) ** 2 / pattern.size
    return covariance / (np.sqrt(variance.clip(min=1e-9)) * np.linalg.norm(centred) + 1e-12)


def band_of(patterns: list[np.ndarray]) -> slice:
    # The third power weighs the calls' loud parts above the noise that is left.
    weights = np.cumsum((np.concatenate(patterns) ** 3).sum(axis=0))
    low, high = np.searchsorted(weights, np.array([0.01, 0.99]) * weights[-1]).tolist()
    return slice(max(low - BAND_MARGIN, 0), high + 1 + BAND_MARGIN)


def templates_of(label: str, places: list[tuple[np.ndarray, int, int]]) -> list[Template]:
    """Each place is a spectrogram, with the steps at which a taught call starts and stops."""
    band = band_of([picture[start:stop] for picture, start, stop in places])
    patterns = [picture[start:stop, band] for picture, start, stop in places]
    best_matches = []
    for number, (picture, start, stop) in enumerate(places):
        leeway = (stop - start) // 2
        first = max(start - leeway, 0)
        starts = start + leeway + 1 - first
        others = patterns[:number] + patterns[number + 1 :]
        matches = [
            correlations(picture[first : first + starts + len(other), band], other)[:starts].max()
            for other in others
        ]
        if matches:
            best_matches.append(max(matches))
    threshold = THRESHOLD_RATIO * np.median(best_matches) if best_matches else LONE_THRESHOLD
    return [Template(label, band.start, each.tolist(), float(threshold)) for each in patterns]


def learn(table: Path, audio: Path, dictionary: Path) -> None:
    calls = read_calls(table)
    rate = soundfile.info(audio / calls[0].file).samplerate
    typical_length = rate * np.median([call.offset - call.onset for call in calls])
    power_of_two = 2 ** round(np.log2(typical_length / FRAMES_IN_A_CALL))
    frame = int(np.clip(power_of_two, *FRAME_LIMITS))
    steps_a_second = rate * STEPS_IN_A_FRAME / frame
    pictures = {file: spectrogram(audio / file, frame) for file in {call.file for call in calls}}

    places = {}
    for call in calls:
        start = int(call.onset * steps_a_second)
        stop = int(call.offset * steps_a_second) + 1
        places.setdefault(call.label, []).append((pictures[call.file], start, stop))
    templates = [vars(each) for label in places for each in templates_of(label, places[label])]
    dictionary.write_text(json.dumps({"frame": frame, "templates": templates}))


def find(path: Path, frame: int, templates: list[Template]) -> list[Call]:
    """The peaks of correlation that pass the threshold. Of those that overlap, the best stays."""
    picture = spectrogram(path, frame)
    peaks = []
    for template in templates:
        pattern = np.array(template.pattern, "float32")
        band = slice(template.lowest_bin, template.lowest_bin + pattern.shape[1])
        scores = correlations(picture[:, band], pattern)
        inner = scores[1:-1]
        is_peak = (inner >= scores[:-2]) & (inner > scores[2:])
        for start in 1 + np.flatnonzero(is_peak & (inner > template.threshold)):
            peaks.append((scores[start], start, start + len(pattern), template.label))

    step_seconds = frame / STEPS_IN_A_FRAME / soundfile.info(path).samplerate
    covered = np.zeros(len(picture), bool)
    found = []
    for _, start, stop, label in sorted(peaks, reverse=True):
        if np.count_nonzero(covered[start:stop]) < MOST_OVERLAP * (stop - start):
            covered[start:stop] = True
            found.append(Call(path.name, start * step_seconds, stop * step_seconds, label))
    return sorted(found)


def scan(audio: Path, dictionary: Path, output: Path) -> None:
    stored = json.loads(dictionary.read_text())
    templates = [Template(**fields) for fields in stored["templates"]]
    found = []
    for path in sorted(audio.iterdir()):
        found += find(path, stored["frame"], templates)
    write(output, Call._fields, found)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    verbs = parser.add_subparsers(dest="verb", required=True)
    learning = verbs.add_parser("learn", help="make a template of each row of a table")
    learning.add_argument("--from-table", type=Path, required=True)
    learning.add_argument("--sample-rate", help="ignored: the recordings' own rate is used")
    scanning = verbs.add_parser("scan", help="write a table of the matches")
    scanning.add_argument("-o", "--output", type=Path, required=True)
    scanning.add_argument("--jobs", help="ignored: one file is scanned at a time")
    for verb in (learning, scanning):
        verb.add_argument("audio", type=Path)
        verb.add_argument("-d", "--dictionary", type=Path, required=True)
    given = parser.parse_args()
    if given.verb == "learn":
        learn(given.from_table, given.audio, given.dictionary)
    else:
        scan(given.audio, given.dictionary, given.output)


if __name__ == "__main__":
    main()
