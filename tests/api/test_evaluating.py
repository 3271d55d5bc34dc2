"""Evaluation from Python and the commands, against the libraries that the field uses."""

import json

import numpy as np
import pandas
import pytest
import soundfile
from sklearn.metrics import average_precision_score

import scenekit
from scenekit.reports import ranking
from support import DATA, RATE, ROOT, hiss, only_error, placed, rows, samples_of, take

NAMES = ("doorbell", "knock")
COLUMNS = ["filename", "onset", "offset", "event_label"]


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    """Seven minutes of ever fainter sounds, of which some are left out of the table."""
    folder, rng = tmp_path_factory.mktemp("labelled"), np.random.default_rng(1)
    truth, sounds = [], []
    for number, onset in enumerate(range(5, 415, 12)):
        samples = samples_of(take(name := NAMES[number % 2]))
        sounds.append((onset, samples * 10 ** rng.uniform(-2.4, -0.8)))
        if number % 7:
            truth.append((str(folder / "long.wav"), onset, onset + len(samples) / RATE, name))
    soundfile.write(folder / "long.wav", placed(hiss(420), *sounds), RATE)
    return pandas.DataFrame(truth, columns=COLUMNS)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:::psds_eval", "ignore::RuntimeWarning")
def test_the_figures_are_those_of_psds_eval_and_scikit_learn(labelled, dictionary, monkeypatch):
    # psds_eval turns an array of one number into an int, which NumPy no longer does.
    monkeypatch.setattr("psds_eval.psds.int", np.ndarray.item, raising=False)
    result = scenekit.evaluate(labelled, dictionary=dictionary, threshold_free=True)
    figures = scenekit.to_frame(result).set_index("sound")
    file = labelled.filename[0]
    scores = scenekit.to_frame(scenekit.scores(file, dictionary=dictionary))
    lengths = pandas.DataFrame({"filename": [file], "duration": [len(scores) / 10]})
    scorer = ranking.scorer_of(labelled, lengths)
    for threshold in np.linspace(0.01, 0.99, 50):
        found = []
        for name in NAMES:
            is_on = scores[name] > threshold
            runs = scores.index.to_series()[is_on].groupby((~is_on).cumsum())
            found += [(file, times.min(), times.max() + 0.1, name) for _, times in runs]
        scorer.add_operating_point(pandas.DataFrame(found, columns=COLUMNS))
    assert figures.psds["(all)"] == pytest.approx(scorer.psds(max_efpr=100).value)
    assert 0.1 < figures.psds["(all)"] < 0.9
    for name in NAMES:
        own = labelled[labelled.event_label == name]
        best = scores[name].groupby(scores.index // 10).max()
        is_true = [((own.onset < 10 * n + 10) & (own.offset > 10 * n)).any() for n in best.index]
        expected = average_precision_score(is_true, best)
        assert figures.average_precision[name] == pytest.approx(expected)
        assert 0.3 < expected < 1


def test_psds_is_the_area_that_is_worked_out_by_hand():
    """Half is found with no false alarm, and all from 50 false alarms an hour on."""
    event = lambda onset, score: scenekit.Event(  # noqa: E731
        id=0, kind="known", label="a", onset=onset, offset=onset + 1, score=score
    )
    true, found = [event(10, 1), event(20, 1)], [event(10, 0.9), event(40, 0.6), event(20, 0.3)]
    trial = ranking.Trial.of_events(true, found, 0.1, seconds=72)
    assert ranking.over_events([trial]) == {"a": pytest.approx(0.75)}
    assert ranking.over_clips([trial], "a", 10).average_precision == pytest.approx(5 / 6)


def test_exactly_half_of_a_sound_is_enough_wherever_it_lies():
    def event(onset, seconds):
        return scenekit.Event(
            id=0, kind="known", label="a", onset=onset, offset=onset + seconds, score=0.9
        )

    onsets = 3.1 * np.arange(30)
    true, found = ([event(onset, seconds) for onset in onsets] for seconds in (1.4, 0.7))
    assert ranking.over_events([ranking.Trial.of_events(true, found, 0.1)]) == {"a": 1}


def test_events_in_hand_score_as_a_scan_does(scene, dictionary):
    events = scenekit.scan(scene, dictionary=dictionary)
    known = [event for event in events if event.kind == "known"]

    def figures(**options):
        frame = scenekit.to_frame(scenekit.evaluate(DATA / "scene.csv", scene, **options))
        return frame.set_index("sound").loc[["doorbell", "knock"]].drop(columns="found_by")

    scanned = figures(dictionary=dictionary, by_event=True)
    assert scanned.f1.tolist() == [1, 1]
    for found in (known, scenekit.to_frame(known)):
        assert figures(found=found, by_event=True).equals(scanned)
    assert figures(found=known, threshold_free=True).average_precision.tolist() == [1, 1]
    with pytest.raises(scenekit.ScenekitError, match="threshold_free"):
        scenekit.evaluate(DATA / "scene.csv", found=known).plot()


@pytest.mark.slow
def test_the_command_compares_solvers_and_taggers(run, dictionary, models, tmp_path):
    words = "evaluate", DATA / "scene.csv", "-d", dictionary, "--solver", "cpa", "--solver", "m-bmp"
    words += "--tagger", "none", "--tagger", "yamnet", "--clip-seconds", 2
    done = run(*words, "-o", tmp_path / "f.json", "--plot", tmp_path / "c.svg")
    figures = json.loads((tmp_path / "f.json").read_text())
    finders = ["cpa", "m-bmp", "cpa + yamnet", "m-bmp + yamnet"]
    assert [row["found_by"] for row in figures if row["sound"] == "(all)"] == finders
    assert min(row["average_precision"] for row in figures if row["sound"] == "doorbell") > 0.8
    assert done.stdout.split("\n")[0].split()[-2:] == ["PSDS", "AP"]
    assert all(f"{finder}: AP" in (tmp_path / "c.svg").read_text() for finder in finders)


def test_figures_and_pictures_can_be_had_as_tables(run, scene, dictionary, tmp_path):
    run("evaluate", DATA / "scene.csv", "-d", dictionary, "-o", tmp_path / "f.csv")
    expected = scenekit.to_frame(scenekit.evaluate(DATA / "scene.csv", dictionary=dictionary))
    pandas.testing.assert_frame_equal(pandas.read_csv(tmp_path / "f.csv"), expected)
    run("compare", "cpa", "--runs", 1, "--atoms", 300, "-o", tmp_path / "c.json")
    [row], [own] = (
        json.loads((tmp_path / "c.json").read_text()),
        scenekit.compare("cpa", runs=1, atoms=300),
    )
    assert (row["solver"], row["f_with_novel"]) == ("cpa", own["f_with_novel"])
    run("plot", scene, "-d", dictionary, "-o", tmp_path / "p.csv")
    labels = [event.label for event in scenekit.scan(scene, dictionary=dictionary)]
    assert [row["label"] for row in rows((tmp_path / "p.csv").read_text("utf-8"))] == labels
    table = tmp_path / "f.csv"
    assert "overwrite" in only_error(run("evaluate", table, "--found", table, "-o", table), 2)


def test_a_plot_shows_the_events_of_a_file_or_an_array(scene, dictionary):
    events = scenekit.scan(scene, dictionary=dictionary)
    for figure in (
        scenekit.plot(scene, found=events),
        scenekit.plot(samples_of(scene), sample_rate=RATE, dictionary=dictionary),
    ):
        lanes = {label.get_text() for label in figure.axes[0].get_yticklabels()}
        assert lanes == {event.label for event in events}


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_pictures():
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples/research.ipynb", as_version=4)
    where = {"metadata": {"path": ROOT / "examples"}}
    nbclient.NotebookClient(notebook, timeout=200, resources=where).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 3
    assert not [output for output in outputs if "ScenekitWarning" in output.get("text", "")]
