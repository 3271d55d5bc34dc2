"""Events for a person to read."""

import click

import scenekit
from scenekit_sinks.alerts import is_familiar


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    hours, minutes = divmod(minutes, 60)
    return f"{f'{hours}:{minutes:02}' if hours else minutes}:{tenths / 10:04.1f}"


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that it cannot steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class Terminal(scenekit.Sink):
    """A line for each event."""

    name = "terminal"

    _file: str | None = None

    def event(self, event: scenekit.Event) -> None:
        colour = {"known": "green", "novel": "yellow"}.get(event.kind)
        width = max(map(len, (event.label, "unknown", *self.run.sounds)))
        label = click.style(printable(event.label).ljust(width), fg=colour, bold=True)
        what = f"{event.kind}  {label}  {event.score:.2f}"
        if is_familiar(event):
            what += "  familiar"
        if self.run.live:
            when = f"{event.time:%Y-%m-%d %H:%M:%S}" if event.time else clock(event.onset)
            if event.offset is None:
                self._print(f"{when}  {what}  started")
            else:
                self._print(f"{when}  {what}  lasted {event.offset - event.onset:.1f} s")
        elif event.offset is not None:
            if event.file != self._file:
                self._file = event.file
                self._print(printable(event.file or ""))
            when = f"  {event.time:%Y-%m-%d %H:%M:%S}" if event.time else ""
            self._print(f"{clock(event.onset):>9} to {clock(event.offset):>7}  {what}{when}")

    def _print(self, line: str) -> None:
        # On a terminal, the rest of the line is erased: a level meter may have stood there.
        click.echo(line + "\x1b[K" * self.run.output.isatty(), file=self.run.output)
