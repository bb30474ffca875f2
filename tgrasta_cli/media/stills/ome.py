"""Reading and editing the XML that describes an OME-TIFF file."""

import re
from itertools import product
from typing import Any
from xml.etree import ElementTree

from tgrasta_cli.settings import Size

_SECONDS = {"ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "s": 1, "min": 60, "h": 3600, "d": 86_400}
_MICRONS = {"Å": 1e-4, "nm": 1e-3, "µm": 1, "mm": 1e3, "cm": 1e4, "m": 1e6}


def spans_files(xml: str) -> bool:
    return len(set(re.findall(r'\bFileName="([^"]*)"', xml))) > 1


def image_count(xml: str) -> int:
    return len(ElementTree.fromstring(xml).findall("{*}Image"))


def calibration(xml: str) -> dict[str, Any]:
    """A pixel's `width` and `height`, and ImageJ's `spacing`, `unit` and `finterval`, if known."""
    stated = _pixels(ElementTree.fromstring(xml)).attrib
    found: dict[str, Any] = {}
    for name, key in {"width": "X", "height": "Y", "spacing": "Z"}.items():
        unit = _MICRONS.get(stated.get(f"PhysicalSize{key}Unit", "µm"), 0)
        if length := unit * float(stated.get(f"PhysicalSize{key}", 0)):
            found |= {name: length, "unit": "micron"}
    unit = _SECONDS.get(stated.get("TimeIncrementUnit", "s"), 0)
    if interval := unit * float(stated.get("TimeIncrement", 0)):
        found["finterval"] = interval
    return found


def rewritten(xml: str, kept: dict[str, range], size: Size, stride: tuple[float, float]) -> str:
    """The description of a new file that holds a part of the first image.

    Args:
        xml: The old file's.
        kept: The part of T, Z and C. Pages follow in that order, with C the fastest.
        size: Of a page.
        stride: Old pixels to a new one, across and down.
    """
    root = ElementTree.fromstring(xml)
    pixels, space = _pixels(root), root.tag.removesuffix("OME")
    root.attrib.pop("UUID", None)
    for image in root.findall("{*}Image")[1:]:
        root.remove(image)
    for key, length, step in zip("XY", size, stride, strict=True):
        pixels.set(f"Size{key}", str(length))
        if step != 1 and (physical := pixels.get(f"PhysicalSize{key}")):
            pixels.set(f"PhysicalSize{key}", str(float(physical) * step))
    channels, planes = pixels.findall("{*}Channel"), pixels.findall("{*}Plane")
    samples = int(channels[0].get("SamplesPerPixel", 1)) if channels else 1
    for key, part in kept.items():
        pixels.set(f"Size{key}", str(len(part) * (samples if key == "C" else 1)))
        planes = [plane for plane in planes if int(plane.get(f"The{key}", 0)) in part]
        for plane in planes:
            plane.set(f"The{key}", str(int(plane.get(f"The{key}", 0)) - part.start))
    pixels.attrib.pop("BigEndian", None)
    places = product(*(range(len(kept[key])) for key in "TZC"))
    pages = [
        ElementTree.Element(
            f"{space}TiffData",
            IFD=str(page),
            PlaneCount="1",
            FirstT=str(t),
            FirstZ=str(z),
            FirstC=str(c),
        )
        for page, (t, z, c) in enumerate(places)
    ]
    pixels[:] = [*channels[kept["C"].start : kept["C"].stop], *pages, *planes]
    if space:
        ElementTree.register_namespace("", space.strip("{}"))
    body = ElementTree.tostring(root, "us-ascii").decode()  # As a TIFF's text has to be.
    return f'<?xml version="1.0" encoding="UTF-8"?>{body}'


def _pixels(root: ElementTree.Element) -> ElementTree.Element:
    return root.findall("{*}Image/{*}Pixels")[0]
