"""A scikit-learn estimator for clips. It keeps to the protocol, and needs no scikit-learn."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenekit import engine
from scenekit.api.measuring import chosen_tagger
from scenekit.audio.dsp.resampling import mono
from scenekit.audio.places import Place
from scenekit.audio.reading import Reading
from scenekit.audio.recordings import Clip, Recordings, as_array, from_blocks, listed
from scenekit.base.arrays import Floats
from scenekit.base.limits import check_number
from scenekit.dictionary.contents import Chosen, Dictionary, within_limits
from scenekit.dictionary.takes import TakeOptions, takes_from
from scenekit.errors import ScenekitError, UsageError
from scenekit.recognisers.embedding import embedded

AROUND_SECONDS = 0.25  # of silence, which tell the model that all of the clip may be the sound
BEST_STEPS = 3  # whose mean log odds are a clip's, as they are an event's
HOME_WEIGHT, TAGGER_WEIGHT = 15, 30  # log odds, for an embedding that is that of a sound's take
RIDGE = 1
TEMPERATURE = 0.8  # times the root of the weights, since the opinions are not independent
# The share of the weights that tells a sound from none of them: with one take each, and at most.
# It grows with the root of the takes, as the regression gets surer.
NONE_SHARES = (0.2, 0.5)


class _Regression(NamedTuple):
    """Kernel ridge regression, from the embeddings of the takes to their sounds."""

    tagger: Chosen | None
    centre: Floats
    scale: Floats
    weights: Floats  # (size, sounds)

    @classmethod
    def fitted(cls, tagger: Chosen | None, rows: Floats, is_of: Floats) -> Self:
        spread = rows.std(axis=0)
        unfitted = cls(tagger, rows.mean(axis=0), spread + spread.mean() + 1e-9, rows[:0])
        units = unfitted.units(rows)
        dual = np.linalg.solve(units @ units.T + RIDGE * np.eye(len(units)), is_of)
        weight = (1 + RIDGE) * (TAGGER_WEIGHT if tagger else HOME_WEIGHT)
        return unfitted._replace(weights=weight * units.T @ dual)

    def units(self, rows: Floats) -> Floats:
        rows = (rows - self.centre) / self.scale
        return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9))


@dataclass(kw_only=True, eq=False)
class Classifier:
    """Names whole clips, as a scikit-learn estimator. It writes no file.

    ``X`` is a list of clips, each a path or an array, or a 2-D array with a clip in each row.
    Labels may be text or integers. After ``fit``, ``classes_`` names the columns of
    ``predict_proba``.
    """

    sample_rate: int | None = None
    """Of any arrays."""

    solver: str = engine.DEFAULT_SOLVER
    solver_options: Mapping[str, object] | None = None

    tagger: str | None = None
    """The name of a pretrained network, whose embeddings are weighed too."""

    tagger_options: Mapping[str, object] | None = None

    none: Any = None
    """The label for "none of these". ``fit`` may be given examples of it. By default, every clip
    gets the name of a sound."""

    sensitivity: float = 0.5
    """From 0 to 1. With a higher one, fewer clips get the label ``none``."""

    _estimator_type = "classifier"  # for scikit-learn before 1.6

    def fit(self, X: Recordings, y: ArrayLike) -> Self:
        """Teach each clip as a take of its label."""
        clips, labels = _clips(X), np.asarray(y)
        if labels.shape != (len(clips),):
            raise UsageError(
                f"There are {len(clips)} clips, and y has the shape {labels.shape}. Give one "
                "label for each clip."
            )
        check_number("The sensitivity", self.sensitivity, 0, 1)
        classes = _classes(labels, self.none)
        self._is_sound = np.array([self.none is None or c != self.none for c in classes.tolist()])
        is_of = np.asarray(labels[:, None] == classes[self._is_sound])
        if not is_of.any():
            raise UsageError("There is no sound to teach. Give a clip with another label.")
        names = [f"{place:03}" for place in range(is_of.shape[1])]  # which keep their order
        reading = TakeOptions(sample_rate=self.sample_rate)
        takes = within_limits(
            take
            for clip, row in zip(clips, is_of, strict=True)
            if row.any()
            for take in takes_from(names[row.argmax()], "example", [clip], reading)
        )
        self._detector = engine.prepare(
            Dictionary(takes=tuple(takes)), self.solver, self.solver_options
        )
        tagger = chosen_tagger(self.tagger, self.tagger_options)
        self._regressions = [
            _Regression.fitted(each, self._embedded(clips, each), is_of.astype(float))
            for each in [None, *filter(None, [tagger])]
        ]
        self._weight = HOME_WEIGHT + TAGGER_WEIGHT * bool(tagger)
        share = min(NONE_SHARES[0] * np.sqrt(is_of.sum(axis=0).mean()), NONE_SHARES[1])
        self._bar = share * (1 - 1 / len(set(labels.tolist())))  # one label has no regression
        self.classes_ = classes
        return self

    def predict_proba(self, X: Recordings) -> Floats:
        """A row for each clip, with a column for each of ``classes_``. Each row adds up to 1."""
        if not hasattr(self, "classes_"):
            raise ScenekitError("This Classifier has not been taught yet. Call fit first.")
        clips = _clips(X)
        odds = np.array([self._heard(clip) for clip in clips])
        for each in self._regressions:
            odds += each.units(self._embedded(clips, each.tagger)) @ each.weights
        none = self._weight * (self._bar + 0.5 - self.sensitivity)
        every = np.full((len(clips), len(self.classes_)), none, float)
        every[:, self._is_sound] = odds
        every = (every - every.max(axis=1, keepdims=True)) / (TEMPERATURE * self._weight**0.5)
        weights = np.exp(every)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def predict(self, X: Recordings) -> NDArray[Any]:
        """The likeliest label of each clip."""
        places = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[places])

    def score(self, X: Recordings, y: ArrayLike) -> float:
        """The share of the clips that get their label."""
        return float(np.mean(self.predict(X) == np.asarray(y)))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> Self:
        if unknown := params.keys() - self.get_params().keys():
            raise UsageError(
                f"A Classifier has no {min(unknown)!r}. It has {', '.join(self.get_params())}."
            )
        vars(self).update(params)
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())

    def _heard(self, clip: Place | Clip) -> Floats:
        """Each sound's log odds, by the recognisers."""
        with Reading(sample_rate=self.sample_rate).open(clip) as source:
            silence = np.zeros(round(AROUND_SECONDS * source.true_rate), np.float32)
            blocks = (block for part in ([silence], mono(source), [silence]) for block in part)
            traces = engine.traced(self._detector, from_blocks(blocks, source.true_rate))
            scores = np.vstack([trace.scores[:, :-1] for trace in traces]).astype(float)
        best = np.sort(scores, axis=0)[-BEST_STEPS:].clip(1e-7, 1 - 1e-7)
        return np.asarray(np.log(best / (1 - best)).mean(axis=0))

    def _embedded(self, clips: list[Place | Clip], tagger: Chosen | None) -> Floats:
        rows: list[Floats] = []
        for clip in clips:
            with Reading(sample_rate=self.sample_rate).open(clip) as source:
                rows += (row for _, row in embedded(source, tagger))
        return np.array(rows, np.float64)


def _clips(given: Any) -> list[Place | Clip]:
    if getattr(given, "ndim", 1) > 1:  # a batch, or a table with one column
        rows = np.asarray(given) if hasattr(given, "columns") else given
        is_column = rows.shape[1] == 1 and rows.ndim == 2
        given = [row[0] if is_column else as_array(row) for row in rows]
    clips = listed(given)
    if not clips or (isinstance(clips[0], Clip) and clips[0].name is None):
        raise UsageError(
            "X must be a list of clips, each a path or an array. For one, give [clip]."
        )
    return clips


def _classes(labels: NDArray[Any], none: Any) -> NDArray[Any]:
    try:
        return np.array(sorted({*labels.tolist(), *([] if none is None else [none])}))
    except TypeError as error:
        raise UsageError(
            "The labels, and any label for none, must be all text or all numbers."
        ) from error
