"""What each column of a table means, by the headings that other programs and people give them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from scenekit.audio.suffixes import is_recording
from scenekit.errors import ScenekitError, warn
from scenekit.tables.cells import NO, NOTHING, YES, is_number

HEADINGS = {  # in lower case, without units or punctuation; the first that a table has is used
    "start": ("begintime", "onset", "start", "starttime", "begin", "from", "onsets", "starts"),
    "end": ("endtime", "offset", "end", "stop", "stoptime", "to", "offsets", "ends"),
    "length": ("duration", "deltatime", "length", "dur"),
    "within": ("fileoffset",),
    "low": (
        "lowfreq", "low", "lowfrequency", "minfreq", "freqlow", "fmin", "bottomfreq", "freqmin",
        "minfrequency",
    ),
    "high": (
        "highfreq", "high", "highfrequency", "maxfreq", "freqhigh", "fmax", "topfreq", "freqmax",
        "maxfrequency",
    ),
    "channel": ("channelsheard", "channel", "chan", "ch"),
    "kind": ("kind",),
    "score": (
        "score", "confidence", "detprob", "probability", "prob", "conf", "confidencescore",
        "top1dist",
    ),
    "time": ("time", "datetime", "timestamp", "begindatetime", "beginclocktime"),
    "date": ("date", "begindate"),
    "echo": ("echoof",),
    "view": ("view",),
    "selection": ("selection",),
    "right": (
        "correct", "iscorrect", "valid", "isvalid", "right", "ok", "truepositive", "tp", "keep",
        "accept", "accepted", "verdict",
    ),
    "wrong": (
        "wrong", "incorrect", "falsepositive", "fp", "falsealarm", "reject", "rejected", "exclude",
        "delete", "discard",
    ),
    "checked": ("verified", "validated", "confirmed", "reviewed", "checked", "review", "check"),
}  # fmt: skip
LABELS = (
    "label", "annotation", "species", "commonname", "sound", "class", "eventlabel", "event",
    "calltype", "name", "tag", "tags", "type", "scientificname", "speciesname",
)  # fmt: skip
KALEIDOSCOPE_LABELS = ("manualid", "autoid", "top1match")  # the first that a row has counts
# BirdNET writes tables in its style too, with none of these, and a confidence as the distance.
KALEIDOSCOPES_OWN = ("top2match", "top2dist", "fmin", "fmean", "manualid", "autoid")
FILES = (
    "beginpath", "beginfile", "filepath", "file", "filename", "path", "recording", "soundfiles",
    "infile", "notatedpath",
)  # fmt: skip
SITES = ("site", "sitename", "siteid", "station", "location", "plot")
OWN_NUMBERS = ("id", "selection", "channel", "familiarity")  # which may all be 0 or 1
LIKE_A_FILE = (
    r"(audio|sound|wav|source|media|input)?(file|recording|clip|path|wav|audio)s?(name|id|path)?"
)
FOLDERS = ("indir", "directory", "dir", "path", "folder", "subfolder")  # from the outermost
TIME_UNITS = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "min": 60, "minutes": 60}
VERDICTS = ("right", "wrong", "checked")  # roles, of which the first that a row has counts
UNITS = "s|secs?|seconds|k?hz|ms|msec|milliseconds|min|minutes|percent|pct"


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Places in a row."""

    roles: dict[str, int]  # by the keys of HEADINGS
    units: dict[str, float]  # of the roles that have them, in seconds or Hz
    labels: list[int]  # the first of them that is filled counts
    path: list[int]  # its parts, of which the last is the file's name
    no_labels: tuple[str, ...]  # what this kind of table writes for none, in lower case
    others: list[int]  # that are filled, and mean nothing here
    is_raven: bool
    counts_from_0: bool  # its channels
    is_score_a_distance: bool  # so that the best is 0


def key(heading: str) -> str:
    return re.sub(rf"[(\[]({UNITS})[)\]]|[ _.]({UNITS})$|[\W_]", "", _plain(heading))


def is_header(cells: Sequence[str]) -> bool:
    keys = set(map(key, cells))
    has_start = keys & {*HEADINGS["start"], "onsetsample"} or (
        "duration" in keys and keys & {"offset", "time", "frame"}
    )
    return bool(has_start) and len(cells) > 1


def columns_of(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    path: Path,
    label_column: str | None,
    stems: Collection[str],
    *,
    has_header: bool,
) -> Columns:
    """``stems`` are names of recordings, by which a column that holds them can be told."""
    keys = [key(cell) for cell in header]

    def places(names: Sequence[str]) -> list[int]:
        return [keys.index(name) for name in names if name in keys]

    roles = {role: found[0] for role, names in HEADINGS.items() if (found := places(names))}
    is_kaleidoscope = "infile" in keys
    if is_kaleidoscope or not {"low", "high"} <= set(roles):  # then they are measures, not a box
        roles = {role: place for role, place in roles.items() if role not in ("low", "high")}
    if "start" not in roles and (stand_ins := places(("offset", "time"))) and "length" in roles:
        roles = {r: p for r, p in roles.items() if p != stand_ins[0]} | {"start": stand_ins[0]}
    if "end" in roles:
        roles.pop("length", None)
    labels = places(KALEIDOSCOPE_LABELS) or places(LABELS)[:1]
    labels = places([key(label_column)]) if label_column else labels
    roles = {role: place for role, place in roles.items() if place not in labels}
    for is_there, what, advice in (
        ("start" in roles, "start time", "Give it in seconds, not in samples, and call it onset."),
        ("end" in roles or "length" in roles, "end time", "Call it offset, in seconds."),
        (labels or not any(rows), label_column or "label", "Name it with --label-column."),
    ):
        if not is_there:
            raise ScenekitError(f"{path} has no {what} column among {', '.join(header)}. {advice}")

    known = *roles.values(), *labels
    values = {place: set[str]() for place in range(len(header)) if place not in known}
    for row in rows if values else ():
        for place, own in values.items():
            own.add(row[place].strip())
    for own in values.values():
        own -= {"", "None", "NA"}
    file = _file_column(header, values, path, stems)
    is_own = {"kind", "score"} <= set(roles)
    if not set(VERDICTS) & set(roles):
        _mind_verdicts({header[p]: cells for p, cells in values.items() if p != file}, path, is_own)
    folders = [
        place
        for place in places(FOLDERS)
        if place != file and place in values and not any(map(is_recording, values[place]))
    ]
    site_names = (*SITES, "source") if "echo" in roles else SITES  # a listener's sources
    if sites := [place for place in places(site_names) if place in values and place != file]:
        roles["site"] = sites[0]
    score = keys[roles["score"]] if "score" in roles else ""
    is_birdnets = is_kaleidoscope and not places(KALEIDOSCOPES_OWN)
    no_labels = [] if is_own or not has_header else ["nocall", "noid"]
    if "soundfiles" in keys:
        no_labels.append("na")
    if is_kaleidoscope:
        no_labels.append("noise")
    return Columns(
        roles=roles,
        units={role: _unit(header[place]) for role, place in roles.items()},
        labels=labels,
        path=[] if file is None else [*folders, file],
        no_labels=tuple(no_labels),
        others=[place for place, cells in values.items() if cells and place != file],
        is_raven=keys[roles["start"]] == "begintime",
        counts_from_0=is_kaleidoscope,
        is_score_a_distance=score == "top1dist" and not is_birdnets,
    )


def _plain(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading).casefold().strip()


def _unit(heading: str) -> float:
    """warbleR's frequencies have none in their headings, and are in kHz."""
    word = re.split(r"[\W_]+", _plain(heading).rstrip(")]"))[-1]
    if "%" in heading or word in ("percent", "pct"):
        return 0.01
    is_warbler = key(heading) in ("bottomfreq", "topfreq") and word != "hz"
    return 1000 if is_warbler or word == "khz" else TIME_UNITS.get(word, 1)


def _file_column(
    header: Sequence[str], values: dict[int, set[str]], path: Path, stems: Collection[str]
) -> int | None:
    """One with a usual heading, or else one that holds names of recordings."""
    keys = {place: key(header[place]) for place, cells in values.items() if cells}
    usual = [place for name in FILES for place in keys if keys[place] == name]
    by_suffix = [place for place in keys if any(map(is_recording, values[place]))]
    if usual:
        return next((place for place in usual if place in by_suffix), usual[0])
    by_name = [
        place
        for place in keys
        if any(
            cell.casefold() in stems
            for cell in values[place]
            if len(cell) > 3 or not is_number(cell)
        )
    ]
    by_heading = [place for place in keys if re.fullmatch(LIKE_A_FILE, keys[place])]
    # Where crowsetta knows no recording, it names the file that each annotation came from.
    by_origin = [place for place in keys if keys[place] == "annotpath" and len(values[place]) > 1]
    found = by_suffix or by_name or by_heading or by_origin
    if len(found) > 1 and any(values[place] != values[found[0]] for place in found):
        raise ScenekitError(
            f"{path} names recordings in the columns {' and '.join(header[p] for p in found)}. "
            "Call the one that its times are of `file`."
        )
    return found[0] if found else None


def _mind_verdicts(values: dict[str, set[str]], path: Path, is_own: bool) -> None:
    """A column of yes and no may say which rows are right, or which are wrong, or neither."""
    for heading, cells in values.items():
        words = {cell.casefold() for cell in cells} - set(NOTHING)
        is_plain = is_own or (words & {"no", "n", "false"} and words & {"yes", "y", "true"})
        if words and is_plain and words <= {*YES, *NO} and key(heading) not in OWN_NUMBERS:
            message = (
                f"{path} has yes or no in the column {heading!r}, whose meaning is not known. "
                "If it tells which rows are right, call it `correct`."
            )
            if is_own:
                raise ScenekitError(f"{message} Else remove it.")
            warn(message)
