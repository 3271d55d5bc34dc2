import click

import scenekit
from scenekit.cli.messages import say, table


@click.command()
def devices() -> None:
    """List the microphones."""
    if found := scenekit.devices():
        rows = [(d.name, d.sample_rate, d.channels, "default" * d.default) for d in found]
        table(("name", "sample rate", "channels", ""), rows)
    else:
        say("There is no audio input. Plug in a microphone, or check the sound server.")
