import os
import shutil
import signal

# Set before NumPy loads. Tests run on every core, where more threads would only spin.
os.environ.update({f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")})
# With no credentials, botocore would look for a cloud's metadata service.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

import numpy as np
import pytest
from hypothesis import settings

from broker import Broker
from commands import run_command
from support import DATA, ROOT, needs

MODELS = ROOT / "build/models"

pytest_plugins = ["browsers", "machinery", "seasons", "cards"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_xdist_auto_num_workers(config):
    """The slow tests spend much of their time waiting, so they get one process more."""
    return os.cpu_count() + 1 if config.option.markexpr == "slow" else None


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_files(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("HOME", "USERPROFILE"):
            patch.setenv(name, str(home))
        for kind in ("CACHE", "CONFIG", "DATA", "STATE"):
            patch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
        patch.delenv("SCENEKIT_DICTIONARY", raising=False)
        patch.setenv("SCENEKIT_MODELS", str(MODELS))  # so that nothing is downloaded
        yield


@pytest.fixture(scope="session")
def run():
    """Run the command as a user would. No run may end in a traceback."""

    def run(*words, env=None, **options):
        done = run_command(list(map(str, words)), env or {}, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def dictionary(run, tmp_path_factory):
    """Taught from data/takes. It is shared, so copy it before changing it."""
    path = tmp_path_factory.mktemp("dictionary") / "sounds.scenekit"
    done = run("learn", "--from-folders", DATA / "takes", "-d", path)
    assert done.returncode == 0, done.stderr
    path.chmod(0o444)
    return path


@pytest.fixture(scope="session")
def scene():
    return DATA / "scene.flac"


@pytest.fixture(scope="session")
def models():
    needs(MODELS.is_dir(), "needs `make test-models`")
    return MODELS


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _nothing_is_familiar(request):
    """What one test played to the shared dictionary must not be familiar in the next."""
    if "dictionary" in request.fixturenames:
        shutil.rmtree(f"{request.getfixturevalue('dictionary')}.familiar", ignore_errors=True)


@pytest.fixture
def broker(tmp_path):
    (broker := Broker(tmp_path)).start()
    yield broker
    broker.kill()
