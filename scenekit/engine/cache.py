"""What is derived from a dictionary's takes is made once, and kept in the dictionary."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TypeAlias

from scenekit.base.arrays import Floats

Arrays: TypeAlias = Mapping[str, Floats]


class Cache:
    """Named arrays, in groups that are made together. ``used`` has all that were asked for."""

    def __init__(self, stored: Arrays) -> None:
        self.used: dict[str, Floats] = {}
        self._groups: dict[str, dict[str, Floats]] = defaultdict(dict)
        for key, array in stored.items():
            name, _, group = key.partition("@")
            self._groups[group][name] = array

    def has(self, group: str) -> bool:
        return group in self._groups

    def arrays(self, group: str, make: Callable[[], Arrays]) -> Arrays:
        if group not in self._groups:
            self._groups[group] = dict(make())
        arrays = self._groups[group]
        self.used |= {f"{name}@{group}": array for name, array in arrays.items()}
        return arrays

    def array(self, group: str, make: Callable[[], Floats]) -> Floats:
        return self.arrays(group, lambda: {"": make()})[""]


def digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:24]
