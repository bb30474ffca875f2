from pathlib import Path

import numpy as np
import pytest

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.archive import write_archive
from tgrasta_cli.media.mesh_file import read_meshes, write_meshes
from tgrasta_cli.settings import Box

VERSION_1 = Path(__file__).parents[1] / "fixtures/mesh-v1.npz"


@pytest.mark.parametrize("rewritten", [False, True])
def test_version_1_opens_whole(tmp_path, rewritten):
    meshes = read_meshes(VERSION_1)
    if rewritten:
        write_meshes(tmp_path / "again.npz", meshes)
        meshes = read_meshes(tmp_path / "again.npz")
    assert meshes.size == (64, 48)
    placement = meshes.placement(4, np.eye(3))
    assert np.array_equal(placement.shifts, np.arange(18, 36).reshape(3, 3, 2) / 16)
    assert placement.overlay.picture == Box(0, 6, 64, 36)
    (caption,) = placement.overlay.captions
    assert (caption.x, caption.y, caption.ink) == (5, 8, 250)
    assert np.array_equal(caption.fixed, np.eye(4, 9))
    for outside in 2, 5:
        assert meshes.placement(outside, np.eye(3)).shifts is None


@pytest.mark.parametrize(
    ("version", "words"), [(2, "from a newer release"), (1, "is damaged. Restore it")]
)
def test_a_file_that_cannot_be_used_is_named(tmp_path, version, words):
    path, state = tmp_path / "t.mesh.npz", {"shot0.frames": np.array([1])}
    write_archive(path, kind="mesh", header={"version": version, "size": (8, 8)}, state=state)
    with pytest.raises(InputError, match=f"t.mesh.npz.*{words}"):
        read_meshes(path)
