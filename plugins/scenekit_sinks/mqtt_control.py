"""What Home Assistant may change, if it was allowed to: the pause, and the sensitivities."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import scenekit
from scenekit_sinks.alerts import warn


class Control:
    """A pause outlasts a restart, since it is there for privacy."""

    def __init__(self, run: scenekit.Run) -> None:
        self._worker = ThreadPoolExecutor(1, "control")  # the network's thread must not wait
        if (mark := _mark_of(run)) and mark.exists():
            run.paused.set()
            warn("Listening is paused. Turn Pause off in Home Assistant.")

    def pause(self, run: scenekit.Run, *, is_on: bool) -> None:
        (run.paused.set if is_on else run.paused.clear)()
        try:
            if (mark := _mark_of(run)) and is_on:
                mark.parent.mkdir(parents=True, exist_ok=True)
                mark.touch()
            elif mark:
                mark.unlink(missing_ok=True)
        except OSError as error:
            warn(
                f"{error.filename} cannot be changed ({error.strerror}), so a restart undoes this."
            )

    def set_sensitivity(self, run: scenekit.Run, label: str, payload: bytes) -> None:
        self._worker.submit(_set, run, label, payload)

    def close(self) -> None:
        self._worker.shutdown()


def _mark_of(run: scenekit.Run) -> Path | None:
    return run.dictionary and run.dictionary.with_name(f"{run.dictionary.name}.paused")


def _set(run: scenekit.Run, label: str, payload: bytes) -> None:
    try:
        value = float(payload)
        if run.dictionary and run.sounds and not run.dictionary.exists():
            scenekit.learn(common=run.sounds, dictionary=run.dictionary)
        scenekit.set_sensitivity(label, value, dictionary=run.dictionary)
    except (ValueError, scenekit.ScenekitError) as error:
        warn(f"The sensitivity of {label!r} was not set to {payload!r:.30} by MQTT: {error}")
