"""The commands and code in the manual, run page by page on stand-ins for the files they name."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
import tomllib
from contextlib import ExitStack
from tempfile import TemporaryDirectory

import numpy as np
import pytest
import soundfile

import scenekit
from listeners import SoundServer, says
from machinery import running
from scenekit.cli.root import scenekit as commands
from support import DATA, RATE, ROOT, hiss, installed, placed, samples_of, take

pytestmark = pytest.mark.slow

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
# These need a GPU, another machine or an open port, so they are only parsed. Others test them.
ELSEWHERE = {"--gpu", "--cluster", "--host"}
QUICKER = {
    "compare": ["--atoms", "300", "--dimensions", "60"],
    "serve": ["--port", "0"],
    "review": ["--port", "0"],
}
# In one process, since the scripts share their slow imports.
ASK_EACH_FOR_HELP = """
import contextlib, os, runpy, sys
for script in sys.argv[1:]:
    sys.argv, sys.path[0] = [script, "--help"], os.path.dirname(script)
    with contextlib.suppress(SystemExit):
        runpy.run_path(script, run_name="__main__")
"""


def shown(page):
    """The words after `scenekit` of each command, whether indented or within a line."""
    prose = re.sub(r"```.*?```", "", TEXTS[page], flags=re.DOTALL)
    found = re.findall(r"^    scenekit (.+)$|`scenekit ([^`]+)`", prose, re.MULTILINE)
    return [shlex.split(block or inline, comments=True) for block, inline in found]


def beep(hertz, rate=RATE):
    return 0.1 * np.sin(2 * np.pi * hertz * np.arange(rate // 2) / rate)


def for_teaching(folder):
    shutil.copytree(DATA / "takes", folder / "takes")
    soundfile.write(folder / "doorbell.wav", samples_of(take("doorbell")), RATE)
    soundfile.write(folder / "microwave.wav", placed(hiss(2), (1, beep(2000))), RATE)
    soundfile.write(folder / "hall.wav", hiss(5), RATE)
    soundfile.write(
        folder / "whine.wav", np.pad(np.tile(beep(45_000, 192_000), 3), 96_000), 192_000
    )
    with soundfile.SoundFile(folder / "night.wav", "w", RATE // 4, 1) as night:
        night.write(np.zeros(3731 * night.samplerate, "int16"))  # to 1:02:11
        night.write(np.pad(beep(400, night.samplerate), (0, 5 * night.samplerate)))
    (folder / "night.txt").write_text("3730.5\t3732\towl\n")
    (folder / "season.selections.txt").write_text(
        "Selection\tBegin Time (s)\tEnd Time (s)\tBegin File\tSpecies\n"
        "1\t13.5\t15.5\t20260101_053000.flac\tcat\n"
    )


def for_calls(folder):
    (folder / "season").mkdir()
    sweep = 0.1 * np.sin(2 * np.pi * np.linspace(60e3, 45e3, 1000).cumsum() / 250_000)
    for name, rate in (("season/a.wav", 250_000), ("slow.wav", 25_000)):
        soundfile.write(folder / name, np.pad(sweep, 25_000), rate)
    (folder / "season/a.txt").write_text("0.1\t0.104\tbat\n")
    (folder / "clips/bat").mkdir(parents=True)
    soundfile.write(folder / "clips/bat/1.wav", sweep, 250_000)


def for_scanning(folder):
    scenekit.learn("doorbell", take("doorbell"), dictionary=folder / "default")
    soundfile.write(folder / "night.wav", samples_of(DATA / "scene.flac"), RATE)
    (folder / "night.txt").write_text("2\t3.8\tdoorbell\n")
    (folder / "truth.csv").write_text(
        "file,onset,offset,label\n20260101_053000.flac,2,4,doorbell\n"
    )


def for_review(folder):
    scenekit.learn("doorbell", take("doorbell"), dictionary=folder / "default")
    soundfile.write(folder / "call.wav", samples_of(take("knock")), RATE)


def for_survey(folder):
    """The table that the page's scan would write."""
    shutil.copytree(folder / "recordings", folder / "card")
    (folder / "groups-scan-1.csv").write_text(
        "file,onset,offset,label\ncard/20260101_053000.flac,2,4,owl\n"
    )


def for_listening(folder):
    beeps = [(2 + 4 * i, beep(500 * 1.6**i)) for i in range(5)]
    soundfile.write(folder / "beeps.wav", placed(hiss(22), *beeps), RATE)
    list(
        scenekit.listen(
            input=folder / "beeps.wav", keep_unknown=True, dictionary=folder / "default"
        )
    )
    scenekit.learn("doorbell", take("doorbell"), dictionary=folder / "default")


def for_machines(folder):
    (folder / "well").mkdir()
    soundfile.write(folder / "well/1.wav", running(15, 1), RATE)
    soundfile.write(folder / "fast.wav", running(8, 2, speed=1.3), RATE)


def for_plugins(folder):
    for name, code in re.findall(
        r"(scenekit_\w+)\.py`:\n\n```python\n(.*?)```", TEXTS["plugins.md"], re.S
    ):
        env = installed(folder, name, code)
    return env


STAND_INS = {
    "README.md": for_review,
    "teaching.md": for_teaching,
    "calls.md": for_calls,
    "scanning.md": for_scanning,
    "survey.md": for_survey,
    "review.md": for_review,
    "counts.md": for_review,
    "research.md": for_review,
    "listening.md": for_listening,
    "machines.md": for_machines,
    "plugins.md": for_plugins,
}


@pytest.fixture
def workplace(tmp_path):
    shutil.copytree(DATA, tmp_path / "data")
    (tmp_path / ".asoundrc").write_text('pcm.USB { type pulse; hint.description "USB" }')
    (tmp_path / "recordings").mkdir()
    for name in ("20260101_053000.flac", "20260102_183000.flac"):
        shutil.copy(DATA / "scene.flac", tmp_path / "recordings" / name)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if shown(page)])
def test_each_command_runs(page, workplace, run):
    env = STAND_INS.get(page, lambda folder: None)(workplace) or {}
    env |= {"HOME": str(workplace), "SCENEKIT_DICTIONARY": str(workplace / "default")}
    with ExitStack() as stack:
        if any({"listen", "serve", "devices", "--record"} & set(words) for words in shown(page)):
            server = SoundServer(stack.enter_context(TemporaryDirectory()))
            stack.callback(server.kill)
            server.start()
            env |= {key: server.env[key] for key in ("PULSE_SERVER", "XDG_RUNTIME_DIR")}
        for words in shown(page):
            if ELSEWHERE & set(words):
                commands.get_command(None, words[0]).make_context(words[0], words[1:])
                continue
            words += QUICKER.get(words[0], [])
            if words[0] in ("listen", "serve", "review"):
                listens_until_stopped(words, workplace, os.environ | env)
                continue
            if "--record" in words:
                ringing = np.tile(samples_of(take("doorbell")), 5)
                stack.callback(
                    (player := threading.Thread(target=server.play, args=[ringing])).join
                )
                player.start()
            done = run(*words, cwd=workplace, env=env)
            assert done.returncode == 0, (words, done.stderr)


def listens_until_stopped(words, folder, env):
    command = [sys.executable, "-m", "scenekit", *words]
    with subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.PIPE) as listener:
        (watchdog := threading.Timer(60, listener.kill)).start()
        heard = says(listener, "The page is at" if words[0] == "review" else "Listening to")
        listener.terminate()
        status = listener.wait()
        watchdog.cancel()
    assert (heard, status) == (True, 0), words


@pytest.mark.parametrize(("page", "name"), [("README.md", "doorbell"), ("python.md", "knock")])
def test_each_python_example_finds_its_sound(page, name, workplace):
    [example] = re.findall(r"```python\n(.*?)```", TEXTS[page], re.DOTALL)
    assert len(example.splitlines()) < 10
    done = subprocess.run(
        [sys.executable, "-c", example], cwd=workplace, capture_output=True, text=True
    )
    words = done.stdout.split()
    assert name in words, done.stderr
    if page == "README.md":
        assert words[1] == name  # the first event


@pytest.mark.parametrize(
    "text",
    re.findall(r"```toml\n(.*?)```", TEXTS["listening.md"], re.DOTALL),
    ids=["rooms", "service"],
)
def test_the_config_file_is_understood(run, tmp_path, text):
    (config := tmp_path / "hall.toml").write_text(text)
    # Every key is checked, and every sink made, before this clash stops it short of any network.
    done = run("listen", "--config", config, "--input", "-")
    assert re.search("Both a device|--source was given beside", done.stderr)


@pytest.mark.parametrize("page", PAGES)
def test_each_link_extra_and_script_exists(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)$", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert set(re.findall(r'"\.\[(\w+)\]"', TEXTS[page])) <= set(project["optional-dependencies"])
    if scripts := sorted(set(re.findall(r"python (\S+\.py)", TEXTS[page]))):
        asking = [sys.executable, "-c", ASK_EACH_FOR_HELP, *(ROOT / name for name in scripts)]
        done = subprocess.run(asking, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert done.stdout.lower().count("usage: ") == len(scripts)


def test_the_research_page_s_python_runs(workplace):
    for_review(workplace)
    given = (
        "import scenekit; clips = others = ['call.wav', 'data/scene.flac']; labels = ['a', 'b']; "
        "truth = 'truth.csv'"
    )
    (workplace / "truth.csv").write_text("file,onset,offset,label\n20260101_053000,2,4,doorbell\n")
    code = "\n".join([given, *re.findall(r"```python\n(.*?)```", TEXTS["research.md"], re.DOTALL)])
    env = os.environ | {"SCENEKIT_DICTIONARY": str(workplace / "default")}
    done = subprocess.run([sys.executable, "-c", code], cwd=workplace, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
