import cv2
import numpy as np
import PIL.Image
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.stills.reader import read_picture
from tgrasta_cli.media.stills.writer import write_picture

SHAPES = [(9, 8), (9, 8, 3), (9, 8, 4), (3, 4)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("suffix", "dtype"),
    [("png", "uint8"), ("png", "uint16"), ("tif", "uint8"), ("tif", "uint16"), ("tif", "float32")],
)
def test_lossless_formats_keep_everything(tmp_path, suffix, dtype, shape):
    pixels = np.random.default_rng(0).uniform(0, 60_000, shape).astype(np.uint16).astype(dtype)
    write_picture(path := tmp_path / f"图 %d.{suffix}", pixels)
    assert_array_equal(read_picture(path), pixels, strict=True)


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_a_mask_is_0_and_255_to_every_reader(tmp_path, suffix):
    mask = np.eye(99, dtype=np.uint8) * 255
    write_picture(path := tmp_path / f"a.{suffix}", mask)
    with PIL.Image.open(path) as picture:
        assert_array_equal(np.asarray(picture), mask, strict=True)
    assert_array_equal(cv2.imread(str(path), cv2.IMREAD_UNCHANGED), mask)
    assert path.stat().st_size < mask.size / 10


@pytest.mark.parametrize(
    ("suffix", "pixel", "stored"),
    [
        ("jpg", np.uint16(32896), 128),
        ("jpg", np.float32(0.5), 128),
        ("jpg", np.uint8([200, 100, 50, 128]), [100, 50, 25]),
        ("png", np.float32(0.25), 16384),
    ],
)
def test_what_a_format_cannot_hold_is_scaled_not_clipped(tmp_path, suffix, pixel, stored):
    write_picture(path := tmp_path / f"a.{suffix}", np.full((8, 8, *pixel.shape), pixel))
    assert_allclose(read_picture(path)[0, 0].astype(int), stored, atol=2)


@pytest.mark.parametrize("name", ["gone/a.png", "a.xyz"])
def test_a_failed_write_names_the_file(tmp_path, name):
    with pytest.raises(OutputError, match=name):
        write_picture(tmp_path / name, np.zeros((4, 4), np.uint8))
