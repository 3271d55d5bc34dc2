"""Making any sound fit for a person's ears."""

import numpy as np
import soxr

from scenekit.audio.dsp.activity import band_of, extent
from scenekit.audio.live.devices import portaudio
from scenekit.base.arrays import Floats
from scenekit.errors import ScenekitError

HEARD_HERTZ = (150, 10_000)  # a sound whose middle lies outside is moved,
MOVED_HERTZ = (500, 4000)  # to the nearer of these
PLAYED_RATES = (8000, 48_000)  # that every browser and sound card takes
PEAK = 0.9
FAINTEST = 1e-4  # a peak that is still raised in full


def audible(
    samples: Floats, sample_rate: int, band: tuple[float, float] | None = None
) -> tuple[Floats, int]:
    """Mono samples and their rate, at full level, with ultrasound slowed and infrasound sped up.

    Args:
        samples: Mono audio.
        sample_rate: Its true rate.
        band: Where the sound lies, in Hz. By default, that is measured.
    """
    if band is None and len(samples) > 1:
        _, hertz, power = extent(samples, sample_rate)
        band = band_of(power, hertz, (0, sample_rate / 2))
    middle = max(sum(band or HEARD_HERTZ) / 2, 1)
    is_heard = HEARD_HERTZ[0] <= middle <= HEARD_HERTZ[1]
    rate = sample_rate * (1 if is_heard else float(np.clip(middle, *MOVED_HERTZ)) / middle)
    played = round(float(np.clip(rate, *PLAYED_RATES)))
    if abs(played - rate) > 1:
        samples = soxr.resample(samples, rate, played)
    return samples * (PEAK / max(float(abs(samples).max(initial=0)), FAINTEST)), played


def play(samples: Floats, sample_rate: int) -> None:
    """On the default output, to its end."""
    sounddevice = portaudio()
    try:
        rate = sounddevice.query_devices(kind="output")["default_samplerate"]
        sounddevice.play(soxr.resample(samples, sample_rate, rate), rate, blocking=True)
    except (sounddevice.PortAudioError, ValueError) as error:
        raise ScenekitError(
            f"Nothing can be played here ({error}). Save the take with --save, and use a player."
        ) from error
