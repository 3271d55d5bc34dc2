"""The command. It is loaded by every other one too, so the server is imported only when it runs."""

from importlib.util import find_spec
from typing import Any

import click
from click.core import ParameterSource

import scenekit

SHORTEST_TOKEN = 16
TOKEN_ADVICE = (
    "Set $SCENEKIT_WEB_TOKEN, or `token` in the file of --config, to a secret of at least "
    f"{SHORTEST_TOKEN} characters."
)


def _checked_token(context: click.Context, _: click.Parameter, token: str | None) -> str | None:
    if context.get_parameter_source("token") is ParameterSource.COMMANDLINE:
        raise click.UsageError(f"A token would show in the list of processes. {TOKEN_ADVICE}")
    if token is not None and len(token) < SHORTEST_TOKEN:
        raise click.UsageError(f"The token is short enough to be guessed. {TOKEN_ADVICE}")
    return token


@click.command()
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="To serve on. Any but loopback needs a token: $SCENEKIT_WEB_TOKEN, or in --config.",
)
@click.option(
    "--port",
    default=8765,
    show_default=True,
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help="0 takes any free one.",
)
@click.option("--token", envvar="SCENEKIT_WEB_TOKEN", hidden=True, callback=_checked_token)
@click.option(
    "--familiar", is_flag=True, help="The banner also shows novel sounds that keep recurring."
)
@scenekit.listen_options
def serve(**options: Any) -> None:
    """Listen, with a web page to see, hear and name sounds.

    A file is played at its natural pace, and the page stays until Ctrl-C.
    """
    if not find_spec("aiohttp"):
        raise scenekit.ScenekitError(
            'The page needs the web extra. In the clone of scenekit, run: pip install ".[web]"'
        )
    from scenekit_web import serving

    serving.serve(**options)
