from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from scenekit.cli.messages import Failures, counted, say
from scenekit.cli.scan import destination_of, scan_options, summary

NEED_A_DICTIONARY = ("solver", "gpu", "everyday")  # of scan's options


@click.command()
@scan_options
def survey(
    *,
    paths: tuple[str, ...],
    output: Path | None,
    jobs: int,
    cluster: str | None,
    channel: int | None,
    track: int | None,
    merge: float,
    time_expansion: float | None,
    **writing: Any,
) -> int:
    """Find what stands out, with no dictionary, and group it.

    Then name the groups with `scenekit review`.
    """
    from scenekit.audio.files.finding import gathered
    from scenekit.audio.places import place_of
    from scenekit.audio.reading import Reading
    from scenekit.batch.destination import scan_into
    from scenekit.batch.job import Outcome
    from scenekit.surveys.job import Survey, surveyed

    destination = destination_of(output=output, **writing)
    job = Survey(Reading(channel=channel, track=track, expansion=time_expansion))
    failures, groups = Failures(), set[str]()
    found = gathered(map(place_of, paths), failures)

    def loop(*arguments: Any, **where: Any) -> Iterator[Outcome]:
        for outcome in surveyed(*arguments, merge=merge, **where):
            groups.update(event.label for event in outcome.events)
            yield outcome

    events, files = scan_into(
        destination, job, found.recordings, failures, jobs=jobs, cluster=cluster, loop=loop
    )
    what = f"{counted(len(groups), 'group')} of {counted(events, 'event')}"
    say(summary(what, files, failures, found.passed_over))
    return failures.status


survey.params = [option for option in survey.params if option.name not in NEED_A_DICTIONARY]
