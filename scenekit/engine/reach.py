"""Whether a recording lacks a part of the band that the sounds were taught in."""

from collections.abc import Mapping

from scenekit.audio.dsp.bandwidth import Bandwidth
from scenekit.engine.context import Band, Bundled, Context
from scenekit.errors import warn

FULL_BAND = 0.95  # of the taught band, which a recording's sample rate must allow for
FILLED_BAND = 0.85  # and which its sound must fill; every resampler takes a little off the top


def taught_rate(context: Context, extents: Mapping[str, Band]) -> int:
    """Twice the highest frequency that a take has, and that its recogniser can hear."""
    wideband = (
        each for each in context.recognisers if isinstance(each, Bundled) and each.is_wideband
    )
    sounds = {name for each in wideband for name in context.sounds_of(each)}
    rate = max((2 * extents[name][1] for name in sounds), default=0)
    for take in context.dictionary.takes:
        own = take.sound not in sounds and min(take.sample_rate, context.dictionary.sample_rate)
        if own > rate:
            filled = 2 * context.top_of(take)
            rate = max(rate, own if filled >= FILLED_BAND * own else filled)
    return round(rate)


def warn_if_narrow(name: str, sample_rate: int, bandwidth: Bandwidth, taught: int) -> None:
    top = bandwidth.hertz
    if sample_rate < FULL_BAND * taught or 2 * top < FILLED_BAND * taught:
        warn(
            f"{name} holds nothing above {top / 1000:g} kHz, and the sounds were taught up to "
            f"{taught / 2000:g} kHz. Some may be missed; teach them from this recorder."
        )
