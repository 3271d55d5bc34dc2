import click

import scenekit
from scenekit.cli.messages import counted, say
from scenekit.cli.options import dictionary_option, permanently_option


@click.command()
@click.argument("names", nargs=-1, metavar="NAME...")
@click.option("--background", is_flag=True, help="Forget the backgrounds.")
@click.option("--normal", is_flag=True, help="Forget the normal sound.")
@click.option("--source", metavar="NAME", help="With --normal: only this source's.")
@permanently_option
@click.option("--empty-bin", is_flag=True, help="Delete all that `restore` could bring back.")
@dictionary_option
def forget(
    names: tuple[str, ...],
    background: bool,
    normal: bool,
    source: str | None,
    permanently: bool,
    empty_bin: bool,
    dictionary: str | None,
) -> None:
    """Remove sounds, with their takes."""
    if names or background or normal or not empty_bin:
        left = scenekit.forget(
            *names,
            background=background,
            normal=normal,
            source=source,
            permanently=permanently,
            dictionary=dictionary,
        )
        undo = "" if permanently or empty_bin else " `scenekit restore` undoes that."
        say(f"Done. The dictionary now holds {counted(len(left), 'sound')}.{undo}")
    if empty_bin:
        scenekit.empty_bin(dictionary=dictionary)
        say("The bin is empty.")
