from collections.abc import Iterator

import click

from scenekit.cli.messages import table
from scenekit.plugin import host
from scenekit.plugin.options import REQUIRED, declared


@click.command()
def plugins() -> None:
    """List the plugins, with their options."""
    ordered = sorted(host.plugins(), key=lambda plugin: (plugin.kind == "broken", plugin.kind))
    table(("kind", "name", "package", "about"), [row for p in ordered for row in _rows(p)])


def _rows(plugin: host.Plugin) -> Iterator[tuple[str, str, str, str]]:
    about = plugin.error or (plugin.provides.__doc__ or "").strip().partition("\n")[0]
    yield plugin.kind, plugin.name, plugin.package, about
    if isinstance(plugin.provides, type):
        for name, option in declared(plugin.provides).items():
            default = getattr(plugin.provides, "audio_defaults", {}).get(name, option.default)
            value = (
                "…"
                if default is REQUIRED
                else f"{default:g}"
                if type(default) is float
                else default
            )
            value = "none" if value is None else "" if value == () else value
            yield "", "", "", f"  --set {plugin.name}.{name}={value}  {option.help}"
