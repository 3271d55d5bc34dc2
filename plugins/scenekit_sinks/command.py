"""Events as runs of a program."""

import math
import os
import re
import shlex
import shutil
import signal
import subprocess
from dataclasses import dataclass
from typing import Annotated

import scenekit
from scenekit_sinks.alerts import Notifier

SECRETS = ("SCENEKIT_MQTT_PASSWORD", "SCENEKIT_WEB_TOKEN")  # not passed on


def words_of(command: str, *, posix: bool) -> list[str]:
    """On Windows a backslash is part of a path, and only double quotes group words."""
    if posix:
        return shlex.split(command)
    return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"|\S)+', command)]


@dataclass(kw_only=True)
class Command(Notifier):
    """Run a program, with the event in SCENEKIT_LABEL and other variables."""

    name = "command"

    program: Annotated[str, "with its arguments, quoted as in a shell; no shell is run"]
    timeout: Annotated[float, "seconds, after which it is killed"] = 30.0
    trouble: Annotated[bool, "also run it when nothing can be heard"] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.timeout > 0:
            raise ValueError(f"timeout is {self.timeout}, and must be over 0.")
        self._words = words_of(self.program, posix=os.name == "posix") or [""]
        self._words[0] = os.path.expanduser(self._words[0])  # noqa: PTH111  # Path would drop a "./"
        if not shutil.which(self._words[0]):
            raise ValueError(
                f"{self._words[0]!r} is not a program that can be run. Check its path."
            )

    def send(self, message: dict[str, object]) -> None:
        environment = {k: v for k, v in os.environ.items() if k not in SECRETS}
        environment |= {f"SCENEKIT_{key.upper()}": str(value) for key, value in message.items()}
        with subprocess.Popen(
            self._words,
            env=environment,
            stdin=subprocess.DEVNULL,  # standard input may be the audio,
            stdout=2,  # and standard output the results
            start_new_session=True,
        ) as process:
            try:
                status = process.wait(self.timeout if self.timeout < math.inf else None)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL) if os.name == "posix" else process.kill()
                raise scenekit.ScenekitError(
                    f"{self._words[0]} was killed after {self.timeout:g} s."
                ) from None
        if status:
            raise scenekit.ScenekitError(f"{self._words[0]} ended with status {status}.")
