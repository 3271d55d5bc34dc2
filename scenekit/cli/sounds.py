import click

from scenekit.cli.messages import counted, say, table
from scenekit.cli.options import dictionary_option
from scenekit.events import NOVEL_LABEL


@click.command()
@dictionary_option
def sounds(dictionary: str | None) -> None:
    """List the sounds in a dictionary."""
    from scenekit.api.sounds import described
    from scenekit.dictionary import storage

    known = storage.load(dictionary)
    table(
        ("sound", "takes", "seconds", "counter-examples", "sensitivity", "confusable with"),
        [
            (
                s.name,
                s.takes,
                f"{s.seconds:.1f}",
                s.counter_examples,
                s.sensitivity,
                ", ".join(s.confusable),
            )
            for s in described(known)
        ],
    )
    say(
        f"{storage.locate(dictionary)}: front end {known.frontend}, "
        f"{counted(len(known.takes_of(None, 'background')), 'background')}, "
        f"sensitivity to novel sounds {known.sensitivity(NOVEL_LABEL)}."
    )
