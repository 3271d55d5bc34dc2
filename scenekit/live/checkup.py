"""Trying a listener's set-up, part by part. Each check says what it found, or raises."""

import math
import shutil
import tempfile
import threading

import numpy as np

from scenekit import engine
from scenekit.audio.dsp.bandwidth import SILENCE_DECIBELS, Bandwidth
from scenekit.audio.dsp.resampling import mono
from scenekit.audio.live.devices import devices
from scenekit.dictionary import storage
from scenekit.dictionary.contents import Dictionary
from scenekit.errors import ScenekitError, cause, remedy, warn
from scenekit.live.inputs import Input
from scenekit.recognisers.tagged.windows import try_out

HEARD_SECONDS = 3
PATIENCE_SECONDS = 30
FAINT_DECIBELS = -80  # a room has more, even through a poor microphone
CLIPPED_SHARE = 0.001
FULL_BAND_HERTZ = 7000  # from which a source holds what the model hears
LEAST_MEGABYTES = 700  # for the clips, the unknown sounds and the history, at their usual limits


def sound_library() -> str:
    names = ", ".join(device.name for device in devices())
    return f"PortAudio offers: {names}." if names else "PortAudio is there, and finds no input."


def source(input: Input) -> str:
    if input.is_pipe:
        return "A pipe is not tried, since that would take its audio."
    stop, blocks = threading.Event(), [np.zeros(0, np.float32)]
    timer = threading.Timer(PATIENCE_SECONDS, stop.set)
    timer.daemon = True
    timer.start()
    with input.open(stop, lambda state: None, None) as opened:
        for block in mono(opened):
            blocks.append(block.astype(np.float32))
            if sum(map(len, blocks)) >= HEARD_SECONDS * opened.sample_rate:
                break
    timer.cancel()
    if not len(samples := np.concatenate(blocks)):
        raise ScenekitError("It gives no audio. Check that it sends some.")
    if np.ptp(samples) / 2 < 10 ** (SILENCE_DECIBELS / 20):
        raise ScenekitError("It gives only silence. Check that it is not muted.")
    level, bandwidth = 20 * math.log10(samples.std()), Bandwidth(opened.true_rate)
    bandwidth.hear(samples)
    if level < FAINT_DECIBELS:
        warn("It is very faint. Turn its gain up.")
    if np.mean(abs(samples) >= 0.99) > CLIPPED_SHARE:
        warn("It is clipping. Turn its gain down.")
    if bandwidth.hertz < FULL_BAND_HERTZ:
        warn("Its band is narrow. Choose a higher sample rate on it, or teach your sounds from it.")
    return f"Its level is {level:.0f} dB, and it reaches {bandwidth.hertz / 1000:g} kHz."


def models(dictionary: str) -> str:
    known = storage.load(dictionary, otherwise=Dictionary())
    if known.tagger:
        try_out(known.tagger)
    engine.prepare(known)
    loaded = "The models load" + (f", and so does {known.tagger.name}." if known.tagger else ".")
    if not known.names:
        return f"{loaded} No sound has been taught yet: see `scenekit learn --help`."
    return f"{loaded} The dictionary has: {', '.join(known.names)}."


def disk(dictionary: str) -> str:
    path = storage.locate(dictionary).absolute()
    folder = next(each for each in path.parents if each.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ScenekitError(
            f"{folder} cannot be written: {cause(error)}. {remedy(error)}."
        ) from error
    megabytes = shutil.disk_usage(folder).free // 10**6
    if megabytes < LEAST_MEGABYTES:
        warn("Clips may fill it. Make room, or keep fewer.")
    return f"{folder} has {megabytes:,} MB free."
