from pathlib import Path

import click

import scenekit
from scenekit.cli.messages import counted, say
from scenekit.cli.options import Settings, dictionary_option, refuse_unused, set_option
from scenekit.errors import warn

_FILE = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("name", required=False)
@click.argument("files", nargs=-1, type=_FILE, metavar="[FILE]...")
@dictionary_option
@click.option("--from-folders", "folder", type=_FILE, metavar="DIR", help="Learn DIR/<sound>/<takes>.")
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
@click.option("--frontend", metavar="NAME", help="Default: mel, or what the dictionary has.")
@click.option("--store", metavar="NAME", help="For a new dictionary. Default: file; folder for DICT/.")
@set_option
def learn(
    name: str | None,
    files: tuple[Path, ...],
    dictionary: str | None,
    folder: Path | None,
    counter_examples: tuple[Path, ...],
    background: tuple[Path, ...],
    frontend: str | None,
    store: str | None,
    settings: Settings,
) -> None:
    """Teach a sound from one or more recordings.

    \b
    scenekit learn doorbell doorbell.wav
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
        sounds = scenekit.learn(
            name,
            files,
            counter_examples=counter_examples,
            background=background,
            dictionary=dictionary,
            frontend=frontend,
            frontend_options=options,
            store=store,
        )
    elif name is not None or counter_examples or background:
        raise click.UsageError("--from-folders takes no NAME, --not or --background.")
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
