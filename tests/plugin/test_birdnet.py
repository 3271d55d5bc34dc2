"""Species, on the copy of BirdNET that `make test-models` makes."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr

import scenekit
from scenekit import testing
from scenekit_taggers import BirdNET
from support import RECORDINGS, needs, only_error, rows

pytestmark = pytest.mark.slow

HERMIT = "Long-billed Hermit (Phaethornis longirostris)"


@pytest.fixture(scope="module")
def hermit(models):
    needs(RECORDINGS.is_dir(), "needs ../shared/recordings")
    return RECORDINGS / "field/bird-longbilled/audio"


def test_it_conforms(models):
    testing.check_tagger(BirdNET)


def test_a_species_is_found_counted_and_taught_call_by_call(run, hermit, tmp_path):
    table = tmp_path / "birds.csv"
    assert run("species", hermit, "--place", 10.4, -84, "-o", table, "--jobs", 2).returncode == 0
    review = scenekit.Review(table)
    assert (list(review.counts()), review.tally(["site"]).rows[0][2] > 0) == ([(HERMIT,)], True)
    scenekit.learn_species("long-billed hermit", table, dictionary=tmp_path / "d")
    events = scenekit.scan(hermit, dictionary=tmp_path / "d")
    labelled = rows((hermit.parent / "labels.csv").read_text())
    assert sum(event.label == HERMIT for event in events) == pytest.approx(len(labelled), abs=1)


def test_a_place_or_a_list_narrows_the_species(run, hermit, tmp_path):
    assert HERMIT not in {e.label for e in scenekit.species(hermit, place=(52, 0), week=20)}
    (listing := tmp_path / "list.txt").write_text(
        "\ufeffPhaethornis longirostris_Hermit\r\nHermit Thrushh"
    )
    assert "Did you mean 'Hermit Thrush" in only_error(run("species", hermit, "--list", listing), 2)


def test_the_confidences_are_those_of_birdnets_own_package(models, hermit, tmp_path):
    samples, rate = soundfile.read(next(hermit.iterdir()))
    audio = tmp_path / "a.wav"
    soundfile.write(audio, np.resize(soxr.resample(samples, rate, 48_000), 6 * 48_000), 48_000)
    # The package finds its model as it does after a download, and writes its own table.
    kept = tmp_path / "acoustic-models/v2.4/tf"
    (kept / "labels").mkdir(parents=True)
    shutil.copy(next(models.glob("birdnet/*_Model_FP32.tflite")), kept / "model-fp32.tflite")
    labels = next(models.glob("birdnet/*Labels.txt"))
    script = f"""if __name__ == "__main__":
    import os, shutil
    os.environ.update(BIRDNET_APP_DATA={str(tmp_path)!r}, SCENEKIT_MODELS="")
    import birdnet, scenekit
    from birdnet.acoustic.models.v2_4.tf import AcousticTFDownloaderV2_4 as Downloader
    for language in Downloader.AVAILABLE_LANGUAGES:
        shutil.copy({str(labels)!r}, f"{kept}/labels/{{language}}.txt")
    Downloader._download_model = None
    model = birdnet.load("acoustic", "2.4", "tf", library="litert")
    model.predict({str(audio)!r}, n_workers=1).to_csv({str(tmp_path / "theirs.csv")!r})
    print([(e.onset, e.score) for e in scenekit.species({str(audio)!r}, min_score=0.1)])
    """
    (tmp_path / "theirs.py").write_text(script)
    done = subprocess.run([sys.executable, tmp_path / "theirs.py"], capture_output=True, text=True)
    assert "CC BY-NC-SA" in done.stderr, done.stderr
    review = scenekit.Review(tmp_path / "theirs.csv")
    theirs = [(row.onset, round(row.score, 2)) for row in map(review.detection, range(len(review)))]
    assert done.stdout.splitlines()[-1] == str(theirs) != "[]"


@pytest.mark.parametrize(
    ("task", "wanted"),
    [("bird-longbilled", [HERMIT]), ("bat-noctilio", []), ("insect-bushcricket", [])],
)
def test_a_group_gets_its_species_and_a_bat_or_an_insect_no_birds_name(
    run, hermit, tmp_path, task, wanted
):
    run("survey", RECORDINGS / "field" / task / "audio", "-o", tmp_path / "groups.csv")
    review = scenekit.Review(tmp_path / "groups.csv")
    rows = {label: review.detection(review.select(sound=label)[0]) for label in review.sounds}
    label = "group-1" if wanted else max(rows, key=lambda label: rows[label].low_hz)
    assert [name for name, _ in review.species(label)] == wanted
