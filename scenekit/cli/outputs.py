"""Figures, pictures and arrays, in the form that the name after -o asks for."""

import csv
import io
import json
import math
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Any

import click

from scenekit.base.text import inert, inert_path

TABLES, PICTURES, ARRAYS = ("csv", "json"), ("png", "pdf", "svg"), ("csv", "npy", "npz")


def output_option(
    flags: str, suffixes: Sequence[str], meaning: str, *, required: bool = False
) -> Callable[[Any], Any]:
    endings = ", ".join(f".{each}" for each in suffixes[:-1]) + f" or .{suffixes[-1]}"

    def checked(context: object, parameter: object, path: Path | None) -> Path | None:
        if path and suffix_of(path) not in suffixes:
            raise click.BadParameter(f"{path} must have a name that ends in {endings}.")
        return path

    kind = click.Path(path_type=Path, dir_okay=False)
    return click.option(
        *flags.split(),
        type=kind,
        callback=checked,
        required=required,
        help=f"{meaning}: {endings}.",
    )


def suffix_of(path: Path) -> str:
    return path.suffix.lower()[1:]


@contextmanager
def opened(path: Path | None, inputs: Iterable[Any] = (), option: str = "-o") -> Iterator[Any]:
    """Before the work, so that a bad path is told at once. With no path, it gives None."""
    from scenekit.batch.output import output_bytes, refuse_overwriting

    if path is None:
        yield None
        return
    refuse_overwriting(path, inputs, option)
    with output_bytes(path, option=option) as file:
        yield file


def write_rows(file: IO[bytes], path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """A number that is not defined is an empty cell, or null."""
    rows = [{key: _finite(value) for key, value in row.items()} for row in rows]
    if suffix_of(path) == "json":
        file.write(f"{json.dumps(rows, indent=1)}\n".encode())
    else:
        cells = ([_cell(*item) for item in row.items()] for row in rows)
        write_table(file, chain([list(rows[0])] if rows else [], cells))


def write_table(file: IO[bytes] | None, lines: Iterable[Iterable[object]]) -> None:
    """As CSV. With no file, to standard output."""
    text = io.TextIOWrapper(file, "utf-8-sig", "backslashreplace", "") if file else sys.stdout
    csv.writer(text, lineterminator="\n").writerows(lines)
    if file and isinstance(text, io.TextIOWrapper):
        text.detach()


def write_arrays(
    file: IO[bytes],
    path: Path,
    parts: Iterable[Any],
    growing: Sequence[str],
    whole: Callable[[Any], Mapping[str, Sequence[str]]],
) -> None:
    """The ``growing`` fields of the parts wait on disk, so that no length fills the memory.

    ``whole`` gives any other arrays from the last part. A .npy file gets only the ``values``.
    """
    import numpy as np

    with ExitStack() as stack:
        spools = {name: stack.enter_context(tempfile.TemporaryFile()) for name in growing}
        rows = 0
        for part in parts:
            rows += len(part.values)
            for name, spool in spools.items():
                spool.write(getattr(part, name).tobytes())

        def copy(name: str, target: IO[bytes]) -> None:
            array = getattr(part, name)
            header = {"descr": array.dtype.str, "fortran_order": False}
            np.lib.format.write_array_header_1_0(
                target, header | {"shape": (rows, *array.shape[1:])}
            )
            spools[name].seek(0)
            shutil.copyfileobj(spools[name], target)

        if suffix_of(path) == "npy":
            copy("values", file)
            return
        archive = stack.enter_context(zipfile.ZipFile(file, "w"))
        for name, texts in {**dict.fromkeys(growing), **whole(part)}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if name in spools:
                    copy(name, member)
                else:
                    np.save(member, np.array(texts, str))


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(heading: str, value: object) -> object:
    if not isinstance(value, str):
        return value
    return inert_path(value) if heading == "file" else inert(value)
