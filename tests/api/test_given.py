"""What people really pass: tensors, columns, batches, generators and DataFrames."""

import numpy as np
import pandas
import pytest

import scenekit
from support import DATA, RATE, essence, hiss, placed, samples_of, take

RING = placed(hiss(6), (2, samples_of(take("doorbell"))))
KNOCK = placed(hiss(6), (3, samples_of(take("knock"))))


class Tensor:
    def __array__(self, dtype=None, copy=None):
        return RING


@pytest.fixture(scope="module")
def scan(dictionary):
    return lambda given, **more: scenekit.scan(
        given, sample_rate=RATE, dictionary=dictionary, **more
    )


@pytest.mark.parametrize(
    "given", [pandas.Series(RING), pandas.DataFrame({"left": RING}), Tensor(), RING.tolist()]
)
def test_whatever_holds_samples_is_an_array(scan, given):
    assert scan(given) == scan(RING) != []


@pytest.mark.slow
def test_a_tensor_may_carry_its_gradient(scan):
    import torch

    assert scan(torch.tensor(RING[None], requires_grad=True)) == scan(RING)


def test_each_of_several_arrays_is_told_in_its_events(scan):
    def heard(given):
        return [(event.file, event.label) for event in scan(given)]

    assert heard(RING) == [(None, "doorbell")]
    assert heard([RING, KNOCK]) == [("array 0", "doorbell"), ("array 1", "knock")]
    assert heard(pandas.Series([RING, KNOCK])) == heard(iter([RING, KNOCK])) == heard([RING, KNOCK])
    assert heard({"hall": RING, 7: KNOCK}) == [("hall", "doorbell"), ("7", "knock")]


def test_a_column_of_paths_is_a_list(scan, scene):
    assert scan(pandas.Series([str(scene)])) == scan(np.array([str(scene)])) == scan(scene)


def test_a_batch_is_not_mixed_down_in_silence(scan):
    batch = np.stack([RING, KNOCK, RING, KNOCK])
    with pytest.warns(scenekit.ScenekitWarning, match=r"4 channels.*list\(batch\)"):
        scan(batch)
    assert [event.label for event in scan(batch, channel=2)] == ["knock"]
    assert len(scan(list(batch))) == 4
    for too_many in (np.zeros((100, 8000)), batch[:, None]):
        with pytest.raises(scenekit.ScenekitError, match="list"):
            scan(too_many)


@pytest.mark.parametrize(
    "junk", [None, 3, b"RIFF", object(), (RING, RATE), [RING, None], [[1, 2], [3, [4]]], 1j * RING]
)
def test_anything_else_is_told_what_was_expected(scan, dictionary, junk):
    with pytest.raises(scenekit.ScenekitError, match=r"array"):
        scan(junk)
    if junk is not None:  # which is the microphone
        with pytest.raises(scenekit.ScenekitError, match=r"array"):
            list(scenekit.listen(input=junk, sample_rate=RATE, dictionary=dictionary))


def test_takes_may_come_from_a_generator(tmp_path):
    takes = (samples for samples in [RING])
    [sound] = scenekit.learn("bell", takes, sample_rate=RATE, dictionary=tmp_path / "d")
    assert sound.takes == 1


def test_listening_takes_an_array_or_its_blocks(scan, dictionary):
    def heard(given, sample_rate=RATE):
        return essence(scenekit.listen(input=given, sample_rate=sample_rate, dictionary=dictionary))

    blocks = np.array_split(RING, 37)
    assert heard(RING) == heard(blocks) == heard(iter(blocks)) == essence(scan(RING))
    assert heard(iter([])) == []
    with pytest.raises(scenekit.ScenekitError, match="sample rate"):
        heard(iter(blocks), None)
    with pytest.raises(scenekit.ScenekitError, match="2 channels, and the first had 1"):
        heard([RING, np.c_[RING, RING]])


def test_events_become_a_frame_that_teaches_as_its_file_does(scene, dictionary, tmp_path):
    events = scenekit.scan(scene, dictionary=dictionary)
    frame = scenekit.to_frame(events)
    assert frame.label.tolist() == [event.label for event in events]
    assert list(scenekit.to_frame([]).columns) == list(frame.columns)
    frame[frame.kind == "known"].to_csv(tmp_path / "found.csv", index=False)
    known = [event for event in events if event.kind == "known"]
    tables = tmp_path / "found.csv", frame[frame.kind == "known"], known
    for number, table in enumerate(tables):
        scenekit.learn_table(table, dictionary=tmp_path / str(number))
    first, *others = ({t.id for t in scenekit.takes(dictionary=tmp_path / n)} for n in "012")
    assert len(first) == len(known)
    assert others == [first, first]


def test_one_frame_does_not_undo_another(tmp_path):
    frame = pandas.read_csv(DATA / "scene.csv").set_index("file")
    for label in ("doorbell", "knock"):
        sounds = scenekit.learn_table(
            frame[frame.label == label], DATA / "scene.flac", dictionary=tmp_path / "d"
        )
    assert [sound.name for sound in sounds] == ["doorbell", "knock"]
    with pytest.raises(scenekit.ScenekitError, match="must be files"):
        scenekit.learn_table(frame, RING, dictionary=tmp_path / "d")
    with pytest.raises(scenekit.ScenekitError, match="a pandas DataFrame"):
        scenekit.learn_table({"onset": [1]}, dictionary=tmp_path / "d")
