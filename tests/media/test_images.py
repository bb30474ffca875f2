import os
import struct
import subprocess
import sys
import zlib

import cv2
import numpy as np
import PIL.ExifTags
import PIL.Image
import PIL.ImageOps
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from tgrasta_cli.errors import InputError, UsageError
from tgrasta_cli.media.decoder_messages import native_messages, silence_opencv
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.media.limits import check_size
from tgrasta_cli.media.stills.reader import read_ignore, read_picture
from tgrasta_cli.settings import Position


def noise(shape=(48, 64, 3), dtype=np.uint8):
    return np.random.default_rng(0).integers(1, np.iinfo(dtype).max, shape, dtype)


def save(path, pixels=None):
    pixels = noise() if pixels is None else pixels
    path.write_bytes(cv2.imencode(path.suffix.lower(), pixels)[1])
    return path


def folder_of(folder, names, **options):
    for name in names:
        save(folder / name)
    return open_source((str(folder),), **options)


def numbers(frames):
    return [frame.number for frame in frames]


def names_of(source):
    return [frame.name for frame in source.frames()]


TEN = [f"{number}.png" for number in range(1, 11)]


def test_order_is_natural_and_clutter_is_passed_over(tmp_path):
    for clutter in ("._a1.png", ".DS_Store", "a2.xmp", "Thumbs.db"):
        (tmp_path / clutter).write_bytes(b"clutter")
    (tmp_path / "nested.png").mkdir()
    os.mkfifo(tmp_path / "pipe.png")
    source = folder_of(tmp_path, ["a10.PNG", "A2.Jpg", "a1.png"])
    assert names_of(source) == ["a1", "A2", "a10"]
    assert (source.count, source.losses, source.warnings) == (3, [], [])


def test_a_list_of_files_is_one_sequence_in_natural_order(tmp_path):
    source = open_source(tuple(sorted(str(save(tmp_path / name)) for name in TEN)))
    assert [file.path.name for file in source.files] == TEN


def test_pictures_that_need_converting_are_named(tmp_path):
    (tmp_path / "b.HEIC").write_bytes(b"x")
    with pytest.raises(InputError, match=r"b\.HEIC cannot be read\. Convert"):
        open_source((str(tmp_path),))
    assert "b.HEIC" in folder_of(tmp_path, ["a.png"]).warnings[0]


def test_awkward_names_are_kept(tmp_path):
    stems = ["a b", 'it\'s "x"', "100%d", "图 Ü", "-f", "=1+1", "a.b"]
    source = folder_of(tmp_path, [f"{stem}.png" for stem in [*stems, os.fsdecode(b"caf\xe9")]])
    assert set(names_of(source)) == {*stems, "caf%E9"}


def test_names_never_collide_and_survive_growth(tmp_path):
    before = names_of(folder_of(tmp_path, ["a.jpg", "a.png", "A.png"]))
    after = names_of(folder_of(tmp_path, ["a.tif", "a_png.png", "b.png"]))
    assert after[:3] == before
    assert before[0] == "a"
    assert len({name.casefold() for name in after}) == 6


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["jpg", "png", "webp", "tif", "lzw.tif"])
def test_orientation_is_applied_once(tmp_path, kind, orientation):
    stored = np.kron(np.arange(6, dtype=np.uint8).reshape(2, 3) * 40, np.ones((16, 16), np.uint8))
    picture, path = PIL.Image.fromarray(stored), tmp_path / f"a.{kind}"
    picture.getexif()[PIL.ExifTags.Base.Orientation] = orientation
    options = {"compression": "tiff_lzw"} if kind == "lzw.tif" else {"lossless": True}
    picture.save(path, exif=picture.getexif(), **options)
    for grey in (False, True):
        (frame,) = open_source((str(path),)).frames(grey=grey)
        plane = np.atleast_3d(frame.pixels)[..., 0].astype(int)
        assert_allclose(plane, PIL.ImageOps.exif_transpose(picture), atol=2)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(9, 8), (9, 8, 3), (9, 8, 4)])
def test_depth_grey_and_alpha_are_kept(tmp_path, suffix, dtype, shape):
    pixels = noise(shape, dtype)
    assert_array_equal(read_picture(save(tmp_path / f"a{suffix}", pixels)), pixels, strict=True)


def test_tiff_layouts_that_opencv_misreads(tmp_path):
    def through(pixels, **options):
        tifffile.imwrite(tmp_path / "a.tif", pixels, **options)
        return read_picture(tmp_path / "a.tif")

    rgba, planes = noise((9, 8, 4)), noise((3, 9, 8), np.uint16)
    assert_array_equal(through(rgba, photometric="rgb"), rgba[..., [2, 1, 0, 3]])
    planar = through(planes, photometric="rgb", planarconfig="separate")
    assert_array_equal(planar, np.dstack(planes[::-1]))
    assert_array_equal(through(planes[0], photometric="miniswhite"), 65535 - planes[0])
    assert_array_equal(through(planes[0], byteorder=">"), planes[0], strict=True)
    grey_alpha = through(rgba[..., :2], photometric="minisblack", extrasamples=["unassalpha"])
    assert_array_equal(grey_alpha, rgba[..., [0, 0, 0, 1]])
    assert_array_equal(through(np.full((9, 8), -7, np.int16)), np.float32(-7))


def test_compressed_tiff_keeps_its_colour_under_alpha(tmp_path):
    rgba = np.full((9, 8, 4), (200, 100, 50, 128), np.uint8)
    PIL.Image.fromarray(rgba).save(tmp_path / "a.tif", compression="tiff_lzw")
    assert_allclose(read_picture(tmp_path / "a.tif")[0, 0], [50, 100, 200, 128], atol=1)


def test_nan_is_read_as_zero_with_a_warning(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[np.nan, 0.5]]))
    source = open_source((str(tmp_path),))
    assert_array_equal(next(source.frames()).pixels, np.float32([[0, 0.5]]), strict=True)
    assert "NaN" in source.warnings[0]


DAMAGE = {
    "empty": lambda data: b"",
    "text": lambda data: b"<html>404</html>",
    "stub": lambda data: data[:20],
    "cut": lambda data: data[: len(data) // 2],
    "garbled": lambda data: data[:1000] + bytes(200) + data[-600:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_a_bad_image_is_one_silent_loss(tmp_path, capfd, suffix, damage):
    bad = save(tmp_path / f"1{suffix}")
    bad.write_bytes(DAMAGE[damage](bad.read_bytes()))
    source = folder_of(tmp_path, ["2.png", "3.png"])
    assert numbers(source.sample(2, grey=True)) == numbers(source.frames()) == [2, 3]
    (loss,) = source.losses
    assert bad.name in loss
    assert capfd.readouterr() == ("", "")


def test_a_jpeg_with_data_left_over_is_used_with_one_warning(tmp_path, capfd):
    data = save(tmp_path / "1.jpg").read_bytes()
    for name, extra in [("1.jpg", 10), ("2.jpg", 500), ("3.jpg", 500)]:
        (tmp_path / name).write_bytes(data[:-2] + bytes(extra) + data[-2:])
    source = open_source((str(tmp_path),))
    assert (numbers(source.frames()), source.losses) == ([1, 2, 3], [])
    (warning,) = source.warnings
    assert "2.jpg" in warning
    assert capfd.readouterr().err == ""


def test_a_broken_link_is_a_loss(tmp_path):
    (tmp_path / "2.png").symlink_to("gone")
    source = folder_of(tmp_path, ["1.png"])
    assert numbers(source.frames()) == [1]
    assert "2.png" in source.losses[0]


def test_other_output_survives_the_hushing(capfd):
    with native_messages() as messages:
        os.write(2, b"\r 50%libpng warning: iCCP\nNotice\n")
    assert messages == ["libpng warning: iCCP\n"]
    assert capfd.readouterr().err == "\r 50%Notice\n"


def test_a_huge_image_is_refused_from_its_header(tmp_path):
    data = bytearray(save(tmp_path / "a.png").read_bytes())
    data[16:24] = struct.pack(">II", 30_000, 30_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(InputError, match=r"a\.png is 30000x30000, past the limit"):
        list(open_source((str(tmp_path),)).frames())
    for fitting in [(8192, 4320), (11_648, 8736), (16_320, 12_240)]:
        check_size("photo", fitting)


def test_selection_sampling_and_resuming(tmp_path):
    source = folder_of(tmp_path, TEN, start=Position(2, "frames"), end=Position(8, "frames"))
    assert numbers(source.frames()) == numbers(source.files) == [2, 3, 4, 5, 6, 7, 8]
    assert numbers(source.frames(after=6)) == [7, 8]
    assert numbers(source.frames(after=8)) == []
    assert numbers(source.sample(3)) == [2, 5, 8]
    assert numbers(source.sample(9, within=3)) == [2, 3, 4]
    assert numbers(source.sample(1)) == [2]


def test_times_select_images_only_with_a_rate(tmp_path):
    span = {"start": Position(0.3, "seconds"), "end": Position(0.6, "seconds")}
    assert numbers(folder_of(tmp_path, TEN, fps=10, **span).frames()) == [4, 5, 6, 7]
    with pytest.raises(UsageError, match="frame numbers"):
        open_source((str(tmp_path),), **span)


def test_missing_and_empty_inputs_are_explained(tmp_path):
    with pytest.raises(InputError, match="gone does not exist"):
        open_source((str(tmp_path / "gone"),))
    with pytest.raises(InputError, match="holds no images"):
        open_source((str(tmp_path),))
    with pytest.raises(InputError, match="its last is frame 1"):
        folder_of(tmp_path, ["a.png"], start=Position(2, "frames"))


def test_a_folder_loads_no_video_or_stack_library(tmp_path):
    script = (
        "import sys; import tgrasta_cli.media.kinds, tgrasta_cli.media.text\n"
        "assert 'numpy' not in sys.modules\n"
        "from tgrasta_cli.media.inputs import open_source\n"
        "list(open_source((sys.argv[1],)).frames())\n"
        "print(sorted({'av', 'imageio', 'tifffile'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, save(tmp_path / "a.png").parent]
    assert subprocess.check_output(command, text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("black", "white"),
    [
        (np.uint8(20), np.uint8(240)),
        (np.uint8(0), np.uint8(1)),
        (np.uint16(300), np.uint16(65535)),
        (np.uint8([255, 255, 255, 0]), np.uint8([255, 255, 255, 255])),
    ],
)
def test_white_marks_what_to_ignore(tmp_path, black, white):
    path = save(tmp_path / "a.png", np.array([[black, white]]))
    assert_array_equal(read_ignore(path), np.array([[False, True]]), strict=True)


def test_ignoring_everything_is_refused(tmp_path):
    with pytest.raises(InputError, match="all white"):
        read_ignore(save(tmp_path / "a.png", np.full((4, 4), 255, np.uint8)))


def test_a_damaged_lzw_tiff_is_noticed_after_a_video_has_silenced_opencv(tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8)
    PIL.Image.fromarray(noise).save(tmp_path / "a.tif", compression="tiff_lzw")
    data = bytearray((tmp_path / "a.tif").read_bytes())
    data[1000:1400] = b"\xff" * 400
    (tmp_path / "a.tif").write_bytes(data)
    silence_opencv()
    with pytest.raises(InputError, match="damaged"):
        read_picture(tmp_path / "a.tif")
