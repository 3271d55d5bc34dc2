"""``scenekit serve``: listening, with a page on which to see, hear and name sounds."""

import click

import scenekit


@scenekit.hookimpl
def scenekit_commands() -> list[click.Command]:
    from scenekit_web.command import serve

    return [serve]
