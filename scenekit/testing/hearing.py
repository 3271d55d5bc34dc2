"""The checks for recognisers and taggers."""

import io
import pickle
from collections.abc import Callable, Sequence

import numpy as np
import soundfile

from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Role, Take
from scenekit.engine import DEFAULT_SOLVER, STEP_SECONDS, checked_findings
from scenekit.plugin.recognising import Chunk, Findings, Recogniser, Tagger
from scenekit.solvers.running import create_solver
from scenekit.testing.promises import close, create, read_only, require, require_array

RATES = (16_000, 44_100)
SOUNDS = {"low beep": 900, "high beep": 3100}  # in Hz
SECONDS = 6  # of each stream
LATEST_SECONDS = 5  # by which a stream must have decided on a moment


def check_tagger(tagger: type[Tagger], /, **options: object) -> None:
    """It gives a row for each window on its own, tells a tone from noise, and bears silence."""
    made = create("tagger", Tagger, tagger, options)
    rate, seconds = getattr(made, "sample_rate", 0), getattr(made, "window_seconds", 0)
    require(isinstance(rate, int) and rate > 0, "it must have a whole `sample_rate`")
    require(rate * seconds >= 2, "it must have `window_seconds`")
    length = round(rate * seconds)
    noise = np.random.default_rng(0).normal(size=length)
    rows = np.sin(0.4 * np.arange(length)), noise / abs(noise).max(), 0 * noise
    windows = read_only(np.array(rows, np.float32))
    answer = made.tag(windows)
    require(isinstance(answer, tuple) and len(answer) == 2, "tag must give two things")
    embeddings, log_odds = answer
    require_array(embeddings, (3, np.shape(embeddings)[-1]), "tag, for the embeddings,")
    require(not close(embeddings[0], embeddings[1]), "a tone and noise must differ")
    if len(made.classes):
        require_array(log_odds, (3, len(made.classes)), "tag, for the log odds,")
    else:
        require(log_odds is None, "with no `classes`, the log odds must be None")
    alone = np.concatenate([made.tag(window[None])[0] for window in windows])
    require(close(alone, embeddings), "a window's embedding must not depend on the other windows")


def check_recogniser(recogniser: type[Recogniser], /, **options: object) -> None:
    """It derives arrays that can be cached, can be pickled, and streams alike in any chunks.

    It is offered two beeps. They are taught even if it declines them, so it must bear any sound.
    """
    made = create("recogniser", Recogniser, recogniser, options)
    examples = [_take(name, "example", _audio(2, RATES[0], hz)) for name, hz in SOUNDS.items()]
    for example in examples:
        require(made.takes_on([example]) in (True, False), "takes_on must give True or False")
    rival = _take("low beep", "counter-example", _audio(2, RATES[0], 1500))
    background = _take(None, "background", _audio(2, RATES[0], 0))
    derived = {take: dict(made.derive(take)) for take in (background, *examples, rival)}
    for take, arrays in derived.items():
        again = made.derive(take)
        for name, array in arrays.items():
            is_plain = name.isidentifier() and np.asarray(array).dtype.kind in "biuf"
            require(is_plain, "derive must give arrays of real numbers, each named by one word")
            require(np.array_equal(array, again[name]), "derive must be repeatable")
            arrays[name] = read_only(array)
    made.prepare(derived, create_solver(DEFAULT_SOLVER, {}, audio=True))
    try:
        made = pickle.loads(pickle.dumps(made))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        require(False, f"once it is prepared, it must pickle ({error})")
    for rate in RATES:
        audio = _audio(SECONDS, rate, SOUNDS["low beep"])
        for samples in (audio, 0 * audio, audio[:10]):
            whole = _heard(made.stream(rate), [samples], rate)
            cut = _heard(
                made.stream(rate), np.split(samples, [0, 1, 700, rate, 3 * rate + 1]), rate
            )
            require(whole.shape == cut.shape, "what it finds must not depend on the chunks")
            require(np.allclose(whole, cut, atol=0.01), "its scores must not depend on the chunks")


def _heard(push: Callable[[Chunk], Findings], parts: Sequence[Floats], rate: int) -> Floats:
    """All its scores, and the numbers of all its events."""
    scores, events, decided = [np.zeros((0, len(SOUNDS)))], [], 0.0
    seconds = sum(map(len, parts)) / rate
    for number, part in enumerate([*parts, np.zeros(0, np.float32)]):
        is_last = number == len(parts)
        if is_last:
            is_late = max(decided, sum(map(len, scores)) * STEP_SECONDS) < seconds - LATEST_SECONDS
            require(not is_late, "it must give scores or `decided` as it goes, for novelty waits")
        found = push(Chunk(samples=read_only(part), is_last=is_last))
        try:
            found = checked_findings(found, list(SOUNDS))
        except ValueError as error:
            require(False, str(error))
        require(all(e.onset >= decided for e in found.events), "no event may precede `decided`")
        decided = found.decided
        events += [(list(SOUNDS).index(e.label), e.onset, e.offset, e.score) for e in found.events]
        if found.scores:
            scores.append(np.column_stack([found.scores[name] for name in SOUNDS]))
    steps = sum(map(len, scores))
    require(len(scores) == 1 or abs(steps - seconds / STEP_SECONDS) < 2, "a step must last 0.1 s")
    return np.concatenate([np.concatenate(scores).ravel(), np.array(events, float).ravel()])


def _audio(seconds: int, rate: int, hertz: float) -> Floats:
    """Faint noise, with a beep for a second in its middle."""
    time = np.arange(seconds * rate) / rate
    beep = 0.2 * np.sin(2 * np.pi * hertz * time) * (abs(time - seconds / 2) < 0.5)
    return np.asarray(beep + np.random.default_rng(0).normal(0, 0.002, len(time)), np.float32)


def _take(sound: str | None, role: Role, samples: Floats) -> Take:
    soundfile.write(flac := io.BytesIO(), samples, RATES[0], format="FLAC")
    return Take(sound=sound, role=role, source="beep.flac", seconds=1, flac=flac.getvalue())
