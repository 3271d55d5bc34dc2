"""A line on the terminal with the level, and while listening, the top scores."""

import sys
from collections.abc import Callable

import numpy as np

from scenekit.base import progress
from scenekit.base.arrays import Floats
from scenekit.cli.messages import say
from scenekit.events import NOVEL_LABEL, Block, Event
from scenekit.plugin.interfaces import Run, Sink

WIDTH = 14
QUIETEST_DECIBELS = -70


def _decibels(samples: Floats) -> float:
    peak = float(np.ptp(samples)) / 2 if samples.size else 0.0
    return float(max(20 * np.log10(peak + 1e-9), -99))


def level_bar(samples: Floats) -> str:
    decibels = _decibels(samples)
    filled = round(WIDTH * float(np.clip(1 - decibels / QUIETEST_DECIBELS, 0, 1)))
    return f"[{'#' * filled:<{WIDTH}}] {decibels:3.0f} dB"


def show_recording(name: str | None, seconds: float) -> Callable[[Floats, float], None]:
    """With no name, it is normal sound."""
    advice = f"Make the sound of {name} now." if name else "Let all run as it should."
    began = False

    def show(samples: Floats, done: float) -> None:
        nonlocal began
        if not began:
            began = True
            say(f"Recording for {seconds:g} s. {advice}")
        if sys.stderr.isatty():
            progress.status(
                f"{level_bar(samples)}  {max(0, seconds - done):.1f} s left" * (done < seconds)
            )

    return show


class Meter(Sink):
    """Shows why something did not fire: each sound's best score of the last three seconds.

    Of several sources, it shows each one's level.
    """

    name = "meter"

    def open(self, run: Run) -> None:
        self.renew(run)
        self._levels = dict.fromkeys(run.sources, "starting")

    def renew(self, run: Run) -> None:
        self.run, self._scores = run, np.zeros((1, len(run.sounds) + 1), np.float32)
        self._departure = ""

    def block(self, block: Block) -> None:
        if len(self._levels) > 1:
            self._show(block.source or "", f"{_decibels(block.samples):3.0f} dB")
            return
        self._scores = np.vstack([self._scores, block.scores])[-round(3 / self.run.step_seconds) :]
        best = sorted(zip(self._scores.max(axis=0), (*self.run.sounds, NOVEL_LABEL), strict=True))
        scores = "  ".join(f"{name} {score:.2f}" for score, name in best[::-1][:3])
        if len(block.trend):
            self._departure = f"departure {block.trend[-1, 1]:.2f}  "
        if block.samples.size:
            progress.status(f"{level_bar(block.samples)}  {self._departure}{scores}")

    def state(self, source: str, state: str) -> None:
        if len(self._levels) > 1:
            self._show(source, state)
        elif state == "lost":
            progress.status("No audio.")

    def _show(self, source: str, level: str) -> None:
        self._levels[source] = level
        progress.status("  ".join(f"{name} {text}" for name, text in self._levels.items()))

    def event(self, event: Event) -> None:
        pass

    def close(self) -> None:
        progress.clear_status()
