"""Every hook, in the order in which a command comes to need it.

A plugin is a module named in the ``scenekit`` entry-point group. It marks each hook that it
implements with ``@scenekit.hookimpl``. All hooks are called once, when the plugins are loaded, and
that happens on every command: import anything slow inside the method that uses it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import click

    from scenekit.plugin.interfaces import FrontEnd, Sink, Solver, Store
    from scenekit.plugin.recognising import Recogniser, Tagger

hookspec = pluggy.HookspecMarker("scenekit")
hookimpl = pluggy.HookimplMarker("scenekit")


@hookspec
def scenekit_commands() -> Sequence[click.Command]:
    """Return click commands. Each becomes ``scenekit NAME``."""
    raise NotImplementedError


@hookspec
def scenekit_stores() -> Sequence[type[Store]]:
    """Return ``Store`` classes.

    Each is asked whether it recognises an existing dictionary. ``learn --store`` picks one for a
    new dictionary.
    """
    raise NotImplementedError


@hookspec
def scenekit_frontends() -> Sequence[type[FrontEnd]]:
    """Return ``FrontEnd`` classes. ``learn --frontend`` picks one; the dictionary records it."""
    raise NotImplementedError


@hookspec
def scenekit_recognisers() -> Sequence[type[Recogniser]]:
    """Return ``Recogniser`` classes. ``learn --recogniser`` picks one; the dictionary records it.

    It is offered each of that dictionary's sounds before the bundled ones are.
    """
    raise NotImplementedError


@hookspec
def scenekit_taggers() -> Sequence[type[Tagger]]:
    """Return ``Tagger`` classes. ``learn --tagger`` picks one; the dictionary records it."""
    raise NotImplementedError


@hookspec
def scenekit_solvers() -> Sequence[type[Solver]]:
    """Return ``Solver`` classes, for ``--solver`` and ``scenekit.solve``.

    A solver works with any dictionary: its presence is brought to CPA's scale before each run.
    """
    raise NotImplementedError


@hookspec
def scenekit_sinks() -> Sequence[type[Sink]]:
    """Return ``Sink`` classes. ``--format`` picks the one for the output; ``--sink`` adds more."""
    raise NotImplementedError
