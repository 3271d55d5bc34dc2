"""Options from a TOML file: a key for each option of the command, and a table for each plugin."""

import tomllib
from pathlib import Path

import click

from scenekit.base.text import read_text

BY_NAME = ("source", "only")  # options whose NAME=VALUE can be a table's lines


def _as_typed(value: object) -> str:
    if isinstance(value, list):
        return ",".join('"{}"'.format(str(item).replace('"', '""')) for item in value)
    return str(value)


def _load(context: click.Context, parameter: click.Parameter, path: Path | None) -> None:
    if path is None:
        return
    try:
        given = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise click.BadParameter(f"{path} is not TOML: {error}.") from error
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
                f"{path} has no use for {key!r}. Its keys: {', '.join(options)}."
            )
        if isinstance(value, list) and not option.multiple:
            raise click.BadParameter(f"{path} gives a list for {key!r}. Give one value.")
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
