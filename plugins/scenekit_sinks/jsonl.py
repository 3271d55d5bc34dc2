"""Events as JSON Lines."""

import json

import scenekit


def fields(event: scenekit.Event) -> dict[str, object]:
    """An event as a JSON object, less what it does not have."""
    values = {
        "phase": event.phase,
        "id": event.id,
        "kind": event.kind,
        "label": event.label,
        "onset": event.onset,
        "offset": event.offset,
        "score": event.score,
        "time": event.time and event.time.isoformat(timespec="milliseconds"),
        "file": event.file,
        "low_hz": event.low_hz,
        "high_hz": event.high_hz,
        "familiarity": event.familiarity,
        "message": event.message,
        "source": event.source,
        "echo_of": event.echo_of,
    }
    return {key: value for key, value in values.items() if value is not None}


class JSONLines(scenekit.Sink):
    """A JSON object for each event; when listening, one at its start and one at its end."""

    name = "jsonl"
    suffixes = (".jsonl", ".ndjson")

    def event(self, event: scenekit.Event) -> None:
        self.run.output.write(json.dumps(fields(event)) + "\n")
        self.run.output.flush()
