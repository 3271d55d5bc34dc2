"""Finding and loading plugins. One that is broken is named, and the others go on."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

import click
import pluggy

from scenekit.errors import UsageError, cause, warn
from scenekit.plugin import hookspecs
from scenekit.plugin.interfaces import FrontEnd, Sink, Solver, Store
from scenekit.plugin.options import construct
from scenekit.plugin.recognising import Recogniser, Tagger

Kind = Literal["front end", "store", "recogniser", "tagger", "solver", "sink", "command"]

_HOOKS: dict[Kind, tuple[str, type]] = {
    "front end": ("scenekit_frontends", FrontEnd),
    "store": ("scenekit_stores", Store),
    "recogniser": ("scenekit_recognisers", Recogniser),
    "tagger": ("scenekit_taggers", Tagger),
    "solver": ("scenekit_solvers", Solver),
    "sink": ("scenekit_sinks", Sink),
    "command": ("scenekit_commands", click.Command),
}


@dataclass(frozen=True, kw_only=True)
class Plugin:
    """One thing that an installed package provides, or an entry point that failed to load."""

    kind: Kind | Literal["broken"]
    name: str
    package: str
    provides: Any = None  # the class or the command
    error: str | None = None


@cache
def plugins() -> tuple[Plugin, ...]:
    """Everything in the ``scenekit`` entry-point group. Of two with one name, the first stays."""
    found: list[Plugin] = []
    points = entry_points(group="scenekit")
    for point in sorted(points, key=lambda p: (_package(p) != "scenekit", _package(p), p.name)):
        try:
            with redirect_stdout(sys.stderr):  # a stray print must not end up among the results
                provided = list(_load(point))
            _refuse_clashes(provided, found)
            found += provided
        except (Exception, SystemExit) as error:
            package, why = _package(point), cause(error)
            found.append(Plugin(kind="broken", name=point.name, package=package, error=why))
            warn(
                f"The plugin {point.name!r} failed to load ({why}). Going on without it; "
                f"mend or uninstall the package {package}."
            )
    return tuple(found)


def provided(kind: Kind) -> dict[str, Any]:
    return {plugin.name: plugin.provides for plugin in plugins() if plugin.kind == kind}


def find(kind: Kind, name: str) -> Any:
    known = provided(kind)
    if name not in known:
        advice = (
            f"Choose from: {', '.join(sorted(known))}" if known else "Install its package first"
        )
        raise UsageError(f"There is no {kind} {name!r}. {advice}.")
    return known[name]


def create(kind: Kind, name: str, options: Mapping[str, object] | None = None) -> Any:
    return construct(kind, find(kind, name), options or {})


def _package(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.module


def _load(point: EntryPoint) -> Iterator[Plugin]:
    # Each entry point gets a manager of its own. pluggy's loader would stop at the first broken
    # plugin, and can leave that one half registered.
    manager = pluggy.PluginManager("scenekit")
    manager.add_hookspecs(hookspecs)
    if not manager.get_hookcallers(manager.get_plugin(manager.register(point.load()) or "")):
        raise TypeError("it has no function marked with @scenekit.hookimpl")
    manager.check_pending()
    for kind, (hook, base) in _HOOKS.items():
        for answer in getattr(manager.hook, hook)():
            for item in answer:
                is_class = isinstance(item, type) and issubclass(item, base)
                if not (isinstance(item, base) if kind == "command" else is_class):
                    wanted = "a click command" if kind == "command" else f"a {base.__name__} class"
                    raise TypeError(f"{hook} gave {item!r}, which is not {wanted}")
                if not isinstance(getattr(item, "name", None), str):
                    raise TypeError(f"{item!r} has no `name`")
                yield Plugin(kind=kind, name=item.name, package=_package(point), provides=item)


def _refuse_clashes(new: list[Plugin], old: list[Plugin]) -> None:
    owners = {(plugin.kind, plugin.name): plugin.package for plugin in old}
    for plugin in new:
        if owner := owners.get((plugin.kind, plugin.name)):
            raise ValueError(f"{owner} already has a {plugin.kind} named {plugin.name!r}")
