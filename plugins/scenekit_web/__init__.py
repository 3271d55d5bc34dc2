"""Two pages: ``scenekit serve`` for listening, and ``scenekit review`` for a scan's table."""

import click

import scenekit


@scenekit.hookimpl
def scenekit_commands() -> list[click.Command]:
    from scenekit_web.command import review, serve

    return [serve, review]
