from pathlib import Path
from typing import Any

import click

import scenekit
from scenekit.arrays import Floats
from scenekit.cli.messages import counted, say
from scenekit.cli.options import Settings, dictionary_option, refuse_unused, set_option
from scenekit.errors import warn

_FILE = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("name", required=False)
@click.argument("files", nargs=-1, type=_FILE, metavar="[FILE]...")
@dictionary_option
@click.option(
    "--from-folders", "folder", type=_FILE, metavar="DIR", help="Learn DIR/<sound>/<takes>."
)
@click.option(
    "--not",
    "counter_examples",
    multiple=True,
    type=_FILE,
    metavar="FILE",
    help="A false alarm: this is not NAME. Repeatable.",
)
@click.option(
    "--background",
    multiple=True,
    type=_FILE,
    metavar="FILE",
    help="The normal sound of the place, which needs no NAME. Repeatable.",
)
@click.option("--from-unknown", metavar="ID", help="Name a group from `scenekit unknowns`.")
@click.option("--record", is_flag=True, help="Record a take from the microphone.")
@click.option(
    "--seconds",
    default=5.0,
    type=click.FloatRange(0.5, 600),
    show_default=True,
    help="How long to record.",
)
@click.option("--device", metavar="NAME", help="The microphone to record from.")
@click.option("--frontend", metavar="NAME", help="Default: mel, or what the dictionary has.")
@click.option(
    "--store", metavar="NAME", help="For a new dictionary. Default: file; folder for DICT/."
)
@set_option
def learn(
    name: str | None,
    files: tuple[Path, ...],
    dictionary: str | None,
    folder: Path | None,
    counter_examples: tuple[Path, ...],
    background: tuple[Path, ...],
    from_unknown: str | None,
    record: bool,
    seconds: float,
    device: str | None,
    frontend: str | None,
    store: str | None,
    settings: Settings,
) -> None:
    """Teach a sound from one or more recordings.

    \b
    scenekit learn doorbell doorbell.wav
    scenekit learn doorbell --record
    scenekit learn kettle --from-unknown unknown-3
    scenekit learn doorbell --not microwave.wav
    scenekit learn --background hall.wav
    scenekit learn --from-folders takes
    """
    from scenekit.storage import locate

    if settings and frontend is None:
        raise click.UsageError("--set gives a front end's options. Name it with --frontend.")
    refuse_unused(settings, frontend or "")
    options = settings.get(frontend or "")
    if folder is None:
        takes, sample_rate = list[Any](files), None
        if record:
            samples, sample_rate = _recorded(name, seconds, device)
            takes.append(samples)
        sounds = scenekit.learn(
            name,
            takes,
            sample_rate=sample_rate,
            from_unknown=from_unknown,
            counter_examples=counter_examples,
            background=background,
            dictionary=dictionary,
            frontend=frontend,
            frontend_options=options,
            store=store,
        )
    elif name is not None or counter_examples or background or from_unknown or record:
        raise click.UsageError("--from-folders takes no NAME and no other recordings.")
    else:
        sounds = scenekit.learn_folders(
            folder, dictionary=dictionary, frontend=frontend, frontend_options=options, store=store
        )
    for sound in sounds:
        if folder or sound.name == name:
            say(f"{sound.name}: {counted(sound.takes, 'take')}, {sound.seconds:.1f} s of sound")
    say(f"{locate(dictionary)} now holds {counted(len(sounds), 'sound')}.")
    for sound in sounds:
        for other in sound.confusable:
            if sound.name < other:
                warn(
                    f"{sound.name!r} and {other!r} may be confused. Teach more takes of each, or "
                    "give both one name."
                )


def _recorded(name: str | None, seconds: float, device: str | None) -> tuple[Floats, int]:
    from scenekit.audio.relay import record
    from scenekit.cli.meter import show_recording

    if name is None:
        raise click.UsageError("--record needs the NAME of the sound.")
    return record(seconds, device, show_recording(name, seconds))
