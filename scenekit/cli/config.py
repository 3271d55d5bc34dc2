"""Options from a TOML file: a key for each option of the command, and a table for each plugin."""

import os
import tomllib
from pathlib import Path
from typing import Any

import click

from scenekit.base.text import read_text

VARIABLE = "SCENEKIT_OPTIONS"  # the same text as a file's, for a command that listens
BY_NAME = ("source", "only")  # options whose NAME=VALUE can be a table's lines


def _as_typed(value: object) -> str:
    if isinstance(value, list):
        return ",".join('"{}"'.format(str(item).replace('"', '""')) for item in value)
    return str(value)


def _parsed(text: str, origin: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise click.BadParameter(f"{origin} is not TOML: {error}.") from error


def _load(context: click.Context, parameter: click.Parameter, path: Path | None) -> None:
    given = _parsed(read_text(path), path) if path else {}
    listens = any(option.name == "sources" for option in context.command.params)
    for key, value in _parsed(os.environ.get(VARIABLE, "") * listens, f"${VARIABLE}").items():
        is_table = type(value) is type(given.get(key)) is dict
        given[key] = given[key] | value if is_table else value
    if not given:
        return
    origin = path or f"${VARIABLE}"
    options = {
        spelling.removeprefix("--"): option
        for option in context.command.params
        for spelling in option.opts
        if spelling.startswith("--") and spelling not in ("--config", "--set")
    }
    for key in BY_NAME:
        if key in options and type(given.get(key)) is dict:
            given[key] = [f"{name}={_as_typed(value)}" for name, value in given[key].items()]
    context.meta["settings"] = {
        key: given.pop(key) for key in list(given) if type(given[key]) is dict
    }
    defaults = {}
    for key, value in given.items():
        if not (option := options.get(key.replace("_", "-"))):
            raise click.BadParameter(
                f"{origin} has no use for {key!r}. Its keys: {', '.join(options)}."
            )
        if isinstance(value, list) and not option.multiple:
            raise click.BadParameter(f"{origin} gives a list for {key!r}. Give one value.")
        many = value if isinstance(value, list) else [value]
        defaults[option.name or ""] = (
            [str(item) for item in many] if option.multiple else str(value)
        )
    context.default_map = defaults


config_option = click.option(
    "--config",
    type=click.Path(path_type=Path, readable=False),
    is_eager=True,
    expose_value=False,
    callback=_load,
    metavar="FILE",
    help="Take options from a TOML file. The command line overrides it.",
)
