"""How well a dictionary does on labelled recordings, and solvers on a made-up problem."""

import math
import os
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from scenekit import engine
from scenekit.api.measuring import chosen_tagger
from scenekit.audio.files.finding import OnError, gathered
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import files_among
from scenekit.base.limits import check_number
from scenekit.base.progress import tell
from scenekit.batch.job import Job
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.storage import Location
from scenekit.errors import UsageError, warn
from scenekit.plugin import host
from scenekit.reports import evaluation, overviews, ranking, trials
from scenekit.reports.curves_plot import ALL, precision_and_recall
from scenekit.solvers import comparison
from scenekit.tables import pairing
from scenekit.tables.annotations import Annotation, Table, on_channel
from scenekit.tables.effort import read_effort
from scenekit.tables.given import Tabular, table_from

CLIP_SECONDS = 10.0

Options = Mapping[str, Mapping[str, object]]  # by plugin


@dataclass(frozen=True)
class Evaluation:
    """Two tables, each a list of rows. A figure that is not defined is NaN."""

    # For each finder and sound, and for "(all)": found_by, sound, precision, recall, f1, true and
    # found. If they were asked for, also psds and average_precision.
    figures: list[dict[str, Any]] = field(default_factory=list)
    # Over clips, if those were asked for: found_by, sound, threshold, precision and recall.
    curves: list[dict[str, Any]] = field(default_factory=list)

    def plot(self) -> Any:
        """A matplotlib figure of precision against recall, with a line for each finder."""
        if not self.curves:
            raise UsageError(
                "There is no curve to draw. It needs threshold_free=True, and an annotation."
            )
        return precision_and_recall(self.figures, self.curves)


def evaluate(
    truth: Tabular,
    recordings: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    *,
    found: Tabular | None = None,
    dictionary: Location = None,
    solvers: Iterable[str] = (engine.DEFAULT_SOLVER,),
    taggers: Iterable[str] = (),
    options: Options | None = None,
    by_event: bool = False,
    threshold_free: bool = False,
    clip_seconds: float = CLIP_SECONDS,
    label_column: str | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | None = None,
    jobs: int | None = None,
    on_error: OnError | None = None,
) -> Evaluation:
    """Scan labelled recordings with each solver and tagger, and score what is found.

    What is annotated but was not taught should be found as ``unknown``.

    Args:
        truth: The annotations: a table's file, a folder of tables, or a DataFrame.
        recordings: Files or folders. They can be left out if the table says where they are.
        found: Events to score in place of a scan: a list of them, a DataFrame or a table's file.
        dictionary: As for ``scan``. It is not changed.
        solvers: The names of those to compare.
        taggers: Likewise, each in place of the dictionary's own. ``"none"`` is no tagger.
        options: By the name of a solver or tagger, its options.
        by_event: Whether to count events whose onsets lie within 0.5 s, in place of seconds.
        threshold_free: Whether to add PSDS, average precision and the curves.
        clip_seconds: The length of the clips that average precision is taken over.
        label_column: As for ``learn_table``.
        encoding: As for ``learn_table``.
        channel: As for ``scan``.
        track: As for ``scan``.
        jobs: As for ``scan``.
        on_error: It gets the error of each recording that fails. By default, that is a warning.
    """
    check_number("The seconds of a clip", clip_seconds, engine.STEP_SECONDS, 10**6)
    on_error = on_error or (lambda error: warn(str(error)))
    reading = Reading(channel=channel, track=track)
    detections = None if found is None else table_from(found)
    places = gathered(files_among(recordings), on_error).recordings
    stems = pairing.stems_of(detections.files if detections else places)
    labels = table_from(truth, label_column=label_column, encoding=encoding, stems=stems)
    true = on_channel(labels.true_rows(), channel)
    result = Evaluation()
    if detections:
        pairs = pairing.side_by_side(labels, true, detections)
        counts = evaluation.score(pairs, by_event=by_event)
        ranked = _trials_of(pairs, detections, places, reading) if threshold_free else None
        finder = detections.path.name if isinstance(found, str | os.PathLike) else "events"
        _add(result, finder, counts, ranked, clip_seconds)
        return result
    known = storage.load(dictionary)
    [wanted] = pairing.by_recording(labels, places, true)
    pairing.warn_of_unnamed(labels, set(places) - set(wanted))
    for finder, detector in _finders(known, solvers, taggers, options or {}).items():
        job, began = Job(detector, reading), time.monotonic()
        heard = [(rows, done.events) for rows, done in trials.tried(job, wanted, on_error, jobs)]
        tell(f"{finder} scanned for {time.monotonic() - began:.1f} s.")
        counts = evaluation.score(heard, by_event=by_event, taught=known.names)
        traces = trials.traced(job, wanted, evaluation.naming(known.names), on_error, jobs)
        _add(result, finder, counts, list(traces) if threshold_free else None, clip_seconds)
    return result


def _finders(
    known: Dictionary, solvers: Iterable[str], taggers: Iterable[str], options: Options
) -> dict[str, engine.Detector]:
    """All are prepared first, so that a slip in the last is told at once."""
    solvers, taggers = _names(solvers), _names(taggers)
    if unused := options.keys() - {*solvers, *taggers}:
        raise UsageError(f"Options were given for {min(unused)!r}, which is not in use. Name it.")
    variants = {
        "" if name == "none" else f" + {name}": replace(
            known, tagger=chosen_tagger(name, options.get(name))
        )
        for name in taggers
    }
    return {
        solver + suffix: engine.prepare(variant, solver, options.get(solver))
        for (suffix, variant), solver in product((variants or {"": known}).items(), solvers)
    }


def _names(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _trials_of(
    pairs: list[pairing.Pair], found: Table, places: Sequence[Place], reading: Reading
) -> list[ranking.Trial]:
    """The time in which nothing was found or annotated is one more recording."""
    name = evaluation.naming(None)

    def named(rows: list[Annotation]) -> list[Annotation]:
        return [replace(row, label=name(row.label)) for row in rows]

    made = [ranking.Trial.of_events(named(a), named(b), engine.STEP_SECONDS) for a, b in pairs]
    effort = read_effort(found.path) if found.path.is_file() else None
    recorded = list(overviews.opened(places, reading)) or (effort and effort.recordings)
    if not recorded:
        warn("Each recording is taken to end with its last event. For a true PSDS, give them too.")
    seconds = sum(each.seconds * each.expansion for each in recorded or ())
    rest = seconds - sum(trial.steps for trial in made) * engine.STEP_SECONDS
    return [*made, ranking.Trial.of_events([], [], engine.STEP_SECONDS, rest)]


def _add(
    result: Evaluation,
    finder: str,
    counts: Mapping[str, evaluation.Counts],
    ranked: Sequence[ranking.Trial] | None,
    clip_seconds: float,
) -> None:
    """The row for all sounds sums the counts, and has the mean of the other figures."""
    rows: list[dict[str, Any]] = []
    for sound, own in (*counts.items(), (ALL, sum(counts.values(), evaluation.Counts()))):
        measures = dict(zip(("precision", "recall", "f1"), own.measures, strict=True))
        rows.append({"found_by": finder, "sound": sound, **measures})
        rows[-1] |= {"true": own.true, "found": own.found}
    result.figures.extend(rows)
    if ranked is None:
        return
    psds = ranking.over_events(ranked)
    for row, sound in zip(rows, counts, strict=False):
        curve = ranking.over_clips(ranked, sound, clip_seconds)
        row |= {"psds": psds.get(sound, math.nan), "average_precision": curve.average_precision}
        result.curves.extend(
            {"found_by": finder, "sound": sound, "threshold": t, "precision": p, "recall": r}
            for t, p, r in curve.points
        )
    for key in ("psds", "average_precision"):
        defined = [row[key] for row in rows[:-1] if not math.isnan(row[key])]
        rows[-1][key] = sum(defined) / len(defined) if defined else math.nan


def compare(
    solvers: Iterable[str] = (),
    *,
    options: Options | None = None,
    present: int = 2,
    atoms: int = 10_000,
    dimensions: int = 500,
    observations: int = 10,
    runs: int = 10,
) -> list[dict[str, Any]]:
    """Give solvers the CPA paper's problem: a few known atoms, alone and under a loud novel one.

    Each gets a row with ``solver``, ``f`` and ``seconds``, and then ``f_with_novel`` and
    ``seconds_with_novel``. F is the F-measure at the best threshold.

    Args:
        solvers: Their names. By default, all that are installed.
        options: By a solver's name, its options.
        present: The known atoms in the observations, k.
        atoms: The atoms to choose from, M.
        dimensions: The numbers in an atom, N.
        observations: T.
        runs: The random problems to average over.
    """
    sizes = {"present": present, "atoms": atoms, "dimensions": dimensions}
    sizes["observations"] = observations
    for what, size in (*sizes.items(), ("runs", runs)):
        check_number(f"The number of {what}", size, 1, whole=True)
    names = _names(solvers) or host.provided("solver")
    chosen = {name: (options or {}).get(name, {}) for name in names}
    with warnings.catch_warnings(record=True) as caught:
        plain, masked = (
            comparison.compare(chosen, comparison.Problem(**sizes, novel_loudness=n), runs=runs)
            for n in (0.0, comparison.NOVEL_LOUDNESS)
        )
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(message)  # once, and not once for each problem
    return [
        {
            "solver": name,
            "f": plain[name].f_measure,
            "seconds": plain[name].seconds,
            "f_with_novel": masked[name].f_measure,
            "seconds_with_novel": masked[name].seconds,
        }
        for name in chosen
    ]
