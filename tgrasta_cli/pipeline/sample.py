"""Choosing the frames that a session trains on."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from tgrasta_cli.media.source import Frame
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import Method

TRACKER_SAMPLE = 24  # Frames: enough to align on,
BACKGROUND_SAMPLE = 40  # and enough to see behind what moves.
HELD_BYTES = 100 * 2**20  # A larger sample is read twice.
_BATCH_BYTES, _BATCH_FRAMES = 200 * 2**20, 2000  # A batch is held in memory, as pyramids.
_STREAM_BYTES = 2**30  # A stream's sample is held whole, since it cannot be read again.


def sample_size(footage: Footage, method: Method, *, for_background: bool) -> int:
    if method.train_frames:
        return method.train_frames
    if method.mode != "batch":
        return BACKGROUND_SAMPLE if for_background else TRACKER_SAMPLE
    pixels = math.prod(footage.window.size) / 4**footage.window.octaves.start
    most = min(_BATCH_FRAMES, int(_BATCH_BYTES / (2 * pixels)))
    return most if footage.source.rewindable else min(most, _STREAM_BYTES // footage.frame_bytes)


def opening_sample(footage: Footage, threads: Threads) -> tuple[Iterator[Frame], Iterator[Frame]]:
    """A sample of the first grey frames and then, once that is used up, all: from one decoding."""
    held = max(HELD_BYTES // math.prod(footage.size), 1)
    every = 2 if held >= 2 * TRACKER_SAMPLE else 1
    rest = threads.ahead(footage.frames(grey=True), depth=1 + held // 2)
    head, again = twice(islice(rest, min(every * TRACKER_SAMPLE, held)))
    return islice(head, 0, None, every), chain(again, rest)


def twice(frames: Iterable[Frame]) -> tuple[Iterator[Frame], Iterator[Frame]]:
    """The `frames`, and then the same again. Unlike `tee`, it lets go of each at its second use."""
    kept = deque[Frame]()

    def first() -> Iterator[Frame]:
        for frame in frames:
            kept.append(frame)
            yield frame

    def again() -> Iterator[Frame]:
        while kept:
            yield kept.popleft()

    return first(), again()
