"""A video file or stream as a source of frames."""

import math
from array import array
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cached_property, partial
from itertools import chain, islice, tee

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.source import Frame, numbered_name, spread
from tgrasta_cli.media.video.clock import Clock
from tgrasta_cli.media.video.damage import Damage, Survey, is_damaged_before, survey
from tgrasta_cli.media.video.decoder import Decoder, check_readable
from tgrasta_cli.media.video.deep import DeepDecoder
from tgrasta_cli.media.video.info import describe
from tgrasta_cli.media.video.packets import VideoInput, file_url, is_live
from tgrasta_cli.media.video.relay import Relay
from tgrasta_cli.settings import Position

_TIME_SLACK = 0.0006  # Seconds. Some containers round times to the millisecond.


class VideoSource:
    """The frames of a video between two positions, upright and all of one size."""

    def __init__(
        self, location: str, *, start: Position | None = None, end: Position | None = None
    ) -> None:
        self.location, self.start, self.end = location, start, end
        self.rewindable = not is_live(location)
        self.losses: list[str] = []
        self.warnings: list[str] = []
        self._times = array("d")
        self._after_end: float | None = None
        self._sampled: deque[Frame] = deque()

        video = VideoInput(location)
        self.label = video.label
        probed, self._packets = tee(video)
        try:
            self.info = describe(video, probed)
            check_readable(self.label, self.info)
        except InputError:
            video.close()
            raise
        # A file's probe is let go, as its decoder holds several frames.
        self._input = None if self.rewindable else video
        if self.rewindable:
            video.close()
            self._packets = iter(())
        self.fps: float | None = float(self.info.rate)
        self.count = self._selected(self.info.count) if self.info.count else None
        self.deep = False
        """Whether colour frames come as float32, with all of their depth, and not tone-mapped."""
        self._hdr_warning = (
            f"{self.label} is HDR, and is tone-mapped to standard range. "
            "stabilize keeps it with --depth keep."
        )
        if self.info.colour.hdr:
            self.warnings.append(self._hdr_warning)

    def keep_depth(self) -> None:
        """Read a video that has more than 8 bits, or HDR, as it is. Call it before any reading."""
        self.deep = self.info.sampling.bits > 8 or self.info.colour.hdr
        self.warnings[:] = [warning for warning in self.warnings if warning != self._hdr_warning]

    def frames(self, *, grey: bool = False, after: int = 0) -> Iterator[Frame]:
        """Yield the selected frames whose number is above `after`."""
        if self.rewindable:
            return self._read(grey=grey, wanted=lambda _, number: number > after)
        replayed = (self._sampled.popleft() for _ in range(len(self._sampled)))
        return (frame for frame in chain(replayed, self._live) if frame.number > after)

    def sample(
        self, count: int, *, within: int | None = None, grey: bool = False
    ) -> Iterator[Frame]:
        """Yield up to `count` frames, spread evenly over the first `within` selected ones."""
        if not self.rewindable:
            count = min(count, within or count)
            self._sampled.extend(islice(self._live, max(count - len(self._sampled), 0)))
            return iter(list(self._sampled)[:count])
        total = self._selected(self._survey.frames)
        chosen = set(spread(count, min(total, within or total)))
        frames = self._read(grey=grey, wanted=lambda index, _: index in chosen, sparse=count > 1)
        # A sample of everything reads on to the end, where any losses come to light.
        return islice(frames, len(chosen)) if within else frames

    def timestamp(self, number: int) -> float:
        """Where a frame that has been read lies on the container's clock, in seconds."""
        return self._times[number - 1]

    def end_stamp(self) -> float:
        """Where the selection ends on that clock. Until a pass gets there, it is an estimate."""
        if not self.end:
            return math.inf
        if self._after_end is not None:
            return self._after_end
        rate, value = float(self.info.rate), self.end.value
        count = value if self.end.unit == "frames" else math.floor((value + _TIME_SLACK) * rate) + 1
        return self._times[0] + count / rate

    @cached_property
    def _survey(self) -> Survey:
        return survey(self.location, self.info)

    @cached_property
    def _live(self) -> Iterator[Frame]:
        """A stream's only pass. It is in colour, as it may have to serve two callers."""
        return self._read(grey=False, wanted=lambda *_: True)

    def _selected(self, total: int) -> int:
        """About how many of `total` frames lie between the start and the end."""

        def number(position: Position) -> float:
            in_frames = position.unit == "frames"
            return position.value if in_frames else 1 + position.value * float(self.info.rate)

        first = math.ceil(number(self.start)) if self.start else 1
        last = min(total, math.floor(number(self.end))) if self.end else total
        return max(last - first + 1, 1)

    def _decoder(self, *, grey: bool, sparse: bool) -> Decoder | DeepDecoder:
        info, packets = self.info, self._packets
        decoder = partial(
            Decoder, info=info, grey=grey, sparse=sparse, most_packets=self._most_packets
        )
        if self.rewindable:
            is_utf8 = self.location.encode(errors="replace").decode() == self.location
            plain = info.is_first_track and info.plain_colour and not info.stamps_shuffled
            if is_utf8 and plain and not self.deep:
                return decoder(file_url(self.location))
            self._input = VideoInput(self.location)
            packets = iter(self._input)
        assert self._input
        if self.deep:
            return DeepDecoder(self._input, packets, info, grey=grey)
        return decoder(Relay(self._input, packets, info))

    def _most_packets(self) -> float:
        """In a broken file, OpenCV may find packets that PyAV does not."""
        return self._survey.packets if self.rewindable and not self._survey.broken else math.inf

    def _read(
        self, *, grey: bool, wanted: Callable[[int, int], bool], sparse: bool = False
    ) -> Iterator[Frame]:
        """Decode from the top. `wanted` is asked with a selected frame's index and its number."""
        damage, selected, ended = Damage(), 0, False
        with closing(self._decoder(grey=grey, sparse=sparse)) as decoder:
            for number, time in self._count_off(decoder):
                if self.start and _lead(self.start, number, time) < 0:
                    damage.before_start |= decoder.stumbled
                    continue
                if ended := bool(self.end and _lead(self.end, number, time) > 0):
                    self._after_end = self.timestamp(number)
                    break
                if decoder.stumbled:
                    damage.near = damage.near or number
                if wanted(selected, number):
                    yield self._frame(decoder, number, time)
                selected += 1
        if not selected:
            raise InputError(self._why_no_frames())
        if self._input and not self.rewindable:
            damage.broken = self._input.damaged
        elif ended:
            damage.broken = is_damaged_before(self.location, self.info, seconds=self._times[-1])
        else:
            damage.compare(self._survey, decoded=len(self._times))
            self._note_orphans()
        if self._input and not ended:
            damage.failure = self._input.failure
        self.losses[:] = damage.report(self.label, last=len(self._times))

    def _note_orphans(self) -> None:
        count = self._survey.orphans + self._survey.frames - len(self._times)
        warning = f"{self.label} starts between keyframes, so its first frames cannot be shown."
        if self._survey.orphans and count > 0 and warning not in self.warnings:
            self.warnings.append(warning)

    def _count_off(self, decoder: Decoder | DeepDecoder) -> Iterator[tuple[int, float]]:
        clock = Clock(self.info, tick=float(self.info.time_base))
        for number, stamp in enumerate(decoder, start=1):
            time = clock.time(stamp, float(1 / self.info.rate))
            if number > len(self._times):
                self._times.append(time)
            yield number, round(time - self._times[0], 9)

    def _frame(self, decoder: Decoder | DeepDecoder, number: int, time: float) -> Frame:
        pixels = decoder.picture()
        if pixels is None:
            raise InputError(
                f"OpenCV cannot convert the colours of {self.label} ({self.info.pixel_format}) "
                f"at frame {number}. Convert it to ordinary H.264 first."
            )
        return Frame(number, numbered_name(number), time, pixels)

    def _why_no_frames(self) -> str:
        if not self._times:
            failure = self._input and self._input.failure
            cause = f"{self.info.codec}: {failure}" if failure else None
            return (
                f"OpenCV cannot decode {self.label} ({cause or self.info.codec}). "
                "Convert it to H.264 first, or upgrade opencv-python-headless."
            )
        return (
            f"{self.label} has no frames between --start and --end: reading stopped at frame "
            f"{len(self._times)}, {self._times[-1] - self._times[0]:.2f} s in. Widen the range."
        )


def _lead(position: Position, number: int, time: float) -> float:
    """Positive for a frame after `position`, negative for one before it, else 0."""
    if position.unit == "frames":
        return number - position.value
    return time - position.value if abs(time - position.value) > _TIME_SLACK else 0
