"""What an aligned stack takes over from its input: axes, type, scale and display settings."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, PLANARCONFIG

from tgrasta_cli.arrays import Image, Indices
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.media.pixels import from_rgb
from tgrasta_cli.media.stills import ome
from tgrasta_cli.media.stills.axes import Axes
from tgrasta_cli.media.stills.tags import rename_tag
from tgrasta_cli.media.stills.tiff import Tiff, shows_through_table

_DESCRIPTION, _AFTER_DESCRIPTION = 270, 271
_CLASSIC_BYTES = 2**32 - 2**25  # Of pixels and tags, past which a file has to be a BigTIFF.
_TAG_BYTES = 512  # For each page.
# Counts are written anew, and outlines would no longer lie where they did.
_OUTDATED = ("images", "channels", "slices", "frames", "order", "ROI", "Overlays", "Plot")


@dataclass(frozen=True, slots=True)
class StackForm:
    """By default, that of an ImageJ time series."""

    axes: Axes = field(default_factory=lambda: Axes("imagej", "T", np.zeros(1, np.intp)))
    skipped: int = 0  # The input's frames before the first that is written.
    dtype: np.dtype[Any] | None = None
    imagej: dict[str, Any] = field(default_factory=dict)
    xml: str | None = None
    resolution: tuple[float, float] | None = None
    options: dict[str, Any] = field(default_factory=dict)  # More for `tifffile.imwrite`.
    within: str | None = None  # The names of a colour page's axes, if they are not YXS.
    samples: int | None = None  # In a pixel.
    stride: tuple[float, float] = (1, 1)  # Input pixels to an output pixel.

    @classmethod
    def of(cls, path: Path, axes: Axes, skipped: int) -> Self:
        with Tiff(path) as tiff:
            page, xml = tiff.file.pages.first, tiff.file.ome_metadata
            imagej = dict(tiff.file.imagej_metadata or {}) if axes.kind == "imagej" else {}
            resolution = page.resolution
            options: dict[str, Any] = {"resolutionunit": page.resolutionunit}
            options["iccprofile"] = page.iccprofile
            if shows_through_table(page.photometric, page.description):
                options |= {"photometric": page.photometric, "colormap": page.colormap}
            within, samples = None, page.samplesperpixel
            if axes.kind == "shaped" and samples > 1:
                options["planarconfig"] = page.planarconfig
                within = tiff.file.series[0].axes[-3:]
            if samples > 1 and page.photometric == PHOTOMETRIC.MINISBLACK:
                options["photometric"] = page.photometric
                options.setdefault("planarconfig", PLANARCONFIG.CONTIG)
        if axes.kind == "ome" and xml:
            imagej = ome.calibration(xml)
            width, height = imagej.pop("width", None), imagej.pop("height", None)
            if width and height:
                resolution, options["resolutionunit"] = (1 / width, 1 / height), "none"
            if set(axes.names) - set("TZC"):
                axes = Axes("shaped", axes.names, axes.pages)
            elif ome.spans_files(xml):
                axes = Axes("imagej", axes.names, axes.pages)
        dtype = page.dtype if page.dtype and page.dtype.kind in "uif" else None
        if page.photometric == PHOTOMETRIC.PALETTE and "colormap" not in options:
            dtype = None
        return cls(axes, skipped, dtype, imagej, xml, resolution, options, within, samples)

    def places(self, frames: int) -> Indices:
        """The page of each plane of each frame."""
        shape = self._shape(frames)
        pages = np.arange(math.prod(shape)).reshape(shape)
        return (self.axes.by_frame(pages) if self.axes.kind == "shaped" else pages).reshape(
            frames, -1
        )

    def stored(self, pixels: Image) -> Image:
        """A plane as it lies in the file."""
        pixels = from_rgb(pixels)  # Swapping red and blue is its own inverse.
        if self.dtype and self.dtype.kind != "f" and pixels.dtype != self.dtype:
            limits = np.iinfo(self.dtype)
            pixels = pixels.astype(float).round().clip(limits.min, limits.max)
        if self.samples == 2:  # They were read as grey and alpha.
            pixels = pixels[..., 2:]
        planar = self.options.get("planarconfig") == PLANARCONFIG.SEPARATE
        return np.ascontiguousarray(np.moveaxis(pixels, -1, 0) if planar else pixels, self.dtype)

    def create(self, path: Path, frames: int, pixels: Image) -> int:
        """Make a file of black planes like `pixels`, end to end. Returns where they start."""
        plane, colour = self.stored(pixels), pixels.ndim == 3
        kind, names, shape = self.axes.kind, self.axes.names, self._shape(frames)
        options = dict[str, Any](photometric="rgb" if colour else "minisblack") | self.options
        within = (self.within or "YXS") if colour else "YX"
        if self.resolution and min(self.resolution) > 0:
            options["resolution"] = tuple(np.divide(self.resolution, self.stride).tolist())
        big = math.prod(shape) * (plane.nbytes + _TAG_BYTES) > _CLASSIC_BYTES
        fits_imagej = plane.dtype.char in ("B" if colour else "BHhf") and self.samples != 2
        kept = self._kept(frames)
        if kind in ("imagej", "ome"):
            names, shape = "TZC", tuple(map(len, kept.values()))
        if kind == "imagej" and fits_imagej:
            notes = self._imagej_notes(frames) | {"axes": names + within}
            options |= {"imagej": True, "truncate": big, "metadata": notes}
        elif kind == "ome" and self.xml:
            xml = ome.rewritten(self.xml, kept, size_of(pixels), self.stride)
            options |= {"bigtiff": big, "description": xml, "metadata": None}
            if fits_imagej and not big:
                # Unless its name ends in .ome.tif, Fiji may read it by ImageJ's description.
                note = tifffile.imagej_description(
                    (*shape, *plane.shape), names + within, **self.imagej
                )
                options["extratags"] = [(_AFTER_DESCRIPTION, "s", 0, note, True)]
        else:
            stated = None if kind == "plain" else {"axes": names + within}
            options |= {"bigtiff": big, "metadata": stated}
        whole = (*shape, *plane.shape)
        found = tifffile.imwrite(path, shape=whole, dtype=plane.dtype, returnoffset=True, **options)
        if "extratags" in options:
            with path.open("r+b") as file:
                rename_tag(file, _AFTER_DESCRIPTION, _DESCRIPTION)
        assert found
        return found[0]

    def _shape(self, frames: int) -> tuple[int, ...]:
        lengths, along = self.axes.pages.shape, self.axes.along
        return (*lengths[:along], frames, *lengths[along + 1 :])

    def _kept(self, frames: int) -> dict[str, range]:
        lengths = dict(zip(self.axes.names, self.axes.pages.shape, strict=True))
        kept = {name: range(lengths.get(name, 1)) for name in "TZC"}
        return kept | {self.axes.names[self.axes.along]: range(self.skipped, self.skipped + frames)}

    def _imagej_notes(self, frames: int) -> dict[str, Any]:
        notes = {key: value for key, value in self.imagej.items() if key not in _OUTDATED}
        labels = notes.pop("Labels", ())
        if isinstance(labels, list) and len(labels) == self.axes.pages.size:
            pages = self.axes.by_frame(self.axes.pages)[self.skipped : self.skipped + frames]
            notes["Labels"] = [labels[page] for page in pages.flat]
        return {
            key: _escaped(value) if key.islower() and isinstance(value, str) else value
            for key, value in notes.items()
        }


def _escaped(text: str) -> str:
    """A value of the description, which has to be ASCII, as ImageJ spells it."""
    return re.sub(r"[^\0-\x7f]", lambda found: f"\\u{ord(found[0]):04X}", text)
