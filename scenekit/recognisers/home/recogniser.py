"""The home model as a recogniser. It takes on every sound that no other has."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from scenekit.audio.dsp.activity import within_band
from scenekit.base.arrays import Floats
from scenekit.dictionary.contents import Take, identity
from scenekit.engine.cache import Arrays
from scenekit.engine.context import Band, Bundled, Thresholds, alike_among
from scenekit.engine.spectrogram import BANDS
from scenekit.plugin.interfaces import Solver
from scenekit.recognisers.calls.recogniser import Calls
from scenekit.recognisers.home import opinion
from scenekit.recognisers.home.classifier import Knowledge
from scenekit.recognisers.home.common import DESCRIBED
from scenekit.recognisers.home.lines import fine_power, sparse
from scenekit.recognisers.home.steady import steady_sounds
from scenekit.recognisers.home.stream import HomeStream
from scenekit.recognisers.home.takes import lasting_spectra, observed, steady_moments
from scenekit.recognisers.home.templates import templates_of
from scenekit.recognisers.networks.layers import weights_digest
from scenekit.recognisers.normal.recogniser import NormalSound

CONFUSABLE = 0.8  # the likeness of two sounds' centres at which either may get the other's name


class HomeModel(Bundled):
    """Whole sounds, taught or common. It also hears novelty, talk and music."""

    name = "home"
    can_share = True
    common = {name: kind.description for name, kind in DESCRIBED.items()}  # noqa: RUF012

    def rests_on(self) -> object:
        return weights_digest()

    def derive(self, take: Take) -> Arrays:
        bands = self.context.bands
        samples, rate = take.decoded()
        samples = bands.clip(within_band(samples, rate, take.band), rate)
        power = bands.of_clip(samples, bands.sample_rate)
        fine = fine_power(samples, bands.sample_rate, np.arange(len(power)))
        steps, lines = observed(power, fine, is_background=take.sound is None)
        is_example = take.role == "example"
        return {
            "steps": steps.astype(np.float16),
            "lines": sparse(lines),
            "steady": steady_moments(power, is_example=is_example),
            "spectra": lasting_spectra(power) if is_example else np.zeros((0, BANDS), np.float32),
        }

    def study(self) -> None:
        self._tagged()

    def prepare(self, derived: Mapping[Take, Arrays], solver: Solver) -> None:
        context = self.context
        sounds = context.sounds_of(self)
        templates = templates_of(derived, sounds)
        steady = defaultdict(list)
        for take, arrays in derived.items():
            steady[sounds.index(take.sound) if take.sound else -1].append(arrays["steady"])
        spectra = [np.zeros((0, BANDS)), *(arrays["spectra"] for arrays in derived.values())]
        self._knowledge = Knowledge(
            sounds,
            tuple(self._kind(name) for name in sounds),
            context.bands,
            templates,
            *templates.bound(context.binder, solver),
            np.concatenate(spectra, dtype=np.float32),
            steady_sounds(steady),
            context.peer(NormalSound).normal,
        )
        self._profiles = None
        if context.adviser and sounds:
            self._profiles = opinion.profiles(context.adviser, sounds, self._tagged())

    def stream(self, sample_rate: int) -> HomeStream:
        return HomeStream(self._knowledge, self._profiles, sample_rate)

    def is_needed(self, thresholds: Thresholds) -> bool:
        """Departures from normal are not judged during talk, which only this model hears."""
        is_watching = self._knowledge.normal is not None
        return is_watching or min(thresholds.novel, thresholds.everyday) < 1

    def extents(self) -> Mapping[str, Band]:
        top = self.context.bands.sample_rate / 2
        sounds = self.context.sounds_of(self)
        bands = {name: DESCRIBED[kind].band for name in sounds if (kind := self._kind(name))}
        bands |= self.context.peer(Calls).bands_of(name for name in sounds if name not in bands)
        return {name: (min(low, top), min(high, top)) for name, (low, high) in bands.items()}

    def confusable(self) -> Mapping[str, Iterable[str]]:
        steps = defaultdict(list)
        for take, arrays in self.context.derived(self).items():
            if take.sound and take.role == "example":
                steps[take.sound].append(arrays["steps"])
        if not steps:
            return {}
        centres = np.stack([np.vstack(own, dtype="f4").mean(axis=0) for own in steps.values()])
        centres /= np.linalg.norm(centres, axis=1, keepdims=True) + 1e-9
        return alike_among(list(steps), centres @ centres.T >= CONFUSABLE)

    def _kind(self, sound: str) -> str | None:
        kind = self.context.dictionary.common.get(sound)
        return kind if kind in DESCRIBED else None

    def _tagged(self) -> dict[str, list[Floats]]:
        """What a tagger that advises makes of each sound's examples."""
        context, means = self.context, defaultdict(list)
        if context.adviser:
            tagger = context.adviser.tagger
            for sound in context.sounds_of(self):
                takes = context.takes_of(sound, "example")
                if takes and opinion.is_device(context.arrays(self, take) for take in takes):
                    continue
                for take in takes:
                    name = f"tagged.{context.tagger_key}.{identity(take)[2]}"
                    means[sound].append(
                        context.keep(self, name, partial(opinion.in_take, take, tagger))
                    )
        return means
