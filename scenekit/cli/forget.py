import click

import scenekit
from scenekit.cli.messages import counted, say
from scenekit.cli.options import dictionary_option, permanently_option


@click.command()
@click.argument("names", nargs=-1, metavar="NAME...")
@click.option("--background", is_flag=True, help="Forget the backgrounds.")
@permanently_option
@dictionary_option
def forget(
    names: tuple[str, ...], background: bool, permanently: bool, dictionary: str | None
) -> None:
    """Remove sounds, with their takes."""
    left = scenekit.forget(
        *names, background=background, permanently=permanently, dictionary=dictionary
    )
    undo = "" if permanently else " `scenekit restore` undoes that."
    say(f"Done. The dictionary now holds {counted(len(left), 'sound')}.{undo}")
