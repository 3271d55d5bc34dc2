from pathlib import Path
from typing import Any

import click

import scenekit
from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.cli.messages import counted, say
from scenekit.cli.options import (
    FIRST_SOUNDS,
    Settings,
    band_option,
    channel_option,
    dictionary_option,
    expanded,
    expansion_option,
    range_options,
    refuse_unused,
    set_option,
    table_options,
    track_option,
)
from scenekit.cli.sounds import normal_sound
from scenekit.errors import warn

RECORDING_SECONDS = (0.5, 590)  # the least and the most
NOT_FOR_SPECIES = ("band", "channel", "time_expansion")  # its table and its calls say these
TAKE_SECONDS, NORMAL_SECONDS = 5, 60  # that are recorded, unless the user says otherwise


@click.command()
@click.argument("name", required=False)
@click.argument("files", nargs=-1, metavar="[FILE]...", callback=expanded)
@dictionary_option
@click.option(
    "--not",
    "counter_examples",
    multiple=True,
    metavar="FILE",
    help="A false alarm: this is not NAME.",
)
@click.option(
    "--background", multiple=True, metavar="FILE", help="A sound of the place, to raise no alarm."
)
@click.option(
    "--normal", is_flag=True, help="The files are of a machine that is well. There is no NAME."
)
@click.option("--source", metavar="NAME", help="With --normal: the source whose normal it is.")
@click.option(
    "--common", "are_common", is_flag=True, help="The arguments name sounds that need no takes."
)
@click.option("--from-unknown", metavar="ID", help="Name a group from `scenekit unknowns`.")
@click.option(
    "--from-species", metavar="TABLE", help="Learn the calls in the best detections of NAME."
)
@click.option("--from-folders", "folder", metavar="DIR", help="Learn DIR/<sound>/<takes>.")
@click.option(
    "--from-table",
    "table",
    metavar="TABLE",
    help="Learn each row of a Raven, Audacity or CSV table, or of a folder of them.",
)
@table_options
@click.option("--min-score", type=float, help="With --from-table: leave out lower scores.")
@range_options
@band_option
@click.option("--calls", is_flag=True, help="Each take is one call, to be found one by one.")
@channel_option
@track_option
@expansion_option
@click.option("--record", is_flag=True, help="Record a take from the microphone.")
@click.option(
    "--seconds",
    type=click.FloatRange(*RECORDING_SECONDS),
    help="To record for. Default: 5, and 60 with --normal.",
)
@click.option("--device", metavar="NAME", help="The microphone to record from.")
@click.option(
    "--sample-rate",
    "band_rate",
    type=int,
    metavar="HZ",
    help="The dictionary hears up to half of this. Default: 16000, and calls at any pitch.",
)
@click.option("--frontend", metavar="NAME", help="Default: mel, or what the dictionary has.")
@click.option("--tagger", metavar="NAME", help="A pretrained network, such as yamnet, or none.")
@click.option(
    "--recogniser", metavar="NAME", help="Offer all sounds to this plugin first, or to none."
)
@click.option(
    "--store", metavar="NAME", help="For a new dictionary. Default: file; folder for DICT/."
)
@set_option
def learn(
    name: str | None,
    files: tuple[str, ...],
    counter_examples: tuple[str, ...],
    background: tuple[str, ...],
    normal: bool,
    source: str | None,
    are_common: bool,
    from_unknown: str | None,
    from_species: str | None,
    folder: str | None,
    table: str | None,
    label_column: str | None,
    encoding: str | None,
    min_score: float | None,
    start: float | None,
    end: float | None,
    calls: bool,
    record: bool,
    seconds: float | None,
    device: str | None,
    settings: Settings,
    **common: Any,
) -> None:
    """Teach a sound from one or more recordings.

    \b
    scenekit learn doorbell doorbell.wav
    scenekit learn --common smoke-alarm dog baby knock
    scenekit learn doorbell --record
    scenekit learn doorbell --not microwave.wav
    scenekit learn kettle --from-unknown unknown-3
    scenekit learn owl night.wav --start 1:02:10 --end 1:02:14
    scenekit learn --background hall.wav
    scenekit learn --normal pump/*.wav
    scenekit learn --normal --record --seconds 120
    scenekit learn "Common Chiffchaff" --from-species birds.csv
    scenekit learn --from-folders takes
    scenekit learn --from-table night.txt night.wav
    """
    from scenekit.dictionary.storage import locate

    plugins = {kind: common[kind] for kind in ("frontend", "tagger", "recogniser") if common[kind]}
    birdnet = settings.pop("birdnet", None) if from_species else None
    if settings and not plugins:
        raise click.UsageError(
            "--set gives a plugin's options. Name it with --frontend, --tagger or --recogniser."
        )
    refuse_unused(settings, *plugins.values())
    common |= {f"{kind}_options": settings.get(plugin) for kind, plugin in plugins.items()}
    others = counter_examples or background or from_unknown or record or not (start is end is None)
    if (folder and (table or name is not None)) or ((folder or table) and others):
        raise click.UsageError("--from-folders and --from-table each say all that is to be learnt.")
    if normal and (folder or table or counter_examples or from_unknown or calls):
        raise click.UsageError("--normal teaches no sound. Teach that with a command of its own.")
    if min_score is not None and not table:
        raise click.UsageError("--min-score is for the rows of a table. Add --from-table.")
    if source is not None and not normal:
        raise click.UsageError("All sources share the sounds. --source goes with --normal.")
    paths = [*expanded(None, None, filter(None, [name])), *files]  # where there is no NAME
    path = locate(common["dictionary"])
    is_new = not path.exists()
    if are_common:
        if others or folder or table or normal or not paths:
            offered = " ".join(scenekit.common_sounds())
            raise click.UsageError(f"--common takes only names, from: {offered}")
        _report(scenekit.learn(common=paths, **common), "", path)
        return
    if from_species:
        if others or folder or table or normal or files or name is None:
            raise click.UsageError("--from-species takes the NAME of a species, and nothing else.")
        setup = {key: value for key, value in common.items() if key not in NOT_FOR_SPECIES}
        _report(
            scenekit.learn_species(name, from_species, birdnet_options=birdnet, **setup), None, path
        )
        return
    if normal:
        given = list[Any](paths)
        if record:
            samples, common["sample_rate"] = _recorded(None, seconds or NORMAL_SECONDS, device)
            given.append(samples)
        if not given:
            raise click.UsageError("--normal needs recordings, or --record.")
        scenekit.learn(
            normal=given, source=source, background=background, start=start, end=end, **common
        )
        kept = normal_sound(scenekit.takes(dictionary=common["dictionary"]))
        say(f"{path} now holds {kept}.")
        return
    if folder:
        sounds = scenekit.learn_folders(folder, calls=calls, **common)
    elif table:
        sounds = scenekit.learn_table(
            table,
            paths,
            label_column=label_column,
            encoding=encoding,
            min_score=min_score,
            **common,
        )
    else:
        takes = list[Any](files)
        if record:
            if name is None:
                raise click.UsageError("--record needs the NAME of the sound.")
            samples, common["sample_rate"] = _recorded(name, seconds or TAKE_SECONDS, device)
            takes.append(samples)
        sounds = scenekit.learn(
            name,
            takes,
            counter_examples=counter_examples,
            background=background,
            from_unknown=from_unknown,
            start=start,
            end=end,
            calls=calls,
            **common,
        )
    _report(sounds, None if folder or table else name or "", path)
    if is_new and not (folder or table or calls):
        first = " ".join(FIRST_SOUNDS)
        say(f"To listen for alarms and common sounds too, run: scenekit learn --common {first}")


def _recorded(name: str | None, seconds: float, device: str | None) -> tuple[Floats, int]:
    from scenekit.audio.live.relay import record
    from scenekit.cli.meter import show_recording

    check_number("--seconds", seconds, *RECORDING_SECONDS)
    return record(seconds, device, show_recording(name, seconds))


def _report(sounds: "list[scenekit.Sound]", only: str | None, path: Path) -> None:
    for sound in sounds:
        if only in (None, sound.name):
            seconds = f"{sound.seconds:.1f}" if sound.seconds >= 0.1 else f"{sound.seconds:.2g}"
            say(f"{sound.name}: {counted(sound.takes, 'take')}, {seconds} s of sound")
    say(f"{path} now holds {counted(len(sounds), 'sound')}.")
    for first, second in ((s.name, other) for s in sounds for other in s.confusable):
        if first < second:
            warn(
                f"{first!r} and {second!r} may be confused. Teach more takes of each, or give "
                "both one name."
            )
