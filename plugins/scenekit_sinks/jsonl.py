"""Events as JSON Lines."""

import json

import scenekit


class JSONLines(scenekit.Sink):
    """A JSON object for each event; when listening, one at its start and one at its end."""

    name = "jsonl"
    suffixes = (".jsonl", ".ndjson")

    def event(self, event: scenekit.Event) -> None:
        fields = {
            "phase": event.phase,
            "id": event.id,
            "kind": event.kind,
            "label": event.label,
            "onset": event.onset,
            "offset": event.offset,
            "score": event.score,
            "time": event.time and event.time.isoformat(timespec="milliseconds"),
            "file": event.file,
        }
        print(json.dumps({k: v for k, v in fields.items() if v is not None}), file=self.run.output)
