"""One body for every array library.

array-api-strict stands in for a GPU: it has only the standard's functions, and refuses to mix
devices or to hand an array on its second device to NumPy.
"""

import os
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import array_api_strict as strict
import numpy as np
import pytest

import scenekit
from scenekit.solvers.comparison import Problem
from scenekit.solvers.gpu import require_cupy
from scenekit.solvers.running import checked_stream, create_solver
from scenekit_solvers import Tracker

ELSEWHERE = strict.Device("device1")
STAND_IN = """from types import SimpleNamespace as Part
cuda = Part(runtime=Part(getDeviceCount=lambda: 3), Device=lambda n: Part(use=lambda: print(n)))
"""

every_solver = pytest.mark.parametrize("solver", ["cpa", "icpa", "m-bmp", "m-focuss"])


def problem(atoms=50, dtype=np.float64):
    arrays = Problem(dimensions=30, atoms=atoms, present=2).draw(seed=0)[:2]
    return [array.astype(dtype) for array in arrays]


def recording(atoms=50):
    atoms, observations = problem(atoms, np.float32)
    return atoms, np.stack([observations, 0 * observations, observations[::-1]]) / 4, np.full(3, 5)


@pytest.fixture
def cupy():
    try:
        return require_cupy()
    except scenekit.ScenekitError:
        pytest.skip("there is no GPU")


@pytest.fixture(params=["array-api-strict", "cupy"])
def library(request):
    """Functions that move an array to a device, and back."""
    if request.param == "cupy":
        cupy = request.getfixturevalue("cupy")
        return cupy.asarray, lambda array: array.get()

    def back(array):
        assert array.device == ELSEWHERE
        return np.from_dlpack(array.to_device(strict.Device("CPU_DEVICE")))

    return lambda array: strict.asarray(array, device=ELSEWHERE), back


@every_solver
@pytest.mark.parametrize("atoms", [50, 600])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_solve_answers_on_the_device_of_its_input(library, solver, atoms, dtype):
    there, back = library
    arrays = problem(atoms, dtype)
    found = back(scenekit.solve(*map(there, arrays), solver))
    assert found.dtype == dtype
    assert found == pytest.approx(scenekit.solve(*arrays, solver), abs=1e-4)


@every_solver
@pytest.mark.parametrize("atoms", [50, 300])
def test_a_stream_answers_on_the_device_of_its_input(library, solver, atoms):
    there, back = library
    atoms, windows, advances = recording(atoms)
    solver = create_solver(solver, {}, audio=True)
    found = back(solver.stream(there(atoms))(there(windows), there(advances)))
    assert found == pytest.approx(solver.stream(atoms)(windows, advances), abs=1e-3)


def test_the_tracker_and_unregularised_cpa_stay_on_the_device(library):
    there, back = library
    atoms, observations = problem()
    observations = np.tile(observations, 7)  # enough to be condensed
    tracker = Tracker(there(atoms), regularization=0)
    for observation in observations.T:
        tracker.update(there(observation))
    expected = scenekit.solve(atoms, observations, regularization=0)
    assert back(tracker.presence()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("solver", "options"),
    [("cpa", {"max_steps": 64}), ("m-bmp", {"steps": 64}), ("m-focuss", {"max_steps": 64})],
)
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_the_host_is_not_asked_at_every_step(monkeypatch, solver, options):
    rng = np.random.default_rng(0)
    atoms = rng.normal(size=(30, 600))
    arrays = atoms / np.linalg.norm(atoms, axis=0), 100 * rng.normal(size=(30, 25))
    atoms, observations = (strict.asarray(array, device=ELSEWHERE) for array in arrays)
    reads = []
    for name in ("__bool__", "__int__", "__float__", "__index__"):
        read = getattr(type(atoms), name)
        monkeypatch.setattr(type(atoms), name, lambda a, read=read: reads.append(a) or read(a))
    create_solver(solver, options, audio=False).solve(atoms, observations)
    assert 0 < len(reads) < 32


def test_arrays_on_two_devices_are_refused():
    atoms, observations = problem()
    with pytest.raises(scenekit.ScenekitError, match="Move one of them"):
        scenekit.solve(strict.asarray(atoms, device=ELSEWHERE), observations)


@every_solver
def test_a_stream_on_the_gpu_takes_and_gives_numpy(cupy, solver):
    atoms, windows, advances = recording()
    solver = create_solver(solver, {}, audio=True)
    found = checked_stream(solver, atoms, gpu=True)(windows, advances)
    assert isinstance(found, np.ndarray)
    assert found == pytest.approx(checked_stream(solver, atoms)(windows, advances), abs=1e-3)


def test_a_missing_cupy_is_told_from_a_missing_gpu(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(scenekit.ScenekitError, match=r"not installed.*\.\[gpu\]"):
        require_cupy()

    def no_driver():
        raise RuntimeError("cudaErrorInsufficientDriver")

    cuda = SimpleNamespace(runtime=SimpleNamespace(getDeviceCount=no_driver))
    monkeypatch.setitem(sys.modules, "cupy", SimpleNamespace(cuda=cuda))
    with pytest.raises(scenekit.ScenekitError, match=r"finds no GPU \(cudaErrorInsufficientDriver"):
        require_cupy()


def test_a_machines_processes_share_out_its_gpus(tmp_path):
    """CuPy is a stand-in here, which only tells which of three GPUs was chosen."""
    (tmp_path / "cupy.py").write_text(STAND_IN)
    env = os.environ | dict.fromkeys(("PYTHONPATH", "TMPDIR"), str(tmp_path))
    env.pop("CUDA_VISIBLE_DEVICES", None)
    script = "from scenekit.solvers.gpu import use_own_gpu; use_own_gpu(); input()"
    with ExitStack() as stack:

        def worker():
            pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
            process = subprocess.Popen([sys.executable, "-uc", script], env=env, **pipes)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process, int(process.stdout.readline())

        workers = [worker() for _ in range(4)]
        assert [gpu for _, gpu in workers] == [0, 1, 2, 0]
        workers[2][0].kill()
        workers[2][0].wait()
        assert worker()[1] == 2
