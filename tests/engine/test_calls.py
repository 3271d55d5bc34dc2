"""Single calls, at any scale of time and frequency."""

import csv
import struct
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

import scenekit
from scenekit import engine
from scenekit.audio.reading import Reading
from scenekit.demo import synthesis
from scenekit.dictionary import storage
from scenekit.plugin import host
from scenekit.recognisers.calls import repertoire
from scenekit.recognisers.calls.finding import Call, CallFinder, Contest
from scenekit.tables.annotations import read_table
from support import RATE, ROOT, essence, in_pieces, objects, rows, writable_copy

RAVEN = "Selection\tView\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tAnnotation\n"


def sweep(start, end, seconds, rate=RATE):
    time = np.arange(round(seconds * rate)) / rate
    edges = np.minimum(time, seconds - time) / (0.05 * seconds)
    return (
        0.2
        * edges.clip(0, 1)
        * np.sin(2 * np.pi * np.linspace(start, end, len(time)).cumsum() / rate)
    )


def night(seconds, *calls, rate=RATE, seed=0):
    samples = np.random.default_rng(seed).normal(0, 0.002, round(seconds * rate))
    for onset, call in calls:
        samples[round(onset * rate) :][: len(call)] += call
    return samples


def marked(folder, samples, marks, rate=RATE, **options):
    """A dictionary that was taught (onset, offset, label) from a table."""
    soundfile.write(folder / "night.wav", samples, rate)
    with (folder / "night.csv").open("w") as file:
        csv.writer(file).writerows([("onset", "offset", "label"), *marks])
    scenekit.learn_table(
        folder / "night.csv", folder / "night.wav", dictionary=folder / "d", **options
    )
    return folder / "d"


def found_in(samples, dictionary, rate=RATE, **options):
    return scenekit.scan(samples, sample_rate=rate, dictionary=dictionary, **options)


def guano(path, samples, rate, note):
    soundfile.write(path, samples, rate, "PCM_16")
    content = path.read_bytes() + b"guan" + struct.pack("<I", len(note)) + note
    path.write_bytes(content[:4] + struct.pack("<I", len(content) - 8) + content[8:])
    return path


UP, DOWN, FLAT = sweep(3000, 4000, 0.05), sweep(4000, 3000, 0.05), sweep(3500, 3500, 0.05)
SONG = [(1 + 0.08 * n, call) for n, call in enumerate([UP, DOWN, FLAT] * 3)]
BAT_RATE = 250_000
BAT = sweep(62e3, 48e3, 0.004, BAT_RATE)


@pytest.fixture(scope="module")
def finch(tmp_path_factory):
    marks = [
        (at, at + 0.05, name)
        for (at, _), name in zip(SONG, ["up", "down", ""] * 3, strict=True)
        if name
    ]
    return marked(tmp_path_factory.mktemp("finch"), night(3, *SONG), marks)


@pytest.fixture(scope="module")
def bat(tmp_path_factory):
    path = tmp_path_factory.mktemp("bat") / "d"
    scenekit.learn(
        "bat", night(0.3, (0.1, BAT), rate=BAT_RATE), sample_rate=BAT_RATE, dictionary=path
    )
    return path


@pytest.mark.parametrize("how", ["table", "take"])
@pytest.mark.parametrize(
    ("high", "low", "seconds", "rate"),
    [(300e3, 200e3, 0.001, 1_000_000), (115e3, 100e3, 0.004, 384_000), (5000, 3000, 0.05, 44_100),
     (1500, 1200, 0.3, RATE), (23, 18, 1, 200)],
)  # fmt: skip
def test_calls_are_found_one_by_one_to_a_sixth_of_their_length(
    tmp_path, how, high, low, seconds, rate
):
    taught = night(12 * seconds, (5 * seconds, sweep(high, low, seconds, rate)), rate=rate)
    if how == "table":
        marked(tmp_path, taught, [(5 * seconds, 6 * seconds, "call")], rate)
    else:
        scenekit.learn("call", taught, sample_rate=rate, dictionary=tmp_path / "d")
    truth = [
        (seconds * (20 + 2.3 * n), seconds * stretch) for n, stretch in enumerate([1, 0.8, 1.25, 1])
    ]
    heard = night(
        40 * seconds,
        *((at, sweep(high, low, length, rate)) for at, length in truth),
        rate=rate,
        seed=1,
    )
    events = scenekit.scan(heard, sample_rate=rate, dictionary=tmp_path / "d")
    assert [event.label for event in events] == ["call"] * 4
    for event, (onset, length) in zip(events, truth, strict=True):
        assert (event.onset, event.offset) == pytest.approx((onset, onset + length), abs=length / 6)
        assert 0.6 * low < event.low_hz < (low + high) / 2 < event.high_hz < 1.4 * high


@pytest.mark.parametrize("solver", ["cpa", "icpa", "m-bmp", "m-focuss"])
def test_similar_calls_are_told_apart_and_an_untaught_one_gets_no_name(finch, solver):
    events = found_in(night(3, *SONG, seed=1), finch, solver=solver)
    assert [event.label for event in events] == ["up", "down"] * 3


@pytest.mark.parametrize("solver", ["cpa", "icpa", "m-bmp", "m-focuss"])
def test_a_counter_example_at_a_near_pitch_is_kept_out(tmp_path, solver):
    right, wrong = sweep(3000, 4000, 0.05), sweep(3100, 4150, 0.05)
    heard, path = night(4, (2, right), (3, wrong), seed=1), tmp_path / "d"
    scenekit.learn("up", night(1, (0.5, right)), sample_rate=RATE, dictionary=path)
    assert [round(e.onset) for e in found_in(heard, path)] == [2, 3]
    scenekit.learn("up", counter_examples=night(1, (0.5, wrong)), sample_rate=RATE, dictionary=path)
    call, stranger = found_in(heard, path, solver=solver)
    assert (call.label, round(call.onset), stranger.label) == ("up", 2, "unknown")
    assert call.offset < stranger.onset < 3 < stranger.offset


@pytest.mark.parametrize("name", ["cpa", "m-bmp"])
def test_a_calls_score_rests_on_the_solver(finch, monkeypatch, name):
    def scores():
        detector = engine.prepare(storage.load(finch), name)
        if is_blind:
            monkeypatch.setattr(host.find("solver", name), "stream", blind)
        [(_, repertoire, solvers, _)] = detector.needed["calls"].recogniser._sought
        finder = CallFinder(repertoire, RATE, [bound.stream() for bound in solvers])
        return [call.score for call in finder.push(heard, [0.01, 0.01], last=True)]

    def blind(self, atoms):
        return lambda windows, advances: np.zeros((len(windows), atoms.shape[1]))

    heard, is_blind = night(3, *SONG, seed=1).astype(np.float32), False
    seeing, is_blind = scores(), True
    assert scores() != seeing != []


def test_calls_that_nobody_labelled_are_not_taken_for_other_sounds(tmp_path, rng):
    calls = [(1 + 0.2 * n, sweep(*rng.normal((3000, 4000), 40), 0.05)) for n in range(24)]
    path = marked(tmp_path, night(7, *calls), [(at, at + 0.05, "up") for at, _ in calls[::5]])
    assert len(found_in(night(7, *calls, seed=1), path)) == 24


def test_noise_holds_no_calls(tmp_path, finch):
    path = writable_copy(finch, tmp_path)
    scenekit.learn(
        "peep", night(1, (0.5, sweep(900, 900, 0.02))), sample_rate=RATE, dictionary=path
    )
    assert not found_in(np.r_[night(120, seed=2), np.zeros(5 * RATE)], path)


@pytest.mark.parametrize(("delay", "gain"), [(0.008, 0.2), (0.012, 0.1)])
def test_an_echo_is_no_call_but_a_distant_call_is(bat, delay, gain):
    heard = night(1, (0.5, BAT), (0.5 + delay, gain * BAT), (0.7, gain * BAT), rate=BAT_RATE)
    onsets = [event.onset for event in found_in(heard, bat, BAT_RATE)]
    assert onsets == pytest.approx([0.5, 0.7], abs=0.001)


def test_another_individual_is_found_at_its_own_pitch_and_pace(tmp_path, rng):
    def cuckoo(pitch, pace):
        high, low = (pitch * rng.normal(hertz, 6) for hertz in (700, 560))
        return np.r_[
            sweep(high, 0.97 * high, 0.1 * pace), np.zeros(1600), sweep(low, low, 0.2 * pace)
        ]

    calls = [(1 + 1.3 * n, cuckoo(1, 1)) for n in range(5)]
    path = marked(tmp_path, night(9, *calls), [(at, at + 0.4, "cuckoo") for at, _ in calls])
    heard = night(9, *((at, cuckoo(1.08, 1.15)) for at, _ in calls), seed=1)
    assert [e.onset for e in found_in(heard, path)] == pytest.approx(
        [at for at, _ in calls], abs=0.1
    )


def test_a_call_that_the_file_cuts_short_ends_with_the_file(finch):
    events = found_in(night(3, (1, UP), (2, UP))[: round(2.04 * RATE)], finch)
    assert [round(event.onset) for event in events] == [1, 2]
    assert events[-1].offset <= 2.04


def test_a_box_does_not_reach_down_to_the_rumble(tmp_path, rng):
    def windy(seconds, *calls):
        gusts = np.cumsum(rng.normal(0, 0.002, seconds * RATE))
        return night(seconds, *calls) + gusts - np.convolve(gusts, np.ones(800) / 800, "same")

    path = marked(tmp_path, windy(3, (1, UP / 4)), [(1, 1.05, "up")])
    [event] = found_in(windy(3, (2, UP / 4)), path)
    assert (event.low_hz, event.high_hz) == pytest.approx((3000, 4000), abs=300)


def test_a_mark_costs_the_pictures_of_no_other_take(finch, tmp_path, monkeypatch):
    path, pictured, seen = writable_copy(finch, tmp_path), repertoire.Spectra, []
    monkeypatch.setattr(repertoire, "Spectra", lambda *a: seen.append(a) or pictured(*a))
    for seed in range(3):
        wrong = night(0.3, (0.1, FLAT), seed=seed)
        scenekit.learn("up", counter_examples=wrong, sample_rate=RATE, dictionary=path)
    assert len(seen) == 3


def test_one_dictionary_serves_a_doorbell_and_a_bat(dictionary, tmp_path, rng):

    path = writable_copy(dictionary, tmp_path)
    scenekit.learn(
        "bat", night(0.3, (0.1, BAT), rate=BAT_RATE), sample_rate=BAT_RATE, dictionary=path
    )
    bell = soxr.resample(0.2 * synthesis.doorbell(rng), RATE, BAT_RATE)
    heard = night(6, (2, bell), (2.5, BAT), rate=BAT_RATE)
    assert [e.label for e in scenekit.scan(heard, sample_rate=BAT_RATE, dictionary=path)] == [
        "doorbell",
        "bat",
    ]


def test_a_chosen_sample_rate_still_limits_the_band(tmp_path):
    take = night(0.3, (0.1, BAT), rate=BAT_RATE)
    with pytest.warns(scenekit.ScenekitWarning, match="--sample-rate 250000"):
        scenekit.learn("bat", take, sample_rate=BAT_RATE, band_rate=RATE, dictionary=tmp_path / "d")
    assert not found_in(take, tmp_path / "d", BAT_RATE)


def grunt(seconds):
    """A call with overtones, which is no whistle."""
    return sum(sweep(500 * n, 650 * n, seconds) for n in range(1, 6)) / 4


@pytest.mark.parametrize(
    ("how", "seconds", "silence"),
    [("learn", 0.2, 0), ("find", 0.35, 0), ("--calls", 0.35, 0), ("--calls", 0.35, 2)],
)
def test_a_file_of_one_call_finds_the_calls_of_a_train(run, tmp_path, how, seconds, silence):
    clip, path = tmp_path / "grunt.wav", tmp_path / "d"
    soundfile.write(clip, night(seconds + 2 * silence, (silence, grunt(seconds))), RATE)
    onsets = [3 + 1.6 * seconds * n for n in range(4)]
    train = night(8, *((onset, grunt(seconds)) for onset in onsets), seed=1)
    if how == "find":
        events = scenekit.find(clip, train, sample_rate=RATE)
    else:
        run("learn", "grunt", clip, "-d", path, *["--calls"] * (how == "--calls"))
        events = found_in(train, path)
    assert [event.onset for event in events] == pytest.approx(onsets, abs=seconds / 10)
    lengths = [event.offset - event.onset for event in events]
    assert lengths == pytest.approx([seconds] * 4, rel=0.1)


@pytest.mark.parametrize("seconds", [2.5, 8])
def test_an_example_of_any_length_finds_its_calls_one_by_one(seconds):
    song, onsets = grunt(seconds), [2 + 1.25 * seconds * n for n in range(3)]
    heard = night(5 * seconds, *((onset, song) for onset in onsets), seed=1)
    events = scenekit.find(night(seconds, (0, song)), heard, sample_rate=RATE)
    assert [event.onset for event in events] == pytest.approx(onsets, abs=seconds / 10)


def test_a_long_file_is_refused_as_one_call(tmp_path):
    (tmp_path / "takes/grunt").mkdir(parents=True)
    soundfile.write(tmp_path / "takes/grunt/bout.wav", night(9, (1, grunt(7))), RATE)
    with pytest.raises(scenekit.ScenekitError, match=r"bout\.wav is too long for one call"):
        scenekit.learn_folders(tmp_path / "takes", calls=True, dictionary=tmp_path / "d")


def test_a_take_of_a_train_finds_trains(tmp_path):
    def trains(seconds, *starts):
        calls = ((start + 0.08 * n, BAT) for start in starts for n in range(8))
        return night(seconds, *calls, rate=BAT_RATE)

    scenekit.learn("pass", trains(1, 0.2), sample_rate=BAT_RATE, dictionary=tmp_path / "d")
    spans = [(e.onset, e.offset) for e in found_in(trains(4, 1, 3), tmp_path / "d", BAT_RATE)]
    assert np.ravel(spans) == pytest.approx([1, 1.564, 3, 3.564], abs=0.002)


def test_merge_joins_calls_into_bouts(finch, dictionary, rng):
    heard = night(8, *SONG, *((at + 4, call) for at, call in SONG))
    bouts = [
        (e.label, round(e.onset, 1), round(e.offset, 1)) for e in found_in(heard, finch, merge=1)
    ]
    assert bouts == [("up", 1, 1.5), ("down", 1.1, 1.6), ("up", 5, 5.5), ("down", 5.1, 5.6)]
    knocks = night(12, *((at, 0.2 * synthesis.knock(rng)) for at in (2, 6)))
    assert [len(found_in(knocks, dictionary, merge=seconds)) for seconds in (0, 5)] == [2, 1]
    with pytest.raises(scenekit.ScenekitError, match="to merge events over"):
        found_in(heard, finch, merge=float("nan"))


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 9 * 44_100), max_size=40), st.sampled_from([0, 0.5]))
def test_the_events_do_not_depend_on_the_blocks(finch, cuts, merge):

    cat = 0.2 * synthesis.cat(np.random.default_rng(0))
    heard = soxr.resample(night(9, *SONG, (4, cat), (7, UP)), RATE, 44_100).astype(np.float32)
    detector, found = engine.prepare(storage.load(finch), merge=merge), []
    for blocks in (np.split(heard, sorted(cuts)), [heard]):
        stream = engine.Stream(detector, rate=44_100)
        events = [e for block in blocks for e in stream.push(block)[1]] + stream.finish()[1]
        found.append(sorted((replace(e, id=0) for e in events if e.offset), key=lambda e: e.onset))
    assert found[0] == found[1]
    assert [round(event.onset) for event in found[0] if event.kind == "novel"] == [4]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sets(st.integers(0, 29)))
def test_overlapping_calls_give_way_alike_however_they_arrive(seed, pauses):
    rng = np.random.default_rng(seed)
    middles, reaches = np.sort(rng.uniform(0, 150, 30)), rng.uniform(3, 6, 30)
    calls = [
        Call(0, m - r, m + r, 0, 1, rng.random()) for m, r in zip(middles, reaches, strict=True)
    ]

    def kept(pauses):
        contest, decided = Contest(), []
        for n, (call, middle) in enumerate(zip(calls, middles, strict=True)):
            decided += contest.decide(middle - rng.random()) if n in pauses else []
            decided += contest.enter(call, middle)
        return decided + contest.decide(np.inf)

    assert kept(pauses) == kept(())
    assert max(calls, key=lambda call: call.score) in kept(())
    assert all(a.offset < (b.onset + b.offset) / 2 for a, b in pairwise(kept(())))


def test_names_change_no_result(finch, tmp_path):
    path, heard = writable_copy(finch, tmp_path), night(3, *SONG, seed=1)
    before = [(e.onset, e.score) for e in found_in(heard, path)]
    scenekit.rename("up", "a", dictionary=path)
    assert [(e.onset, e.score) for e in found_in(heard, path)] == before != []


def test_a_train_alerts_once_but_every_call_is_logged(finch, tmp_path):
    soundfile.write(tmp_path / "a.wav", night(12, *SONG, *((at + 8, x) for at, x in SONG)), RATE)
    log = host.create("sink", "log", {"path": tmp_path / "log", "sounds": "up"})
    program = f"sh -c 'echo $SCENEKIT_LABEL >> {tmp_path / 'told'}'"
    command = host.create("sink", "command", {"program": program, "sounds": "up", "cooldown": 0})
    list(scenekit.listen(input=tmp_path / "a.wav", dictionary=finch, sinks=[log, command]))
    assert (tmp_path / "told").read_text().split() == ["up"] * 2
    assert len(objects((tmp_path / "log").read_text())) == 2 * 6


@pytest.mark.parametrize("name", ["a.csv", "a.selections.txt", "a.labels.txt"])
def test_every_table_holds_a_calls_own_box(run, bat, tmp_path, name):
    soundfile.write(tmp_path / "a.wav", night(1, (0.51234, BAT), rate=BAT_RATE), BAT_RATE)
    run("scan", tmp_path / "a.wav", "-d", bat, "-o", tmp_path / name)
    [row] = read_table(tmp_path / name).rows
    assert (row.onset, row.offset) == pytest.approx((0.51234, 0.51634), abs=4e-4)
    assert (row.low_hz, row.high_hz) == pytest.approx((48e3, 62e3), abs=4e3)


def test_the_terminal_and_the_clips_keep_calls_apart(run, bat, tmp_path):
    soundfile.write(tmp_path / "a.wav", night(1, (0.51, BAT), (0.53, BAT), rate=BAT_RATE), BAT_RATE)
    words = "--sink", "clips", "--set", f"clips.folder={tmp_path / 'clips'}"
    shown = run("scan", tmp_path / "a.wav", "-d", bat, *words).stdout
    onsets = [float(line.split()[0].partition(":")[2]) for line in shown.splitlines()[1:]]
    assert onsets == pytest.approx([0.51, 0.53], abs=4e-4)
    assert len(list((tmp_path / "clips").iterdir())) == 2


@pytest.mark.parametrize(
    "table",
    [
        f"{RAVEN}1\tSpectrogram 1\t2\t2.8\t400\t900\towl\n",
        "2\t2.8\towl\n\\\t400,0\t900,0\n",
        "onset,offset,label,low_hz,high_hz\n2,2.8,owl,400,900\n",
        "start;end;label;Low freq [kHz];High freq [kHz]\n2;2,8;owl;0,4;0,9\n",
        "start,end,label,bottom.freq,top.freq\n2,2.8,owl,0.4,0.9\n",
        None,
    ],
)
def test_what_sounds_outside_a_box_is_not_taught(run, tmp_path, table):
    owl, frog = sweep(500, 700, 0.8), sweep(4200, 3200, 0.8)
    soundfile.write(recording := tmp_path / "a.wav", night(6, (2, owl / 2), (2, 2 * frog)), RATE)
    (tmp_path / "a.txt").write_text(table or "")
    words = ("--from-table", tmp_path / "a.txt") if table else ("--band", 400, 900, "owl")
    run("learn", *words, recording, "-d", tmp_path / "d")
    assert scenekit.takes(dictionary=tmp_path / "d")[0].band == (400, 900)
    event, stranger = found_in(night(12, (3, owl), (8, frog)), tmp_path / "d")
    assert (event.label, stranger.label, round(stranger.onset)) == ("owl", "unknown", 8)
    assert event.onset == pytest.approx(3, abs=0.2)
    assert 400 <= event.low_hz < event.high_hz < 950


@pytest.mark.parametrize("band", [(900, 400), (-1, 5), (float("nan"), 5), (9000, 12_000)])
def test_a_band_that_cannot_be_is_refused(tmp_path, band):
    with pytest.raises(scenekit.ScenekitError, match="band"):
        scenekit.learn(
            "up", night(1, (0.5, UP)), sample_rate=RATE, band=band, dictionary=tmp_path / "d"
        )


def test_a_folder_may_hold_a_table_for_each_recording(tmp_path):
    tables = {
        "north/a": "a.Table.1.selections.txt",
        "south/a": "a_labels.txt",
        "south/a.b": "a.b.wav.csv",
    }
    for onset, (recording, table) in enumerate(tables.items(), start=1):
        (path := tmp_path / f"season/{recording}.wav").parent.mkdir(exist_ok=True, parents=True)
        soundfile.write(path, night(5, (onset, UP), seed=onset), RATE)
        path.with_name(table).write_text(f"{onset}\t{onset + 0.05}\tup\n")
    (tmp_path / "season/notes.txt").write_text("Windy.")
    with pytest.warns(scenekit.ScenekitWarning, match="notes.txt"):
        scenekit.learn_table(tmp_path / "season", dictionary=tmp_path / "d")
    takes = scenekit.takes(dictionary=tmp_path / "d")
    assert [abs(take.decoded()[0]).max() > 0.1 for take in takes] == [True] * 3


@pytest.mark.parametrize(
    ("note", "rate", "option", "slowing"),
    [
        (b"GUANO|Version: 1.0\nTE: 10\nSamplerate: 250000\n", 25_000, None, 10),
        (b"GUANO|Version:1.0\r\nTE:10\r\n\0", 25_000, None, 10),
        (b"GUANO|Version: 1.0\nTE: 10\nSamplerate: 250000\n", BAT_RATE, None, 1),
        (b"", 25_000, 10, 10),
    ],
)
def test_a_time_expanded_recording_has_the_times_that_a_player_shows(
    bat, tmp_path, note, rate, option, slowing
):
    path = guano(tmp_path / "20260101_053000.wav", night(2, (1.2, BAT), rate=BAT_RATE), rate, note)
    scenekit.learn("slow", path, time_expansion=option, dictionary=tmp_path / "d")
    for dictionary in (bat, tmp_path / "d"):
        [event] = scenekit.scan(path, dictionary=dictionary, time_expansion=option)
        assert event.onset == pytest.approx(1.2 * slowing, abs=0.005)
        assert event.low_hz < 55e3 / slowing < event.high_hz
        assert (event.time.second, round(event.time.microsecond / 1e5)) == (1, 2)
        _, heard = scenekit.listen(input=path, dictionary=dictionary, time_expansion=option)
        assert (heard.onset, heard.low_hz) == (event.onset, event.low_hz)


def test_a_plot_draws_boxes(run, bat, tmp_path):
    from scenekit.reports import plotting

    soundfile.write(path := tmp_path / "a.wav", night(1, (0.5, BAT), rate=BAT_RATE), BAT_RATE)
    [row] = rows(run("scan", path, "-d", bat, "--format", "csv").stdout)
    events = scenekit.scan(path, dictionary=bat)
    picture = plotting.spectrogram(path, events, 0, 1, highest_rate=RATE, reading=Reading()).axes[1]
    box = picture.collections[-1].get_paths()[0].get_extents()
    assert (box.y0, box.y1) == pytest.approx((float(row["low_hz"]), float(row["high_hz"])))
    assert picture.get_ylim()[1] > 62_000


def test_a_take_that_is_marked_again_with_another_box_is_studied_again(tmp_path):
    path = marked(tmp_path, night(3, (1, UP), (2, DOWN)), [(1, 1.05, "up")])
    before = engine.refreshed(storage.load(path))
    rival = replace(before.takes[0], role="counter-example")
    before = engine.refreshed(replace(before, takes=(*before.takes, rival)))
    boxed = replace(before, takes=(before.takes[0], replace(rival, band=(3000, 3400))))
    kept, fresh = (engine.refreshed(d).cache for d in (boxed, replace(boxed, cache_key="")))
    assert kept.keys() == fresh.keys()
    assert all(np.array_equal(kept[name], fresh[name]) for name in fresh)


def test_a_dictionary_in_format_2_opens_and_finds_its_calls():
    path = ROOT / "tests/formats/2.scenekit"
    facts = [
        (t.sound, t.band, t.expansion, bool(t.surroundings))
        for t in scenekit.takes(dictionary=path)
    ]
    assert facts == [("bat", None, 10, False), ("up", (2500, 4500), 1, True)]
    with pytest.warns(scenekit.ScenekitWarning, match="nothing above 8 kHz"):
        assert [event.label for event in found_in(night(3, (2, UP)), path)] == ["up"]
    assert [
        event.label for event in found_in(night(1, (0.5, BAT), rate=BAT_RATE), path, BAT_RATE)
    ] == ["bat"]


def song(seconds):
    notes = [sweep(low, 1.15 * low, seconds / 3.7) for low in (1500, 1900, 1300)]
    return np.concatenate([np.pad(note, (0, len(note) // 3)) for note in notes])[
        : round(seconds * RATE)
    ]


def test_a_song_that_is_hurried_or_drawn_out_is_one_event_and_none_of_it_is_unknown(tmp_path):
    takes = [night(seconds, (0, song(seconds))) for seconds in (1.45, 1.5, 1.55)]
    scenekit.learn("song", takes, sample_rate=RATE, calls=True, dictionary=tmp_path / "d")
    heard = night(28, (4, song(1.1)), (12, song(2.4)), (21, song(1.5)), seed=1)
    events = scenekit.scan(heard, sample_rate=RATE, dictionary=tmp_path / "d")
    assert [(e.label, round(e.onset)) for e in events] == [("song", 4), ("song", 12), ("song", 21)]

    detector, samples = engine.prepare(storage.load(tmp_path / "d")), heard.astype(np.float32)
    assert in_pieces(detector, samples, range(0, len(heard), 7000))[0] == essence(events)


def test_a_search_gives_its_best_matches_however_weak_and_their_scores_say_so():
    example = night(0.3, (0.1, sweep(3000, 4000, 0.05)))
    others = [(1 + n, sweep(3300, 3300 + 150 * n, 0.07)) for n in range(4)]
    events = scenekit.find(example, night(6, *others, seed=1), sample_rate=RATE, sensitivity=0.01)
    scores = [event.score for event in events]
    assert len(scores) > 1
    assert max(scores) == scores[-1] < 0.9


@settings(max_examples=4)
@given(st.permutations(range(4)), st.integers(0, 3))
def test_a_dictionary_is_the_same_however_it_came_by_its_takes(tmp_path_factory, order, gone):
    """The takes share one stretch, and their calls fill very different shares of it."""
    folder = tmp_path_factory.mktemp("order")
    calls = (0.2, sweep(3000, 4000, 0.5)), (1, FLAT), (1.3, sweep(3000, 4000, 0.45))
    soundfile.write(folder / "a.wav", night(2.2, *calls), RATE)
    lines = ["0.2,0.7,up,yes", "1.3,1.75,up,yes", "1,1.05,up,no", "0.05,2.1,up,no"]
    for name, places in (("afresh", range(4)), ("revised", order)):
        (folder / "t.csv").write_text(
            "\n".join(["onset,offset,label,correct", *(lines[n] for n in places)])
        )
        scenekit.learn_table(folder / "t.csv", folder / "a.wav", dictionary=folder / name)
    takes = scenekit.takes(dictionary=folder / "revised")
    scenekit.remove_takes(takes[gone].id, dictionary=folder / "revised")
    scenekit.restore(dictionary=folder / "revised")
    assert (folder / "revised").read_bytes() == (folder / "afresh").read_bytes()
