"""The bundled stores."""

import scenekit
from scenekit_stores.file import FileStore
from scenekit_stores.folder import FolderStore


@scenekit.hookimpl
def scenekit_stores() -> list[type[scenekit.Store]]:
    return [FileStore, FolderStore]
