import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import settings

from broker import Broker
from support import DATA

pytest_plugins = ["browsers", "machinery", "seasons", "cards"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_files(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(home))
        for kind in ("CACHE", "CONFIG", "DATA", "STATE"):
            patch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
        patch.delenv("SCENEKIT_DICTIONARY", raising=False)
        yield


@pytest.fixture(scope="session")
def run():
    """Run the command as a user would. No run may end in a traceback."""

    def run(*words, env=None, **options):
        done = subprocess.run(
            [sys.executable, "-m", "scenekit", *map(str, words)],
            env={**os.environ, **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
            **options,
        )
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
