"""Options that several commands share."""

import glob
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import click

from scenekit.cli.config import config_option
from scenekit.plugin.options import SECRETS

Settings: TypeAlias = dict[str, dict[str, Any]]  # plugin, then option

# With no dictionary: the alarms, and the common sounds that are seldom named wrongly.
FIRST_SOUNDS = ("smoke-alarm", "co-alarm", "low-battery", "baby", "dog", "glass", "knock")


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


def expanded(context: object, parameter: object, given: Iterable[str]) -> tuple[str, ...]:
    """Paths with their wildcards filled in, which Windows leaves to each program."""
    if sys.platform != "win32":
        return tuple(given)
    return tuple(path for word in given for path in matching(word))


def matching(word: str) -> list[str]:
    """Only "*" and "?" are wild: Windows allows those in no name, but it does allow brackets."""
    if "://" in word or not ("*" in word or "?" in word):
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"), recursive=True)) or [word]  # noqa: PTH207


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

permanently_option = click.option(
    "--permanently", is_flag=True, help="Delete the audio now. Else it can be restored for 30 days."
)

band_option = click.option(
    "--band", nargs=2, type=float, metavar="LOW HIGH", help="In Hz. Teach nothing outside it."
)

set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="PLUGIN.OPTION=VALUE",
    callback=_settings,
    help="Set a plugin's option; `scenekit plugins` lists them. Repeatable.",
)


channel_option = click.option(
    "--channel", type=click.IntRange(1), metavar="N", help="Use only this channel, counted from 1."
)


track_option = click.option(
    "--track",
    type=click.IntRange(1),
    metavar="N",
    help="Use this sound track of a video, counted from 1. Default: the one that a player takes.",
)


expansion_option = click.option(
    "--time-expansion",
    type=float,
    metavar="N",
    help="The recordings play N times slower than life. Default: what a GUANO header says.",
)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    default=_cores,
    metavar="N",
    help="Scan this many files at once. Default: one for each core.",
)


def _time(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    from scenekit.tables.cells import seconds_of

    try:
        return None if text is None else seconds_of(text, comma_is_point=True)
    except ValueError as error:
        raise click.BadParameter(str(error)) from error


def range_options(command: Callable[..., Any]) -> Callable[..., Any]:
    end = click.option("--end", metavar="TIME", callback=_time, help="Up to this time in the file.")
    start = click.option(
        "--start", metavar="TIME", callback=_time, help="From this time: seconds, or h:mm:ss."
    )
    return start(end(command))


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    column = click.option(
        "--label-column", metavar="NAME", help="The table's column of labels, if unusual."
    )
    encoding = click.option(
        "--encoding", metavar="NAME", help="The table's code page, if it is not Unicode."
    )
    return column(encoding(command))


def pipeline_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """What `scan`, `find` and `listen` all take."""
    for option in (
        config_option,
        set_option,
        expansion_option,
        click.option(
            "--merge",
            default=0.0,
            metavar="SECONDS",
            help="Join a sound's events that lie this close into one bout.",
        ),
        click.option("--everyday", is_flag=True, help="Report talk and music too."),
        click.option("--gpu", is_flag=True, help="Run the solver on an NVIDIA GPU, through CuPy."),
        click.option("--solver", default="cpa", metavar="NAME", show_default=True),
        click.option(
            "--sink", "sinks", multiple=True, metavar="NAME", help="Add a sink. Repeatable."
        ),
        click.option(
            "--format",
            "format_name",
            metavar="NAME",
            help="The sink for the output: terminal, csv, jsonl, raven, audacity, summary…",
        ),
    ):
        command = option(command)
    return command


def place_options(command: Callable[..., Any]) -> Callable[..., Any]:
    week = click.option("--week", type=int, help="With --place: from 1 to 48, four to a month.")
    place = click.option(
        "--place", type=(float, float), metavar="LAT LON", help="Only species that occur there."
    )
    return place(week(command))
