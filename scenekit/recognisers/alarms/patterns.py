"""Each alarm's round of beeps. Times are in seconds, and levels in decibels."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Pattern:
    description: str
    beeps: int
    periods: tuple[float, ...]  # that are tried, from the start of one beep to that of the next
    sounding: float  # for which a beep must last, at the least
    silent: float  # before each beep, when the room's echo of the last one has faded
    alone: tuple[float, float]  # before and after the round, in which its pitch must not sound
    pause: float  # without a round, after which the alarm has stopped
    lowest_hertz: float = 450
    height: float = 10  # of the beeps above the frequencies around them
    contrast: float = 7  # and above the silences between them
    apart: float  # and above whatever has their pitch before and after the round
    uneven: float  # between the loudest beep and the faintest
    flutter: float  # within a beep. A short one may be all attack and echo.


# ISO 8201: three beeps of 0.5 s with 0.5 s between them, and then 1.5 s of silence, all within 10%.
SMOKE = Pattern(
    description="Three long beeps and a pause, at any pitch.",
    beeps=3,
    periods=(0.88, 0.92, 0.96, 1.0, 1.04, 1.08, 1.12),
    sounding=0.4,
    silent=0.2,
    alone=(1.1, 0.5),
    pause=6,
    apart=11,
    uneven=10,
    flutter=2,
)
# UL 2034: four beeps of 0.1 s with 0.1 s between them, and then 5 s of silence, all within 10%.
# An alarm clock has much the same four beeps, but it repeats them sooner.
CARBON_MONOXIDE = Pattern(
    description="Four short beeps and a long pause, which mean carbon monoxide.",
    beeps=4,
    periods=(0.18, 0.187, 0.193, 0.2, 0.207, 0.213, 0.22, 0.227, 0.233),
    sounding=0.06,
    silent=0.04,
    alone=(3, 3),
    pause=12,
    apart=5.5,
    uneven=5.5,
    flutter=3.6,
)
# One chirp of up to 0.2 s. Only its recurrence tells it from any other beep.
CHIRP = Pattern(
    description="A lone chirp every 30 to 60 s. It is reported from the third on.",
    beeps=1,
    periods=(0.5,),
    sounding=0.04,
    silent=0.1,
    alone=(3, 2.5),
    pause=300,
    lowest_hertz=2000,
    height=13,
    contrast=15,
    apart=8,
    uneven=20,
    flutter=20,
)
CHIRP_SECONDS = (27, 66)  # between chirps: 30 to 60, within 10%

PATTERNS = {"smoke-alarm": SMOKE, "co-alarm": CARBON_MONOXIDE, "low-battery": CHIRP}
