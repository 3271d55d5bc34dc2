"""The options that both pages have. Every command loads this, so it imports no server."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import click
from click.core import ParameterSource

import scenekit

SHORTEST_TOKEN = 16
TOKEN_ADVICE = (
    "Set $SCENEKIT_WEB_TOKEN, or for `serve`, `token` in the file of --config, to a secret of at "
    f"least {SHORTEST_TOKEN} characters."
)

Command = Callable[..., Any]


def page_options(port: int) -> Callable[[Command], Command]:
    host_option = click.option(
        "--host",
        default="127.0.0.1",
        show_default=True,
        metavar="ADDRESS",
        help="To serve on. Any but loopback needs a token in $SCENEKIT_WEB_TOKEN.",
    )
    port_option = click.option(
        "--port",
        default=port,
        show_default=True,
        type=click.IntRange(0, 65535),
        metavar="PORT",
        help="0 takes any free one.",
    )
    token_option = click.option(
        "--token", envvar="SCENEKIT_WEB_TOKEN", hidden=True, callback=_checked_token
    )
    return lambda command: host_option(port_option(token_option(command)))


def require_server() -> None:
    if not find_spec("aiohttp"):
        raise scenekit.ScenekitError(
            'The page needs the web extra. In the clone of scenekit, run: pip install ".[web]"'
        )


def _checked_token(context: click.Context, _: click.Parameter, token: str | None) -> str | None:
    if context.get_parameter_source("token") is ParameterSource.COMMANDLINE:
        raise click.UsageError(f"A token would show in the list of processes. {TOKEN_ADVICE}")
    if token is not None and len(token) < SHORTEST_TOKEN:
        raise click.UsageError(f"The token is short enough to be guessed. {TOKEN_ADVICE}")
    return token
