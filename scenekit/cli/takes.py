from pathlib import Path

import click

import scenekit
from scenekit.cli.messages import counted, say, table
from scenekit.cli.options import dictionary_option, permanently_option


@click.command()
@click.argument("name", required=False)
@click.option("--play", metavar="ID", help="Play this take. Ultrasound is slowed down.")
@click.option(
    "--save", type=(str, click.Path(path_type=Path)), metavar="ID FILE", help="Save it as FLAC."
)
@click.option("--remove", multiple=True, metavar="ID", help="Remove this take. Repeatable.")
@permanently_option
@dictionary_option
def takes(
    name: str | None,
    play: str | None,
    save: tuple[str, Path] | None,
    remove: tuple[str, ...],
    permanently: bool,
    dictionary: str | None,
) -> None:
    """List, play or remove single takes, of all sounds or of NAME."""
    from scenekit.batch.output import output_bytes
    from scenekit.dictionary import storage
    from scenekit.dictionary.names import known_name

    known = storage.load(dictionary)
    if play:
        known.take(play).play()
    if save:
        if save[1].exists():
            raise click.UsageError(f"{save[1]} is there already. Name a new file.")
        with output_bytes(save[1]) as file:
            file.write(known.take(save[0]).flac)
    if remove:
        scenekit.remove_takes(*remove, permanently=permanently, dictionary=dictionary)
        undo = "" if permanently else " `scenekit restore` undoes that."
        say(f"Removed {counted(len(set(remove)), 'take')}.{undo}")
    if not (play or save or remove):
        only = name and known_name(name, known.names)
        listed = (take for take in known.takes if only in (None, take.sound))
        rows = [
            (t.id, t.sound or t.place or "", t.role, f"{t.seconds:.3g}", t.source) for t in listed
        ]
        table(("id", "sound", "role", "seconds", "from"), rows)
