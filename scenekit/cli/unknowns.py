import click

import scenekit
from scenekit.cli.messages import say, table
from scenekit.cli.options import dictionary_option


@click.command()
@click.option(
    "--dismiss", multiple=True, metavar="ID", help="Alert on this group no more. Repeatable."
)
@click.option("--restore", multiple=True, metavar="ID", help="Undo that. Repeatable.")
@dictionary_option
def unknowns(dismiss: tuple[str, ...], restore: tuple[str, ...], dictionary: str | None) -> None:
    """List the unknown sounds that listening has kept."""
    for id in (*dismiss, *restore):
        scenekit.dismiss(id, undo=id in restore, dictionary=dictionary)
    if not (groups := scenekit.unknowns(dictionary=dictionary)):
        say("No unknown sounds are kept. Gather some with `scenekit listen --keep-unknown`.")
        return
    has_hints = any(group.hint for group in groups)
    rows = [
        (
            group.id,
            group.count,
            f"{group.last.astimezone():%Y-%m-%d %H:%M}",
            "dismissed" if group.dismissed else "alerts",
            group.clips[0] if group.clips else "",
            *[group.hint or ""] * has_hints,
        )
        for group in groups
    ]
    table(("id", "heard", "last", "state", "clip", *["hint"] * has_hints), rows)
    say(f"To name one: scenekit learn NAME --from-unknown {groups[0].id}")
