import numpy as np
import pytest
import soundfile
import soxr

from support import RATE, hiss, only_error


def test_a_sound_set_up_passes(run, scene, dictionary):
    done = run("doctor", "--input", scene, "-d", dictionary)
    assert done.returncode == 0
    assert [line.split()[1] for line in done.stdout.splitlines()] == ["source:", "models:", "disk:"]
    assert "doorbell, knock, smoke-alarm" in done.stdout


@pytest.mark.parametrize(
    ("samples", "advice"),
    [
        (np.zeros(4 * RATE), "Check that it is not muted"),
        (hiss(4, level=1).clip(-1, 1), "Turn its gain down"),
        (soxr.resample(hiss(2, level=0.05), RATE // 2, RATE), "Its band is narrow"),
    ],
    ids=["muted", "clipping", "narrow"],
)
def test_it_says_what_to_do_about_a_poor_source(run, tmp_path, samples, advice):
    soundfile.write(tmp_path / "hall.wav", samples, RATE)
    assert advice in run("doctor", "--input", tmp_path / "hall.wav").stdout


def test_one_fault_hides_no_other(run, tmp_path):
    (tmp_path / "broken").write_text("no dictionary")
    done = run("doctor", "--input", tmp_path / "gone.wav", "-d", tmp_path / "broken")
    assert "2 of the checks failed" in only_error(done)
    assert "disk" in done.stdout


def test_options_from_the_environment_join_those_of_a_file(run, tmp_path, scene):
    (config := tmp_path / "hall.toml").write_text(f"port = 80\n[source]\nhall = '{scene}'")
    env = {"SCENEKIT_OPTIONS": f"[source]\nporch = '{scene}'"}
    done = run("doctor", "--config", config, env=env)
    assert ("source hall" in done.stdout, "source porch" in done.stdout) == (True, True)
    assert "is not TOML" in only_error(run("doctor", env={"SCENEKIT_OPTIONS": "["}), 2)
