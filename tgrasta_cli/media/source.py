"""What every reader of videos and images offers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from tgrasta_cli.arrays import Image


@dataclass(frozen=True, slots=True)
class Frame:
    """One picture of an input, upright."""

    number: int
    """From 1, in the whole input, whatever part of it was selected."""
    name: str
    """A stem for its outputs, unique in the input: an image's own, or else `000001` and up."""
    time: float | None
    """Seconds since the input's first frame; None for stills."""
    pixels: Image
    whole: Image | None = None
    """The picture in colour, where `pixels` is only the channel to align on."""

    @property
    def shown(self) -> Image:
        return self.pixels if self.whole is None else self.whole


class Source(Protocol):
    """The frames of one input, between a start and an end."""

    label: str
    """What messages call the input."""
    count: int | None
    """An estimate of how many frames are selected."""
    fps: float | None
    rewindable: bool
    """Whether `frames` can be called more than once."""
    losses: list[str]
    """What could not be read. Filled while reading; a second pass repeats nothing."""
    warnings: list[str]

    def frames(self, *, grey: bool = False, after: int = 0) -> Iterator[Frame]:
        """Yield the selected frames whose number is above `after`.

        `grey` says that luma is enough, so a reader may skip the work of making colour.
        """

    def sample(
        self, count: int, *, within: int | None = None, grey: bool = False
    ) -> Iterator[Frame]:
        """Yield up to `count` frames, spread evenly over the first `within` selected ones.

        The first is always among them. A stream gives its first frames, and `frames` replays them.
        """


def numbered_name(number: int) -> str:
    """The name of a frame that has none of its own."""
    return f"{number:06d}"


def spread(count: int, total: int) -> list[int]:
    """Up to `count` evenly spaced indices below `total`, from the first to the last."""
    count = min(count, total)
    return [round(step * (total - 1) / max(count - 1, 1)) for step in range(count)]
