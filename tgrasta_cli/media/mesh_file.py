"""What a table of transforms cannot hold, stored beside it: meshes, bars and captions."""

from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tgrasta_cli.arrays import Floats, Matrix, State, nested, numbered
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.archive import read_archive, write_archive
from tgrasta_cli.settings import Box, Size
from tgrasta_cli.stabilization.captions import Caption
from tgrasta_cli.stabilization.overlay import Overlay
from tgrasta_cli.stabilization.placement import Placement

VERSION = 1
_KIND = "mesh"


class ShotMesh(NamedTuple):
    numbers: Sequence[int]  # Of its frames, rising.
    overlay: Overlay
    shifts: Floats | None  # One mesh for each frame.


class Meshes:
    """The `shots` of a film of a `size` that need more than a transform, in order."""

    def __init__(self, size: Size, shots: Sequence[ShotMesh] = ()) -> None:
        self.size, self.shots = size, shots
        self._firsts = [shot.numbers[0] for shot in shots]

    def placement(self, number: int, transform: Matrix) -> Placement:
        if place := bisect_right(self._firsts, number):
            numbers, overlay, shifts = self.shots[place - 1]
            index = bisect_right(numbers, number) - 1
            if numbers[index] == number:
                return Placement(transform, overlay, None if shifts is None else shifts[index])
        return Placement(transform, Overlay.none(self.size))


def mesh_path(table: Path) -> Path:
    return table.with_suffix(".mesh.npz")


def write_meshes(path: Path, meshes: Meshes) -> None:
    state: State = {}
    for index, (numbers, overlay, shifts) in enumerate(meshes.shots):
        shot = {"frames": np.array(numbers), "picture": np.array(overlay.picture, int)}
        if shifts is not None:
            shot["shifts"] = shifts
        for count, (x, y, fixed, ink) in enumerate(overlay.captions):
            caption = {"corner": np.array([x, y]), "fixed": fixed, "ink": np.array(ink)}
            shot |= nested(f"caption{count}", caption)
        state |= nested(f"shot{index}", shot)
    write_archive(path, kind=_KIND, header={"version": VERSION, "size": meshes.size}, state=state)


def read_meshes(path: Path) -> Meshes:
    header, state = read_archive(path, _KIND)
    try:
        if header["version"] <= VERSION:
            size = Size(*header["size"])
            return Meshes(size, [_shot(shot, size) for shot in numbered("shot", state)])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged. Restore it from a copy, or make it again with --transforms."
        ) from error
    raise InputError(f"{path} is from a newer release of tgrasta. Upgrade tgrasta.")


def _shot(state: State, size: Size) -> ShotMesh:
    numbers, shifts = state["frames"].tolist(), state.get("shifts")
    if not numbers or (shifts is not None and (shifts.ndim, len(shifts)) != (4, len(numbers))):
        raise ValueError("the meshes do not match the frames")
    captions = [
        Caption(int(it["corner"][0]), int(it["corner"][1]), it["fixed"], int(it["ink"]))
        for it in numbered("caption", state)
    ]
    return ShotMesh(numbers, Overlay(size, Box(*state["picture"].tolist()), captions), shifts)
