"""Whether a recording lacks a part of the band that the sounds were taught in."""

from collections.abc import Iterable

from scenekit.audio.bandwidth import Bandwidth
from scenekit.dictionary.contents import Dictionary, Take
from scenekit.engine.cache import top_of_take
from scenekit.errors import warn

FULL_BAND = 0.95  # of the taught band, which a recording's sample rate must allow for
FILLED_BAND = 0.85  # and which its sound must fill; every resampler takes a little off the top


def taught_rate(dictionary: Dictionary, takes: Iterable[Take]) -> float:
    """Twice the highest frequency that both the dictionary's bands and any of the takes have."""
    rate = 0.0
    for take in takes:
        if rate < (own := min(take.sample_rate, dictionary.sample_rate)):
            filled = 2 * top_of_take(dictionary, take)
            rate = max(rate, own if filled >= FILLED_BAND * own else filled)
    return rate


def warn_if_narrow(name: str, sample_rate: int, bandwidth: Bandwidth, taught: int) -> None:
    top = bandwidth.hertz
    if sample_rate < FULL_BAND * taught or 2 * top < FILLED_BAND * taught:
        warn(
            f"{name} holds nothing above {top / 1000:g} kHz, and the sounds were taught up to "
            f"{taught / 2000:g} kHz. Some may be missed; teach them from this recorder."
        )
