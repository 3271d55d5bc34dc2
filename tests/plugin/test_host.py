import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import pytest

import scenekit
from scenekit.plugin import host
from scenekit.plugin.options import construct
from support import installed, only_error, rows

SOLVER = """
    import numpy as np, scenekit

    class Energy(scenekit.Solver):
        name = "energy"

        def solve(self, atoms, observations):
            {}

    @scenekit.hookimpl
    def scenekit_solvers():
        return [Energy]
"""


def test_help_loads_no_scipy():
    command = [sys.executable, "-X", "importtime", "-m", "scenekit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "listen" in done.stdout
    assert "scipy" not in done.stderr


def test_scanning_loads_no_heavy_library(run, scene, dictionary):
    done = run("scan", scene, "-d", dictionary, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "scipy.fft" in done.stderr
    assert not re.search(r"\b(librosa|torch|training)\b", done.stderr)


def test_the_bundled_plugins_are_found_as_an_outsiders_are():
    assert {(p.kind, p.name) for p in scenekit.plugins()} >= {
        ("front end", "mel"), ("front end", "stft"), ("solver", "cpa"), ("store", "file"),
        ("store", "folder"), ("sink", "terminal"), ("sink", "csv"), ("sink", "jsonl"),
    }  # fmt: skip


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "no_such_module"),
        ("print('bye'); raise SystemExit(3)", "SystemExit"),
        ("def scenekit_solvers(): return []", "hookimpl"),
        ("import scenekit\n@scenekit.hookimpl\ndef scenekit_solver(): return []", "unknown hook"),
        ("import scenekit\n@scenekit.hookimpl\ndef scenekit_sinks(): return [int]", "not a Sink"),
        (SOLVER.format("pass").replace('"energy"', '"cpa"'), "already has a solver"),
    ],
)
def test_a_broken_plugin_is_named_and_everything_else_goes_on(
    run, tmp_path, scene, dictionary, source, cause
):
    env = installed(tmp_path, "abysmal", source)
    done = run("scan", scene, "-d", dictionary, "--format", "csv", env=env)
    assert (done.returncode, len(rows(done.stdout))) == (0, 6)
    assert done.stderr.count("Warning: The plugin 'abysmal'") == 1
    [line] = [line for line in run("plugins", env=env).stdout.splitlines() if "abysmal" in line]
    assert line.startswith("broken")
    assert cause in line


def test_a_third_party_solver_works_at_once_and_alike_each_time(run, tmp_path, scene, dictionary):
    body = "return ((atoms.T @ observations) ** 2).mean(axis=1)"
    env, before = installed(tmp_path, "energy", SOLVER.format(body)), dictionary.read_bytes()
    words = "scan", scene, "-d", dictionary, "--solver", "energy", "--format", "csv"
    first, second = run(*words, env=env), run(*words, env=env)
    assert [row["label"] for row in rows(first.stdout)][:3] == ["doorbell", "knock", "smoke-alarm"]
    assert second.stdout == first.stdout
    assert dictionary.read_bytes() == before


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("raise KeyError('oops')", "oops"),
        ("return np.full(atoms.shape[1], np.nan)", "(?i)nan"),
        ("return np.ones(3)", "shape"),
    ],
)
def test_a_faulty_solver_gets_one_message_and_the_old_output_stays(
    run, tmp_path, scene, dictionary, body, cause
):
    (out := tmp_path / "out.csv").write_text("old")
    env = installed(tmp_path, "energy", SOLVER.format(body))
    message = only_error(
        run("scan", scene, "-d", dictionary, "--solver", "energy", "-o", out, env=env)
    )
    assert "'energy'" in message
    assert re.search(cause, message)
    assert out.read_text() == "old"


def test_a_plugin_adds_a_command_and_a_sink_that_sees_what_passes(run, tmp_path, scene, dictionary):
    source = """
        import click, scenekit

        class Tally(scenekit.Sink):
            name = "tally"

            def __init__(self, prefix="total"):
                self.prefix, self.rows = prefix, [0, 0, 0]

            def block(self, block):
                for i, part in enumerate((block.samples, block.spectrogram, block.scores)):
                    self.rows[i] += len(part)

            def event(self, event):
                pass

            def close(self):
                units = 1 / self.run.sample_rate, self.run.frame_seconds, self.run.step_seconds
                print(self.prefix, *(round(n * u, 1) for n, u in zip(self.rows, units)))

        @scenekit.hookimpl
        def scenekit_sinks():
            return [Tally]

        @scenekit.hookimpl
        def scenekit_commands():
            return [click.Command("greet", callback=lambda: print("hello"))]
    """
    env = installed(tmp_path, "tally", source)
    assert run("greet", env=env).stdout == "hello\n"
    done = run(
        "scan", scene, "-d", dictionary, "--format", "tally", "--set", "tally.prefix=s:", env=env
    )
    assert done.stdout == "s: 22.0 22.0 22.0\n"


@dataclass
class Knobs:
    name = "knobs"

    steps: int = 1
    gain: Annotated[float | None, "how much"] = 1.0
    loud: bool = False
    mode: Literal["a", "b"] = "a"
    into: Path = Path()


def test_options_are_read_from_text_by_their_annotations():
    given = {"steps": "3", "gain": "none", "loud": "yes", "mode": "b", "into": "x/y"}
    assert construct("sink", Knobs, given) == Knobs(3, None, True, "b", Path("x/y"))


@pytest.mark.parametrize(
    ("name", "value"),
    [("steps", "1.5"), ("steps", 1.5), ("gain", "nan"), ("loud", "very"), ("mode", "c")],
)
def test_a_refused_option_is_quoted(name, value):
    with pytest.raises(scenekit.ScenekitError, match=f"knobs.{name} must be .*, not {value!r}"):
        construct("sink", Knobs, {name: value})


def test_the_scale_of_a_solvers_presence_does_not_matter(run, tmp_path, scene, dictionary):
    def found(scale, offset):
        body = f"return {offset} + {scale} * ((atoms.T @ observations) ** 2).mean(axis=1)"
        env = installed(tmp_path, "energy", SOLVER.format(body))
        words = "scan", scene, "-d", dictionary, "--solver", "energy", "--format", "csv"
        return rows(run(*words, env=env).stdout)

    usual = found(1, 0)
    assert len(usual) == 6
    assert found(2.0**-20, 0) == found(2.0**20, 0) == found(1, -8) == usual


def test_a_password_of_the_wrong_type_is_not_quoted():
    with pytest.raises(scenekit.ScenekitError, match="password must be text") as caught:
        host.create("sink", "mqtt", {"password": 123456})
    assert "123456" not in str(caught.value)
