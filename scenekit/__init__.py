"""Teach it a sound from one recording, and it names that sound when it is heard again.

The names in ``__init__.pyi`` are the public API. Each is imported when it is first used.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
