"""Where models are kept, and how one gets there."""

import hashlib
import io
import os
from pathlib import Path
from typing import NamedTuple

import platformdirs

from scenekit import ScenekitError, replacing

VARIABLE = "SCENEKIT_MODELS"
PATIENCE_SECONDS = 20
MOST_BYTES = 10**8


class Published(NamedTuple):
    """One file, as its publisher serves it: bare, or in a compressed tar archive."""

    name: str
    url: str
    sha256: str


def chosen_folder(model: str) -> Path | None:
    """Nothing is ever downloaded to it."""
    return Path(root).expanduser() / model if (root := os.environ.get(VARIABLE)) else None


def usual_folder(model: str) -> Path:
    return platformdirs.user_cache_path("scenekit", appauthor=False) / "models" / model


def provide(file: Published, model: str) -> None:
    """See that it is whole, and in the model's folder."""
    chosen = chosen_folder(model)
    path = (chosen or usual_folder(model)) / file.name
    try:
        if path.is_file() and _is_whole(file, path.read_bytes()):
            return
        if chosen:
            state = "is damaged, or is another model" if path.exists() else "is missing"
            raise ScenekitError(
                f"{path} {state}. Put it there from {file.url}, or unset {VARIABLE} and scenekit "
                "will download it."
            )
        content = _downloaded(file, model)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as new:
            new.write(content)
    except OSError as error:
        raise ScenekitError(
            f"{path} cannot be used: {error.strerror}. Check its folder."
        ) from error


def _is_whole(file: Published, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == file.sha256


def _downloaded(file: Published, model: str) -> bytes:
    import tarfile
    from http.client import HTTPException
    from urllib.request import urlopen

    from tqdm import tqdm

    try:
        with urlopen(file.url, timeout=PATIENCE_SECONDS) as answer:
            received = io.BytesIO()
            shown = {"unit": "B", "unit_scale": True, "leave": False, "disable": None}
            with tqdm(desc=f"Downloading {model}", total=answer.length, **shown) as bar:  # type: ignore[call-overload]
                while received.tell() < MOST_BYTES and (part := answer.read(1 << 16)):
                    bar.update(received.write(part))
        content = received.getvalue()
        if content.startswith(b"\x1f\x8b"):
            with tarfile.open(fileobj=io.BytesIO(content)) as archive:
                member = archive.extractfile(file.name)
                content = member.read(MOST_BYTES) if member else b""
        if not _is_whole(file, content):
            raise ValueError("what came has the wrong checksum")
    except (OSError, HTTPException, tarfile.TarError, EOFError, KeyError, ValueError) as error:
        raise ScenekitError(
            f"{file.url} could not be downloaded ({getattr(error, 'reason', error)}). Check the "
            f"connection and try again. Or put {file.name} in a folder FOLDER/{model}, and set "
            f"{VARIABLE}=FOLDER."
        ) from error
    return content
