import cv2
import numpy as np
import pytest

from tests.tracking.cells import field
from tgrasta_cli.media.stills.labels import is_label_image

CELLS, RANDOM = field(0, 128), np.random.default_rng(0)
TOUCHING = np.pad(np.kron(RANDOM.permutation(400).reshape(20, 20), np.ones((9, 9))), 4)


@pytest.mark.parametrize(
    "labels", [CELLS > 0.3, cv2.connectedComponents(np.uint8(CELLS > 0.3))[1], TOUCHING]
)
def test_flat_areas_on_zeros_are_labels(labels):
    assert is_label_image(np.uint16(labels))


@pytest.mark.parametrize(
    "picture",
    [
        np.uint8(255 * CELLS),
        np.uint16(100 + 4000 * CELLS),
        np.uint16(RANDOM.poisson(0.05 + CELLS)),
        np.uint8(np.tile(np.linspace(0, 20, 200), (50, 1))),
        np.pad(np.uint8(40 + 200 * CELLS), 5),
        CELLS,
    ],
    ids=["cells", "floor", "photons", "gradient", "bordered", "floats"],
)
def test_pictures_are_not(picture):
    assert not is_label_image(picture)
