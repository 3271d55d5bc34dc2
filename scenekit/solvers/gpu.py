"""Finding CuPy and a GPU for it."""

import os
import tempfile
import threading
from contextlib import ExitStack, suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from scenekit.base.locks import BusyError, holding
from scenekit.errors import ScenekitError, cause

_turns = ExitStack()  # held for as long as this process lives
_choosing = threading.Lock()


def require_cupy() -> Any:
    """The ``cupy`` module, or an error that says which is missing: CuPy or the GPU."""
    try:
        import cupy
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise ScenekitError(
                '--gpu needs CuPy, which is not installed. Run `pip install ".[gpu]"` in your '
                "clone of scenekit, or leave out --gpu."
            ) from error
        raise ScenekitError(
            f"CuPy is installed, but does not load ({' '.join(cause(error).split())}). Install "
            "the CuPy that matches your CUDA version, or leave out --gpu."
        ) from error
    try:
        if cupy.cuda.runtime.getDeviceCount() == 0:
            raise RuntimeError("CUDA lists no device")
    except RuntimeError as error:
        raise ScenekitError(
            f"CuPy is installed, but finds no GPU ({error}). Check the driver with `nvidia-smi`, "
            "or leave out --gpu."
        ) from error
    return cupy


def use_own_gpu() -> None:
    """Have this thread use its process's GPU. A machine's workers take its GPUs in turn."""
    cupy = require_cupy()
    if (gpus := cupy.cuda.runtime.getDeviceCount()) > 1:
        with _choosing:
            cupy.cuda.Device(_own_gpu(gpus)).use()


@cache
def _own_gpu(gpus: int) -> int:
    """One of those that the fewest living processes have taken, whoever started them."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",")
    names = visible if len(visible) == gpus else list(map(str, range(gpus)))
    with suppress(OSError):
        for turn in count():
            name = names[turn % gpus].strip().replace("/", "-")
            path = Path(tempfile.gettempdir(), f"scenekit-gpu-{name}-{turn // gpus}.busy")
            with suppress(BusyError):
                _turns.enter_context(holding(path))
                return turn % gpus
    return os.getpid() % gpus  # the files cannot be made, or are another user's
