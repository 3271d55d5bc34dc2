"""Finding CuPy and a GPU for it."""

from typing import Any

from scenekit.errors import ScenekitError, cause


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
