import click

import scenekit
from scenekit.cli.messages import say
from scenekit.cli.options import dictionary_option


@click.command()
@click.argument("old")
@click.argument("new")
@dictionary_option
def rename(old: str, new: str, dictionary: str | None) -> None:
    """Give a sound another name.

    It keeps its takes, its counter-examples and its sensitivity.
    """
    scenekit.rename(old, new, dictionary=dictionary)
    say(f"{old} is now called {new}.")
