"""A model file as a function, on ONNX Runtime or on LiteRT. Each uses one thread."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenekit import ScenekitError

Floats: TypeAlias = NDArray[np.floating[Any]]
Network: TypeAlias = Callable[[Floats], list[Floats]]  # one input, to each output as a flat row


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ScenekitError(
            f"This tagger needs {module.partition('.')[0]}, from the {extra} extra. In the clone "
            f'of scenekit, run: pip install ".[{extra}]"'
        ) from error


def loaded(path: Path, extra: str, *, with_hidden: bool = False) -> Network:
    """``with_hidden`` adds the tensor before a LiteRT model's first output to its outputs."""
    if not path.is_file():
        raise ScenekitError(f"The model {path} is missing. Put it there.")
    try:
        return _onnx(path, extra) if path.suffix == ".onnx" else _lite(path, extra, with_hidden)
    except ScenekitError:
        raise
    except Exception as error:  # the runtimes' errors have no common root
        raise ScenekitError(
            f"{path} is damaged, or is no model. Delete it, and fetch it again."
        ) from error


def _onnx(path: Path, extra: str) -> Network:
    runtime = require("onnxruntime", extra)
    options = runtime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    session = runtime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
    first = session.get_inputs()[0]

    def run(given: Floats) -> list[Floats]:
        batch = given.reshape((1,) * (len(first.shape) - given.ndim) + given.shape)
        return [output.ravel() for output in session.run(None, {first.name: batch})]

    return run


def _lite(path: Path, extra: str, with_hidden: bool) -> Network:
    runtime = require("ai_edge_litert.interpreter", extra)
    with _silenced():
        model = runtime.Interpreter(
            model_content=path.read_bytes(),
            num_threads=1,
            experimental_preserve_all_tensors=with_hidden,
        )
        model.allocate_tensors()
    first = model.get_input_details()[0]
    outputs = [output["index"] for output in model.get_output_details()]
    outputs += [outputs[0] - 1] * with_hidden
    lock, shape = threading.Lock(), tuple(first["shape"])

    def run(given: Floats) -> list[Floats]:
        nonlocal shape
        batch = given.reshape((1,) * (len(shape) - given.ndim) + given.shape)
        with lock:  # the sources of one listener share the model
            if batch.shape != shape:
                model.resize_tensor_input(first["index"], shape := batch.shape)
                model.allocate_tensors()
            model.set_tensor(first["index"], batch)
            model.invoke()
            return [model.get_tensor(index).ravel() for index in outputs]

    return run


@contextmanager
def _silenced() -> Iterator[None]:
    """LiteRT greets standard error from C, and has no switch for that."""
    kept = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere, warnings.catch_warnings(action="ignore"):
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
