"""Results as pandas has them."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from scenekit.api.evaluating import Evaluation
from scenekit.api.measuring import Embeddings, Scores, headings
from scenekit.errors import UsageError, require
from scenekit.events import Event
from scenekit.reports.counting import Tally


def to_frame(result: Any) -> Any:
    """A pandas DataFrame, with a row for each event, step, clip or figure.

    Args:
        result: A list of events or of other records, or ``Scores``, ``Embeddings``, an
            ``Evaluation`` or a ``Tally``. Scores have their times as the index.
    """
    pandas = require("pandas", "A DataFrame", extra="evaluate")
    match result:
        case Scores():
            values = np.hstack([result.values, result.presence])
            return pandas.DataFrame(
                values, pandas.Index(result.times, name="time"), headings(result)
            )
        case Embeddings():
            index = pandas.MultiIndex.from_arrays(
                [result.files, result.times], names=["file", "time"]
            )
            return pandas.DataFrame(result.values, index)
        case Evaluation():
            return pandas.DataFrame(result.figures)
        case Tally():
            return pandas.DataFrame(result.rows, columns=result.columns)
    rows = list(result) if hasattr(result, "__iter__") and not isinstance(result, str) else [result]
    if not all(is_dataclass(row) or isinstance(row, dict) for row in rows):
        raise UsageError(f"to_frame takes events, scores or another result, not {result!r:.60}.")
    return pandas.DataFrame(rows, columns=None if rows else [each.name for each in fields(Event)])
