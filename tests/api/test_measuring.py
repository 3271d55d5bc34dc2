"""Scores, embeddings and the estimator."""

import pickle
import shutil

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.model_selection import cross_val_score

import scenekit
from support import DATA, RATE, hiss, only_error, placed, rows, samples_of, take

NAMES = ("doorbell", "knock", "smoke-alarm")


def clip(name, seed):
    sound = samples_of(take(name))
    return placed(hiss(3, seed), (0.2 + 0.1 * seed, sound * 0.7**seed))


CLIPS = [clip(name, seed) for name in NAMES for seed in range(2)]
LABELS = [10, 10, 2, 2, 7, 7]


def test_scores_are_high_where_the_events_are(scene, dictionary):
    found = scenekit.scores(scene, dictionary=dictionary, atoms=True)
    assert found.names == (*NAMES, "unknown")
    assert found.times[[0, 1, -1]].tolist() == pytest.approx(
        [0, 0.1, len(samples_of(scene)) / RATE], abs=0.15
    )
    assert found.presence.shape == (len(found.times), len(found.atoms))
    is_in = np.zeros_like(found.values, bool)
    for event in scenekit.scan(scene, dictionary=dictionary):
        steps = (event.onset <= found.times) & (found.times < event.offset)
        is_in[steps, found.names.index(event.label)] = True
        own = found.values[steps, found.names.index(event.label)]
        best = np.convolve(own, np.ones(3) / 3).max()
        assert best == pytest.approx(event.score, abs=0.006)
        if event.kind == "known":
            mine = np.array(found.atoms) == event.label
            assert (
                found.presence[steps][:, mine].mean() > 2 * found.presence[~steps][:, mine].mean()
            )
    assert found.values[:, :-1][~is_in[:, :-1]].max() < 0.5


def test_the_command_writes_the_same_scores_in_each_form(run, scene, dictionary, tmp_path):
    found = scenekit.scores(scene, dictionary=dictionary, atoms=True)
    table = rows(run("scores", scene, "-d", dictionary, "--atoms").stdout)
    frame = scenekit.to_frame(found)
    assert list(table[0]) == ["time", *frame.columns]
    cells = np.array([list(row.values()) for row in table], float)
    np.testing.assert_allclose(cells, frame.reset_index(), rtol=1e-3)
    run("scores", scene, "-d", dictionary, "--atoms", "-o", tmp_path / "s.npz")
    with np.load(tmp_path / "s.npz") as stored:
        for name, array in vars(found).items():
            np.testing.assert_array_equal(stored[name], array)
    run("scores", scene, "-d", dictionary, "-o", tmp_path / "s.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "s.npy"), found.values)
    assert ".npz" in only_error(run("scores", scene, "-d", dictionary, "-o", tmp_path / "s.h5"), 2)


def test_a_call_has_its_events_score(tmp_path):
    time = np.arange(RATE // 5) / RATE
    call = (0.2 * np.sin(2 * np.pi * (3000 + 4000 * time) * time) * np.hanning(len(time))).astype(
        "f4"
    )
    options = {"sample_rate": RATE, "dictionary": tmp_path / "d"}
    scenekit.learn("chip", call, calls=True, **options)
    mix = placed(hiss(9), (4, call))
    [event], found = scenekit.scan(mix, **options), scenekit.scores(mix, atoms=True, **options)
    assert found.values[41, 0] == pytest.approx(event.score, abs=0.005)
    assert found.values[:35, 0].max() < 0.5
    assert found.presence.shape == (len(found.times), 0)


def test_like_sounds_have_like_embeddings_at_any_loudness():
    found = scenekit.embeddings([*CLIPS, np.zeros(RATE)], sample_rate=RATE)
    assert found.files[:2] == ("array 0", "array 1")
    assert not found.values[-1].any()
    distances = np.linalg.norm(found.values[:-1, None] - found.values[:-1], axis=2)
    assert np.argsort(distances)[:, 1].tolist() == [1, 0, 3, 2, 5, 4]


def test_a_window_has_the_embedding_of_that_clip(run, tmp_path):
    joined = np.concatenate([*CLIPS, CLIPS[0][:100]])
    windows = scenekit.embeddings(joined, seconds=3, sample_rate=RATE)
    assert windows.times.tolist() == [0, 3, 6, 9, 12, 15]
    np.testing.assert_allclose(windows.values, scenekit.embeddings(CLIPS, sample_rate=RATE).values)
    whole = scenekit.embeddings(DATA / "takes")
    run("embeddings", DATA / "takes", "-o", tmp_path / "e.npz")
    with np.load(tmp_path / "e.npz") as stored:
        for name, array in vars(whole).items():
            np.testing.assert_array_equal(stored[name], array)
    table = rows(run("embeddings", DATA / "takes").stdout)
    assert [row["file"] for row in table] == list(scenekit.to_frame(whole).index.levels[0])


def test_the_estimator_works_in_scikit_learn_and_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCENEKIT_DICTIONARY", str(tmp_path / "d"))
    classifier = scenekit.Classifier(sample_rate=RATE, solver="m-bmp")
    assert is_classifier(classifier)
    assert clone(classifier).get_params() == classifier.get_params()
    for given in (CLIPS, np.stack(CLIPS)):
        assert cross_val_score(classifier, given, LABELS, cv=2).tolist() == [1, 1]
    chances = classifier.fit(CLIPS[::2], LABELS[::2]).predict_proba(CLIPS)
    assert classifier.classes_.tolist() == [2, 7, 10]
    assert classifier.classes_[chances.argmax(axis=1)].tolist() == LABELS
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(classifier)).predict_proba(CLIPS), chances
    )
    assert not list(tmp_path.iterdir())


def test_the_estimator_can_say_none_of_these(tmp_path):
    paths = [shutil.copy(take(name), tmp_path) for name in NAMES[:2]]
    classifier = scenekit.Classifier(sample_rate=RATE, none="other").fit(paths, ["a/b", "unknown"])
    shutil.rmtree(tmp_path)
    asked = [*CLIPS[1::2], hiss(2), np.zeros(RATE)]
    assert classifier.predict(asked).tolist() == ["a/b", "unknown", "other", "other", "other"]
    classifier.fit(CLIPS[::2], ["bell", "knock", "other"])
    assert classifier.predict(CLIPS[1::2]).tolist() == ["bell", "knock", "other"]


@pytest.mark.parametrize(
    ("options", "given", "labels", "words"),
    [
        ({}, CLIPS, [1], "one label for each"),
        ({}, CLIPS[0], [1], "list of clips"),
        ({}, [], [], "list of clips"),
        ({"none": "other"}, CLIPS, LABELS, "all text or all numbers"),
        ({"solver": "lasso"}, CLIPS, LABELS, "lasso"),
        ({"sample_rate": None}, CLIPS, LABELS, "sample rate"),
    ],
)
def test_the_estimator_says_what_is_wrong(options, given, labels, words):
    classifier = scenekit.Classifier(**{"sample_rate": RATE, **options})
    with pytest.raises(scenekit.ScenekitError, match=words):
        classifier.fit(given, labels)
    with pytest.raises(scenekit.ScenekitError, match="fit first"):
        classifier.predict(CLIPS)


@pytest.mark.slow
def test_a_tagger_gives_embeddings_and_serves_the_estimator(models):
    found = scenekit.embeddings(CLIPS, sample_rate=RATE, tagger="yamnet")
    distances = np.linalg.norm(found.values[:, None] - found.values, axis=2)
    assert np.argsort(distances)[:, 1].tolist() == [1, 0, 3, 2, 5, 4]
    classifier = scenekit.Classifier(sample_rate=RATE, tagger="yamnet").fit(CLIPS[::2], NAMES)
    assert pickle.loads(pickle.dumps(classifier)).predict(CLIPS[1::2]).tolist() == list(NAMES)
