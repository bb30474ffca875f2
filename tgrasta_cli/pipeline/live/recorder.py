"""Deciding, frame by frame, when a live event's clip begins and ends."""

import math
from pathlib import Path

from tgrasta_cli.background.events import Event
from tgrasta_cli.media.live.clip import Clip, check_copyable
from tgrasta_cli.media.live.source import LiveSource
from tgrasta_cli.pipeline.clips import clip_path
from tgrasta_cli.pipeline.job import LiveReporter

LONGEST_CLIP = 600.0
"""Seconds after which a clip is published and the next begun, as on a road that is never empty."""

_ROUNDING = 1e-4  # Seconds.


class Recorder:
    """Writes a clip around each event. Events whose margins touch share one."""

    def __init__(
        self, folder: Path, source: LiveSource, margin: float, reporter: LiveReporter
    ) -> None:
        self._folder, self._source, self._reporter = folder, source, reporter
        self._margin = margin + _ROUNDING
        self._clip: Clip | None = None
        self._until = -math.inf  # Where the clip ends, if nothing more happens.
        self.count = 0

    def cover(self, event: Event) -> None:
        """Have a clip hold an event, as far as it has got."""
        if not self._clip:
            self._begin(max(event.start - self._margin, self._until))
        self._until = event.end + self._margin

    def advance(self, now: float, moving_since: float | None) -> None:
        """Go on to the frame at `now`. `moving_since` is as in `EventFinder`."""
        source = self._source
        earliest = (now if moving_since is None else moving_since) - self._margin
        if clip := self._clip:
            written = min(now, self._until)
            self._extend(written)
            if earliest > self._until:
                self.finish()
            elif now < self._until and now - source.offset - clip.start > LONGEST_CLIP:
                self._publish()
                self._begin(now + _ROUNDING)
            if self._clip:
                earliest = written
        for history in (source.connection.pictures, source.connection.sound):
            # Sound may come up to a second after its pictures, and is then still to be read.
            history.forget(earliest - source.offset - 1)

    def finish(self) -> None:
        """Publish any clip, with as much of its margin as has come."""
        if self._clip:
            self._extend(self._until)
            self._publish()

    def _begin(self, start: float) -> None:
        source, path = self._source, clip_path(self._folder, self.count + 1)
        check_copyable(source.connection)
        date = source.clock(max(start, 0))
        self._clip = Clip(path, source.connection, start - source.offset, date)

    def _extend(self, until: float) -> None:
        clip, self._clip = self._clip, None  # One that fails has deleted itself.
        assert clip
        clip.extend(until - self._source.offset)
        self._clip = clip

    def _publish(self) -> None:
        clip, self._clip, source = self._clip, None, self._source
        assert clip
        if clip.is_empty:
            clip.abandon()
            return
        clip.finish()
        self.count += 1
        start, end = (round(time + source.offset, 3) for time in (clip.start, clip.end))
        clock = source.clock_text(start)
        facts = {"clip": str(clip.path), "start_time": start, "end_time": end, "clock": clock}
        self._reporter.announce(f"Wrote {end - start:.1f} s to {clip.path}", facts)
