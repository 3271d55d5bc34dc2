"""Events for a person to read."""

import click

import scenekit
from scenekit_sinks.alerts import is_familiar
from scenekit_sinks.numbers import decimals, moment


def clock(seconds: float, places: int = 1) -> str:
    minutes, parts = divmod(round(seconds * 10**places), 60 * 10**places)
    hours, minutes = divmod(minutes, 60)
    rest = f"{parts / 10**places:0{places + 3}.{places}f}"
    return f"{hours}:{minutes:02}:{rest}" if hours else f"{minutes}:{rest}"


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that it cannot steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class Terminal(scenekit.Sink):
    """A line for each event."""

    name = "terminal"

    _file: str | None = None

    def event(self, event: scenekit.Event) -> None:
        colour = {"known": "green", "novel": "yellow", "abnormal": "red"}.get(event.kind)
        width = max(map(len, (event.label, "unknown", *self.run.sounds)))
        label = click.style(printable(event.label).ljust(width), fg=colour, bold=True)
        what = f"{event.kind}  {label}  {event.score:.2f}"
        if is_familiar(event):
            what += "  familiar"
        if event.source:
            room = max(map(len, self.run.sources), default=0)
            what = f"{printable(event.source).ljust(room)}  {what}"
        if event.echo_of:
            what += "  echo"
        if event.message:
            what += f"  {event.message}"
        places = decimals(event, 1)
        if self.run.live:
            when = f"{event.time:%Y-%m-%d %H:%M:%S}" if event.time else clock(event.onset)
            if event.offset is None:
                self._print(f"{when}  {what}  started")
            else:
                self._print(f"{when}  {what}  lasted {event.offset - event.onset:.{places}f} s")
        elif event.offset is not None:
            if event.file != self._file:
                self._file = event.file
                self._print(printable(event.file or ""))
            when = f"  {moment(event.time)}".rstrip()
            onset, offset = clock(event.onset, places), clock(event.offset, places)
            self._print(f"{onset:>9} to {offset:>7}  {what}{when}")

    def _print(self, line: str) -> None:
        # On a terminal, the rest of the line is erased: a level meter may have stood there.
        click.echo(line + "\x1b[K" * self.run.output.isatty(), file=self.run.output)
