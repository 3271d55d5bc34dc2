import click

import scenekit
from scenekit.cli.messages import counted, say
from scenekit.cli.options import dictionary_option


@click.command()
@click.argument("names", nargs=-1, metavar="NAME...")
@click.option("--background", is_flag=True, help="Forget the backgrounds.")
@dictionary_option
def forget(names: tuple[str, ...], background: bool, dictionary: str | None) -> None:
    """Remove sounds, with their takes."""
    left = scenekit.forget(*names, background=background, dictionary=dictionary)
    say(f"Done. The dictionary now holds {counted(len(left), 'sound')}.")
