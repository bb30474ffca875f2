"""What the live commands share: signals, dropped frames, and breaks in the stream."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeVar

from tgrasta_cli.errors import TgrastaError
from tgrasta_cli.media.live.source import LiveSource
from tgrasta_cli.pipeline.job import LiveReporter
from tgrasta_cli.pipeline.running.signals import calling_on_signals
from tgrasta_cli.pipeline.tally import Tally, counted

_Item = TypeVar("_Item")

QUEUE_DEPTH = 2
"""Frames between two stages. Any more would add to the lag, and could no longer be dropped."""

_GAPS_LISTED = 100
_DROP_ADVICE = "Use the camera's smaller stream, or a lower frame rate."


class Watch(ExitStack):
    """Follows a source from connection to connection, until it ends or a signal comes.

    It is also the stack of the run's outputs. A failure ends the frames, but the outputs are
    completed as far as they can be, and only then is it raised.
    """

    def __init__(self, source: LiveSource, reporter: LiveReporter) -> None:
        super().__init__()
        self.source, self.reporter = source, reporter
        self.failure: TgrastaError | None = None
        self.gaps = deque[dict[str, object]](maxlen=_GAPS_LISTED)
        self._gap_count, self._gap_seconds = 0, 0.0
        self._told_of_drops = False
        self.push(self._raise_failure)
        self.enter_context(calling_on_signals(self._stop))
        self.callback(source.close)

    def connections(self) -> Iterator[None]:
        """Yield once for each connection, whose frames the caller then uses up."""
        again = True
        while again:
            yield
            again = False
            with self.carrying_on():
                again = self._rejoin()

    @contextmanager
    def carrying_on(self) -> Iterator[None]:
        """Keep a failure in the block for later, and end the frames."""
        try:
            yield
        except TgrastaError as error:
            self.failure = self.failure or error
            self._stop()

    @contextmanager
    def draining(self, frames: Iterator[object]) -> Iterator[None]:
        """If the block fails, let the stages behind `frames` run out, so that they are at rest."""
        try:
            yield
        except TgrastaError:
            self._stop()
            with suppress(TgrastaError):
                deque(frames, maxlen=0)
            raise

    def shown(self, items: Iterable[_Item], label: str) -> Iterator[_Item]:
        """Pass frames through, counting them, and say so when some are first dropped."""
        for item in self.reporter.progress(items, label, None):
            if self.source.dropped and not self._told_of_drops:
                self._told_of_drops = True
                self.reporter.notice(f"Dropping frames to keep up with {self.source.label}")
            yield item

    def account(self, tally: Tally) -> None:
        """Add the final counts of dropped frames and of gaps, with a warning for each kind."""
        source = self.source
        tally.counts |= {"dropped": source.dropped, "gaps": self._gap_count}
        if source.dropped:
            total = counted(source.dropped + tally.counts["frames"], "frame")
            tally.warn(f"{source.dropped} of {total} were dropped to keep up. {_DROP_ADVICE}")
        if self._gap_count:
            tally.warn(
                f"{source.label} had {counted(self._gap_count, 'gap')}, "
                f"of {self._gap_seconds:.1f} s in all."
            )

    def _stop(self) -> None:
        self.source.stopped = True

    def _raise_failure(self, kind: type[BaseException] | None, *_: object) -> None:
        if self.failure and (kind is None or issubclass(kind, Exception)):
            raise self.failure

    def _rejoin(self) -> bool:
        source, reporter, after_frame = self.source, self.reporter, self.source.number
        if not (cause := source.break_cause):
            return False
        reporter.say(
            f"Warning: {source.label} broke off after frame {after_frame} ({cause}). "
            "Trying to rejoin it."
        )
        rejoined = False
        try:
            rejoined = source.rejoin(reporter.detail)
        finally:  # A gap that never closed is one too.
            seconds = round(source.gap, 3)
            gap = {"gap": seconds, "after_frame": after_frame, "cause": cause, "rejoined": rejoined}
            self.gaps.append(gap)
            self._gap_count, self._gap_seconds = self._gap_count + 1, self._gap_seconds + seconds
        if rejoined:
            reporter.announce(f"Rejoined {source.label} after {seconds:.1f} s", gap)
        return rejoined
