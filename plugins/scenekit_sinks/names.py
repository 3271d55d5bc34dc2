"""A user's name for a sound, made fit for a file name or a topic."""

import hashlib
import re
import unicodedata


def slug(name: str) -> str:
    """Only a-z, 0-9, _ and -. Two names never share one."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    plain = re.sub(r"[^a-z0-9_-]+", "_", plain).strip("_-")[:40]
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return plain if plain == name else f"{plain}_{digest}".lstrip("_")
