"""Every format at every depth: black is black, white is white, and the middle lies between."""

import subprocess
import sys

import cv2
import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from tgrasta_cli.arrays import white_level
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.media.stills.reader import read_picture


def ramp(white, colour=False):
    levels = np.tile(np.linspace(0, white, 32).round(), (32, 1))
    levels = levels.astype(np.uint8 if white < 256 else np.uint16)
    return np.dstack([levels] * 3) if colour else levels


def assert_is_ramp(pixels, white, tolerance=0.005):
    shares = np.atleast_3d(pixels)[..., 0] / white_level(pixels.dtype)
    assert_allclose(shares, ramp(white) / white, atol=tolerance)


def binary_pnm(pixels, white):
    header = f"P{pixels.ndim + 3}\n# 7 by 9\n32 32\n{white}\n".encode()
    return header + pixels.astype(pixels.dtype.newbyteorder(">")).tobytes()


def text_pnm(pixels, white):
    return f"P{pixels.ndim} 32 32 {white}\n{' '.join(map(str, pixels.ravel()))}\n".encode()


def by_opencv(suffix, *settings):
    return lambda pixels, _: cv2.imencode(suffix, pixels, settings)[1].tobytes()


def avif(pixels, white):
    return imagecodecs.avif_encode(pixels, level=100, bitspersample=white.bit_length())


def jp2(pixels, white):
    return imagecodecs.jpeg2k_encode(pixels, codecformat="jp2", bitspersample=white.bit_length())


FORMATS = {
    "binary.pnm": (binary_pnm, (1, 15, 100, 255, 1023, 4095, 65535)),
    "text.pnm": (text_pnm, (1, 15, 100, 255, 1023, 65535)),
    "a.avif": (avif, (255, 1023, 4095)),
    "a.jp2": (jp2, (1, 15, 255, 1023, 4095, 16383, 65535)),
    "a.png": (by_opencv(".png"), (255, 65535)),
    "a.jpg": (by_opencv(".jpg", cv2.IMWRITE_JPEG_QUALITY, 100), (255,)),
    "a.webp": (by_opencv(".webp"), (255,)),
    "a.bmp": (by_opencv(".bmp"), (255,)),
}


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize(
    ("name", "white"), [(name, white) for name, (_, whites) in FORMATS.items() for white in whites]
)
def test_white_is_what_the_file_says(tmp_path, name, white, colour):
    (tmp_path / name).write_bytes(FORMATS[name][0](ramp(white, colour), white))
    pixels = read_picture(tmp_path / name)
    assert pixels.dtype == ramp(white).dtype
    assert_is_ramp(pixels, white)


@pytest.mark.parametrize("suffix", ["png", "bmp", "gif", "pbm", "tif"])
def test_one_bit_is_black_or_white(tmp_path, suffix):
    PIL.Image.fromarray(ramp(1) > 0).save(tmp_path / f"a.{suffix}")
    assert_is_ramp(read_picture(tmp_path / f"a.{suffix}"), 1)


@pytest.mark.parametrize("bits", [2, 4, 8])
@pytest.mark.parametrize("suffix", ["png", "bmp", "gif", "tif"])
def test_a_palette_gives_its_colours(tmp_path, suffix, bits):
    white = 2**bits - 1
    picture = PIL.Image.fromarray(white - ramp(white))
    picture.putpalette(np.repeat(np.linspace(255, 0, white + 1), 3).round().astype(np.uint8))
    picture.save(tmp_path / f"a.{suffix}", bits=bits)
    assert_is_ramp(read_picture(tmp_path / f"a.{suffix}"), white)


@pytest.mark.parametrize("bits", [2, 4, 10, 12, 14])
@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
def test_packed_tiff_samples_reach_white(tmp_path, bits, photometric):
    white = 2**bits - 1
    stored = ramp(white) if photometric == "minisblack" else white - ramp(white)
    tifffile.imwrite(tmp_path / "a.tif", stored, bitspersample=bits, photometric=photometric)
    assert_is_ramp(read_picture(tmp_path / "a.tif"), white)


def test_a_signed_jpeg_2000_runs_from_its_lowest_value(tmp_path):
    (tmp_path / "a.jp2").write_bytes(jp2(ramp(4095).astype(np.int16) - 2048, 4095))
    assert_is_ramp(read_picture(tmp_path / "a.jp2"), 4095)


def test_a_12_bit_jpeg_is_not_called_damaged(tmp_path):
    (tmp_path / "a.jpg").write_bytes(imagecodecs.jpeg8_encode(ramp(4095), bitspersample=12))
    with pytest.raises(InputError, match="more than 8 bits; convert it"):
        read_picture(tmp_path / "a.jpg")


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize(
    ("suffix", "white"), [("png", 255), ("png", 65535), ("avif", 1023), ("avif", 4095)]
)
def test_an_animation_reaches_white(tmp_path, suffix, white, colour):
    frames = np.stack([ramp(white, colour)[:, ::-1], ramp(white, colour)])
    if suffix == "avif":
        data = avif(frames, white)
    else:
        data = imagecodecs.apng_encode(frames, photometric="rgb" if colour else "gray")
    (tmp_path / f"a.{suffix}").write_bytes(data)
    _, second = open_source((str(tmp_path / f"a.{suffix}"),)).frames()
    assert_is_ramp(second.pixels, white)


@pytest.mark.parametrize("compression", ["lzw", "zstd", "zlib", "packbits", "lzma"])
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "u4", "f2", "f4", "f8"])
@pytest.mark.parametrize("layout", ["grey", "contig", "separate"])
def test_a_compressed_tiff_gives_its_values(tmp_path, compression, dtype, layout):
    rgb = np.random.default_rng(0).integers(0, 200, (9, 8, 3)).astype(dtype)
    stored = {"grey": rgb[..., 0], "contig": rgb, "separate": np.moveaxis(rgb, -1, 0)}[layout]
    options = {} if layout == "grey" else {"photometric": "rgb", "planarconfig": layout}
    predictor = compression != "packbits"
    tifffile.imwrite(
        tmp_path / "a.tif", stored, compression=compression, predictor=predictor, **options
    )
    expected = stored if layout == "grey" else rgb[..., ::-1]
    assert_array_equal(read_picture(tmp_path / "a.tif"), expected)


def test_without_the_extra_a_tiff_is_read_or_the_extra_is_named(tmp_path):
    files = {
        "lzw": (ramp(65535), {"compression": "lzw", "predictor": True}),
        "packed": (ramp(4095), {"bitspersample": 12}),
        "planes": (np.stack([ramp(65535)] * 3), {"compression": "lzw", "photometric": "rgb"}),
        "lerc": (ramp(65535), {"compression": "lerc"}),
    }
    for name, (pixels, options) in files.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", pixels, **options)
    script = (
        "import pathlib, sys; sys.modules['imagecodecs'] = None\n"
        "from tgrasta_cli.media.stills.reader import read_picture\n"
        "for name in sys.argv[1:]:\n"
        "    try: print(read_picture(pathlib.Path(name)).max() > 65500)\n"
        "    except Exception as error: print(error)"
    )
    command = [sys.executable, "-c", script, *(tmp_path / f"{name}.tif" for name in files)]
    lzw, packed, *refused = subprocess.check_output(command, text=True).splitlines()
    assert lzw == packed == "True"
    assert ["tgrasta[codecs]" in line for line in refused] == [True, True]
