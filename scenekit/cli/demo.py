from pathlib import Path

import click

from scenekit.cli.messages import say, table
from scenekit.events import Event


@click.command()
@click.option(
    "--save",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Also write the takes and the scene to DIR, to try the other commands on.",
)
def demo(save: Path | None) -> None:
    """Teach three made-up sounds and find them in a scene."""
    from scenekit.demo import demonstrate

    pairs = demonstrate(save)
    rows = [(*_cells(a), *_cells(b), f"{b.score:.2f}" if b else "") for a, b in pairs]
    table(("what was there", "", "", "what was found", "", "", "score"), rows)
    right = sum(bool(there and found) for there, found in pairs)
    say(
        f"Found {right} of {sum(bool(there) for there, _ in pairs)} sounds, and "
        f"{sum(not there for there, _ in pairs)} that were not there. Next: scenekit learn --help"
    )


def _cells(event: Event | None) -> tuple[str, str, str]:
    if event is None:
        return "nothing", "", ""
    return f"{event.onset:4.1f} to {event.offset:4.1f} s", event.kind, f"{event.label}  "
