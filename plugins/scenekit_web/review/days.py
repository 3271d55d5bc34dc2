"""A table's days at a glance. Each is drawn when it is first asked for."""

import threading
from functools import cached_property, lru_cache

from aiohttp import web

import scenekit
from scenekit_web.drawing import png

KEPT_PICTURES = 100


class Days:
    def __init__(self, review: scenekit.Review) -> None:
        self._review = review
        self._drawing = threading.Lock()
        self._drawn = lru_cache(KEPT_PICTURES)(self._draw)

    @cached_property
    def all(self) -> list[scenekit.Day]:
        return self._review.days()

    def day(self, number: float) -> scenekit.Day:
        if number >= len(self.all):
            raise web.HTTPNotFound(text="There is no such day. Load the page again.")
        return self.all[int(number)]

    def picture(self, number: float) -> tuple[bytes, tuple[float, float]]:
        """As a PNG file, with its band."""
        with self._drawing:
            return self._drawn(self.day(number))

    def _draw(self, day: scenekit.Day) -> tuple[bytes, tuple[float, float]]:
        colours, band = day.picture()
        return png(colours), band
