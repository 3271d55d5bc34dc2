"""Noticing that a source gives audio which is of no use."""

from collections.abc import Callable, Iterator

import numpy as np

from scenekit.audio.source import Source
from scenekit.base.arrays import Floats
from scenekit.errors import warn

SPELL_SECONDS = 8  # that a fault must last
REMINDER_SECONDS = 3600
CLIPPED_SHARE = 0.01  # of a second's samples at full scale

ADVICE = {
    "silent": "gives only digital silence. Check that it is not muted, and that this program has "
    "permission to use the microphone.",
    "clipping": "is clipping all the time. Turn its gain down.",
}


def watched(source: Source, on_state: Callable[[str], object]) -> Iterator[Floats]:
    """The source's blocks, with a warning for lasting silence or clipping."""
    state, seen, spell, seconds = "well", "well", 0, 0
    warned = dict.fromkeys(ADVICE, -REMINDER_SECONDS)
    pending: list[Floats] = []
    for block in source.blocks:
        yield block
        pending += [block] if len(block) else []
        if sum(map(len, pending)) < source.sample_rate:
            continue
        whole = np.concatenate(pending)
        *full, rest = np.split(whole, range(source.sample_rate, len(whole) + 1, source.sample_rate))
        pending = [rest]
        for second in full:
            now = _state_of(second)
            spell, seen, seconds = (spell + 1 if now == seen else 1), now, seconds + 1
            if seen != state and (seen == "well" or spell >= SPELL_SECONDS):
                state = seen
                on_state(state)
                if state in ADVICE and seconds - warned[state] >= REMINDER_SECONDS:
                    warned[state] = seconds
                    warn(f"The input {source.name!r} {ADVICE[state]}")
    if seen in ADVICE and spell == seconds < SPELL_SECONDS:  # short, but faulty throughout
        warn(f"The input {source.name!r} {ADVICE[seen]}")


def _state_of(second: Floats) -> str:
    if (second == second[0]).all():
        return "silent"
    size = abs(second)
    is_clipped = np.count_nonzero(size >= 0.99) > CLIPPED_SHARE * len(second) and size.max() <= 1.01
    return "clipping" if is_clipped else "well"
