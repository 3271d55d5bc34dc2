"""A dictionary made ready for every source: all have its sounds, and each its own normal sound."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from scenekit import engine
from scenekit.dictionary.contents import Dictionary
from scenekit.dictionary.names import among
from scenekit.engine import Detector
from scenekit.errors import ScenekitError, warn
from scenekit.events import ABNORMAL_LABEL, EVERYDAY_LABELS, NOVEL_LABEL
from scenekit.live.inputs import Input
from scenekit.recognisers.tagged.windows import try_out


class Detectors:
    """``run`` is what the sinks are told of them."""

    def __init__(
        self, known: Dictionary, inputs: Sequence[Input], prepare: Callable[[Dictionary], Detector]
    ) -> None:
        known = engine.refreshed(known)
        places = {take.place for take in known.takes if take.role == "normal"}
        if len(inputs) > 1 and None in places:
            warn(
                "Some normal sound was taught for no source, so none of these uses it. Teach it "
                "with `scenekit learn --normal --source NAME`."
            )

        def heard_by(name: str | None) -> Dictionary:
            if name is None:
                return known
            return known.at(None if len(inputs) == 1 and name not in places else name)

        made: dict[str | None, Detector] = {}  # sources with no normal sound share one
        self._by_name: dict[str | None, Detector] = {}
        for input in inputs:
            key = input.name if input.name in places else None
            if key not in made:
                made[key] = prepare(heard_by(input.name))
            self._by_name[input.name] = made[key]
        runs = [detector.run(live=True) for detector in made.values()]
        self.run = replace(
            runs[0],
            has_normal=any(run.has_normal for run in runs),
            sources={input.name: self.labels(input) for input in inputs if input.name},
        )
        for input in inputs:
            for label in input.only:
                if not among(label, self.labels(input)):
                    warn(f"{input.name} is limited to {label!r}, which has not been taught.")

    def of(self, input: Input) -> Detector:
        return self._by_name[input.name]

    def labels(self, input: Input) -> tuple[str, ...]:
        run = self.of(input).run(live=True)
        every = *run.sounds, NOVEL_LABEL, *[ABNORMAL_LABEL] * run.has_normal, *EVERYDAY_LABELS
        return tuple(filter(input.reports, dict.fromkeys(every)))


def with_working_tagger(known: Dictionary) -> Dictionary:
    """A listener goes on without a model that has gone, since its alerts matter more."""
    try:
        if known.tagger:
            try_out(known.tagger)
    except ScenekitError as error:
        rest = replace(known.without([], known.classes), tagger=None)
        lost = ", ".join(name for name in known.names if name not in rest.names)
        warn(f"{error} Listening goes on without the tagger{f', and without {lost}' * bool(lost)}.")
        return rest
    return known
