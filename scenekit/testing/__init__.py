"""Conformance checks for plugin authors. The bundled plugins pass the same ones.

Each takes a plugin class and any of its options. It raises ``AssertionError`` where the plugin
breaks a promise of its interface, and lets through whatever the plugin itself raises.
"""

from scenekit.testing.hearing import check_recogniser, check_tagger
from scenekit.testing.plugins import check_frontend, check_sink, check_solver, check_store

__all__ = [
    "check_frontend",
    "check_recogniser",
    "check_sink",
    "check_solver",
    "check_store",
    "check_tagger",
]
