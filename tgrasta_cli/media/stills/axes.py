"""Which page of a TIFF stack holds which time, slice and channel."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from tifffile import TiffFile

from tgrasta_cli.arrays import Indices
from tgrasta_cli.media.stills.ome import spans_files

MISSING = -1

_IMAGEJ_COUNTS = {"T": "frames", "Z": "slices", "C": "channels"}
_MOST_PLANES = 10**7  # A header that promises more is damaged.


@dataclass(frozen=True, slots=True)
class Axes:
    """The pages of a stack, as an array with a letter for each axis, as tifffile names them."""

    kind: Literal["imagej", "ome", "shaped", "plain"]
    names: str
    pages: Indices

    @property
    def along(self) -> int:
        """The axis of the frames: time, or else the slices, or else the first that there is."""
        long = [at for at, length in enumerate(self.pages.shape) if length > 1] or [0]
        return min(long, key=lambda at: {"T": 0, "Z": 1, "C": 3}.get(self.names[at], 2))

    def by_frame(self, array: Indices) -> Indices:
        """An array with these axes, as frames × slices × channels."""
        others = [at for at in range(array.ndim) if at != self.along]
        channel = [at for at in others if self.names[at] in "CQ"][-1:]  # Q is an unnamed axis.
        order = [self.along, *(at for at in others if at not in channel), *channel]
        channels = array.shape[channel[0]] if channel else 1
        return array.transpose(order).reshape(array.shape[self.along], -1, channels)


def read_axes(file: TiffFile, pages: list[int]) -> Axes:
    """The axes that a file declares for its readable `pages`. Without any, each is a frame."""
    with suppress(Exception):  # Metadata that makes no sense is no reason to lose the pictures.
        for read in (_ome, _imagej, _shaped):
            if axes := read(file, pages):
                return axes
    return Axes("plain", "I", np.array(pages, np.intp))


def _ome(file: TiffFile, pages: list[int]) -> Axes | None:
    if not (file.ome_metadata and (series := file.series[0]).kind == "ome"):
        return None
    count = series.ndim - series.keyframe.ndim
    own = [page.index if page and page.parent is file else MISSING for page in series]
    grid = np.array(own, np.intp).reshape(series.shape[:count])
    if np.count_nonzero(grid != MISSING) < 2:
        return None
    if spans_files(file.ome_metadata):
        held = [np.unique(places) for places in np.nonzero(grid != MISSING)]
        grid = grid[np.ix_(*held)]
    return Axes("ome", series.axes[:count], grid)


def _imagej(file: TiffFile, pages: list[int]) -> Axes | None:
    if not (notes := file.imagej_metadata):
        return None
    lengths = {name: notes.get(count, 1) for name, count in _IMAGEJ_COUNTS.items()}
    pictures = notes.get("images", len(pages))
    if file.pages.first.samplesperpixel > 1 and lengths["T"] * lengths["Z"] == pictures:
        lengths["C"] = 1  # Some writers count red, green and blue as channels.
    order = str(notes.get("order")).upper()[::-1]
    names = order if sorted(order) == sorted(lengths) else "TZC"
    declared = _in_order("imagej", names, [lengths[name] for name in names], pages)
    return declared or Axes("imagej", "Z", np.array(pages, np.intp))


def _shaped(file: TiffFile, pages: list[int]) -> Axes | None:
    """The note that tifffile leaves of an array's shape."""
    if not (note := file.pages.first.shaped_description):
        return None
    stated, size = json.loads(note), file.pages.first.size
    shape = stated["shape"]
    count = next(at for at in range(len(shape), -1, -1) if math.prod(shape[at:]) == size)
    return _in_order("shaped", stated.get("axes", "Q" * count)[:count], shape[:count], pages)


def _in_order(
    kind: Literal["imagej", "shaped"], names: str, shape: list[int], pages: list[int]
) -> Axes | None:
    if not (len(names) == len(shape) > 0 and len(pages) <= math.prod(shape) <= _MOST_PLANES):
        return None
    grid = np.full(shape, MISSING, np.intp)
    grid.flat[: len(pages)] = pages
    return Axes(kind, names, grid)
