import click

import scenekit
from scenekit.cli.messages import counted, say
from scenekit.cli.options import dictionary_option


@click.command()
@click.argument("name", required=False)
@click.option("--as", "to", metavar="NAME", help="Its name, if another sound has got its own.")
@dictionary_option
def restore(name: str | None, to: str | None, dictionary: str | None) -> None:
    """Undo the latest removal of a sound or a take.

    With NAME, it is the latest that took anything of that sound.
    """
    sounds = scenekit.restore(name, to=to, dictionary=dictionary)
    takes = counted(sum(sound.takes for sound in sounds), "take")
    say(f"Restored. The dictionary now holds {counted(len(sounds), 'sound')}, with {takes}.")
