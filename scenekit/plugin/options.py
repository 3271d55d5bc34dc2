"""A plugin's options: read from its constructor's signature, and set from values or from text."""

import csv
import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import click

from scenekit.errors import UsageError, blaming

REQUIRED = inspect.Parameter.empty
SECRETS = ("password", "token")  # options whose values are never shown

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", NoneType: "none"}


@dataclass(frozen=True)
class Option:
    annotation: Any
    default: object
    help: str


def declared(plugin: type[Any]) -> dict[str, Option]:
    """The options of a plugin class, by name."""
    try:
        hints = get_type_hints(plugin.__init__, include_extras=True)
    except NameError:  # an annotation that exists only for type checkers
        hints = {}
    options = {}
    for name, parameter in inspect.signature(plugin).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        hint = hints.get(name, Any if parameter.default is REQUIRED else type(parameter.default))
        annotation, text = get_args(hint)[:2] if get_origin(hint) is Annotated else (hint, "")
        options[name] = Option(
            Any if annotation is NoneType else annotation, parameter.default, text
        )
    return options


def settled(kind: str, plugin: type[Any], given: Mapping[str, object]) -> dict[str, object]:
    """The value of every option: what was given, in the option's type, or else its default."""
    options = declared(plugin)
    values = {name: option.default for name, option in options.items()}
    for key, value in given.items():
        name = key.replace("-", "_")
        if name not in options:
            choice = f"Its options are: {', '.join(options)}." if options else "It has none."
            raise UsageError(f"The {kind} {plugin.name!r} has no option {key!r}. {choice}")
        values[name] = _converted(f"{plugin.name}.{name}", value, options[name].annotation)
    for name, value in values.items():
        if value is REQUIRED:
            raise UsageError(f"The {kind} {plugin.name!r} needs --set {plugin.name}.{name}=VALUE.")
    return values


def construct(kind: str, plugin: type[Any], given: Mapping[str, object]) -> Any:
    values = settled(kind, plugin, given)
    with blaming(kind, plugin.name):
        try:
            return plugin(**values)
        except ValueError as error:
            raise UsageError(f"The {kind} {plugin.name!r} refuses an option: {error}") from error


def as_list(text: str) -> list[str]:
    """Split at commas, with quotes as in CSV."""
    return next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])


def _converted(name: str, value: object, annotation: Any) -> object:
    kinds = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    for kind in sorted(kinds, key=lambda kind: kind is not NoneType):
        try:
            return _as(kind, value)
        except (ValueError, TypeError, click.BadParameter):
            continue
    wanted = (_WORDS.get(kind) or _choices(kind) for kind in kinds)
    shown = f"a bare {type(value).__name__}" if name.endswith(SECRETS) else repr(value)
    raise UsageError(f"{name} must be {' or '.join(wanted)}, not {shown}.")


def _choices(kind: Any) -> str:
    return " or ".join(map(str, get_args(kind))) if get_origin(kind) is Literal else "text"


def _as(kind: Any, value: Any) -> object:
    text = isinstance(value, str)
    if kind is NoneType and (value is None or (text and value.lower() == "none")):
        return None
    if kind is bool and (text or isinstance(value, bool)):
        return click.BOOL.convert(value, None, None)
    if kind is int and (text or isinstance(value, Integral)):
        return int(value)
    if kind is float and (text or isinstance(value, Real)) and not math.isnan(float(value)):
        return float(value)
    if get_origin(kind) is tuple:
        return tuple(_as(str, item) for item in (as_list(value) if text else value))
    if kind is Path:
        return Path(value).expanduser()
    if get_origin(kind) is Literal:
        choices = get_args(kind)
        return choices[[str(choice) for choice in choices].index(str(value))]
    if kind in _WORDS or (kind is str and not text):
        raise ValueError(value)
    return value
