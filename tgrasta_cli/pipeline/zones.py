"""Reading `--zone`, and laying it on an input's scene."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tgrasta_cli.arrays import Flags
from tgrasta_cli.background.zone import Zone
from tgrasta_cli.errors import InputError
from tgrasta_cli.geometry.maps import onto_box, size_of
from tgrasta_cli.media.stills.reader import read_marked
from tgrasta_cli.pipeline.footage import Footage, dimensions
from tgrasta_cli.settings import Box


def read_zones(zones: Sequence[Box | Path], footage: Footage) -> Flags | None:
    """The frame's pixels that any of the zones holds; None if there are no zones."""
    parts = [
        _picture(zone, footage) if isinstance(zone, Path) else _box(zone, footage) for zone in zones
    ]
    return np.logical_or.reduce(parts) if parts else None


def on_scene(inside: Flags, footage: Footage) -> Zone:
    """The zone as the camera sees it at rest. Call it once the footage's window is settled."""
    window = footage.window
    return Zone(inside, onto_box(window.size, window.roi or Box(0, 0, *footage.size)))


def _box(box: Box, footage: Footage) -> Flags:
    inside = np.zeros(footage.size[::-1], bool)
    left, top, right, bottom = (
        max(round(edge), 0) for edge in (box.x, box.y, box.x + box.width, box.y + box.height)
    )
    inside[top:bottom, left:right] = True
    if not inside.any():
        raise InputError(
            f"--zone {','.join(f'{number:g}' for number in box)} holds no pixel of "
            f"{footage.label}, which is {dimensions(footage.size)}. Give X,Y,W,H of a box in it."
        )
    return inside


def _picture(path: Path, footage: Footage) -> Flags:
    inside = read_marked(path)
    if size_of(inside) != footage.size:
        raise InputError(
            f"{path} is {dimensions(size_of(inside))}, but {footage.label} is "
            f"{dimensions(footage.size)}. Give --zone a picture of the frames' own size."
        )
    if not inside.any():
        raise InputError(f"{path} has no white in it. Paint white the --zone that should count.")
    return inside
