"""The mel spectrogram, with librosa's filter bank."""

from collections.abc import Mapping

import scenekit
from scenekit_frontends.stft import HIGHEST_SHARE, LOWEST_HERTZ, Floats, hann, power_spectrum

BANDS = 96  # 3 to 6% apart above 500 Hz, which tells two beeps a semitone apart


class Mel(scenekit.FrontEnd):
    """96 mel bands."""

    name = "mel"

    def design(self, sample_rate: int, frame_length: int) -> dict[str, Floats]:
        from librosa import filters, mel_frequencies

        low, high = LOWEST_HERTZ, HIGHEST_SHARE * sample_rate / 2
        bank = filters.mel(
            sr=sample_rate,
            n_fft=frame_length,
            n_mels=BANDS,
            fmin=low,
            fmax=high,
            htk=True,
            norm=None,
        )
        centres = mel_frequencies(BANDS + 2, fmin=low, fmax=high, htk=True)[1:-1]
        return {"frequencies": centres, "window": hann(frame_length), "bank": bank.T.copy()}

    def transform(self, frames: Floats, design: Mapping[str, Floats]) -> Floats:
        return power_spectrum(frames, design["window"]) @ design["bank"]
