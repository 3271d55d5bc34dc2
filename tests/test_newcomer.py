"""What someone who has only the README will try."""

import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

import scenekit
from support import DATA, ROOT, needs, samples_of


def test_the_readmes_python_example_runs(tmp_path):
    [example] = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert len(example.splitlines()) < 10
    shutil.copytree(DATA, tmp_path / "data")
    done = subprocess.run(
        [sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split()[1] == "doorbell", done.stderr


def installed_from(requirement, folder):
    """An environment with only this copy of scenekit, which borrows the tests' other packages."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    subprocess.run([*pip, "install", "--quiet", "--no-deps", requirement], check=True)
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin/scenekit"


def test_the_demo_runs_from_a_wheel_in_any_folder(tmp_path):
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", tmp_path, ROOT]
    subprocess.run(build, check=True)
    command = installed_from(next(tmp_path.glob("*.whl")), tmp_path / "env")
    done = subprocess.run(
        [command, "demo", "--save", "out"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "Found 6 of 6 sounds, and 0 that were not there" in done.stderr
    assert re.search(r"novel +cat .* novel +unknown", done.stdout)
    for path in DATA.rglob("*.flac"):
        saved = tmp_path / "out" / path.relative_to(DATA)
        assert samples_of(saved) == pytest.approx(samples_of(path), abs=1e-4)


def test_a_git_url_installs(tmp_path):
    needs(shutil.which("git") and (ROOT / ".git").exists(), "needs git and a clone")
    command = installed_from(f"git+{ROOT.as_uri()}", tmp_path / "env")
    assert "cpa" in subprocess.check_output([command, "plugins"], cwd=tmp_path, text=True)


def test_every_public_name_can_be_imported_and_is_documented():
    for name in set(scenekit.__all__) - {"hookimpl"}:
        assert getattr(scenekit, name).__doc__, name


def test_the_config_file_in_the_manual_is_understood(run, tmp_path):
    [text] = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/listening.md").read_text(), re.DOTALL)
    (config := tmp_path / "hall.toml").write_text(text)
    # Every key is checked, and every sink made, before this clash stops it short of any network.
    done = run("listen", "--config", config, "--input", "-")
    assert "Both a device ('USB') and an input" in done.stderr
