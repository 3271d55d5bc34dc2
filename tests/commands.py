"""Running the command in a process of its own.

Most of a short run is spent on importing NumPy and SciPy. So where that changes nothing, the
process is forked from one that has imported those, and nothing of scenekit.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

SECONDS = 600
LIBRARIES = [
    "array_api_compat.numpy", "click", "filelock", "importlib.metadata", "platformdirs", "pluggy",
    "scipy.fft", "scipy.ndimage", "scipy.special", "soundfile", "soxr", "commands",
]  # fmt: skip


def run_command(words, env, cwd=None, **options):
    """``env`` is added to this process's."""
    is_plain = not (options or any(name.startswith("PYTHON") for name in env))
    env = {**os.environ, **env}
    if is_plain and sys.platform == "linux":
        return _forked(words, env, cwd or Path.cwd())
    return subprocess.run(
        [sys.executable, "-m", "scenekit", *words],
        env=env,
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        timeout=SECONDS,
        **options,
    )


def _forked(words, env, cwd):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("out", "err")]
        process = context.Process(target=_as_the_command, args=(words, env, cwd, outputs))
        process.start()
        process.join(SECONDS)
        process.kill()
        process.join()
        texts = [output.read_text(encoding="utf-8") for output in outputs]
    return subprocess.CompletedProcess(words, process.exitcode, *texts)


def _as_the_command(words, env, cwd, outputs):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for descriptor, output in enumerate(outputs, 1):
        os.dup2(os.open(output, os.O_CREAT | os.O_WRONLY | os.O_APPEND), descriptor)
    sys.argv[1:] = words
    runpy.run_module("scenekit", run_name="__main__")
