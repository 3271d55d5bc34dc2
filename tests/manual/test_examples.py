"""The code under examples/ and in the pages for solver and plugin authors."""

import csv
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import pytest
from matplotlib.image import imread

from scenekit import testing

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
TUTORIAL = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
LISTINGS = dict(re.findall(r"`([\w/.-]+)`:\n\n```\w+\n(.*?)```", TUTORIAL, re.DOTALL))


def pip_installed(package, target):
    """Environment variables under which a package is installed."""
    offline = ["--no-build-isolation"] if find_spec("hatchling") else []
    install = [sys.executable, "-m", "pip", "install", "--no-deps", *offline, "--target", target]
    subprocess.run([*install, package], check=True)
    return {"PYTHONPATH": str(target)}


@pytest.fixture(scope="module")
def with_somp(tmp_path_factory):
    return pip_installed(ROOT / "examples/scenekit-somp", tmp_path_factory.mktemp("site"))


def test_the_taggers_tutorial_works_from_an_empty_folder(run, scene, tmp_path):
    (tmp_path / "scenekit-timbre").mkdir()
    for path in (path for path in LISTINGS if path.startswith("scenekit-timbre/")):
        (tmp_path / path).write_text(LISTINGS[path], encoding="utf-8")
    env = pip_installed(tmp_path / "scenekit-timbre", tmp_path / "site")
    words = "-d", tmp_path / "d"
    run("learn", "--from-folders", ROOT / "data/takes", *words, "--tagger", "timbre", env=env)
    done = run("scan", scene, scene.with_name("takes"), *words, "--format=csv", "--jobs=2", env=env)
    found = [row["label"] for row in csv.DictReader(done.stdout.splitlines())]
    assert found[:4] == ["doorbell", "knock", "smoke-alarm", "unknown"]
    assert found[-3:] == ["doorbell", "knock", "smoke-alarm"]
    assert "'timbre', which is not installed" in run("scan", scene, *words).stderr


@pytest.mark.parametrize("package", ["somp", "timbre"])
@pytest.mark.parametrize("name", ["pyproject.toml", "scenekit_{}.py", "test_{}.py"])
def test_the_tutorial_shows_the_example_package(package, name):
    path = f"scenekit-{package}/{name.format(package)}"
    assert LISTINGS[path] == (ROOT / "examples" / path).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("listing", "hook", "check"),
    [
        ("scenekit-somp/scenekit_somp.py", "scenekit_solvers", testing.check_solver),
        ("scenekit-timbre/scenekit_timbre.py", "scenekit_taggers", testing.check_tagger),
        ("scenekit_pitch.py", "scenekit_recognisers", testing.check_recogniser),
        ("scenekit_semitones.py", "scenekit_frontends", testing.check_frontend),
        ("scenekit_sqlite.py", "scenekit_stores", testing.check_store),
        ("scenekit_tally.py", "scenekit_sinks", testing.check_sink),
    ],
)
def test_each_plugin_in_the_tutorial_conforms(listing, hook, check, monkeypatch):
    monkeypatch.setitem(sys.modules, "listing", module := ModuleType("listing"))
    exec(LISTINGS[listing], vars(module))
    (plugin,) = getattr(module, hook)()
    check(plugin)


def test_the_code_on_the_solvers_page_finds_its_atoms():
    page = (ROOT / "docs/solvers.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    for presence in (names["presence"], names["tracker"].presence()):
        assert sorted(presence.argsort()[-2:]) == [3, 7]


def test_the_installed_example_scans_with_an_existing_dictionary(run, with_somp, dictionary, scene):
    def sounds_found(*options):
        done = run("scan", scene, "-d", dictionary, "--format", "csv", *options, env=with_somp)
        assert done.returncode == 0, done.stderr
        rows = csv.DictReader(done.stdout.splitlines())
        return {row["label"] for row in rows if row["kind"] == "known"}

    assert sounds_found("--solver", "somp", "--set", "somp.steps=2") == sounds_found() != set()


def test_compare_gives_a_row_to_each_installed_solver_and_warns_once(run, with_somp):
    sizes = "--atoms", "2000", "--dimensions", "200", "--runs", "2"
    done = run("compare", *sizes, "--set", "m-focuss.max_steps=3", env=with_somp)
    rows = {name: cells for name, *cells in map(str.split, done.stdout.splitlines()[2:])}
    assert rows.keys() >= {"cpa", "icpa", "m-bmp", "m-focuss", "somp"}
    assert rows["cpa"][0] == rows["somp"][0] == "1.00"
    assert float(rows["cpa"][2]) > float(rows["m-bmp"][2])
    assert done.stderr.count("did not converge") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("omp", "no solver 'omp'"),
        ("cpa --set m-bmp.steps=3", "'m-bmp', which is not in use"),
        ("--present 11 --atoms 10", "11 of only 10 atoms"),
        ("--atoms 1000000000000", "GB of memory"),
    ],
)
def test_compare_refuses_wrong_usage(run, arguments, message):
    done = run("compare", *arguments.split())
    assert done.returncode == 2
    assert message in done.stderr


def test_the_quick_mode_draws_the_four_figures(tmp_path):
    script = ROOT / "examples/paper_figures.py"
    subprocess.run([sys.executable, script, tmp_path, "--quick"], check=True)
    for number in (3, 4, 5, 6):
        assert imread(tmp_path / f"paper-{number}.png").std() > 0.05  # not blank
