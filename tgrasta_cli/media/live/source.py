"""A live input as a source of frames: it drops those that are late, and rejoins after a break."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from datetime import datetime, timedelta
from itertools import chain

import cv2

from tgrasta_cli.errors import InputError, LoginError
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.media.kinds import is_stream
from tgrasta_cli.media.live.connection import Connection
from tgrasta_cli.media.source import Frame, numbered_name
from tgrasta_cli.media.video.decoder import Decoder
from tgrasta_cli.settings import Selection

NETWORK_PATIENCE = 10.0
"""Seconds of silence after which a network stream counts as broken."""
MAX_LAG = 1.0
"""Seconds that a frame may be late. Longer rides out longer hiccups, and tells of events later."""
FIRST_RETRY, LONGEST_RETRY = 0.5, 15.0
"""Seconds between attempts to rejoin. They double from the first to the longest."""

_START_LAG = 4.0  # Seconds more at first, when the scene is being learned,
_START_OVER = 16.0  # which shrink to none over this many.
_FEWEST_SAMPLED = 4  # Frames, for a camera that sends few.
_POLL_SECONDS = 0.05


class LiveSource:
    """A `Source` whose `frames` end at each break. After `rejoin`, they go on.

    Numbers count dropped frames too, and times count gaps too.

    Args:
        location: A URL, `-`, a named pipe or a file.
        selection: Where to start and to end.
        sample_seconds: The longest that a sample may take.
        keeps_pictures, keeps_sound: Whether each connection keeps a history of them.
    """

    count: int | None = None
    rewindable = False

    def __init__(
        self,
        location: str,
        selection: Selection,
        *,
        sample_seconds: float,
        keeps_pictures: bool,
        keeps_sound: bool,
    ) -> None:
        self._location, self._selection, self._sample_seconds = location, selection, sample_seconds
        self._keeps = keeps_pictures, keeps_sound
        self._is_network = location != "-" and is_stream(location)
        self.losses: list[str] = []
        self.warnings: list[str] = []
        self.dropped = 0
        self.stopped = False
        """Set it to end the frames. A signal handler may."""
        self.offset = 0.0
        """What takes a time on the connection's clock to a frame's."""
        self.gap = 0.0
        """Seconds that the last break lasted."""
        self.number, self._time = 0, 0.0  # Of the last frame that was decoded.
        self._sampled = deque[Frame]()

        self.connection = self._connect()
        self.connection.wait()
        self.info, self.label = self.connection.info, self.connection.video.label
        self.fps: float | None = float(self.info.rate)
        self._began = datetime.now().astimezone(), 0.0
        self._frames = self._read(self.connection)
        if self.info.colour.hdr:
            self.warnings.append(f"{self.label} is HDR, and is tone-mapped to standard range.")

    def frames(self, *, grey: bool = False, after: int = 0) -> Iterator[Frame]:
        replayed = (self._sampled.popleft() for _ in range(len(self._sampled)))
        return chain(replayed, self._frames)

    def sample(
        self, count: int, *, within: int | None = None, grey: bool = False
    ) -> Iterator[Frame]:
        """The first frames, as they come. `frames` replays them."""
        for index in range(count):
            if index == len(self._sampled):
                span = self._time - (self._sampled[0].time or 0) if index else 0
                if index >= _FEWEST_SAMPLED and span >= self._sample_seconds:
                    return
                if (frame := next(self._frames, None)) is None:
                    break
                self._sampled.append(frame)
            yield self._sampled[index]
        if not self._sampled:
            raise InputError(
                f"{self.label} gave no frame to use. Check the stream, and any --start."
            )

    def clock(self, seconds: float) -> datetime:
        """The date and time of a frame's time, by this machine's clock."""
        date, then = self._began
        return (date + timedelta(seconds=seconds - then)).astimezone()

    def clock_text(self, seconds: float) -> str:
        return self.clock(seconds).isoformat(timespec="milliseconds")

    @property
    def break_cause(self) -> str | None:
        """Once the frames have ended: why, if it is a break that `rejoin` may mend."""
        if self.stopped or not self._is_network or self.connection.is_finite:
            return None
        return self.connection.video.failure or "the server hung up"

    def rejoin(self, on_failure: Callable[[str], None]) -> bool:
        """Connect again, however long it takes. False if it is stopped first."""
        self.connection.close()
        try:
            connection = self._reconnect(on_failure)
        finally:
            self.gap = time.monotonic() - self.connection.last_arrival
        if connection:
            self.connection, self._frames = connection, self._read(connection)
            self._began = datetime.now().astimezone(), self._time + self.gap
        return bool(connection)

    def close(self) -> None:
        self.stopped = True
        with suppress(ValueError):  # A thread is still in it, and is about to leave.
            self._frames.close()
        self.connection.close()

    def _connect(self) -> Connection:
        return Connection(
            self._location,
            patience=NETWORK_PATIENCE if self._is_network else None,
            keeps_pictures=self._keeps[0],
            keeps_sound=self._keeps[1],
            stopped=lambda: self.stopped,
        )

    def _reconnect(self, on_failure: Callable[[str], None]) -> Connection | None:
        pause = FIRST_RETRY
        while self._sleep(pause):
            connection = self._connect()
            try:
                if connection.wait():
                    return connection
                connection.close()
            except LoginError:
                raise  # Cameras lock an account after a few wrong tries.
            except InputError as error:
                on_failure(str(error))
                pause = min(2 * pause, LONGEST_RETRY)
        return None

    def _sleep(self, seconds: float) -> bool:
        """False if stopped meanwhile."""
        until = time.monotonic() + seconds
        while not self.stopped and time.monotonic() < until:
            time.sleep(_POLL_SECONDS)
        return not self.stopped

    def _read(self, connection: Connection) -> Generator[Frame, None, None]:
        start, end = self._selection.start, self._selection.end
        with closing(connection.decoder()) as decoder:
            for lag, elapsed in self._count_off(decoder, connection):
                if end and end.lead(self.number, self._time) > 0:
                    self.stopped = True
                if self.stopped:
                    return
                if start and start.lead(self.number, self._time) < 0:
                    connection.pictures.forget(self._time - self.offset)
                    connection.sound.forget(self._time - self.offset)
                elif lag > MAX_LAG + _START_LAG * max(1 - elapsed / _START_OVER, 0):
                    self.dropped += 1
                else:
                    yield self._frame(decoder)
        self.dropped += connection.backlog.dropped_at_the_end
        if (failure := connection.video.failure) and not (self.stopped or self.break_cause):
            self.losses.append(
                f"{self.label} broke off after frame {self.number} ({failure}); the rest is lost."
            )

    def _count_off(self, decoder: Decoder, connection: Connection) -> Iterator[tuple[float, float]]:
        """Step the number and the time. Yields the lag, and the seconds since the connection."""
        interval, first, last = float(1 / connection.info.rate), None, 0.0
        for stamp in decoder:
            if first is None:
                first = last = connection.info.start if stamp is None else stamp
                self.offset = self._time + self.gap - first
            else:
                last = last + interval if stamp is None else max(stamp, last + 1e-4)
            lag, dropped = connection.backlog.account_for(last)
            self.dropped += dropped
            self.number, self._time = self.number + 1 + dropped, round(last + self.offset, 6)
            yield lag, last - first

    def _frame(self, decoder: Decoder) -> Frame:
        pixels, size = decoder.picture(), self.info.size
        if pixels is None:
            raise InputError(
                f"OpenCV cannot convert the colours of {self.label} at frame {self.number}. "
                "Have the camera send ordinary H.264."
            )
        if size_of(pixels) != size:
            pixels = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
            warning = f"{self.label} changed its size, and was scaled back to the first."
            if warning not in self.warnings:
                self.warnings.append(warning)
        return Frame(self.number, numbered_name(self.number), self._time, pixels)
