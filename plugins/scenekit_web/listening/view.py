"""What the page is shown of one source, and recording from it."""

import base64
import io
from itertools import count
from queue import Empty, SimpleQueue

import numpy as np
import soundfile

import scenekit
from scenekit_web.listening.board import Board
from scenekit_web.listening.faults import Faults, Samples
from scenekit_web.listening.history import History
from scenekit_web.listening.picture import Picture
from scenekit_web.listening.trend import Trend

SHOWN_BLOCKS = 300  # 30 s, for a browser that has just come
SHOWN_SECONDS = 30  # of a longer block, only the end is drawn
PATIENCE_SECONDS = 3  # that a recording waits for audio


class View:
    """``name`` is empty for a source that has none. ``number`` is its place among the sources."""

    def __init__(self, board: Board, history: History, name: str, number: int) -> None:
        self._board = board
        self._name = name
        self._number = number
        self._slots = count()
        self._drawn = 0.0  # the seconds up to which there are columns
        self._peak = 0.0  # since the last block that was shown
        self._recordings: list[SimpleQueue[scenekit.Block]] = []
        self.trend = Trend(history, name)
        self.faults = Faults()
        self.state(name, "starting")

    def renew(self, run: scenekit.Run) -> None:
        self.run = run
        self._picture = Picture(run.frequencies)
        self._board.post("scale", {"hertz": self._picture.hertz, "seconds": run.frame_seconds})

    def state(self, title: str, state: str) -> None:
        self.title = title
        self._is_open = state not in ("starting", "closed", "lost", "ended", "paused")
        self.is_well = state not in ("closed", "lost", "ended", "stalled", "silent")
        content = {"name": title, "state": state, "source": self._name}
        self._board.post("source", content, slot=self._number)
        if state == "closed":
            self.trend.store()

    def block(self, block: scenekit.Block) -> None:
        for recording in tuple(self._recordings):
            recording.put(block)
        if abs(self._drawn - block.start) > 0.5:  # some audio was missed
            self._drawn = block.start
        self._drawn += len(block.spectrogram) * self.run.frame_seconds
        if block.samples.size:
            self._peak = max(self._peak, float(np.ptp(block.samples)) / 2)
        if len(block.spectrogram) or len(block.scores):
            shown = block.spectrogram[-round(SHOWN_SECONDS / self.run.frame_seconds) :]
            best = zip(
                (*self.run.sounds, "unknown"), block.scores.max(axis=0, initial=0), strict=True
            )
            content = {
                "end": round(self._drawn, 2),
                "columns": base64.b64encode(self._picture.columns(shown)).decode(),
                "scores": [[name, round(float(score), 2)] for name, score in best if score > 0.005],
                "peak": self._peak,
                "source": self._name,
            }
            self._peak = 0.0
            slot = self._number * SHOWN_BLOCKS + next(self._slots) % SHOWN_BLOCKS
            self._board.post("block", content, slot=slot)
        if self.run.has_normal and "abnormal" in self.run.sources.get(self._name, ["abnormal"]):
            self.faults.hear(block, self.run.sample_rate)
        if len(block.trend):
            departure = {"value": round(float(block.trend[-1, 1]), 2), "source": self._name}
            self._board.post("departure", departure, slot=self._number)
            self.trend.note(block, block.start + len(block.samples) / self.run.sample_rate)

    def record(self, seconds: float) -> bytes:
        """Wait for the next seconds of the input, and give them as FLAC."""
        recording, rate = SimpleQueue[scenekit.Block](), self.run.sample_rate
        self._recordings.append(recording)
        try:
            parts = [recording.get(self._is_open, PATIENCE_SECONDS).samples]
            length = round(seconds * rate)
            while sum(map(len, parts)) < length:
                parts.append(recording.get(timeout=PATIENCE_SECONDS).samples)
        except Empty:
            raise scenekit.ScenekitError(
                "The input gives no audio, so nothing was recorded. Check it, or choose a file."
            ) from None
        finally:
            self._recordings.remove(recording)
        return as_flac(np.concatenate(parts)[:length], rate)


def as_flac(samples: Samples, rate: int) -> bytes:
    flac = io.BytesIO()
    soundfile.write(flac, samples / max(1, abs(samples).max()), rate, "PCM_24", format="FLAC")
    return flac.getvalue()
