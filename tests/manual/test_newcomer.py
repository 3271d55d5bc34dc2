"""What someone who has only the README will try."""

import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

from support import DATA, ROOT, needs, samples_of

pytestmark = pytest.mark.slow

BIN = "Scripts" if sys.platform == "win32" else "bin"


def installed_from(requirement, folder):
    """An environment with only this copy of scenekit, which borrows the tests' other packages."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder]
    subprocess.run([*pip, "install", "--quiet", "--no-deps", requirement], check=True)
    [packages] = folder.glob("[Ll]ib/**/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder / BIN / "scenekit"


def test_the_demo_runs_from_a_wheel_in_any_folder(tmp_path):
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", tmp_path, ROOT]
    subprocess.run(build, check=True)
    command = installed_from(next(tmp_path.glob("*.whl")), tmp_path / "env")
    done = subprocess.run(
        [command, "demo", "--save", "out"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "Found 6 of 6 sounds, and 0 that were not there" in done.stderr
    assert re.search(r"novel +cat .* novel +unknown", done.stdout)
    assert (tmp_path / "out/scene.csv").read_text() == (DATA / "scene.csv").read_text()
    for path in DATA.rglob("*.flac"):
        saved = tmp_path / "out" / path.relative_to(DATA)
        assert samples_of(saved) == pytest.approx(samples_of(path), abs=1e-4)


def test_a_git_url_installs(tmp_path):
    needs(shutil.which("git") and (ROOT / ".git").exists(), "needs git and a clone")
    command = installed_from(f"git+{ROOT.as_uri()}", tmp_path / "env")
    assert "cpa" in subprocess.check_output([command, "plugins"], cwd=tmp_path, text=True)
