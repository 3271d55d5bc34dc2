import click

import scenekit
from scenekit.cli.messages import say
from scenekit.cli.options import dictionary_option


@click.command()
@click.argument("name")
@click.argument("value", type=float)
@dictionary_option
def sensitivity(name: str, value: float, dictionary: str | None) -> None:
    """Set how readily a sound is reported.

    VALUE runs from 0 (never) to 1, and is 0.5 until it is set. A higher one misses less and raises
    more false alarms. The NAME `unknown` stands for novel sounds, and `abnormal` for departures
    from normal sound.
    """
    scenekit.set_sensitivity(name, value, dictionary=dictionary)
    say(f"The sensitivity of {name} is now {value}.")
