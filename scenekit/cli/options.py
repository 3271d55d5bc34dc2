"""Options that several commands share."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import click

from scenekit.cli.config import config_option

Settings: TypeAlias = dict[str, dict[str, Any]]  # plugin, then option

SECRETS = ("password", "token")


def _settings(context: click.Context, parameter: click.Parameter, given: Iterable[str]) -> Settings:
    settings: Settings = context.meta.get("settings", {})  # from --config
    for text in given:
        key, equals, value = text.partition("=")
        plugin, _, option = key.rpartition(".")
        if not (plugin and option and equals):
            raise click.BadParameter(f"{key!r} is not of the form PLUGIN.OPTION=VALUE.")
        if option in SECRETS:
            raise click.BadParameter(
                f"{key} would show in the list of processes. Put it in the file of --config."
            )
        settings.setdefault(plugin, {})[option] = value
    return settings


def refuse_unused(settings: Settings, *used: str) -> None:
    if unused := sorted(set(settings) - set(used)):
        raise click.UsageError(
            f"Options were set for {unused[0]!r}, which is not in use. In use: {', '.join(used)}."
        )


dictionary_option = click.option(
    "-d",
    "--dictionary",
    metavar="DICT",
    help="Default: $SCENEKIT_DICTIONARY, else a file in your data folder.",
)

set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="PLUGIN.OPTION=VALUE",
    callback=_settings,
    help="Set a plugin's option; `scenekit plugins` lists them. Repeatable.",
)


def pipeline_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """What `scan` and `listen` both take."""
    for option in (
        config_option,
        set_option,
        click.option("--gpu", is_flag=True, help="Run the solver on an NVIDIA GPU, through CuPy."),
        click.option("--solver", default="cpa", metavar="NAME", show_default=True),
        click.option(
            "--sink", "sinks", multiple=True, metavar="NAME", help="Add a sink. Repeatable."
        ),
        click.option(
            "--format",
            "format_name",
            metavar="NAME",
            help="The sink for the output: terminal, csv, jsonl, or another plugin.",
        ),
        dictionary_option,
    ):
        command = option(command)
    return command
