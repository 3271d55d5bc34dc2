import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from scenekit.cli.listen import listen_options
from scenekit.errors import ScenekitError, blaming, collecting_warnings
from scenekit.plugin.interfaces import Sink

FOR_THE_PAGE = ("host", "port", "token", "familiar", "known_as", "proxy")  # in a --config of serve


@click.command(
    params=[
        click.Option(
            [f"--{name.replace('_', '-')}"], hidden=True, expose_value=False, multiple=True
        )
        for name in FOR_THE_PAGE
    ]
)
@listen_options
def doctor(**arguments: Any) -> None:
    """Check a set-up, and say what to do. It takes the options of `listen`."""
    from scenekit.live import checkup
    from scenekit.live.inputs import inputs_of

    wanted = inspect.signature(inputs_of).parameters
    inputs = inputs_of(**{name: arguments[name] for name in arguments.keys() & wanted})
    needs_library = any(each.what is None for each in inputs)
    checks: dict[str, Callable[[], str | None]] = {
        **({"sound library": checkup.sound_library} if needs_library else {}),
        **{f"source {each.name or ''}": partial(checkup.source, each) for each in inputs},
        **{f"sink {sink.name}": partial(_diagnosed, sink) for sink in arguments["sinks"]},
        "models": partial(checkup.models, arguments["dictionary"]),
        "disk": partial(checkup.disk, arguments["dictionary"]),
    }
    faults = [name for name, check in checks.items() if not _passes(name.strip(), check)]
    if faults:
        raise ScenekitError(f"{len(faults)} of the checks failed. Mend those, and run this again.")


def _diagnosed(sink: Sink) -> str | None:
    with blaming("sink", sink.name):
        return sink.diagnose()


def _passes(name: str, check: Callable[[], str | None]) -> bool:
    with collecting_warnings() as advice:
        try:
            found = check()
        except ScenekitError as error:
            click.echo(f"{click.style('FAULT', fg='red')}  {name}: {error}")
            return False
    if found:
        word = click.style("look ", fg="yellow") if advice else click.style("ok   ", fg="green")
        click.echo(f"{word}  {name}: {' '.join([found, *advice])}")
    return True
