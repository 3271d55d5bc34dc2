"""One change to a dictionary, in a process of its own, so that long takes cannot slow detection.

It reads ``[function, arguments, keywords]`` as JSON, and prints ``{"error": …, "warnings": […]}``.
"""

import json
import os
import sys
import warnings
from contextlib import redirect_stdout

import scenekit


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    function, arguments, keywords = json.load(sys.stdin)
    error = None
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(sys.stderr):
        warnings.simplefilter("always", scenekit.ScenekitWarning)
        try:
            getattr(scenekit, function)(*arguments, **keywords)
        except (scenekit.ScenekitError, OSError) as refusal:
            error = str(refusal)
        except MemoryError:
            error = "There is not enough memory. Close other programs, and try again."
    told = [str(w.message) for w in caught if w.category is scenekit.ScenekitWarning]
    json.dump({"error": error, "warnings": told}, sys.stdout)


if __name__ == "__main__":
    main()
