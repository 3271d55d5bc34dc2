"""The group of commands, and their exit status."""

import io
import os
import sys
from importlib import import_module
from pathlib import Path

import click

from scenekit.cli.messages import report, show_messages
from scenekit.errors import ScenekitError, UsageError, cause, is_broken_pipe, remedy
from scenekit.plugin import host
from scenekit.urls import without_passwords

COMMANDS = (
    "demo", "learn", "scan", "find", "survey", "species", "listen", "unknowns", "sounds",
    "takes", "sensitivity", "rename", "forget", "restore", "counts", "evaluate", "plot",
    "scores", "embeddings", "devices", "doctor", "plugins", "compare",
)  # fmt: skip


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys([*COMMANDS, *host.provided("command")]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return host.provided("command").get(cmd_name)
        command: click.Command = getattr(import_module(f"scenekit.cli.{cmd_name}"), cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="scenekit")
def scenekit() -> None:
    """Teach it a sound from one recording, and it names that sound when it is heard again.

    It also alerts on sounds that it was never taught. Begin with `scenekit demo`.
    """


def run() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    show_messages()
    status = _status()
    try:
        sys.stdout.flush()
    except OSError as error:
        if not (status or is_broken_pipe(error)):
            report(f"The output cannot be written: {cause(error)}. Make room for it.")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries again
        status = status or 1
    sys.exit(status)


def _words() -> list[str]:
    """Left to itself on Windows, click expands "*", "?", "$" and "%" in every name and URL."""
    words = sys.argv[1:]
    if sys.platform == "win32":  # whose shells do not know "~"
        words = [str(Path.home()) + w[1:] if w.startswith(("~/", "~\\")) else w for w in words]
    return words


def _status() -> int:
    try:
        return scenekit.main(_words(), prog_name="scenekit", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show(text := io.StringIO())
        click.echo(without_passwords(text.getvalue()), err=True, nl=False)
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return 130
    except (ScenekitError, OSError, MemoryError) as error:
        if os.environ.get("SCENEKIT_DEBUG"):
            raise
        if isinstance(error, ScenekitError):
            report(error)
        else:
            report(ScenekitError(f"{cause(error)}. {remedy(error)}."))
        return 2 if isinstance(error, UsageError) else 1
