"""What programs may rely on. A released line of surface.txt is never taken away.

After adding to the surface on purpose, write that file again:

    python tests/test_surface.py > tests/surface.txt
"""

import dataclasses
import inspect
import re
from datetime import datetime
from importlib import metadata
from pathlib import Path

from aiohttp import web

import scenekit
import scenekit_sinks
import scenekit_solvers
from scenekit import testing
from scenekit.api import teaching
from scenekit.cli.root import scenekit as commands
from scenekit.plugin import hookspecs, options
from scenekit.tables import trend
from scenekit_sinks import csv, jsonl, summary
from scenekit_web.listening.routes import Routes
from scenekit_web.review import routes as review
from support import ROOT

MODULES = scenekit, testing, scenekit_sinks, scenekit_solvers


def arguments(name, function):
    """A line for each, so that one can be added without touching the others."""
    yield f"{name}()"
    for place, given in enumerate(inspect.signature(function).parameters.values()):
        if given.name == "setup":
            yield from (f"{name}(*, {key}=None)" for key in teaching.Setup.__annotations__)
        elif given.name != "self":
            where = "*" if given.kind is given.KEYWORD_ONLY else place
            yield f"{name}({where}, {given.replace(annotation=given.empty)})"


def own(kind):
    """Its members, with those of any bases that are only parts of it."""
    parts = kind.__mro__[:-1] if kind is scenekit.Review else [kind]
    return {key: member for part in parts for key, member in vars(part).items()}


def members(name, kind):
    yield name
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    elif "__init__" in own(kind):
        yield from arguments(name, kind)
    for key, member in own(kind).items():
        if not key.startswith("_"):
            is_method = inspect.isfunction(member)
            yield from arguments(f"{name}.{key}", member) if is_method else [f"{name}.{key}"]


def python():
    yield "scenekit.__version__"
    for module in MODULES:
        for key in module.__all__:
            name, thing = f"{module.__name__}.{key}", getattr(module, key)
            if inspect.isfunction(inspect.unwrap(thing)):
                yield from arguments(name, thing)
            else:
                yield from members(name, thing) if inspect.isclass(thing) else [name]
    yield from (f"hook {name}" for name in vars(hookspecs) if name.startswith("scenekit_"))


def command_line():
    bundled = [plugin for plugin in scenekit.plugins() if plugin.package == "scenekit"]
    others = {p.name for p in scenekit.plugins() if p.kind == "command" and p not in bundled}
    for name in set(commands.list_commands(None)) - others:
        flags = [flag for p in commands.get_command(None, name).params for flag in p.opts]
        yield f"command {name}"
        yield from (f"command {name} {flag}" for flag in flags if flag.startswith("-"))
    for plugin in (plugin for plugin in bundled if plugin.kind != "command"):
        yield f"{plugin.kind} {plugin.name}"
        yield from (f"{plugin.kind} {plugin.name}.{o}" for o in options.declared(plugin.provides))


def outputs():
    whole = {
        "onset": 0,
        "offset": 1,
        "score": 1,
        "file": "a",
        "familiarity": 0,
        "message": "stopped",
        "time": datetime(2026, 1, 1),
    }
    event = scenekit.Event(id=1, kind="known", label="a", **whole)
    yield from (f"output jsonl {key}" for key in jsonl.fields(event))
    for name, columns in (
        ("csv", csv.COLUMNS),
        ("summary", summary.COLUMNS),
        ("trend", trend.COLUMNS),
    ):
        yield from (f"output {name} {place} {column}" for place, column in enumerate(columns))
    for page, routes in (("route", Routes(*[None] * 7)), ("review route", review.Routes([]))):
        routes.add_to(app := web.Application())
        served = [route for route in app.router.routes() if route.method != "HEAD"]
        yield from (f"{page} {route.method} {route.resource.canonical}" for route in served)


def surface():
    return sorted({*python(), *command_line(), *outputs()})


def test_the_surface_is_the_one_that_is_pinned():
    assert surface() == Path(__file__).with_name("surface.txt").read_text().splitlines()


def test_the_reference_has_every_name_and_describes_every_argument():
    reference = (ROOT / "docs/api.md").read_text()
    methods = (m for n, m in own(scenekit.Review).items() if n[0] != "_" and inspect.isfunction(m))
    things = [getattr(scenekit, name) for name in scenekit.__all__]
    for name in set(scenekit.__all__) - {"hookimpl"}:
        assert f"::: scenekit.{name}\n" in reference
    for thing in (*filter(inspect.isfunction, things), scenekit.Review, *methods):
        described = re.findall(r"^ +\**(\w+): ", inspect.getdoc(thing), re.MULTILINE)
        assert described == [p for p in inspect.signature(thing).parameters if p != "self"], thing


def test_the_version_is_the_packages():
    assert scenekit.__version__ == metadata.version("scenekit")


def test_every_public_name_is_documented():
    for module in MODULES:
        for name in set(module.__all__) - {"hookimpl"}:
            text = getattr(module, name).__doc__  # a dataclass makes one up from its fields
            assert text, name
            assert not text.startswith(f"{name}("), name


if __name__ == "__main__":
    print(*surface(), sep="\n")
